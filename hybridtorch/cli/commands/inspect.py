"""Show how a data file is read: encoding, header, columns, step, span, gaps and repairs.

If the file has a wind speed beside the power, it also draws the power curve. With future_file, it
says how the weather is read, and warns if its wind fits the power best at other hours.

  hybridtorch inspect data.path=scada.csv data.target='Power [kW]'
  hybridtorch inspect data.path=scada.csv 'future_file=gfs/*.grib2' data.sites_file=sites.csv
"""

import shlex
from dataclasses import dataclass

from hybridtorch.cli.config.keys import key
from hybridtorch.cli.config.sections import Data
from hybridtorch.cli.runs.folder import output_file
from hybridtorch.cli.runs.source import Source, read_source
from hybridtorch.cli.terminal import say
from hybridtorch.core.files import replacing
from hybridtorch.errors import ConfigError, check_choice

_USUAL = "la_haute_borne"


@dataclass(frozen=True)
class Keys:
    data: Data = Data.field(_USUAL, future=True)
    speed: str | None = key(None, "The column of wind speed. By default its name must say so.")
    series: str | None = key(None, "The series whose power curve is drawn. By default the first.")
    out: str | None = key(None, "A PNG file for the power curve.")


def run(keys: Keys) -> None:
    data = keys.data
    if data.path is None and data.name == _USUAL and data.future["path"]:
        return _show_weather_alone(data)
    source = read_source(data)
    say(source.reading)
    if source.weather:
        say(f"\nWeather\n{source.weather}")
    _show_power_curve(source, keys)
    if source.credit:
        say(f"\nSource: {source.credit}")


def _show_weather_alone(data: Data) -> None:
    """Show weather that came without data, and so is not the shipped farm's."""
    from hybridtorch.cli.runs.weather import read_future, read_sites

    say(read_future(data, read_sites(data, None), None)[1])


def _show_power_curve(source: Source, keys: Keys) -> None:
    from hybridtorch.frames.power_curve import speed_of
    from hybridtorch.reporting.content.scatter import Scatter

    names = source.frame["unique_id"].astype(str)
    name = names.iloc[0] if keys.series is None else str(keys.series)
    check_choice("series", name, names.unique())
    rows = source.frame[names == name]
    if keys.speed or keys.out:  # it was asked for, so it may not fail in silence
        scatter: Scatter | None = Scatter.of(rows, speed_of(rows, keys.speed))
    else:
        scatter = Scatter.if_any(rows, source.reading.target, None)
    if scatter is None:
        return
    which = f" of {name} (series=NAME picks another)" if names.nunique() > 1 else ""
    remedy = f"data.exclude_below_curve={shlex.quote(scatter.label)}"
    say(f"\nPower curve{which}\n{scatter.text()}\n{scatter.summary()}")
    say(f"To train without them, set {remedy}.")
    if keys.out:
        from hybridtorch.reporting import plots

        with replacing(output_file(keys.out, keys.data.path), ConfigError) as temporary:
            plots.power_curve(rows, scatter.label).savefig(temporary, format="png", dpi=130)
        say(f"Wrote {keys.out}")
