"""Draw the README's plot: `auto` on the shipped wind farm, out of sample.

    python scripts/readme_plot.py [docs/images/forecast.png]

The days shown are the last of the data, and the origins follow from the horizon alone, so nothing
is picked for its looks.
"""

import sys
from io import BytesIO
from pathlib import Path

import pandas as pd
from matplotlib import dates, ticker
from matplotlib.figure import Figure
from PIL import Image

import hybridtorch as ht

HORIZON, ORIGINS = 9, 12
BOUNDS = (-50, 8200)  # in kW; idle turbines draw a little power
INK, BLUE, SOFT = "#1f2933", "#1f66c1", "#5a6675"


def draw(backtest: pd.DataFrame, data: pd.DataFrame) -> Figure:
    """Draw the last few forecasts, each fanning out from its origin, over the actual values."""
    actual = data.set_index("ds")["y"] / 1000
    cutoffs = backtest["cutoff"].unique()[::-HORIZON][:ORIGINS]
    figure = Figure((9, 3.3), layout="constrained")
    ax = figure.subplots()
    for cutoff in cutoffs:
        fan = backtest[backtest["cutoff"] == cutoff].set_index("ds").filter(like="auto") / 1000
        fan.loc[cutoff] = actual[cutoff]
        fan = fan.sort_index()
        bands = [
            ax.fill_between(
                fan.index, fan[f"auto-lo-{level}"], fan[f"auto-hi-{level}"], color=shade, lw=0
            )
            for level, shade in ((95, "#dbe7f6"), (80, "#b4cdec"))
        ]
        (line,) = ax.plot(
            fan["auto"], color=BLUE, lw=1.8, marker="o", ms=4, markevery=[0], zorder=3
        )
    (truth,) = ax.plot(actual[cutoffs[-1] :], color=INK, lw=1.3)

    labels = ["actual", "forecast", "80% band", "95% band"]
    handles = [truth, line, *bands[::-1]]
    ax.legend(handles, labels, ncols=4, loc="upper left", frameon=False, fontsize=9)
    title = (
        f"La Haute Borne wind farm: {HORIZON}-hour forecasts by the default model, out of sample"
    )
    ax.set_title(title, loc="left", fontsize=11, color=INK)
    ax.set(ylim=(-0.2, 9.4), axisbelow=True)
    ax.margins(x=0.01)
    ax.xaxis.set(major_locator=dates.DayLocator(), major_formatter=dates.DateFormatter("%d %b %Y"))
    ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g} MW"))
    ax.grid(axis="y", color="#e9edf1")
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color("#aab3bd")
    ax.tick_params(color="#aab3bd", labelcolor=SOFT, labelsize=9, left=False)
    figure.supxlabel(
        "Data: ENGIE, Etalab Open Licence 2.0", x=0.995, ha="right", size=7, color=SOFT
    )
    return figure


def main() -> None:
    default = Path(__file__).parents[1] / "docs" / "images" / "forecast.png"
    path = Path(sys.argv[1]) if sys.argv[1:] else default
    data = ht.datasets.load("la_haute_borne")
    backtest = ht.Forecaster("auto", HORIZON, bounds=BOUNDS).backtest(data, level=[80, 95])
    image = BytesIO()
    draw(backtest, data).savefig(image, format="png", dpi=170)
    Image.open(image).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path)
    print(ht.score(backtest, data)[["rmse", "skill", "coverage-80", "coverage-95"]])
    print(f"Wrote {path}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
