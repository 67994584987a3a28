"""A regression that adapts to the situation in a region."""

import statistics
from dataclasses import replace

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.part import Unlisted
from hybridtorch.core.random import permutation
from hybridtorch.models.regression.base import Rows
from hybridtorch.models.regression.ridge import Linear
from hybridtorch.models.weather.committee import earned_share

_DIRECTIONS = 20
_MOST_LANDMARKS, _ROWS_A_LANDMARK = 400, 10
_WIDTH = 0.45  # of the spread of the situations
_CALENDAR_SHARE = 0.3
_PENALTY = 0.01  # for each row
_JITTER = 1e-3
_FEWEST_ROWS = 200
_HELD_OUT = 0.25


class Situated(Unlisted):
    """A ridge regression, plus a share of what it missed in `Situations` like the present one.

    Situations recur within days, which flatters cross-validation. So the share is what a trial
    earns on the last quarter of the rows, which it has not seen. It is often 0.
    """

    def fit(self, rows: Rows, outcomes: Tensor, calendar: Tensor) -> None:
        """Fit to rows in the order of time. The other arguments are those of `Situations`."""
        self.kernel: _Kernel | None = None
        self.trust, cut = 0.0, int(len(rows.x) * (1 - _HELD_OUT))
        if cut >= _FEWEST_ROWS and rows.mask[:cut].any(0).all():
            head = Rows(rows.x[:cut], rows.target[:cut], rows.mask[:cut], rows.loss)
            self._fit_line(head)
            trial, x = _Kernel(head, self.line, outcomes[:cut], calendar), rows.x[cut:]
            self.trust = earned_share(trial(x) * rows.mask[cut:], rows.target[cut:] - self.line(x))
        self._fit_line(rows)
        if self.trust > 0:
            self.kernel = _Kernel(rows, self.line, outcomes, calendar)

    def _fit_line(self, rows: Rows) -> None:
        self.line = Linear()
        self.line.fit(rows)

    def forward(self, x: Tensor) -> Tensor:
        if self.kernel is not None:
            return self.line(x) + self.trust * self.kernel(x)
        return self.line(x)


class _Kernel(Unlisted):
    """Learns what a line leaves, from that part of the situations which no line could give."""

    def __init__(self, rows: Rows, line: Linear, outcomes: Tensor, calendar: Tensor) -> None:
        super().__init__()
        x = rows.x
        self.situations = Situations(x, outcomes, calendar)
        basis = self.situations.basis()
        features = self.situations(x) @ basis
        ridge = (statistics.median(line.penalties) + 1) * torch.eye(x.shape[1]).to(x)
        slopes = torch.linalg.solve((x.t() @ x + ridge).double(), (x.t() @ features).double()).to(x)
        rest = Linear()
        rest.fit(replace(rows, x=features - x @ slopes, target=rows.target - line(x)))
        self.weight, self.bias = nn.Parameter(basis @ rest.weight), rest.bias
        self.straight = nn.Parameter(slopes @ rest.weight)

    def forward(self, x: Tensor) -> Tensor:
        return self.situations(x) @ self.weight - x @ self.straight + self.bias


class Situations(Unlisted):
    """Measures how near a situation is to each of some earlier ones, the landmarks.

    Two situations are near if a regression expects the same of the whole region after both, at the
    same time of day. That leaves out what differs between them by chance. A linear model of the
    result is a kernel machine, which can learn that a rise in the west matters on some days only.

    References:
        Izenman (1975), Reduced-rank regression for the multivariate linear model.
        Williams & Seeger (2001), Using the Nyström method to speed up kernel machines.
    """

    def __init__(self, x: Tensor, outcomes: Tensor, calendar: Tensor) -> None:
        """Learn from standardised inputs [N, D], and what followed them [N, O] in every series.

        `calendar` [D] weighs the inputs that tell the time, and is 0 for the others.
        """
        super().__init__()
        gram = (x.t() @ x).double() / len(x)
        ridge = gram + _PENALTY * torch.eye(len(gram), device=x.device)
        weight = torch.linalg.solve(ridge, (x.t() @ outcomes).double() / len(x))
        spectrum, axes = torch.linalg.eigh(weight.t() @ gram @ weight)
        # Halfway to white: the weaker patterns count for more than their variance.
        leading = axes[:, -_DIRECTIONS:] * spectrum[-_DIRECTIONS:].clamp(min=1e-6) ** -0.25
        parts = [(weight @ leading).to(x), calendar.diag()[:, calendar > 0]]
        shares = [1 - _CALENDAR_SHARE, _CALENDAR_SHARE]
        scaled = [
            part * (share / (x @ part).square().sum(1).mean().clamp(min=1e-12)).sqrt()
            for part, share in zip(parts, shares, strict=True)
        ]
        self.projection = nn.Buffer(torch.cat(scaled, 1) / (_WIDTH * 2**0.5))
        count = min(1 + len(x) // _ROWS_A_LANDMARK, _MOST_LANDMARKS)
        self.landmarks = nn.Buffer(x[permutation(len(x))[:count].to(x.device)] @ self.projection)

    def forward(self, x: Tensor) -> Tensor:
        """Map x [..., D] to its nearness [..., M] to each landmark, from 0 to 1."""
        return self._nearness(x @ self.projection)

    def _nearness(self, places: Tensor) -> Tensor:
        products = functional.linear(places, 2 * self.landmarks, -self.landmarks.square().sum(1))
        return (products - places.square().sum(-1, keepdim=True)).exp()

    def basis(self) -> Tensor:
        """Return the map [M, M] from nearness to features on which a ridge is the kernel's."""
        spectrum, axes = torch.linalg.eigh(self._nearness(self.landmarks).double())
        return (axes * (spectrum.clamp(min=0) + _JITTER).rsqrt()).to(self.landmarks)
