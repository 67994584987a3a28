"""The unfitted model that a forecaster's options describe."""

from copy import deepcopy
from typing import Any

from torch import nn

from hybridtorch import presets
from hybridtorch.decomposition import Custom, FrontEnd, LookAhead, front_end
from hybridtorch.errors import ConfigError
from hybridtorch.models import Augmented, Decomposed, Model, Transformed
from hybridtorch.models.base import name_of
from hybridtorch.options import Options


def compose(options: Options) -> tuple[Model, str]:
    """Return the model with its front-end and transform, and the name of its column."""
    model, split = options.model, options.decomposition
    if not isinstance(model, str | Model):
        hint = " Call it, to get one." if callable(model) else ""
        raise ConfigError(f"model must be a preset's name or a Model, not {model!r}.{hint}")
    tree: Any = presets.build(model) if isinstance(model, str) else deepcopy(model)
    alias = options.alias or name_of(tree)
    split = front_end(split) if isinstance(split, str) else split
    if callable(split) and not isinstance(split, FrontEnd | type):
        split = Custom(split)
    if split is not None:
        apart = options.decomposition_mode == "components"
        tree = Decomposed(split, tree) if apart else Augmented(split, tree)
    if options.protocol == "lookahead":
        _let_look_ahead(tree, outermost_only=split is not None)
        alias = alias.removesuffix("_lookahead") + "_lookahead"
    return (Transformed(tree, options.transform) if options.transform else tree), alias


def _let_look_ahead(tree: nn.Module, outermost_only: bool) -> None:
    holders = [module for module in tree.modules() if isinstance(module, Decomposed | Augmented)]
    if not holders:
        raise ConfigError(
            "protocol=lookahead decomposes the whole series before the split, and this model "
            "decomposes nothing. Add a decomposition, such as decomposition=emd."
        )
    for holder in holders[:1] if outermost_only else holders:
        if not isinstance(holder.front_end, LookAhead):
            holder.front_end = LookAhead(holder.front_end)
