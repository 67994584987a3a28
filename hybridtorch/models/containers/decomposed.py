"""Containers that put a decomposition in front of their models."""

from collections.abc import Sequence
from copy import deepcopy

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import lagged
from hybridtorch.core.inputs import Inputs, with_past, with_series
from hybridtorch.core.span import Span
from hybridtorch.decomposition.base import FrontEnd, default_names
from hybridtorch.errors import ConfigError, check_choice, check_count
from hybridtorch.models.base import Model, fit_model
from hybridtorch.models.containers.base import Container, Wrapper


def _own_copy(front_end: object) -> FrontEnd:
    if not isinstance(front_end, FrontEnd):
        raise ConfigError(
            f"Expected a FrontEnd, not {front_end!r}. Take one from ht.decomposition, or wrap a "
            "function in ht.decomposition.Custom."
        )
    return deepcopy(front_end)


def _fit(front_end: FrontEnd, span: Span, warm: bool) -> Tensor:
    """Fit a front-end, name its components if it has not, and return them."""
    if not warm:  # or the components would change under the weights
        front_end.fit(span.for_front_end())
    with torch.no_grad():
        components = front_end(span.y)
    kind = type(front_end).__name__
    if components.dim() != 3 or components.shape[:2] != span.y.shape:
        raise ConfigError(
            f"{kind} must map y {list(span.y.shape)} to [batch, time, components], and gave "
            f"{list(components.shape)}. Stack the components along the last dimension."
        )
    count, names = components.shape[2], list(front_end.names)
    if not names or names == default_names(len(names)):
        front_end.names = default_names(count)
    elif len(set(names)) != count or len(names) != count:
        raise ConfigError(
            f"{kind} gives {count} components, and its names are {names}. Give each a name of "
            "its own, or set no names."
        )
    return components


class Decomposed(Container):
    """One model for each component, with the forecasts added:  ŷ = Σ_k model_k(component_k).

    If all the models have the same quantiles, their spreads add up as those of independent errors.

    Args:
        front_end: the causal split.
        models: one model, which is copied for every component, or one for each component in the
            order of `front_end.names`. None leaves a component out of the sum.
    """

    def __init__(self, front_end: FrontEnd, models: Model | Sequence[Model | None]) -> None:
        super().__init__()
        self.front_end = _own_copy(front_end)
        given = list(models) if isinstance(models, list | tuple) else [models]
        self.expected = len(given) if isinstance(models, list | tuple) else 0
        self.used = [index for index, model in enumerate(given) if model is not None]
        if not self.used:
            raise ConfigError("Decomposed needs a model for at least one component.")
        self.models = nn.ModuleList(self.adopt(given[index]) for index in self.used)
        self.width = 1

    def learn(self, span: Span, warm: bool) -> None:
        components = _fit(self.front_end, span, warm)
        count = components.shape[2]
        if not (self.expected or warm):
            self.used = list(range(count))
            self.models = nn.ModuleList(deepcopy(self.models[0]) for _ in self.used)
        elif self.expected and count != self.expected:
            raise ConfigError(
                f"The front-end gives {count} components ({', '.join(self.front_end.names)}), "
                f"and Decomposed has {self.expected} models. Give one for each, or a single one."
            )
        members = self.named_members().values()
        for index, model in zip(self.used, members, strict=True):
            fit_model(model, span.with_series(components[..., index], self.front_end.warmup), warm)
        self.warmup = self.front_end.warmup + max(model.warmup for model in members)
        grids = {tuple(model.probabilities) for model in members}
        self.probabilities = list(grids.pop()) if len(grids) == 1 else []
        self.width = 1 + len(self.probabilities)

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        components = self.front_end(x.y)
        each: list[Tensor] = []
        for place, model in enumerate(self.models):
            own = with_series(x, components[..., self.used[place]])
            each.append(model.outputs_at(own, rows, steps)[..., : self.width])  # type: ignore[operator]
        outputs = torch.stack(each)
        if self.width == 1 or len(each) == 1:
            return outputs.sum(0)
        medians = outputs.narrow(-1, (self.width + 1) // 2, 1)
        offsets = outputs[..., 1:] - medians
        spread = offsets.sum(0).sign() * (offsets.square().sum(0) + 1e-30).sqrt()
        return torch.cat([outputs[..., :1].sum(0), medians.sum(0) + spread], -1)

    def memory(self) -> int:
        return self.front_end.memory() + max(m.memory() for m in self.named_members().values())

    def named_members(self) -> dict[str, Model]:
        known = self.front_end.names or default_names(self.expected or 1)
        names = [known[index] for index in self.used]
        return dict(zip(names, self.models, strict=True))  # type: ignore[arg-type]

    def branch_labels(self) -> dict[str, list[str]]:
        fixed = max(self.used) < len(self.front_end.names) and (self.expected or self.used[1:])
        return {"models": list(self.named_members()) if fixed else ["each component"]}


class Augmented(Wrapper):
    """One model that sees the components as past covariates:  ŷ = model(y, past + components).

    Args:
        components: the names of those to pass on; by default all.
        lags: how many values of each, up to the origin.
    """

    def __init__(
        self,
        front_end: FrontEnd,
        model: Model,
        components: Sequence[str] | None = None,
        lags: int = 1,
    ) -> None:
        super().__init__(model, front_end=_own_copy(front_end))
        self.front_end: FrontEnd
        self.components = [components] if isinstance(components, str) else list(components or [])
        self.lags = check_count("lags", lags)
        self.used = [0]

    def learn(self, span: Span, warm: bool) -> None:
        components = _fit(self.front_end, span, warm)
        names = self.front_end.names
        for name in self.components:
            check_choice("component", name, names)
        self.used = [names.index(name) for name in self.components or names]
        lost = self.front_end.warmup + self.lags - 1
        if self.lags > span.y.shape[1]:
            span.require(1, lost)
        fit_model(self.model, span.with_inputs(self._inputs(components), lost), warm)
        self.follow(lost)

    def _inputs(self, components: Tensor) -> Tensor:
        return torch.cat([lagged(components[..., index], self.lags) for index in self.used], -1)

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        return self.model.outputs_at(with_past(x, self._inputs(self.front_end(x.y))), rows, steps)

    def memory(self) -> int:
        return self.front_end.memory() + self.lags + self.model.memory()

    def extra_repr(self) -> str:
        return f"{' and '.join(self.components) or 'all components'}, lags={self.lags}"
