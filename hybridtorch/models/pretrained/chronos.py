"""Chronos-2 as a model."""

import os
from collections.abc import Iterator
from copy import deepcopy

import torch
from torch import Tensor, nn

from hybridtorch.core.inputs import Inputs
from hybridtorch.core.progress import track
from hybridtorch.core.run_block import RunBlock
from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError, check_count, warn
from hybridtorch.models.base import Rowwise
from hybridtorch.models.pretrained import weights
from hybridtorch.models.pretrained.asking import Question, answers

_ORIGINS_FOR_VALIDATION = 64
_MANY_ORIGINS = 1000


class Chronos(Rowwise):
    """The pretrained transformer Chronos-2, which forecasts quantiles with no training.

    It reads the past and future covariates, the neighbours' values and the latest weather run. Its
    forecast is the mean of its quantiles, or their median under the losses "mae" and "huber". A
    saved model refers to the weights by their revision, and does not hold them.

    Args:
        context: how many of the latest points it reads, up to 8,192.
        folder: a copy of the weights. By default they come from the Hugging Face Hub.

    Reference:
        Ansari et al. (2025), Chronos-2: from univariate to universal forecasting.
    """

    revision = weights.REVISION
    takes_blocks = True
    most_origins = _ORIGINS_FOR_VALIDATION
    export_obstacle = (
        "Chronos-2 cannot be exported, as it runs in another library. Save the model and load it "
        "in Python, or export `auto`."
    )

    def __init__(self, context: int = 2048, folder: str | os.PathLike | None = None) -> None:
        super().__init__()
        self.context = check_count("context", context, 2)
        self.folder = None if folder is None else os.fspath(folder)

    def fit(self, span: Span) -> None:
        self.revision = self.revision  # its own now, so that its file keeps it
        settings = weights.network(self.revision, self.folder, span.y.device).chronos_config
        furthest = settings.max_output_patches * settings.output_patch_size
        if self.context > settings.context_length:
            raise ConfigError(f"context must be at most {settings.context_length} for Chronos-2.")
        if span.horizon > furthest:
            raise ConfigError(
                f"Chronos-2 forecasts up to {furthest} steps, not {span.horizon}. Lower the "
                "horizon, resample the data to a longer step, or use `auto`."
            )
        self.probabilities = list(settings.quantiles)
        levels = span.y.new_tensor(self.probabilities)
        # Each quantile stands for the probabilities that are nearer to it than to any other.
        edges = torch.cat([levels[:1] * 0, (levels[1:] + levels[:-1]) / 2, levels[:1] ** 0])
        median = torch.isclose(levels, levels.new_tensor(0.5)).to(levels)
        self.shares = nn.Buffer(edges.diff() if span.loss == "mse" else median)
        self.runs: RunBlock | None = deepcopy(span.runs)
        shown = span.past.shape[2] if span.runs is None else span.runs.start
        self.before = [column for column in range(shown) if column not in span.seen]
        self.ahead = list(range(span.future.shape[2] - span.calendar))

    def _questions(
        self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor
    ) -> Iterator[Question]:
        length, horizon = y.shape[1], future.shape[1] - y.shape[1]
        known = future[..., self.ahead]
        columns = [y[..., None], past[..., self.before], known[:, :length]]
        unknown = y.new_full((horizon, 1 + len(self.before)), torch.nan)
        if self.runs is not None:
            # The series' own latest run, from the origin's own time on.
            latest = self.runs(past)[0][:, :, 0, 0, self.runs.margin - 1 :]
            columns.append(latest[:, :, 0])
        history = torch.cat(columns, -1).detach()
        for series, row in track(
            [(b, t) for b in range(len(y)) for t in rows.tolist()], "Chronos-2"
        ):
            outlook = [unknown, known[series, row + 1 : row + 1 + horizon]]
            if self.runs is not None:
                outlook.append(latest[series, row, 1 : 1 + horizon])
            seen = history[series, max(row + 1 - self.context, 0) : row + 1]
            yield Question(seen.t(), torch.cat(outlook, 1).detach().t())

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        y, past, future, _ = x
        if (count := len(y) * len(rows)) > _MANY_ORIGINS:
            warn(
                f"Chronos-2 is asked at {count:,} origins, and may take half a second each on a "
                "CPU. A backtest's `stride` lowers their number. As the base of a hybrid, it is "
                "asked at every row."
            )
        network = weights.network(self.revision, self.folder, y.device)
        result = y.new_empty(count, future.shape[1] - y.shape[1], len(self.probabilities))
        for place, quantiles in enumerate(answers(network, self._questions(y, past, future, rows))):
            result[place] = quantiles
        result = torch.cat([(result @ self.shares)[..., None], result], -1)
        return result.unflatten(0, (len(y), len(rows)))[:, :, :steps]

    def memory(self) -> int:
        return self.context

    def extra_repr(self) -> str:
        source = self.folder or f"{weights.REPOSITORY} at {self.revision[:7]}"
        return f"{source}, context={self.context}"
