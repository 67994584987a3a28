"""report.html: one self-contained file that opens offline."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hybridtorch.comparison import Comparison
from hybridtorch.data import Reading
from hybridtorch.forecaster import Forecaster
from hybridtorch.reporting.page import Provenance, write_page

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
    """
    provenance = Provenance(reading, audit, config, command, credit)
    models = {forecaster.alias: forecaster}
    write_page(
        path, "Forecast report", result, data, models, forecaster.alias, forecast, provenance
    )


def write_compare_report(
    path: str | Path,
    result: Comparison,
    data: Any,
    forecast: pd.DataFrame | None = None,
    *,
    reading: Reading | None = None,
    audit: "Audit | None" = None,
    config: str | Mapping[str, Any] | None = None,
    command: str | None = None,
    credit: str | None = None,
) -> None:
    """Write the report of a comparison. It looks closest at the model `result.recommended`.

    Args:
        result: from `hybridtorch.comparison.run_comparison`.
        forecast: that model's forecast. By default it is made here, from the end of the data,
            by the model as fitted before the test span.
        audit: that model's audit. For the other arguments, see `write_train_report`.
    """
    provenance = Provenance(reading, audit, config, command, credit)
    subject = result.recommended
    write_page(path, "Model comparison", result, data, result.fitted, subject, forecast, provenance)
