"""The models of a comparison, as named forecasters."""

from collections.abc import Iterable, Mapping
from typing import Any

from hybridtorch.decomposition import FrontEnd, LookAhead
from hybridtorch.errors import ConfigError, check_choice, check_count
from hybridtorch.forecaster import Forecaster, variant
from hybridtorch.models import Model
from hybridtorch.models.base import name_of
from hybridtorch.options import Options

Entrant = str | Model | Forecaster
Models = Entrant | Iterable[Entrant] | Mapping[str, Entrant]

LOOK_AHEAD = "_lookahead"
BASELINES = ("persistence", "arima")
_OPTIONS = [name for name in Options.declared() if name not in ("model", "horizon", "alias")]
_NOT_FOR_ARIMA = ("decomposition", "decomposition_mode", "protocol", "finetune")
_FOR_PERSISTENCE = ("bands", "validation", "trainer", "workers")


def entrants(models: Models, horizon: int | None, options: dict[str, Any]) -> dict[str, Forecaster]:
    """Return a forecaster for each model and for the baselines, which come first."""
    for option in options:
        check_choice("option", option, _OPTIONS)
    pairs = _pairs(models)
    horizon = _common_horizon([model for _, model in pairs], horizon)
    for_arima = {key: value for key, value in options.items() if key not in _NOT_FOR_ARIMA}
    for_persistence = {key: value for key, value in options.items() if key in _FOR_PERSISTENCE}
    baselines = {
        "persistence": Forecaster("persistence", horizon, **for_persistence),
        "arima": Forecaster("arima", horizon, **for_arima),
    }
    given: dict[str, Forecaster] = {}
    for key, model in pairs:
        is_baseline = isinstance(model, str) and model in BASELINES and key in (None, model)
        if is_baseline and (model == "persistence" or options.get("decomposition") is None):
            continue
        for forecaster in _forecasters(model, horizon, options):
            name = _name(key, forecaster)
            if name in given:
                raise ConfigError(
                    f"Two models are called {name!r}. Pass a dict, to give each a name of its own."
                )
            given[name] = variant(forecaster, alias=name, horizon=horizon)
    field = baselines | given
    # All must give the same rows, so a total of one is a total of all.
    totals = [each.options.total for each in field.values() if each.options.total]
    if any(total != totals[0] for total in totals):
        raise ConfigError("The forecasters have different totals. Give them the same one.")
    return {name: variant(f, total=totals[0]) for name, f in field.items()} if totals else field


def _pairs(models: Models) -> list[tuple[str | None, Entrant]]:
    if isinstance(models, Mapping):
        return [(str(name), model) for name, model in models.items()]
    if isinstance(models, str | Model | Forecaster) or not isinstance(models, Iterable):
        return [(None, models)]
    return [(None, model) for model in dict.fromkeys(models)]


def _common_horizon(models: list[Entrant], horizon: int | None) -> int:
    if horizon is not None:
        return check_count("horizon", horizon)
    own = sorted({model.horizon for model in models if isinstance(model, Forecaster)})
    if len(own) > 1:
        raise ConfigError(f"The forecasters have the horizons {own}. Set one with horizon=.")
    return own[0] if own else 1


def _forecasters(model: Entrant, horizon: int, options: dict[str, Any]) -> list[Forecaster]:
    if isinstance(model, Forecaster):
        return [model]
    built = [Forecaster(model, horizon, **options)]
    if options.get("protocol") == "lookahead":
        causal: dict[str, Any] = options | {"protocol": "causal"}
        built.insert(0, Forecaster(model, horizon, **causal))
    return built


def _name(key: str | None, forecaster: Forecaster) -> str:
    """Return a name that marks look-ahead, and that is a baseline's only for that baseline."""
    name = (forecaster.alias if key is None else key).removesuffix(LOOK_AHEAD)
    parts = list(variant(forecaster).model.modules())
    splits = [p for p in parts if isinstance(p, FrontEnd) and not isinstance(p, LookAhead)]
    if name in BASELINES and splits:
        name += f"_{type(splits[0]).__name__.lower()}"
    elif name in BASELINES and not any(
        isinstance(part, Model) and name_of(part).lower() == name for part in parts
    ):
        raise ConfigError(f"{name!r} is the name of a baseline. Give this model another.")
    return name + LOOK_AHEAD * any(isinstance(part, LookAhead) for part in parts)
