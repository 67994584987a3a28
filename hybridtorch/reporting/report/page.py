"""The report's page: the template, filled in, with its style, script and data inside."""

import hashlib
import platform
from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata, resources
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml
from markupsafe import Markup

from hybridtorch.auditing import Audit
from hybridtorch.comparison import Comparison
from hybridtorch.core.files import replacing
from hybridtorch.data import Reading
from hybridtorch.data.messages import counted, when
from hybridtorch.data.weather.summary import WeatherReading
from hybridtorch.errors import ConfigError, HybridTorchError
from hybridtorch.forecaster import Forecaster, state_of
from hybridtorch.frames.columns import as_frame
from hybridtorch.frames.tables import quantiles_in
from hybridtorch.process import silenced
from hybridtorch.reporting.content import cells, charts
from hybridtorch.reporting.content.charts import Chart, colours_of
from hybridtorch.reporting.content.scatter import Scatter
from hybridtorch.reporting.report.packing import Pack
from hybridtorch.reporting.report.views import decomposes, has_parts, views_of
from hybridtorch.version import __version__

_MOST_CURVES = 20
_LIBRARIES = ("torch", "lightning", "numpy", "pandas", "scipy", "statsmodels", "EMD-signal")


@dataclass(frozen=True)
class Provenance:
    """Where a run came from.

    Attributes:
        frame: all the columns that were read, if the data holds only some.
        config: the resolved config, as YAML text or as a mapping.
        command: the command line that repeats the run.
        credit: the data's publisher and licence.
        notes: the warnings of the run.
    """

    reading: Reading | None = None
    frame: pd.DataFrame | None = None
    audit: Audit | None = None
    config: str | Mapping[str, Any] | None = None
    command: str | None = None
    credit: str | None = None
    notes: Sequence[str] = ()
    weather: WeatherReading | None = None


def write_train_report(
    path: str | Path,
    result: Comparison,
    data: Any,
    forecaster: Forecaster,
    forecast: pd.DataFrame | None = None,
    **origin: Any,
) -> None:
    """Write the report of one model.

    Args:
        result: from `hybridtorch.comparison.against_persistence`.
        data: the data that was backtested.
        forecaster: the fitted forecaster. Under protocol=lookahead, the copy that the backtest
            fitted.
        forecast: what `forecaster.predict` returned, or None if there is no forecast.
        origin: the fields of `Provenance`.
    """
    remark = "It comes from the model as fitted on all the data."
    if forecast is None:
        remark = "No forecast was made. The run's messages, also in metrics.json, say why."
    if forecaster.options.protocol == "lookahead":
        remark = "A model that sees the future cannot forecast. Run it with protocol=causal."
    facts = Provenance(**origin)
    _write(path, "Forecast report", result, data, forecaster, forecast, remark, facts)


def write_compare_report(path: str | Path, result: Comparison, data: Any, **origin: Any) -> None:
    """Write the report of `run_comparison`. It looks closest at the model `result.recommended`."""
    forecaster = result.fitted[result.recommended]
    levels = [float(level) for level in charts.levels_in(result.backtest, forecaster.alias)]
    quantiles = list(quantiles_in(result.backtest.columns, forecaster.alias))
    try:
        forecast = forecaster.predict(data, level=levels, quantiles=quantiles)
        remark = "It comes from the model as fitted before the test span; train refits on all data."
    except HybridTorchError as error:
        forecast, remark = None, f"No forecast was made. {error}"
    facts = Provenance(**origin)
    _write(path, "Model comparison", result, data, forecaster, forecast, remark, facts)


