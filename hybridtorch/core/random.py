"""Random numbers that belong to one fit, so that neither other threads nor the caller's interfere.

Everything is drawn on the CPU, so a seed means the same on every device.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

import torch
from torch import Tensor, nn

from hybridtorch.core.outline import random_state
from hybridtorch.core.part import Unlisted, is_built_in, own_attributes
from hybridtorch.core.trainer_options import selected

_current: ContextVar[torch.Generator] = ContextVar("generator", default=torch.default_generator)


def generator() -> torch.Generator:
    """Return the generator that built-in parts draw from: the fit's own, or else torch's."""
    return _current.get()


def uniform(*shape: int) -> Tensor:
    """Return float64 numbers between -1 and 1, on the CPU."""
    return 2 * torch.rand(shape, generator=generator(), dtype=torch.float64, device="cpu") - 1


def permutation(count: int) -> Tensor:
    """Return the numbers below `count` in a random order, on the CPU."""
    return torch.randperm(count, generator=generator(), device="cpu")


@contextmanager
def seeded(seed: int, model: nn.Module, device: torch.device) -> Iterator[None]:
    """Seed whatever `model` draws inside the block, and leave torch's random state as it was.

    A user's code draws from torch's own generators. Threads take turns with those, and of the GPUs
    only `device` is touched.
    """
    with ExitStack() as stack:
        stack.enter_context(selected(device))
        if _runs_users_code(model):
            stack.enter_context(random_state)
            stack.enter_context(torch.random.fork_rng([device] if device.type == "cuda" else []))
            source = torch.default_generator
        else:
            source = torch.Generator("cpu")
        stack.callback(_current.reset, _current.set(source))
        reseed(seed, device)
        yield


def reseed(seed: int, device: torch.device) -> None:
    """Start the generators in use afresh."""
    generator().manual_seed(seed)
    if device.type == "cuda" and generator() is torch.default_generator:
        with selected(device):
            torch.cuda.manual_seed(seed)


def _runs_users_code(module: nn.Module) -> bool:
    if not (is_built_in(module) or type(module) in (nn.ModuleList, nn.ModuleDict)):
        return True
    if isinstance(module, Unlisted):
        return False
    functions = filter(callable, own_attributes(module).values())
    return any(functions) or any(map(_runs_users_code, module.children()))
