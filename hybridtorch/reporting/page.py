"""The report's page: the template, filled in, with its style, script and data inside."""

import hashlib
import platform
import warnings
from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata, resources
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import pandas as pd
import yaml
from markupsafe import Markup

from hybridtorch import __version__
from hybridtorch.comparison import Comparison
from hybridtorch.core.files import replacing
from hybridtorch.data import Reading
from hybridtorch.data.messages import counted, when
from hybridtorch.errors import ConfigError
from hybridtorch.forecaster import Forecaster, state_of
from hybridtorch.reporting import cells, charts
from hybridtorch.reporting.chart import Chart, colours_of
from hybridtorch.reporting.packing import Pack
from hybridtorch.reporting.views import decomposes, has_parts, views_of

if TYPE_CHECKING:
    from hybridtorch.auditing import Audit

_LIBRARIES = ("torch", "lightning", "numpy", "pandas", "scipy", "statsmodels", "EMD-signal")


@dataclass(frozen=True)
class Provenance:
    """Where a run came from. See `write_train_report`."""

    reading: Reading | None = None
    audit: "Audit | None" = None
    config: str | Mapping[str, Any] | None = None
    command: str | None = None
    credit: str | None = None
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Subject:
    """The model that the page looks at closely.

    Attributes:
        remark: how the forecast was made, or why there is none.
    """

    forecaster: Forecaster
    forecast: pd.DataFrame | None
    remark: str


def write_page(
    path: str | Path, kind: str, result: Comparison, data: Any, subject: Subject, origin: Provenance
) -> None:
    """Write the page, whole or not at all."""
    forecaster, scores = subject.forecaster, result.scored.set_index("model")
    ranked = colours_of(scores.index, forecaster.alias)
    colours = {name: ranked[name] for name in (forecaster.alias, result.reference, *ranked)}
    others = [result.fitted[name] for name in list(colours)[1:] if name in result.fitted]
    hybrid = next(filter(has_parts, [forecaster, *others]), forecaster)
    views = views_of(result.backtest, data, forecaster, subject.forecast, hybrid, colours)
    script = "\n".join(_asset(name) for name in ("scales.js", "chart.js", "page.js"))
    pack, config = Pack(), origin.config
    page = _template().render(
        kind=kind,
        result=result,
        model=forecaster.alias,
        remark=subject.remark,
        horizon=forecaster.horizon,
        step=state_of(forecaster).step,
        hybrid=hybrid.alias,
        decomposes=decomposes(hybrid),
        others=others,
        leaking=scores.index[scores["lookahead"]].tolist(),
        own=scores.loc[forecaster.alias],
        colours=colours,
        views=views,
        by_step=charts.error_by_step(result.by_step, "rmse", ranked),
        origin=origin,
        config=yaml.safe_dump(dict(config), sort_keys=False)
        if isinstance(config, Mapping)
        else config,
        versions=_versions(),
        still=_still(views[0].forecast or next(iter(views[0].backtests.values()))),
        pack=pack,
        style=Markup(_asset("style.css")),
        script=Markup(script),
        script_hash=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    with replacing(path, ConfigError) as temporary:
        temporary.write_text(page, encoding="utf-8", newline="\n")


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath("assets", name).read_text(encoding="utf-8")


def _template() -> jinja2.Template:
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
    return environment.get_template("report.html")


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
    from hybridtorch.reporting.drawing import draw

    image = BytesIO()
    with warnings.catch_warnings(action="ignore"):  # about glyphs that the font lacks
        draw([chart]).savefig(image, format="png", dpi=110, metadata={"Software": None})
    return b64encode(image.getvalue()).decode()
