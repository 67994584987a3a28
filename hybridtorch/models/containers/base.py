"""What all containers share."""

from abc import abstractmethod
from copy import deepcopy

import torch
from torch import Tensor, nn

from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError
from hybridtorch.models.base import Model, Needs, Rowwise


class Container(Rowwise):
    """A model that holds models. It needs what they need, and passes on their quantiles."""

    @abstractmethod
    def learn(self, span: Span, warm: bool) -> None:
        """Fit each member through `fit_model`, from scratch or from its present weights."""

    def fit(self, span: Span) -> None:
        self.learn(span, False)

    def refit(self, span: Span) -> None:
        self.learn(span, True)

    def adopt(self, member: object) -> Model:
        """Return the container's own copy of a member, so that one object can fill two places."""
        if not isinstance(member, Model):
            hint = f" For a preset, call ht.presets.{member}()." * isinstance(member, str)
            if isinstance(member, nn.Module):
                hint = " For a network from lags to steps, use ht.models.Autoregression(network)."
            raise ConfigError(f"{type(self).__name__} holds Models, not {member!r}.{hint}")
        return deepcopy(member)

    def needs(self) -> Needs:
        groups = (each if isinstance(each, nn.ModuleList) else [each] for each in self.children())
        held = [each.needs() for group in groups for each in group if isinstance(each, Model)]
        own = Needs(self.wants_calendar, self.takes_blocks, self.keeps_zero, self.most_origins)
        return Needs.of_all([own, *held])


class Wrapper(Container):
    """A container of one `model`, behind any other `parts`."""

    def __init__(self, model: Model, **parts: nn.Module) -> None:
        super().__init__()
        for name, part in parts.items():
            self.add_module(name, part)
        self.model = self.adopt(model)

    def follow(self, lost: int = 0) -> None:
        """Take over the fitted model's quantiles and warm-up, which starts `lost` rows late."""
        self.warmup, self.probabilities = lost + self.model.warmup, list(self.model.probabilities)

    def memory(self) -> int:
        return self.model.memory()

    def named_members(self) -> dict[str, Model]:
        return self.model.named_members()


def every_row(span: Span) -> Tensor:
    """Return the rows [T] of a span."""
    return torch.arange(span.y.shape[1], device=span.y.device)
