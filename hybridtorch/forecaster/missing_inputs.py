"""Warnings of weather runs and neighbours that a forecast had to do without."""

import numpy as np
import torch

from hybridtorch.data.messages import counted, listed, when
from hybridtorch.errors import warn
from hybridtorch.frames import Series
from hybridtorch.pipeline.blocks import Blocks
from hybridtorch.pipeline.blocks.neighbours import NeighbourValues
from hybridtorch.pipeline.blocks.runs import RunsInForce

Around = dict[str, torch.Tensor]


def warn_of_missing_inputs(
    blocks: Blocks, around: Around, series: Series, rows: np.ndarray, horizon: int
) -> None:
    """Warn of what the origins `rows` of a series lack. `around` holds its inputs as tensors."""
    problems: dict[str, np.ndarray] = {}
    if blocks.runs is not None:
        problems |= _of_runs(blocks.runs, around, rows, horizon)
    if blocks.neighbours is not None:
        problems |= _of_neighbours(blocks.neighbours, around, series, rows, horizon)
    for place, (problem, marks) in enumerate(problems.items()):
        if marks.any():
            first = when(series.ds[rows[marks.argmax()]])
            share = f"{marks.sum():,} of {counted(len(rows), 'origin')}, first at " * (
                len(rows) > 1
            )
            warn(f"At {share}{first}, {problem}", topic=str(place))


def _of_runs(
    runs: RunsInForce, around: Around, rows: np.ndarray, horizon: int
) -> dict[str, np.ndarray]:
    values, arrived = around["runs"], around["arrived"]
    state = runs(values, arrived, torch.from_numpy(rows).to(arrived.device))[1]
    age, reach = state[0, :, 0, 0, 1:].cpu().numpy().T
    wrong = arrived[0, 0][runs.implausible(values[0, 0]).flatten(1).any(1)].cpu().numpy()
    return {
        "no weather run covers the horizon, so the forecast is far less accurate. Supply the runs "
        "that had arrived by then.": reach == 0,
        "a weather run is late or missing, so an older one is used. Runs usually arrive every "
        f"{counted(runs.interval, 'step')}.": (reach > 0) & (age >= runs.interval),
        "the weather runs end before the horizon does, so the last steps are less accurate. "
        "Supply longer runs, or use a shorter horizon.": (reach > 0) & (reach < horizon),
        "the latest weather run holds values far outside their training range, which count as "
        "missing. Check its units.": np.isin(rows - age, wrong),
    }


def _of_neighbours(
    neighbours: NeighbourValues, around: Around, series: Series, rows: np.ndarray, horizon: int
) -> dict[str, np.ndarray]:
    with_values, with_weather = series.neighbour_names or [[], []]
    lacking = ~neighbours.usable(around["neighbours"], around["site"])[0].cpu().numpy()[rows]
    future = around["neighbours_future"][0].cpu().numpy()
    unknown = np.isnan(future[rows + horizon]).any(-1)
    if "arrived" in around:
        unknown |= around["arrived"][0, 1:, 0].cpu().numpy() > rows[:, None]
    return {
        f"{listed(np.array(names)[marks.any(0)], 5)} {problem}": marks.any(1)
        for names, marks, problem in [
            (
                with_values,
                lacking & (np.array(with_values, str) != ""),
                "among the neighbours gave no usable value (absent, stuck or implausible). An "
                "estimate from the series' own value stands in.",
            ),
            (
                with_weather,
                unknown & (np.array(with_weather, str) != ""),
                "among the neighbours had no weather. The series' own stands in.",
            ),
        ]
    }
