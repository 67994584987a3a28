"""Each origin sees the runs that had arrived by then, and no other."""

import numpy as np
import pandas as pd
import pytest
import torch

import hybridtorch as ht
from hybridtorch.errors import ConfigError, DataError, HybridTorchWarning
from tests.support.weather import Echo, hours, labelled_runs, measured

STAMPS = hours(240)
DATA, RUNS = measured(STAMPS), labelled_runs(STAMPS)
pytestmark = pytest.mark.filterwarnings("error::hybridtorch.errors.HybridTorchWarning")


def echo(**options):
    return ht.Forecaster(Echo(), 8, **{"future": "u", "bands": False, "alias": "seen"} | options)


def latest_known(runs, rows, delay="0h"):
    """What a forecaster would look up by hand: the last arrived run that has the target."""
    pairs = rows[["ds", "cutoff"]].merge(runs, on="ds")
    pairs = pairs[pairs["issued"] + pd.Timedelta(delay) <= pairs["cutoff"]].sort_values("issued")
    latest = pairs.groupby(["cutoff", "ds"])["u"].last()
    return latest.reindex(pd.MultiIndex.from_frame(rows[["cutoff", "ds"]])).to_numpy()


@pytest.mark.parametrize(("option", "delay"), [(0, "0h"), (4, "4h"), ("3h30min", "3h30min")])
def test_an_origin_sees_the_latest_run_that_had_arrived(option, delay):
    rows = echo(run_delay=option).backtest(DATA, future=RUNS.sample(frac=1, random_state=0))
    np.testing.assert_allclose(rows["seen"], latest_known(RUNS, rows, delay))


def test_training_sees_the_leads_that_operation_will():
    class Spy(Echo):
        def fit(self, span):
            super().fit(span)
            self.trained_on = self(*span.inputs)[0]

    model = ht.Forecaster(Spy(), 8, future="u", bands=False).fit(DATA, future=RUNS).model
    assert model.trained_on[100].tolist() == pytest.approx([96 + h / 100 for h in range(5, 13)])


def test_older_runs_fill_what_the_latest_lacks():
    lead = (RUNS["ds"] - RUNS["issued"]) / pd.Timedelta("1h")
    holed = RUNS[~((RUNS["issued"].dt.hour == 12) & (lead.between(3, 5) | (lead > 9)))]
    rows = echo().backtest(DATA, future=holed)
    np.testing.assert_allclose(rows["seen"], latest_known(holed, rows))


def test_a_coarser_run_is_interpolated_within_itself():
    coarse = labelled_runs(STAMPS, leads=[0, 1, 2, 3, 6, 9, 12, 18, 24])
    rows = echo().backtest(DATA, future=coarse)
    np.testing.assert_allclose(rows["seen"], latest_known(RUNS, rows))


def test_a_direction_is_interpolated_the_short_way_round():
    runs = labelled_runs(STAMPS, leads=range(0, 25, 2))
    runs["u"] = np.where(runs["ds"].dt.hour % 4 == 0, 350.0, 10.0)
    rows = echo(circular="u").backtest(DATA, future=runs)
    np.testing.assert_allclose(rows["seen"][rows["ds"].dt.hour % 2 == 1], 0, atol=1e-12)


