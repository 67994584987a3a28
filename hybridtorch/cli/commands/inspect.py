"""Show how a data file is read: encoding, header, columns, step, span, gaps and repairs.

If the file has a wind speed beside the power, it also draws the power curve.

  hybridtorch inspect data.path=scada.csv data.target='Power [kW]'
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


@dataclass(frozen=True)
class Keys:
    data: Data = Data.field("la_haute_borne")
    speed: str | None = key(None, "The column of wind speed. By default its name must say so.")
    series: str | None = key(None, "The series whose power curve is drawn. By default the first.")
    out: str | None = key(None, "A PNG file for the power curve.")


def run(keys: Keys) -> None:
    source = read_source(keys.data)
    say(source.reading)
    _show_power_curve(source, keys)
    if source.credit:
        say(f"\nSource: {source.credit}")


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
