"""Turn text in any encoding, with any line ends, into UTF-8 with line feeds."""

import codecs
import re
from collections.abc import Sequence
from contextlib import suppress

from charset_normalizer import from_bytes

from hybridtorch.data.messages import option
from hybridtorch.data.notes import Notes
from hybridtorch.errors import DataError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1257, 1255, 1256, 932, 949, 950)),
    "gb18030",
    "cp850",
    "mac_roman",
]
_STRAY = re.compile("[\udc80-\udcff]")
_SAMPLE = 1 << 16


def decode(
    name: str, data: bytes, encoding: str | None, expected: Sequence[str], notes: Notes
) -> bytes:
    """Return clean UTF-8. `expected` are names that the text should hold, to tell code pages."""
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    codec = encoding or marked or _unmarked_utf16(data)
    if codec is None and len(re.findall(rb"[\x01-\x08\x0e-\x19]", data[:_SAMPLE])) > 16:
        raise DataError(
            f"{name} is not text, a workbook or Parquet. Export it as CSV from the program "
            "that wrote it."
        )
    is_legacy = codec is None and not _is_utf8(data)
    if is_legacy and (mended := _mended(data)):
        data, codec = mended, "utf-8"
        notes.repair("Encoding", "utf-8, with stray bytes taken to be Latin-1")
    elif is_legacy:
        codec = _code_page(data, expected)
        notes.repair("Encoding", f"text taken to be {codec} (encoding= overrides)")
    else:
        codec = codec or "utf-8"
        notes.fact("Encoding", codec + (" with a byte-order mark" if marked else ""))
    if codec != "utf-8" or ((encoding or marked) and not _is_utf8(data)):
        try:
            data = data.decode(codec).encode()
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise DataError(
                f"Line {line} of {name} is not {codec} text. Name the right encoding, as in "
                f"{option('encoding', 'cp1252')}."
            ) from None
    data = data.replace(codecs.BOM_UTF8, b"") if not data.isascii() else data
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # A logger that loses power leaves runs of zeros, and DOS ends a file with Ctrl-Z.
    return data.translate(None, b"\0\x1a") if b"\0" in data or b"\x1a" in data else data


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _mended(data: bytes) -> bytes | None:
    """Return text that is UTF-8 but for a few bytes, which another program left in it."""
    text = data.decode(errors="surrogateescape")
    sound = len(text) - len(text.encode("ascii", "ignore"))
    stray = len(data) - len(text.encode(errors="ignore"))
    if stray > 0.1 * sound:
        return None
    return _STRAY.sub(lambda byte: chr(ord(byte[0]) - 0xDC00), text).encode()


def _code_page(data: bytes, expected: Sequence[str]) -> str:
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    lines = data[start : start + _SAMPLE].splitlines()
    sample = b"\n".join(dict.fromkeys(line for line in lines[:-1] or lines if not line.isascii()))
    texts = {}
    for codec in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            texts[codec] = sample.decode(codec).casefold()
    wanted = [name.casefold() for name in expected if not name.isascii()]
    for codec, text in texts.items():
        if wanted and all(name in text for name in wanted):
            return codec
    # A few accents say too little for statistics, and Western text rarely has four in a row.
    if "cp1252" in texts and not re.search(rb"[\x80-\xff]{4}", sample):
        return "cp1252"
    words = b" ".join(re.findall(rb"[\x40-\xff]*[\x80-\xff][\x40-\xff]*", sample))
    best = from_bytes(words, cp_isolation=list(texts)).best()
    return best.encoding if best else next(iter(texts))