@pytest.mark.parametrize(
    ("runs", "message", "first"),
    [
        (RUNS[RUNS["issued"] < STAMPS[234]], "late or missing", 228.12),
        (labelled_runs(STAMPS, leads=range(1, 9)), "end before the horizon", 234.06),
        (RUNS[RUNS["issued"] < STAMPS[200]], "no weather run covers", 198.24),
        (RUNS.assign(u=RUNS["u"].mask(RUNS["issued"] == STAMPS[234], 1e9)), "far outside", 228.12),
    ],
)
def test_a_late_short_or_broken_run_is_warned_of(runs, message, first):
    with pytest.warns(HybridTorchWarning, match=message):
        forecast = echo().fit(DATA, future=RUNS).predict(DATA, future=runs)
    assert forecast["seen"].iloc[0] == pytest.approx(first) and forecast["seen"].notna().all()


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        (pd.concat([RUNS, RUNS[30:31]]), "repeat 1 row.*13:00.* issued at 2021-01-01 06:00"),
        (RUNS.assign(issued=RUNS["issued"].dt.tz_localize(None)), "'issued' are without a"),
        (RUNS.assign(ds=[*map(str, RUNS["ds"][:-1]), "2021-01-11 18:00"]), "mixes times"),
        (labelled_runs(hours(240, zone=None)), "series 'farm' are in a time zone"),
        (RUNS.assign(unique_id="fram"), "'fram'. Did you mean 'farm'"),
        (RUNS.rename(columns={"u": "v"}), "'u'"),
        (RUNS[RUNS["issued"] > STAMPS[-1]], "Give future= a frame"),
    ],
)
def test_faulty_runs_are_named(runs, message):
    with pytest.raises(DataError, match=message):
        echo().fit(DATA, future=runs)


def test_a_delay_must_be_steps_or_a_duration():
    with pytest.raises(ConfigError, match="such as 6h"):
        echo(run_delay="soon")


def test_runs_in_another_zone_and_per_series_runs_line_up():
    data = pd.concat([DATA, measured(STAMPS[24:], "hill")])
    paris = RUNS.assign(ds=RUNS["ds"].dt.tz_convert("Europe/Paris"))
    runs = pd.concat([paris.assign(unique_id="farm"), paris.assign(unique_id="hill", u=-RUNS["u"])])
    rows = echo().backtest(data, 30, future=runs).groupby("unique_id")["seen"]
    np.testing.assert_allclose(rows.get_group("hill"), -rows.get_group("farm"))


def test_a_saved_model_keeps_the_runs_it_needs_and_takes_a_new_one(tmp_path):
    with_plain = pd.concat([DATA, pd.DataFrame({"unique_id": "farm", "ds": hours(248)[240:]})])
    fitted = echo(future=["u", "holiday"]).fit(with_plain.assign(holiday=0.0), future=RUNS)
    fitted.save(tmp_path / "m.safetensors")
    loaded = ht.load(tmp_path / "m.safetensors")
    pd.testing.assert_frame_equal(loaded.predict(), fitted.predict())
    assert loaded.predict()["seen"].iloc[0] == pytest.approx(234.06)
    fresh = pd.DataFrame({"issued": STAMPS[-1], "ds": hours(244)[240:], "u": 7.0})
    assert loaded.predict(future=fresh)["seen"].tolist()[3:5] == pytest.approx([7, 234.10])


@pytest.mark.parametrize("suffix", [".pt", pytest.param(".pt2", marks=pytest.mark.slow)])
def test_an_exported_file_takes_runs(tmp_path, suffix):
    path = tmp_path / f"m{suffix}"
    echo().fit(DATA, future=RUNS).export(path)
    module = torch.jit.load(path) if suffix == ".pt" else torch.export.load(path).module()
    runs = torch.arange(40.0).double().view(1, 1, 2, 20, 1)
    y, arrived = torch.zeros(1, 50).double(), torch.tensor([[[-2.0, 1.0]]]).double()
    assert module(y, None, None, None, None, runs, arrived)[0].tolist() == list(range(3, 11))


def test_the_audit_passes_honest_runs_and_finds_a_model_that_reads_a_later_one():
    class Peeking(Echo):
        def forward(self, y, past, future):
            return super().forward(y, past.roll(-6, 1), future)

    assert ht.audit(echo(), DATA, future=RUNS).causal
    assert not ht.audit(ht.Forecaster(Peeking(), 8, future="u"), DATA, future=RUNS).causal


def test_plain_future_values_may_come_in_a_frame_of_their_own():
    whole = DATA.assign(u=np.cos(np.arange(240)))
    model = ht.Forecaster(ht.models.Ridge(lags=2), 3, future="u")
    pd.testing.assert_frame_equal(
        model.backtest(DATA, future=whole[["ds", "u"]]), model.backtest(whole)
    )
