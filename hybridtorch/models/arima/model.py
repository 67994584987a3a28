"""ARIMA, ARIMAX and seasonal ARIMA as a frozen, differentiable layer."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Self

import numpy as np
import torch
from torch import Tensor, nn

from hybridtorch.core.arima_filter import ARIMAFilter, difference_taps
from hybridtorch.core.filters import ahead, convolve, delay, lagged
from hybridtorch.core.inputs import Inputs
from hybridtorch.core.rows import first_needed, pick
from hybridtorch.core.scaling import Scaler
from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError, check_choice, check_count, warn
from hybridtorch.models.base import Needs, Rowwise
from hybridtorch.solvers.least_squares import solve_ridge

_OUTLOOK_LAGS = 3
_GAP_BETWEEN_SERIES = 100
_ROWS_A_SERIES = 1000
_MOST_IMPULSE_ENTRIES = 10**7


class ARIMA(Rowwise):
    """A regression with seasonal ARIMA errors, fitted by statsmodels and then frozen.

    φ(B) Φ(B^s) (Δ^d Δ_s^D (y - β·x) - mean) = θ(B) Θ(B^s) e

    x[t] holds the future covariates at t and the past covariates at t - 1. Beyond step 1 the past
    covariates are not known, and their linear projection on the values at the origin stands in.

    Args:
        order: (p, d, q). None, for all or for any one, chooses it: d by the augmented
            Dickey-Fuller test, then p and q in 0..`max_order` by `criterion`.
        seasonal_order: (P, D, Q, s).
        constant: whether the differenced series has a mean, which is a drift once differenced.
            By default it has one without differences, and after one difference if the drift is
            significant and the order is not fully given.
        criterion: "bic" or "aic".
        max_order: the largest p and q to try.
        covariates: False to ignore the covariates.
        most_points: estimate from no more than so many of the latest points, which bounds the
            time that a fit takes.

    Attributes:
        fitted_order: (p, d, q) as fitted.
        converged: whether statsmodels' optimiser converged.
        ljung_box: the p-value of the Ljung-Box test on the residuals, None if too few.
        score: the criterion's value.

    Reference:
        Box & Jenkins (1970), Time Series Analysis: Forecasting and Control.
    """

    def __init__(
        self,
        order: Sequence[int | None] | None = None,
        seasonal_order: Sequence[int] | None = None,
        constant: bool | None = None,
        criterion: str = "bic",
        max_order: int = 5,
        covariates: bool = True,
        most_points: int | None = None,
    ) -> None:
        super().__init__()
        self.order = _checked("order", order, "p, d, q") or [None, None, None]
        self.seasonal_order = _checked("seasonal_order", seasonal_order, "P, D, Q, s")
        if self.seasonal_order and (None in self.seasonal_order or self.seasonal_order[3] < 2):
            raise ConfigError("seasonal_order needs four numbers, the last one, s, at least 2.")
        check_choice("criterion", criterion, ["bic", "aic"])
        self.constant, self.criterion, self.covariates = constant, criterion, covariates
        self.max_order = check_count("max_order", max_order, 0)
        self.most_points = most_points and check_count("most_points", most_points, 100)
        self.points = 0
        self.fitted_order: list[int] = []
        self.converged, self.score = True, 0.0
        self.ljung_box: float | None = None
        self.horizon = 0
        self.regressors, self.recent = Scaler(), Scaler()

    def needs(self) -> Needs:
        return super().needs()._replace(step_errors=False)

    def fit(self, span: Span) -> None:
        self._fit(_latest(span, self.most_points), self.order, self.constant)

    def refit(self, span: Span) -> None:
        """Estimate the same order again, unless the span is shorter than that of the last fit."""
        span = _latest(span, self.most_points)
        if int(span.observed.sum()) >= 0.9 * self.points:
            self._fit(span, self.fitted_order, bool(self.filter.mean))

    def _fit(self, span: Span, order: list, constant: bool | None) -> None:
        from hybridtorch.models.arima.estimation import count_differences

        self.horizon, self.points = span.horizon, int(span.observed.sum())
        p, d, q = order
        seasonal_ar, seasonal_d, seasonal_ma, period = self.seasonal_order or (0, 0, 0, 1)
        states = max((p or 0) + period * seasonal_ar, (q or 0) + period * seasonal_ma)
        span.require((p or 0) + (q or 0) + 4, (d or 0) + period * seasonal_d + states)
        x = self._regressors(span.past, span.future)[:, : span.y.shape[1]]
        usable = span.usable(int(self.covariates and span.past.shape[2] > 0))
        self.regressors.fit(x[usable])
        series, x = torch.where(usable, span.y, torch.nan).double(), self.regressors(x).double()
        precision = max(8 * torch.finfo(span.y.dtype).eps, 1e-12)
        rounding = precision * float(span.y[usable].abs().max())
        if d is None:
            seasonal_taps = difference_taps(0, seasonal_d, period)
            d = count_differences(_differenced(series, seasonal_taps), rounding)
        taps = difference_taps(d, seasonal_d, period)
        self._estimate(
            _differenced(series, taps), _differenced(x, taps), [p, d, q], constant, rounding
        )
        self.recent.fit(self._recent(span.y, span.past)[span.usable()])
        self.to(span.y)
        self._fit_outlook(span)
        self.warmup = self.filter.warmup + (_OUTLOOK_LAGS if self.outlook.numel() else 0)

    def _estimate(
        self, w: np.ndarray, x: np.ndarray, order: list, constant: bool | None, rounding: float
    ) -> None:
        from hybridtorch.models.arima.conditional import Estimate, Orders
        from hybridtorch.models.arima.estimation import Fit, Search, is_flat

        seasonal_ar, seasonal_d, seasonal_ma, period = self.seasonal_order or (0, 0, 0, 1)
        known, d = np.isfinite(w), order[1]
        count, flat = int(known.sum()), is_flat(w, rounding)
        # On flat values an AR term tends to a unit root, which carries them on as a mean does.
        constant = self._has_mean(w[known], d + seasonal_d) if constant is None else constant
        constant = constant or (flat and self.order[0] != 0)
        # statsmodels' optimiser wants numbers near 1.
        centre = float(w[known].mean()) if constant else 0.0
        scale = float(np.sqrt(np.mean((w[known] - centre) ** 2))) or 1.0
        kept = _independent_columns(x[known], constant) if not flat else []
        design = np.c_[np.ones((len(w), int(constant))), np.nan_to_num(x[:, kept])]
        if flat:
            fit = Fit(Estimate(Orders(0, 0), np.zeros(int(constant)), 0.0), 0.0)
        else:
            reach = range(min(self.max_order, count // 10) + 1)
            choices = (reach if given is None else [given] for given in order[::2])
            grid = [Orders(p, q, seasonal_ar, seasonal_ma) for p, q in product(*choices)]
            # statsmodels refuses a lag that belongs to both polynomials of one side.
            grid = [o for o in grid if max(o.ar * bool(o[2]), o.ma * bool(o[3])) < period]
            if not grid:
                raise ConfigError(f"With seasonal terms, p and q must be below s = {period}.")
            fit = Search((w - centre) / scale, design, period, self.criterion).best(grid)

        slopes, ar, ma, *seasonal = (block.tolist() for block in fit.estimate.blocks())
        mean = centre + scale * slopes.pop(0) if constant else 0.0
        self.filter = ARIMAFilter(ar, ma, d, mean, seasonal[0], seasonal[1], seasonal_d, period)
        weights = np.zeros(x.shape[1])
        weights[kept] = np.multiply(slopes, scale)
        self.slopes = nn.Buffer(torch.from_numpy(weights))
        self.fitted_order = [len(ar), d, len(ma)]
        self.converged, self.ljung_box = bool(fit.converged), fit.ljung_box
        self.score = float(fit.criterion + 2 * count * np.log(scale))
        if not fit.converged:
            warn(
                f"statsmodels did not converge on ARIMA{tuple(self.fitted_order)}; its best "
                "estimate is used. A lower order or another difference may fit better."
            )

    def _has_mean(self, w: np.ndarray, differences: int) -> bool:
        if differences != 1 or None not in self.order:
            return differences == 0
        # Block means allow for autocorrelation in the drift's standard error.
        blocks = np.array([block.mean() for block in np.array_split(w, min(len(w), 10))])
        return bool(abs(w.mean()) > 2.26 * blocks.std(ddof=1) / np.sqrt(len(blocks)))

    def _fit_outlook(self, span: Span) -> None:
        """Project the past covariates' effect at steps 2..H on what the origin knows."""
        self.outlook = nn.Buffer(span.y.new_zeros(0, span.horizon))
        if self.covariates and span.past.shape[2] > 0:
            span.require(4, _OUTLOOK_LAGS)
            recent, mask = self._recent(span.y, span.past), span.mask(_OUTLOOK_LAGS)
            effect = self._effects(span.past, span.future)[0]
            x = nn.functional.pad(self.recent(recent), (0, 1), value=1.0).flatten(0, 1)
            target, mask = ahead(effect, span.horizon).flatten(0, 1), mask.flatten(0, 1)
            self.outlook = nn.Buffer(solve_ridge(x, target, mask.to(x), 1e-6))

    def _recent(self, y: Tensor, past: Tensor, lags: int = _OUTLOOK_LAGS) -> Tensor:
        return lagged(torch.cat([y[..., None], past], -1), lags).flatten(2)

    def _regressors(self, past: Tensor, future: Tensor) -> Tensor:
        """Return x [B, T + H, P + F]. Beyond step 1 the past covariates hold their last value."""
        if not self.covariates:
            return future[..., :0]
        held = past[:, -1:].expand(-1, self.horizon, -1)
        return torch.cat([delay(torch.cat([past, held], 1), 1, True), future], -1)

    def _effects(self, past: Tensor, future: Tensor) -> tuple[Tensor, Tensor]:
        """Return β·x [B, T + H] of the past covariates and of the future ones."""
        terms = self.regressors(self._regressors(past, future)) * self.slopes
        return terms[..., : past.shape[2]].sum(-1), terms[..., past.shape[2] :].sum(-1)

    def _forecasts(
        self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor, steps: int
    ) -> Tensor:
        if self.slopes.shape[0] == 0:
            return self.filter(y, steps, rows)
        of_past, of_future = self._effects(past, future)
        errors = y - (of_past + of_future)[:, : y.shape[1]]
        coming = pick(ahead(of_future, self.horizon)[..., :steps], rows)
        forecasts = self.filter(errors, steps, rows) + coming
        if self.outlook.shape[0] == 0:
            return forecasts
        recent = self.recent(pick(self._recent(y, past), rows))
        projected = recent @ self.outlook[:-1] + self.outlook[-1]
        exact = pick(of_past[:, 1 : y.shape[1] + 1, None], rows)
        return forecasts + torch.cat([exact, projected[..., 1:steps]], -1)

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        first, (y, past, future, _) = first_needed(rows, self.known_memory(), x.y.shape[1]), x
        if hasattr(self, "response"):  # noqa: SIM102 - compiled away only on its own
            if first + self.known_memory() == y.shape[1] and int(rows[0]) == y.shape[1] - 1:
                last = torch.addmm(self.response[0], y[:, first:].double(), self.response[1:])  # type: ignore[index]
                return last.to(y.dtype)[:, None, :steps, None]
        y, past, future = y[:, first:], past[:, first:], future[:, first:]
        return self._forecasts(y, past, future, rows - first, steps)[..., None]

    def __prepare_scriptable__(self) -> Self:
        """Tabulate the last row, which is affine in the points that it remembers."""
        twin = super().__prepare_scriptable__()
        if not len(self.slopes) and self.memory() ** 2 * self.horizon <= _MOST_IMPULSE_ENTRIES:
            twin.response = nn.Buffer(self.filter.response(self.horizon))
        return twin

    def terms(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        """Return [B, T, H, D]: what the coefficients multiply in each step's forecast.

        These are the recent differenced errors and shocks, the standardised regressors (their
        change since the origin, in a differenced model) and 1.
        """
        x = self.regressors(self._regressors(past, future))
        now, count = x[:, : y.shape[1]], past.shape[2]
        coming = ahead(x, self.horizon).transpose(2, 3)
        known = coming[:, :, :1, :count].expand(-1, -1, self.horizon, -1)
        regressors = torch.cat([known, coming[..., count:]], -1)
        if self.filter.difference.shape[0] > 1:
            regressors = regressors - now[:, :, None]
        state = self.filter.terms(y - (now * self.slopes).sum(-1), self.horizon)
        terms = torch.cat([state, regressors * (self.slopes != 0)], -1)
        return nn.functional.pad(terms, [0, 1], value=1.0)

    def memory(self) -> int:
        return self.filter.memory() + self.warmup - self.filter.warmup

    def extra_repr(self) -> str:
        order = ",".join("auto" if n is None else str(n) for n in self.fitted_order or self.order)
        if self.seasonal_order:
            order += "; seasonal {},{},{}, period {}".format(*self.seasonal_order)
        if not self.fitted_order:
            return order
        notes = [order]
        if self.filter.mean != 0:
            kind = "mean" if len(self.filter.difference) == 1 else "drift"
            notes.append(f"{kind} {float(self.filter.mean):.4g}")
        if len(self.slopes):
            notes.append(f"regressors: {len(self.slopes)}")
        notes.append(f"{self.criterion.upper()} {self.score:.1f}")
        if self.ljung_box is not None:
            notes.append(f"Ljung-Box p={self.ljung_box:.2g}")
        return "; ".join([*notes, "converged" if self.converged else "NOT converged"])


def _latest(span: Span, most: int | None) -> Span:
    """Return about `most` points of a span: the last rows of series from all over it."""
    if most is None or span.y.numel() <= most:
        return span
    counts = span.usable().sum(1)
    long_enough = (2 * counts >= counts.max()).nonzero()[:, 0]
    series = long_enough[:: math.ceil(len(long_enough) * _ROWS_A_SERIES / most)][:, None]
    length = min(max(most // len(series), 4 * span.horizon), span.y.shape[1])
    ends = span.y.shape[1] - span.observed[series[:, 0]].flip(1).byte().argmax(1, keepdim=True)
    rows = (ends - length).clamp(min=0) + torch.arange(length + span.horizon, device=ends.device)
    y, past, usable = (x[series, rows[:, :length]] for x in (span.y, span.past, span.usable()))
    return Span.of(y, span.horizon, past, span.future[series, rows], observed=usable)


def _checked(name: str, values: Sequence[int | None] | None, parts: str) -> list:
    if values is None:
        return []
    if isinstance(values, str | int | float) or len(values) != len(parts.split(",")):
        raise ConfigError(f"{name} must be [{parts}], not {values!r}.")
    return [None if value is None else check_count(name, value, 0) for value in values]


def _differenced(x: Tensor, taps: np.ndarray) -> np.ndarray:
    """Difference each series of [B, T, ...], and join them with a gap between."""
    result = convolve(x.nan_to_num(), x.new_tensor(taps))
    result[convolve(x.isnan().to(x), x.new_tensor(np.abs(taps))) > 0] = torch.nan
    result = result[:, len(taps) - 1 :]
    gap = result.new_full((len(x), _GAP_BETWEEN_SERIES, *x.shape[2:]), torch.nan)
    return torch.cat([result, gap], 1).flatten(0, 1)[:-_GAP_BETWEEN_SERIES].cpu().numpy()


def _independent_columns(x: np.ndarray, centre: bool) -> list[int]:
    """Return the columns that the earlier ones do not explain, as many as the rows can carry."""
    rest = x - x.mean(0) * centre
    kept: list[int] = []
    for column in range(x.shape[1]):
        norm = np.linalg.norm(rest[:, column])
        if norm > 1e-6 * np.sqrt(len(x)) and len(kept) < len(x) // 2:
            direction = rest[:, column] / norm
            rest = rest - np.outer(direction, direction @ rest)
            kept.append(column)
    return kept
