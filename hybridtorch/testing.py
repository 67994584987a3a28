"""The contract that every model must keep, as checks that you can run on your own."""

import tempfile
from collections.abc import Callable, Collection
from copy import deepcopy
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from torch import Tensor
from torch.testing import assert_close

from hybridtorch.core.arima_filter import ARIMAFilter
from hybridtorch.core.run_block import inlined
from hybridtorch.decomposition import FrontEnd
from hybridtorch.errors import check_choice
from hybridtorch.export import call_file
from hybridtorch.forecaster import Forecaster, load, state_of
from hybridtorch.models import Model, Parallel

__all__ = ["CHECKS", "check_model"]

_HORIZON = 3


class _Case:
    """A model fitted on a noisy cycle, with a batch of two other stretches to run it on."""

    def __init__(self, model: Model, covariates: bool, length: int) -> None:
        random = np.random.default_rng(0)
        time = np.arange(length + 40)
        wind = np.convolve(random.normal(size=len(time)), 0.8 ** np.arange(20))[: len(time)]
        self.frame = pd.DataFrame(
            {
                "ds": pd.date_range("2020-01-01", periods=len(time), freq="h"),
                "y": 20 + 3 * np.sin(time * np.pi / 12) + wind + random.normal(size=len(time)),
                "before": np.roll(wind, -1) + random.normal(size=len(time)),
                "ahead": wind + random.normal(size=len(time)),
            }
        )
        self.unfitted, self.length = model, length
        self.names = {"past": ["before"] * covariates, "future": ["ahead"] * covariates}
        # Without a GPU, a tensor made on the default device shows up by being on `meta`.
        with torch.device("meta"):
            self.forecaster = Forecaster(model, _HORIZON, bands=False, **self.names)  # type: ignore[arg-type]
            self.forecaster.fit(self.frame[:length])
        self.model = self.forecaster.model
        [fit] = state_of(self.forecaster).fits.values()
        stretches = (self.frame[at : at + length] for at in (0, 30))
        panels = (state_of(self.forecaster).series(s) for s in stretches)
        rows = [fit.pipeline.inputs(fit.raw(series)) for [series] in panels]
        rows = [inlined(x) if self.model.takes_blocks else x for x in rows]
        self.inputs = [torch.cat(pair) for pair in zip(*(x[:3] for x in rows), strict=True)]
        with torch.no_grad():
            self.output: Tensor = self.model(*self.inputs)

    def agrees(self, result: Tensor, expected: Tensor, tolerance: float = 1e-7) -> None:
        assert_close(result.to(expected), expected, rtol=0, atol=tolerance * self.frame["y"].std())


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise AssertionError(problem)


def _shapes(case: _Case) -> None:
    y, past, future = case.inputs
    for rows in (y.shape[1], case.model.warmup + 1):
        output = case.model(y[:, :rows], past[:, :rows], future[:, : rows + _HORIZON])
        expected = [len(y), rows, _HORIZON]
        _require(list(output.shape) == expected, f"got {list(output.shape)}, not {expected}")
        _require(output.isfinite().all(), "a forecast is not finite")


