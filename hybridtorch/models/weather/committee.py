"""Small networks that train side by side, each without its own share of the data."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.optim.adamw import adamw

from hybridtorch.core.part import Unlisted
from hybridtorch.core.random import permutation, uniform
from hybridtorch.core.sizes import check_size

_BATCH = 128
_FEWEST_STEPS = 40
_WARM_STEPS = 10
_BLOCKS_A_MEMBER = 10
# The function, since the class costs more than the update itself, and imports torch's compiler.
_adamw = partial(adamw, fused=True, amsgrad=False, beta1=0.9, beta2=0.99, eps=1e-8, maximize=False)


class _Dense(Unlisted):
    def __init__(self, members: int, inputs: int, outputs: int, like: Tensor) -> None:
        super().__init__()
        self.weight = nn.Parameter((uniform(members, inputs, outputs) / inputs**0.5).to(like))
        self.bias = nn.Parameter(like.new_zeros(members, 1, outputs))

    def forward(self, x: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, x, self.weight)


class Committee(Unlisted):
    """M networks in one batch. Time is cut into blocks, and member m never sees every M-th.

    So their mean is an ensemble, and each training row also has a forecast from a network that did
    not learn from it, at no further cost. Later stages are fitted on those honest forecasts.

    Reference:
        Krogh & Vedelsby (1995), Neural network ensembles, cross validation, and active learning.
    """

    def __init__(self, members: int, sizes: Sequence[int], length: int, like: Tensor) -> None:
        """Start with layers of these `sizes` and outputs of zero, for `length` time steps."""
        super().__init__()
        self.members, self.block = members, max(length // (members * _BLOCKS_A_MEMBER), 1)
        check_size(
            members * max(sizes) * (4 * max(sizes) + 8 * _BATCH),
            like,
            hidden=sizes[1],
            members=members,
        )
        *hidden, self.last = (_Dense(members, *shape, like) for shape in pairwise(sizes))
        self.hidden = nn.ModuleList(hidden)
        nn.init.zeros_(self.last.weight)

    def each(self, x: Tensor) -> Tensor:
        """Map the inputs of each member [M, N, D] to its outputs [M, N, O]."""
        for layer in self.hidden:
            x = functional.silu(layer(x))
        return self.last(x)

    def forward(self, x: Tensor, time: Tensor | None = None) -> Tensor:
        """Map x [..., D] to the members' mean [..., O].

        Given the training times [...] of the rows, ask only the member that did not see each.
        """
        rows, shape = x.flatten(0, -2), list(x.shape[:-1])
        if time is None:
            return self.each(rows.expand(self.members, -1, -1)).mean(0).unflatten(0, shape)
        # Deal each member its own rows. The shorter hands are filled up with row 0.
        blind = self.blind(time).expand(shape).flatten()
        place = (
            functional.one_hot(blind, self.members).cumsum(0).gather(1, blind[:, None])[:, 0] - 1
        )
        hands = blind.new_zeros([self.members, int(place.max()) + 1])
        hands[blind, place] = torch.arange(rows.shape[0], device=x.device)
        return self.each(rows[hands])[blind, place].unflatten(0, shape)

    def blind(self, time: Tensor) -> Tensor:
        """Return the member that does not learn from each of these time steps."""
        return (time // self.block) % self.members

    def fit(
        self,
        x: Tensor,
        time: Tensor,
        loss: Callable[[Tensor, Tensor], Tensor],
        steps: int,
        rate: float = 0.02,
        decay: float = 0.1,
        sparsity: float = 0.0,
        noise: float = 0.0,
    ) -> None:
        """Train on x [N, D] by AdamW, at a rate that falls linearly to zero.

        Args:
            time: [N], the time step of each row.
            loss: maps outputs [M, n, O] and their rows [M, n] to a mean loss.
            steps: the most to take. Few rows get fewer.
            sparsity: the strength of a group lasso, which switches off inputs that do not help.
            noise: the spread of the noise that is added to the inputs.
        """
        steps = min(steps, max(len(x) // 25, _FEWEST_STEPS))
        batches = torch.stack(
            [self._draw(time, member, steps) for member in range(self.members)], 1
        )
        jitter = noise * 3**0.5 * uniform(self.members, _BATCH, x.shape[1]).to(x)
        weights: list[Tensor] = list(self.parameters())
        means, squares = ([torch.zeros_like(each) for each in weights] for _ in range(2))
        counts = [torch.zeros((), dtype=torch.float32, device=x.device) for _ in weights]
        first = self.hidden[0].get_parameter("weight").detach()
        for step, rows in enumerate(batches):
            pace = rate * min((step + 1) / _WARM_STEPS, 1 - step / steps)
            with torch.enable_grad():
                inputs = x.index_select(0, rows.flatten()).view_as(jitter).add_(jitter)
                slopes = list(torch.autograd.grad(loss(self.each(inputs), rows), weights))
            with torch.no_grad():
                _adamw(weights, slopes, means, squares, [], counts, lr=pace, weight_decay=decay)
            if sparsity:
                size = first.norm(dim=2, keepdim=True).clamp(min=1e-12)
                first.mul_((1 - sparsity * pace / size).clamp(min=0))

    def _draw(self, time: Tensor, member: int, steps: int) -> Tensor:
        """Return the rows [steps, batch] that a member learns from, in shuffled passes."""
        seen = self.blind(time) != member
        rows = (seen | ~seen.any()).nonzero()[:, 0]
        passes = -(-steps * _BATCH // len(rows))
        order = torch.cat([permutation(len(rows)) for _ in range(passes)])
        return rows[order[: steps * _BATCH].to(rows.device)].view(steps, _BATCH)


def earned_share(correction: Tensor, error: Tensor) -> float:
    """Return the share, from 0 to 1, of an honest correction that best lowers the squared error."""
    return float(((correction * error).sum() / correction.square().sum()).nan_to_num().clamp(0, 1))
