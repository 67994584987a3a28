"""report.html: one self-contained file that opens offline."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hybridtorch.comparison import Comparison
from hybridtorch.data import Reading
from hybridtorch.errors import HybridTorchError
from hybridtorch.forecaster import Forecaster
from hybridtorch.reporting.charts import levels_in
from hybridtorch.reporting.page import Provenance, Subject, write_page

if TYPE_CHECKING:
    from hybridtorch.auditing import Audit

__all__ = ["write_compare_report", "write_train_report"]


def write_train_report(
    path: str | Path,
    result: Comparison,
    data: Any,
    forecaster: Forecaster,
    forecast: pd.DataFrame | None = None,
    *,
    reading: Reading | None = None,
    audit: "Audit | None" = None,
    config: str | Mapping[str, Any] | None = None,
    command: str | None = None,
    credit: str | None = None,
    notes: Sequence[str] = (),
) -> None:
    """Write the report of one model.

    Args:
        result: from `hybridtorch.comparison.against_persistence`.
        data: the data that was backtested.
        forecaster: the fitted forecaster. Under protocol=lookahead, the copy that the backtest
            fitted.
        forecast: what `forecaster.predict` returned, or None if there is no forecast.
        reading: how the file was read.
        audit: what `ht.audit` returned.
        config: the resolved config, as YAML text or as a mapping.
        command: the command line that repeats the run.
        credit: the data's publisher and licence.
        notes: the warnings of the run.
    """
    remark = "It comes from the model as fitted on all the data."
    if forecast is None:
        remark = "No forecast was made. The run's messages, also in metrics.json, say why."
    if forecaster.options.protocol == "lookahead":
        remark = "A model that sees the future cannot forecast. Run it with protocol=causal."
    origin = Provenance(reading, audit, config, command, credit, notes)
    write_page(path, "Forecast report", result, data, Subject(forecaster, forecast, remark), origin)


def write_compare_report(
    path: str | Path,
    result: Comparison,
    data: Any,
    *,
    reading: Reading | None = None,
    audit: "Audit | None" = None,
    config: str | Mapping[str, Any] | None = None,
    command: str | None = None,
    credit: str | None = None,
    notes: Sequence[str] = (),
) -> None:
    """Write the report of a comparison. It looks closest at the model `result.recommended`.

    Args:
        result: from `hybridtorch.comparison.run_comparison`.
        audit: that model's audit. For the other arguments, see `write_train_report`.
    """
    forecaster = result.fitted[result.recommended]
    levels = [float(level) for level in levels_in(result.backtest, forecaster.alias)]
    try:
        remark = "It comes from the model as fitted before the test span; train refits on all data."
        subject = Subject(forecaster, forecaster.predict(data, level=levels), remark)
    except HybridTorchError as error:
        subject = Subject(forecaster, None, f"No forecast was made. {error}")
    origin = Provenance(reading, audit, config, command, credit, notes)
    write_page(path, "Model comparison", result, data, subject, origin)
