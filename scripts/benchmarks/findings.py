"""The lines that a benchmark prints."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """A measured figure and, if it has one, its target."""

    text: str
    target: str = ""
    met: bool = True

    @property
    def missed(self) -> bool:
        return not self.met

    def __str__(self) -> str:
        verdict = "met" if self.met else "MISSED"
        return f"{self.text}  [{self.target}: {verdict}]" if self.target else self.text


def duration(seconds: float) -> str:
    if seconds >= 100:
        return f"{seconds:.0f} s"
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"


def speed_up(peer: str, ours: float, theirs: float, least: float | None = None) -> Finding:
    """Compare two times, in seconds."""
    text = f"{duration(ours)} against {duration(theirs)} for {peer}: {theirs / ours:.1f}x"
    if least is None:
        return Finding(text)
    return Finding(text, f"at least {least:g}x", theirs / ours >= least)