def _write(
    path: str | Path,
    kind: str,
    result: Comparison,
    data: Any,
    forecaster: Forecaster,
    forecast: pd.DataFrame | None,
    remark: str,
    origin: Provenance,
) -> None:
    """Write the page, whole or not at all. `remark` says how the forecast was made."""
    scores = result.scored.set_index("model")
    ranked = colours_of(scores.index, forecaster.alias)
    colours = {name: ranked[name] for name in (forecaster.alias, result.reference, *ranked)}
    others = [result.fitted[name] for name in list(colours)[1:] if name in result.fitted]
    hybrid = next(filter(has_parts, [forecaster, *others]), forecaster)
    views = views_of(result.backtest, data, forecaster, forecast, hybrid, colours)
    config = origin.config
    write_page(
        path,
        "report.html",
        kind=kind,
        result=result,
        model=forecaster.alias,
        remark=remark,
        horizon=forecaster.horizon,
        reach=_reach(forecast, forecaster),
        hybrid=hybrid.alias,
        decomposes=decomposes(hybrid),
        others=others,
        leaking=scores.index[scores["lookahead"]].tolist(),
        own=scores.loc[forecaster.alias],
        colours=colours,
        views=views,
        excludes=bool(forecaster.options.exclude_below_curve),
        curves=_power_curves(data, origin, forecaster),
        by_step=charts.error_by_step(result.by_step, "rmse", ranked),
        reliability=charts.reliability(result.backtest, colours),
        origin=origin,
        config=yaml.safe_dump(dict(config), sort_keys=False)
        if isinstance(config, Mapping)
        else config,
        versions=_versions(),
        still=_still(views[0].forecast or next(iter(views[0].backtests.values()))),
    )


def write_page(path: str | Path, template: str, **content: Any) -> None:
    """Fill in a template, with the style, the script and a `pack` for its charts, and write it."""
    script = "\n".join(_asset(name) for name in ("scales.js", "chart.js", "page.js"))
    page = _template(template).render(
        **content,
        pack=Pack(),
        style=Markup(_asset("style.css")),
        script=Markup(script),
        script_hash=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    with replacing(path, ConfigError) as temporary:
        temporary.write_text(page, encoding="utf-8", newline="\n")


def _reach(forecast: pd.DataFrame | None, forecaster: Forecaster) -> str:
    """Say which times a forecast covers. A day-ahead one leaves out its first steps."""
    if forecast is None or forecast.empty:
        return ""
    step, count = state_of(forecaster).step, int(forecast["unique_id"].value_counts().max())
    steps = counted(count, "step") if count > 1 else "step"
    steps += "" if step.kind == "integer" else f" of {step}"
    if count == forecaster.horizon:
        return f"The next {steps}"
    return f"The {steps} from {when(forecast['ds'].min())} to {when(forecast['ds'].max())}"


def _power_curves(data: Any, origin: Provenance, forecaster: Forecaster) -> dict[str, Scatter]:
    """Return the power curves of the first series, if the data has a wind speed."""
    frame = as_frame(data if origin.frame is None else origin.frame)
    target, speed = (
        origin.reading.target if origin.reading else "y",
        forecaster.options.exclude_below_curve,
    )
    first = islice(frame.groupby("unique_id", sort=False, observed=True), _MOST_CURVES)
    curves = {str(name): Scatter.if_any(rows, target, speed) for name, rows in first}
    return {name: curve for name, curve in curves.items() if curve}


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath("assets", name).read_text(encoding="utf-8")


def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        finalize=_plain,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals |= {"cells": cells, "charts": charts, "counted": counted, "when": when}
    return environment.get_template(name)


def _plain(value: Any) -> Any:
    if isinstance(value, Markup):
        return value
    return "\n".join(map(cells.printable, str(value).split("\n")))


def _versions() -> list[tuple[str, str]]:
    own = [("hybridtorch", __version__), ("Python", platform.python_version())]
    system = ("System", f"{platform.system()} {platform.machine()}")
    return [*own, *((name, metadata.version(name)) for name in _LIBRARIES), system]


def _still(chart: Chart) -> str:
    """Return a PNG in base 64, for viewers that run no script, such as a mail preview."""
    from hybridtorch.reporting.plots import draw

    image = BytesIO()
    with silenced():  # about glyphs that the font lacks
        draw([chart]).savefig(image, format="png", dpi=110, metadata={"Software": None})
    return b64encode(image.getvalue()).decode()