def _causal(case: _Case) -> None:
    length = case.output.shape[1]
    for cut in (case.model.warmup + 1, length * 2 // 3, length - 1):
        changed = [x.clone() for x in case.inputs]
        for x, keep in zip(changed, (cut, cut, cut + _HORIZON), strict=True):
            x[:, keep:] = 2 * x[:, keep:].flip(1) + 5
        case.agrees(case.model(*changed)[:, :cut], case.output[:, :cut], 1e-12)


def _memory(case: _Case) -> None:
    begin = max(case.output.shape[1] - case.model.memory(), 0)
    case.agrees(case.model(*(x[:, begin:] for x in case.inputs))[:, -1], case.output[:, -1])


def _rows(case: _Case) -> None:
    first, last = case.model.warmup, case.output.shape[1] - 1
    for picked in ([last], [last - 7, last - 1], [first, (first + last) // 2, last]):
        rows = torch.tensor(picked, device=case.output.device)
        y, past, future = case.inputs
        case.agrees(case.model.forecast_at(y, past, future, rows), case.output[:, rows])


def _batch(case: _Case) -> None:
    case.agrees(case.model(*(x[1:] for x in case.inputs)), case.output[1:])


def _precision(case: _Case) -> None:
    single = deepcopy(case.model).float()(*(x.float() for x in case.inputs))
    _require(case.output.dtype == torch.float64, f"float64 inputs gave {case.output.dtype}")
    _require(single.dtype == torch.float32, f"float32 inputs gave {single.dtype}")
    _require(single.isfinite().all(), "a float32 forecast is not finite")
    # The median, since rounding may put a value across the edge of a partition.
    case.agrees((single - case.output).abs().median(), case.output.new_zeros(()), 1e-3)


def _gradients(case: _Case) -> None:
    model = deepcopy(case.model)
    for part in model.modules():
        if isinstance(part, ARIMAFilter | FrontEnd) and type(part).__module__.startswith(
            "hybridtorch"
        ):
            _require(not any(p.requires_grad for p in part.parameters()), "a filter is not frozen")
    trainable = {name: p for name, p in model.named_parameters() if p.requires_grad and p.numel()}
    if not trainable:
        return
    frozen = {name: x.clone() for name, x in model.state_dict().items() if name not in trainable}
    optimiser = torch.optim.SGD(trainable.values(), lr=1e-3)
    with torch.enable_grad():
        model(*case.inputs).square().mean().backward()
    for name, parameter in trainable.items():
        reached = parameter.grad is not None and parameter.grad.isfinite().all()
        _require(reached, f"no finite gradient reaches {name}")
    optimiser.step()
    for name, value in frozen.items():
        _require(torch.equal(model.state_dict()[name], value), f"{name} is frozen, yet it moved")


def _device(case: _Case) -> None:
    for name, tensor in case.model.state_dict().items():
        _require(not tensor.is_meta, f"fit made {name} without naming a device")
    with torch.device("meta"):
        output = case.model(*case.inputs)
    case.agrees(output, case.output)


def _forecast(case: _Case, forecaster: Forecaster) -> Tensor:
    outlook = case.frame[-_HORIZON:] if case.names["future"] else None
    frame = forecaster.predict(case.frame[:-_HORIZON], future=outlook)
    return torch.tensor(frame[forecaster.alias].to_numpy())


def _saving(case: _Case) -> None:
    with tempfile.TemporaryDirectory() as folder:
        case.forecaster.save(Path(folder, "model.safetensors"))
        loaded = load(Path(folder, "model.safetensors"))
    _require(repr(loaded) == repr(case.forecaster), "the loaded model prints differently")
    case.agrees(_forecast(case, loaded), _forecast(case, case.forecaster), 1e-12)


def _state_dict(case: _Case) -> None:
    fresh = deepcopy(case.unfitted)
    fresh.load_state_dict(case.model.state_dict())
    case.agrees(fresh.eval()(*case.inputs), case.output, 1e-12)


def _container(case: _Case) -> None:
    def forecast(model: Model) -> Tensor:
        forecaster = Forecaster(model, _HORIZON, **case.names).fit(case.frame[: case.length])  # type: ignore[arg-type]
        outlook = case.frame[case.length :] if case.names["future"] else None
        return torch.tensor(forecaster.predict(future=outlook, level=80).iloc[:, 2:].to_numpy())

    case.agrees(forecast(Parallel([case.unfitted], "convex")), forecast(case.unfitted), 1e-12)


def _export(suffix: str) -> Callable[[_Case], None]:
    def check(case: _Case) -> None:
        def columns(rows: pd.DataFrame, kind: str) -> Tensor:
            return torch.tensor(rows[case.names[kind]].to_numpy(float))[None]

        history = case.frame[:-_HORIZON]
        arguments = {
            "y": torch.tensor(history["y"].to_numpy())[None],
            "last_time": torch.tensor([int(history["ds"].iloc[-1].timestamp())]),
            "past": columns(history, "past"),
            "future": columns(case.frame, "future"),
        }
        with tempfile.TemporaryDirectory() as folder:
            case.forecaster.export(Path(folder, "model" + suffix))
            result = call_file(Path(folder, "model" + suffix), arguments)
        case.agrees(result[0], _forecast(case, case.forecaster))

    return check


_CHECKS = {
    "shapes": _shapes,
    "causal": _causal,
    "memory": _memory,
    "rows": _rows,
    "batch": _batch,
    "precision": _precision,
    "gradients": _gradients,
    "device": _device,
    "state_dict": _state_dict,
    "container": _container,
    "saving": _saving,
    "torchscript": _export(".pt"),
    "torch_export": _export(".pt2"),
}
CHECKS = tuple(_CHECKS)


def check_model(
    model: Model, *, covariates: bool = False, length: int = 240, skip: Collection[str] = ()
) -> None:
    """Fit a copy of a model on a made-up series, and raise unless it keeps the contract.

    The `CHECKS`: output shapes; later data moves no earlier row; `memory` is enough; `forecast_at`
    gives the rows of `forward`; batch rows are independent; float32 and float64 agree; gradients
    reach what is trainable and the rest stays; no tensor is made on another device; its
    `state_dict` loads into an unfitted model; as the one member of a container it gives the same
    forecasts and bands; the saved and both exported files agree.

    Args:
        covariates: give it one past and one future covariate.
        length: of the series.
        skip: the checks to leave out.
    """
    for name in skip:
        check_choice("check", name, CHECKS)
    case = _Case(model, covariates, length)
    for name, check in _CHECKS.items():
        if name not in skip:
            try:
                with torch.no_grad():
                    check(case)
            except Exception as error:
                raise AssertionError(f"The model fails the {name!r} check: {error}") from error
