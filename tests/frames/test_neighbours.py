"""Neighbours are chosen from the training rows, and lined up by time."""

import numpy as np
import pandas as pd
import pytest

import hybridtorch as ht
from hybridtorch.errors import HybridTorchWarning
from tests.support.weather import Echo, hours, labelled_runs, travelling

PANEL = travelling()
UP = PANEL[PANEL["unique_id"] == "up"].set_index("ds")["y"]


def echo(site=0, **options):
    return ht.Forecaster(Echo(site), 3, neighbours=True, bands=False, alias="seen", **options)


def down(rows):
    return rows[rows["unique_id"] == "down"]


def test_the_upwind_series_comes_first_and_is_read_at_the_origins_time():
    ragged = PANEL[~((PANEL["unique_id"] == "up") & (PANEL["ds"] < UP.index[37]))]
    rows = down(echo().backtest(ragged, 50))
    np.testing.assert_allclose(rows["seen"], UP[rows["cutoff"]])


def test_a_neighbour_that_runs_on_for_longer_is_cut_at_the_origin():
    shorter = PANEL[~((PANEL["unique_id"] == "down") & (PANEL["ds"] > UP.index[449]))]
    with pytest.warns(HybridTorchWarning, match="'down' among the neighbours"):
        fitted = echo().fit(shorter)
        assert down(fitted.predict())["seen"].tolist() == pytest.approx([UP.iloc[449]] * 3)
    assert ht.audit(echo(), shorter).causal


def test_the_audit_finds_a_model_that_reads_a_neighbours_later_values():
    class Peeking(Echo):
        def forward(self, y, past, future):
            return super().forward(y, past.roll(-1, 1), future)

    assert not ht.audit(ht.Forecaster(Peeking(), neighbours=True), PANEL).causal


@pytest.mark.parametrize("fault", ["absent", "blank", "stuck", "spiked"])
def test_an_estimate_stands_in_for_a_failing_neighbour(fault):
    late = (PANEL["unique_id"] == "up") & (PANEL["ds"] > UP.index[-40])
    value = {"blank": np.nan, "stuck": 13.0, "spiked": 655.35}.get(fault)
    broken = PANEL.assign(y=PANEL["y"].mask(late, value))
    broken = broken[broken["unique_id"] != "up"] if fault == "absent" else broken
    with pytest.warns(HybridTorchWarning) as log:
        seen = down(echo().fit(PANEL).predict(broken))["seen"].iloc[0]
    assert any("'up' among the neighbours" in str(entry.message) for entry in log)
    own = down(PANEL)["y"].to_numpy()
    assert seen == pytest.approx(np.polyval(np.polyfit(own, UP, 1), own[-1]), abs=0.02)


def test_a_neighbours_runs_are_read_and_everything_is_saved_and_exported(tmp_path):
    base = labelled_runs(hours(500))
    shifts = {"down": 0, "far": 0, "up": 0.5}
    runs = pd.concat([base.assign(unique_id=name, u=base["u"] + up) for name, up in shifts.items()])
    fitted = echo(1, future="u").fit(PANEL[PANEL["ds"] >= UP.index[5]], future=runs)
    assert down(fitted.predict())["seen"].tolist() == pytest.approx([498.52, 498.53, 498.54])
    fitted.save(tmp_path / "m.safetensors")
    loaded = ht.load(tmp_path / "m.safetensors")
    pd.testing.assert_frame_equal(loaded.predict(), fitted.predict(PANEL, future=runs))
    loaded.export(tmp_path / "m.pt")  # which checks the file against `predict`


def test_a_shared_model_reads_each_sites_own_neighbours(tmp_path):
    panel, options = travelling(600), {"pooling": "global", "bands": False, "alias": "f"}
    errors = []
    for neighbours in (False, True):
        forecaster = ht.Forecaster(ht.presets.auto(16, 2), 2, neighbours=neighbours, **options)
        rows = forecaster.backtest(panel).query("unique_id == 'down'")
        errors.append(np.square(rows["y"] - rows["f"]).mean())
    assert errors[1] < 0.5 * errors[0]
    forecaster.fit(panel).export(tmp_path / "m.pt")  # which checks the file against `predict`
