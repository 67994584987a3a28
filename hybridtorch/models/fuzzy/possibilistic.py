"""A fuzzy stage after an ARIMA or an MLP: Tanaka's possibilistic regression."""

from copy import deepcopy
from numbers import Real
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.losses import reweighting
from hybridtorch.core.scaling import reciprocal
from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError
from hybridtorch.models.arima import ARIMA
from hybridtorch.models.base import Model, Needs
from hybridtorch.models.containers.selection import Select
from hybridtorch.models.regression.autoregression import Autoregression
from hybridtorch.models.regression.network import Network
from hybridtorch.solvers.least_squares import solve_ridge
from hybridtorch.solvers.possibility import away_from_edge, possibility_spreads

_REWEIGHTINGS = 30


class Possibilistic(Model):
    """Gives a model's linear coefficients triangular spreads c ≥ 0, and so a possibility band.

    minimise Σ c·|x|  subject to  |y - centre·x| ≤ (1 - h) c·|x|  at every training point

    For an ARIMA, x holds the terms of its equation; for an MLP, the hidden activations of all
    its restarts, and 1. The points nearest the band's edge are dropped, the centres are refitted
    on the rest, and the program is solved again. Each step has spreads of its own. `forward`
    gives the centre and `band` the band. The paper gives no equations for this stage, so this is
    a reconstruction.

    Args:
        model: an `ARIMA` or an `MLP`, alone or inside `Select`.
        h: the least membership, in [0, 1), of a training point that is kept. The band's width
            is proportional to 1 / (1 - h).
        drop: the share of the training points to drop, in [0, 0.5), rounded down. With none
            dropped, the centre is the model's own forecast.

    References:
        Tanaka, Uejima & Asai (1982), Linear regression analysis with fuzzy model. Ahmadi &
        Khashei (2021), A fuzzy series-parallel preprocessing (FSPP) based hybrid model for wind
        forecasting.
    """

    def __init__(self, model: Model, h: float = 0.0, drop: float = 0.02) -> None:
        super().__init__()
        self.model: Any = deepcopy(model)
        self.h, self.drop = h, drop
        self._check()

    def _check(self) -> None:
        for name, value, limit in (("h", self.h, 1), ("drop", self.drop, 0.5)):
            if not isinstance(value, Real) or not 0 <= float(value) < limit:
                raise ConfigError(f"{name} must be at least 0 and below {limit}, not {value!r}.")
        self._crisp()

    def _crisp(self) -> ARIMA | Autoregression:
        crisp = self.model.model if isinstance(self.model, Select) else self.model
        if isinstance(crisp, ARIMA) or (
            isinstance(crisp, Autoregression) and isinstance(crisp.regressor, Network)
        ):
            return crisp
        raise ConfigError(f"Possibilistic takes an ARIMA or an MLP, not {type(crisp).__name__}.")

    def fit(self, span: Span) -> None:
        self._check()
        self.model.fit(span)
        self.warmup = self.model.warmup
        span.require(1, self.warmup)
        with torch.no_grad():
            self._fuzzify(span, self._crisp())

    def _fuzzify(self, span: Span, crisp: ARIMA | Autoregression) -> None:
        steps = list(enumerate(span.mask(self.warmup).unbind(-1)))
        terms = self._terms(*span.inputs)
        errors = span.target - self.model(*span.inputs)
        kept = torch.zeros_like(errors, dtype=torch.bool)
        for step, known in steps:
            x, error = terms[step][known], errors[..., step][known]
            kept[..., step][known] = away_from_edge(x, error, self.drop)

        self.shift = nn.Buffer(errors.new_zeros(span.horizon, terms[0].shape[-1]))
        if not kept.equal(span.mask(self.warmup)):
            if isinstance(crisp, ARIMA):
                for step, keep in enumerate(kept.unbind(-1)):
                    x, error = terms[step][keep], errors[..., step][keep]
                    self.shift[step] = _linear_shift(x, error, span.loss)
            else:
                _refit_output_layer(crisp, span, kept)
                terms = self._terms(*span.inputs)
            errors = span.target - self(*span.inputs)

        spreads = [
            possibility_spreads(terms[step][keep], errors[..., step][keep])
            for step, keep in enumerate(kept.unbind(-1))
        ]
        self.spreads = nn.Buffer(torch.stack(spreads) / (1 - self.h))

    def _terms(self, y: Tensor, past: Tensor, future: Tensor) -> list[Tensor]:
        """Return x [B, T, D] for each step."""
        crisp = self._crisp()
        if isinstance(crisp, ARIMA):
            return list(crisp.terms(y, past, future).unbind(2))
        if crisp.strategy == "direct":
            return [_activations(crisp, crisp.features(y, past, future))] * crisp.horizon
        # Each step's activations are those of the window that holds the forecasts before it.
        forecasts = crisp(y, past, future)
        lags = crisp.features(y, past, future)[..., : crisp.lags]
        terms = []
        for step in range(crisp.horizon):
            window = torch.cat([forecasts[..., :step].flip(-1), lags], -1)[..., : crisp.lags]
            x = torch.cat([window, crisp.covariates_at(step, past, future)], -1)
            terms.append(_activations(crisp, x))
        return terms

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        # An MLP holds its refitted centres itself. TorchScript settles `hasattr` as it compiles.
        centre = self.model(y, past, future)
        if hasattr(self.model, "terms"):
            centre = centre + (self.model.terms(y, past, future) * self.shift).sum(-1)
        elif hasattr(self.model, "model"):  # noqa: SIM102 (TorchScript compiles both sides of `and`)
            if hasattr(self.model.model, "terms"):
                centre = centre + (self.model.model.terms(y, past, future) * self.shift).sum(-1)
        return centre

    def band(self, y: Tensor, past: Tensor, future: Tensor) -> tuple[Tensor, Tensor]:
        """Return the lower and upper ends [B, T, H], centre ∓ c·|x|, of the possible values."""
        pairs = zip(self._terms(y, past, future), self.spreads, strict=True)
        reach = torch.stack([x.abs() @ spreads for x, spreads in pairs], -1)
        centre = self(y, past, future)
        return centre - reach, centre + reach

    def needs(self) -> Needs:
        return self.model.needs()._replace(step_errors=True)

    def memory(self) -> int:
        return self.model.memory()

    def extra_repr(self) -> str:
        note = f"h={self.h:g}, drop={self.drop:g}"
        if not hasattr(self, "spreads"):
            return note
        fuzzy = int(self.spreads.any(0).sum())
        return f"{note}, {fuzzy} of {self.spreads.shape[1]} coefficients fuzzy"


