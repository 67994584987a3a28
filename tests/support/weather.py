"""Made-up weather runs and fleets, and a model that repeats what it is told of them."""

import numpy as np
import pandas as pd
from scipy import signal

import hybridtorch as ht


def hours(length, start="2021-01-01", zone="UTC"):
    return pd.date_range(start, periods=length, freq="h", tz=zone)


def measured(stamps, name="farm"):
    return pd.DataFrame({"unique_id": name, "ds": stamps, "y": np.sin(np.arange(len(stamps)) / 3)})


def labelled_runs(stamps, every=6, leads=range(1, 25)):
    """Runs whose value tells its source: the row of the issue, plus a hundredth of the lead."""
    rows = [
        (stamps[at], stamps[at] + pd.Timedelta(hours=lead), at + lead / 100)
        for at in range(0, len(stamps), every)
        for lead in leads
    ]
    return pd.DataFrame(rows, columns=["issued", "ds", "u"])


def travelling(length=500, seed=0):
    """A panel in which "down" repeats "up" three hours later, and "far" is unrelated."""
    noise = np.random.default_rng(seed).normal(size=(3, length + 3))
    wave, far = signal.lfilter([1], [1, -0.6], noise[:2])
    values = {"down": wave[:-3] + 0.1 * noise[2, 3:], "far": far[3:], "up": wave[3:]}
    parts = [
        pd.DataFrame({"unique_id": name, "ds": hours(length), "y": 10 + y})
        for name, y in values.items()
    ]
    return pd.concat(parts, ignore_index=True)


@ht.register
class Echo(ht.Model):
    """Forecasts the first variable of the latest run, or else the first neighbour's value."""

    takes_blocks = True

    def __init__(self, site=0):
        super().__init__()
        self.site = site

    def fit(self, span):
        self.block, self.horizon = span.runs, span.horizon
        self.column = span.neighbours[0] if span.neighbours else -1
        self.site = min(self.site, len(span.runs.sites) - 1) if span.runs else 0

    def forward(self, y, past, future):
        if self.block is None:
            seen = y if self.column < 0 else past[..., self.column]
            return seen[..., None].expand(-1, -1, self.horizon)
        values = self.block(past)[0]
        return values[:, :, self.site, 0, self.block.margin : self.block.margin + self.horizon, 0]

    def memory(self):
        return 1
