"""What the stages of a read found and did."""


class Notes:
    """Collects what the parts of the reader found and did, by label."""

    def __init__(self) -> None:
        self.entries: dict[str, list[str]] = {}
        self.repairs: list[str] = []
        self.inventions: list[str] = []  # dates that the file does not hold: `read` warns of them

    def fact(self, label: str, text: str) -> None:
        """Note something that only the long form shows."""
        texts = self.entries.setdefault(label, [])
        if text not in texts:
            texts.append(text)

    def repair(self, label: str | None, text: str) -> None:
        """Note a change to the data, or a guess about it, which the short form shows too."""
        if label:
            self.fact(label, text)
        if text not in self.repairs:
            self.repairs.append(text)
