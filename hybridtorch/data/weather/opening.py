"""Hand each source to the reader of its format, which its content decides."""

import re
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from hybridtorch.core.progress import track
from hybridtorch.data.files import named_if_broken, table_in, unpacked
from hybridtorch.data.files.parquet import as_table
from hybridtorch.data.messages import clipped
from hybridtorch.data.weather.formats.arrays import is_netcdf, is_zarr, read_dataset, read_store
from hybridtorch.data.weather.formats.grib import is_grib, read_grib
from hybridtorch.data.weather.formats.open_meteo import (
    is_open_meteo,
    open_meteo_sheets,
    read_open_meteo,
)
from hybridtorch.data.weather.formats.tables import Sheet, read_sheets
from hybridtorch.data.weather.piece import Piece, Request
from hybridtorch.data.weather.sampling import Sampler
from hybridtorch.data.weather.sources import Source, is_dataset
from hybridtorch.errors import ConfigError, DataError, HybridTorchError
from hybridtorch.process import silenced

_GRIDS = ((is_netcdf, read_store), (is_grib, read_grib))
_GRID_SUFFIXES = (".grib", ".grib1", ".grib2", ".grb", ".grb2", ".nc", ".nc4")
_HEAD_BYTES = 256


def pieces_of(sources: list[Source], request: Request) -> list[Piece]:
    """Read all the sources. A grid is reduced to the sites before the next one is opened."""
    opened = _Opened(request)
    paths = [each.content for each in sources if isinstance(each.content, Path)]
    are_distinct = len({path.name for path in paths}) == len(paths)
    for number, (content, labels) in enumerate(track(sources, "Reading the weather"), 1):
        if isinstance(content, Path):
            opened.add_file(content, content.name if are_distinct else str(content), labels)
        elif is_dataset(content):
            name = f"Dataset {number}" if len(sources) > 1 else "The Dataset"
            if not hasattr(content, "data_vars"):
                content = content.to_dataset(name=content.name or "value")
            request.notes.fact("Format", "xarray")
            opened.add_grid(read_dataset, content, name, labels)
        else:
            units = content.attrs.get("units", {})
            opened.add_sheets(
                read_sheets, [Sheet(as_table("the frame", content), units=units)], labels
            )
    for (read, _, has_issue), sheets in opened.sheets.items():
        issued = ("issued",) if has_issue else request.options.issued
        opened.pieces += read(sheets, replace(request.options, issued=issued), request)
    return opened.pieces


@dataclass
class _Opened:
    """The grids that are read, and the tables that wait to be read with others of their kind."""

    request: Request
    pieces: list[Piece] = field(default_factory=list)
    sheets: dict[tuple, list[Sheet]] = field(default_factory=lambda: defaultdict(list))
    samplers: dict[str, Sampler] = field(default_factory=dict)
    table_bytes: int = 0

    def add_file(self, path: Path, name: str, labels: dict[str, str]) -> None:
        request = self.request
        with named_if_broken(path):
            if path.is_dir() and is_zarr(path):
                return self.add_grid(read_store, path, name, labels)
            if path.is_file():  # a pipe can be read only once
                with path.open("rb") as file:
                    if read := _grid_reader(file.read(_HEAD_BYTES)):
                        return self.add_grid(read, path, name, labels)
            files = unpacked(path, request.options, request.notes, self.table_bytes)
            for inner, data in files:
                inner = name if inner == path.name else inner
                if read := _grid_reader(data[:_HEAD_BYTES]):
                    with tempfile.TemporaryDirectory() as folder:
                        (copy := Path(folder) / "grid").write_bytes(data)
                        self.add_grid(read, copy, inner, labels)
                    continue
                if inner.endswith(_GRID_SUFFIXES):
                    raise DataError(
                        f"{inner} does not start as GRIB or NetCDF does. It may be damaged, or a "
                        "server's error page: get it again, or leave it out."
                    )
                self.table_bytes += len(data)
                if is_open_meteo(data):
                    self.add_sheets(
                        read_open_meteo, open_meteo_sheets(inner, data, request), labels
                    )
                else:
                    table = table_in(inner, data, request.options, request.notes)
                    self.add_sheets(read_sheets, [Sheet.of(table)], labels)

    def add_sheets(self, read: Callable, sheets: list[Sheet], labels: dict[str, str]) -> None:
        if (issued := self.request.issued) is not None:
            labels = {"issued": issued.isoformat()} | labels
        own = self.sheets[read, labels.get("provider"), "issued" in labels]
        own += [sheet.with_labels(labels) for sheet in sheets]

    def add_grid(self, read: Callable, content: Any, name: str, labels: dict[str, str]) -> None:
        request, samplers, labels = self.request, self.samplers, dict(labels)
        if "issued" in labels:
            request = replace(request, issued=pd.Timestamp(labels.pop("issued")))
        if (site := labels.get("unique_id")) and request.places is not None:
            if site not in request.places.index:
                return
            # A file for one site need not cover the others.
            request, samplers = replace(request, places=request.places.loc[[site]]), {}
        with _named_if_damaged(name) if isinstance(content, Path) else nullcontext(), silenced():
            pieces = read(content, name, request, samplers)
        self.pieces += [replace(x, rows=x.rows.assign(**labels)) if labels else x for x in pieces]


def _grid_reader(head: bytes) -> Callable | None:
    return next((read for is_format, read in _GRIDS if is_format(head)), None)


@contextmanager
def _named_if_damaged(name: str) -> Iterator[None]:
    try:
        yield
    except (HybridTorchError, MemoryError):
        raise
    except Exception as error:  # the libraries fail in any way on a damaged file
        is_absent = re.search(r"unrecognized engine|ecCodes library", str(error))
        if isinstance(error, ImportError) or is_absent:
            raise ConfigError(
                f"Reading {name} needs more packages: pip install 'hybridtorch[weather]'"
            ) from error
        raise DataError(
            f"Cannot read {name}: {clipped(error, 150).rstrip('.')}. It may be damaged or cut "
            "short: get it again, or leave it out."
        ) from error