def _network(model: Autoregression) -> Network:
    assert isinstance(model.regressor, Network)
    return model.regressor


def _activations(model: Autoregression, x: Tensor) -> Tensor:
    hidden = _network(model).activations(model.inputs(x))
    return functional.pad(hidden.flatten(-2), (0, 1), value=1.0)


def _shift(x: Tensor, error: Tensor, loss: str) -> Tensor:
    """Return the change of coefficients [D] that best explains the errors, in standard units.

    A unit normal prior on the change keeps nearly collinear terms from blowing up.
    """
    error = error[:, None]
    penalty = max(float(error.square().mean()), 1e-8)
    shift = x.new_zeros(x.shape[1], 1)
    for _ in range(1 if loss == "mse" else _REWEIGHTINGS):
        shift = solve_ridge(x, error, reweighting(error - x @ shift, loss), penalty)
    return shift[:, 0]


def _linear_shift(x: Tensor, error: Tensor, loss: str) -> Tensor:
    """Return `_shift` for terms and errors in the data's units."""
    per_term, unit = reciprocal(x.square().mean(0).sqrt()), error.square().mean().sqrt()
    return _shift(x * per_term, error * reciprocal(unit), loss) * per_term * unit


def _refit_output_layer(model: Autoregression, span: Span, kept: Tensor) -> None:
    """Refit each restart's output layer in place, on the targets that `kept` [B, T, H] marks."""
    network, rows = _network(model), model.training_rows(span)
    outputs = rows.target.shape[1]
    kept = kept[span.in_time_order(span.mask(model.warmup)[..., :outputs].any(-1))]
    hidden = functional.pad(network.activations(rows.x), (0, 1), value=1.0)
    for restart, errors in enumerate(rows.target - network.each(rows.x)):
        for output in range(outputs):
            keep = kept[:, output]
            shift = _shift(hidden[keep, restart], errors[keep, output], span.loss)
            network.output_weight[restart, :, output] += shift[:-1]
            network.output_bias[restart, 0, output] += shift[-1]
