"""Future covariates that come in a file of their own."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from hybridtorch.data import match_column, read
from hybridtorch.errors import ConfigError, DataError
from hybridtorch.jobs import Config
from hybridtorch.jobs.source import read_options

if TYPE_CHECKING:
    from hybridtorch.forecaster import Forecaster

_OF_ANY_FILE = ("timezone", "resample", "duplicates", "missing", "dayfirst")


class MissingOutlookError(DataError):
    """The future covariates do not cover the horizon."""


def read_outlook(config: Config, names: list[str]) -> pd.DataFrame | None:
    """Read `future_file` with the options of `data`, but for those that only fit the other file."""
    path, options = config["future_file"], read_options(config["data"])
    if path is None:
        return None
    if not names:
        raise ConfigError(
            "future_file is given, but the model has no future covariates. Name them in "
            "data.future when training, or leave future_file out."
        )
    try:
        frame = read(path, False, **{key: options[key] for key in options if key != "target"})
    except DataError:
        frame = read(path, False, **{key: options[key] for key in _OF_ANY_FILE})
    offered = frame.columns.drop(["unique_id", "ds"])
    try:
        columns = {name: frame[match_column(name, offered)] for name in names}
    except DataError as error:
        raise DataError(f"In future_file: {error}") from None
    # One table without a series column holds for every series, as one site's weather does.
    named = frame["unique_id"].nunique() > 1 or frame["unique_id"].iloc[0] != "y"
    return pd.concat(
        [frame[["unique_id", "ds"] if named else ["ds"]], pd.DataFrame(columns)], axis=1
    )


def forecast_with(
    forecaster: "Forecaster", data: pd.DataFrame | None, outlook: pd.DataFrame | None, level: Any
) -> pd.DataFrame:
    """Forecast, naming the command line's way to supply missing future covariates."""
    try:
        return forecaster.predict(data, future=outlook, level=level)
    except DataError as error:
        if "as future=" not in str(error):
            raise
        raise MissingOutlookError(str(error).replace("as future=", "in future_file=FILE")) from None
