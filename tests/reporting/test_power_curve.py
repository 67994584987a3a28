import pytest

import hybridtorch as ht
from hybridtorch.cli import main
from hybridtorch.frames.power_curve import wind_speed_among
from tests.support.pages import train_report


@pytest.fixture(scope="module")
def farm():
    return ht.datasets.load("la_haute_borne_weather")


def test_the_marks_agree_with_the_farms_recorded_losses(farm):
    lost = farm["lost_to_outage_kwh"] + farm["lost_to_curtailment_kwh"]
    marked = ht.power_curve(farm)["below_curve"]
    assert (lost[marked] > 0).mean() > 0.85
    assert lost[marked].sum() > 0.6 * lost.sum()


def test_the_plot_the_report_and_inspect_show_the_same_marks(farm, tmp_path, capsys):
    data = farm[["unique_id", "ds", "y", "wind_speed"]][:2000]
    marked = ht.power_curve(data).query("below_curve")
    below = ht.plots.power_curve(data).axes[0].lines[1]
    assert below.get_ydata().tolist() == marked["y"].tolist()

    sentence = f"Far below the power curve: {len(marked)} rows"
    assert sentence in train_report(tmp_path, data, ht.Forecaster("nielsen")).words("curve")
    data.to_csv(tmp_path / "farm.csv", index=False)
    main(["inspect", f"data.path={tmp_path}/farm.csv", "data.target=y", f"out={tmp_path}/c.png"])
    assert sentence in capsys.readouterr().out
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")


def test_the_wind_speed_is_found_by_its_name():
    assert wind_speed_among(["Rotor speed (RPM)", "Ws_std", "Ws_avg"]) == "Ws_avg"
    assert wind_speed_among(["rows", "Wind speed (m/s)"]) == "Wind speed (m/s)"
    assert wind_speed_among(["wind_direction", "temperature"]) is None
