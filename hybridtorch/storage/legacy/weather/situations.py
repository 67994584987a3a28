"""A regression that adapts to the situation in a region."""

from torch import Tensor
from torch.nn import functional

from hybridtorch.core.part import Unlisted
from hybridtorch.storage.legacy.stored import Stored


class Situated(Stored, Unlisted):
    """A ridge regression, plus a share of what it missed in `Situations` like the present one.

    Situations recur within days, which flatters cross-validation. So the share is what a trial
    earns on the last quarter of the rows, which it has not seen. It is often 0.
    """

    def forward(self, x: Tensor) -> Tensor:
        if self.kernel is not None:
            return self.line(x) + self.trust * self.kernel(x)
        return self.line(x)


class _Kernel(Stored, Unlisted):
    """Learns what a line leaves, from that part of the situations which no line could give."""

    def forward(self, x: Tensor) -> Tensor:
        return self.situations(x) @ self.weight - x @ self.straight + self.bias


class Situations(Stored, Unlisted):
    """Measures how near a situation is to each of some earlier ones, the landmarks.

    Two situations are near if a regression expects the same of the whole region after both, at the
    same time of day. That leaves out what differs between them by chance. A linear model of the
    result is a kernel machine, which can learn that a rise in the west matters on some days only.
    """

    def forward(self, x: Tensor) -> Tensor:
        """Map x [..., D] to its nearness [..., M] to each landmark, from 0 to 1."""
        return self._nearness(x @ self.projection)

    def _nearness(self, places: Tensor) -> Tensor:
        products = functional.linear(places, 2 * self.landmarks, -self.landmarks.square().sum(1))
        return (products - places.square().sum(-1, keepdim=True)).exp()
