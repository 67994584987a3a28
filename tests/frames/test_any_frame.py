"""Frames of other libraries, columns of other types, and ids of other types."""

import datetime as dt
from decimal import Decimal
from uuid import UUID

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import hybridtorch as ht
from hybridtorch.data import to_grid, write_csv

HOURS = pd.date_range("2021-03-27", periods=80, freq="h", tz="Europe/Berlin")
LIBRARIES = {
    pl.DataFrame: pl.from_pandas,
    pa.Table: lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
}


def panel(ids=("a", "b")):
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"unique_id": [name for name in ids for _ in HOURS], "ds": [*HOURS] * 2})
    frame["u"] = random.integers(0, 9, len(frame)).astype(float)
    frame["y"] = (frame["u"] + random.uniform(0, 3, len(frame))).round(2)
    return frame.assign(y=frame["y"].mask(frame.index == 9))


def assert_same(result, expected):
    frame = result if isinstance(result, pd.DataFrame) else result.to_pandas()
    pd.testing.assert_frame_equal(frame, expected, check_dtype=False, check_exact=True)


def linear(**options):
    return ht.Forecaster(ht.models.Ridge(lags=2), bands=False, **options)


def naive(**options):
    return ht.Forecaster("persistence", horizon=2, **options)


@pytest.mark.parametrize("kind", LIBRARIES)
class TestOtherLibraries:
    def test_forecasts_and_scores_come_back_in_the_same_library(self, kind):
        def work(convert):
            data = convert(panel())
            fitted, backtest = naive().fit(data), naive().backtest(data, 10, level=50)
            parts = ht.Forecaster("persistence", decomposition="kalman").fit(data).components()
            results = [fitted.predict(), fitted.predict(data=data), fitted.members(), parts]
            return [*results, backtest, ht.score(backtest, data, by="unique_id"), to_grid(data)[0]]

        for result, expected in zip(work(LIBRARIES[kind]), work(lambda x: x), strict=True):
            assert type(result) is kind
            assert_same(result, expected)

    def test_future_values(self, kind):
        def work(convert):
            data, late = panel(), panel()["ds"] >= HOURS[-2]
            fitted = linear(horizon=2, future=["u"])
            fitted.fit(convert(data[~late]))
            return fitted.predict(future=convert(data[late].drop(columns="y")))

        assert_same(work(LIBRARIES[kind]), work(lambda x: x))

    @pytest.mark.slow
    def test_a_comparison_keeps_its_verdict(self, kind):
        table = ht.compare(LIBRARIES[kind](panel()[:80]), ["persistence"], test=10, level=None)
        assert type(table) is kind
        verdict = (
            table.attrs["verdict"] if kind is pl.DataFrame else table.schema.metadata[b"verdict"]
        )
        assert "ARIMA" in str(verdict)

    def test_an_audited_step_gets_the_same_library(self, kind):
        seen = set()
        data = LIBRARIES[kind](panel()[80:])
        assert ht.audit("persistence", data, cuts=1, preprocess=lambda x: seen.add(type(x)) or x)
        assert seen == {kind}

    def test_plots_and_files(self, kind, tmp_path):
        data = LIBRARIES[kind](panel())
        figure = ht.plots.forecast(naive().fit(data).predict(), data, series="b")
        assert any(line.get_ydata()[-1] == panel()["y"].iloc[-1] for line in figure.axes[0].lines)
        write_csv(data, tmp_path / "a.csv")
        assert_same(ht.read(tmp_path / "a.csv", timezone="Europe/Berlin")[list(panel())], panel())


@pytest.mark.parametrize("ids", [pl.Categorical(), pl.Enum(["2", "1"]), pl.Int16, pl.String])
@pytest.mark.parametrize("times", [pl.Date, pl.Datetime("ms"), pl.Int32])
def test_ids_and_times_keep_their_polars_types(ids, times):
    days = pl.date_range(dt.date(2021, 1, 1), dt.date(2021, 1, 30), eager=True)
    data = pl.DataFrame({"unique_id": "1", "ds": days, "y": range(30)})
    data = data.cast({"unique_id": ids, "ds": times, "y": pl.Decimal(9, 2)})
    forecast = naive().fit(data.lazy()).predict()
    assert forecast.schema == {"unique_id": ids, "ds": times, "persistence": pl.Float64}
    assert forecast["persistence"].to_list() == [29, 29]


def test_the_data_that_is_given_decides_the_library():
    fitted = naive().fit(pl.Series("power", range(30)))
    assert fitted.predict().row(0) == ("power", 30, 29)
    assert type(fitted.predict(pd.Series(range(30), name="power"))) is pd.DataFrame
    assert type(fitted.fit(range(30)).predict()) is pd.DataFrame


def decimals(column):
    return [None if np.isnan(value) else Decimal(f"{value:.2f}") for value in column]


TYPED = {
    "decimal objects": lambda f: f.assign(y=decimals(f["y"]), u=decimals(f["u"])),
    "arrow decimal": lambda f: f.assign(
        y=pd.array(decimals(f["y"]), pd.ArrowDtype(pa.decimal128(9, 2)))
    ),
    "nullable": lambda f: f.convert_dtypes(),
    "arrow": lambda f: f.convert_dtypes(dtype_backend="pyarrow"),
    "categorical": lambda f: f.astype("category").astype(
        {"unique_id": pd.CategoricalDtype([*"zba"])}
    ),
}


@pytest.mark.parametrize("name", TYPED)
def test_other_types_of_column_give_the_same_result(name):
    def work(data):
        backtest = linear(past=["u"]).backtest(data, 5)
        return (
            backtest,
            ht.score(backtest, data),
            naive().fit(data.set_index("ds")["y"][80:]).predict(),
        )

    for result, expected in zip(work(TYPED[name](panel())), work(panel()), strict=True):
        assert_same(result, expected)


IDS = {
    "uuid": [UUID(int=1), UUID(int=2)],
    "integers": [np.int64(1), np.int64(2)],
    "dates": [dt.date(2021, 1, 1), dt.date(2021, 1, 2)],
    "times": list(HOURS[:2]),
    "decimals": [Decimal("1.10"), Decimal("2")],
    "bytes": [b"a", b"\xff"],
    "tuples": [("north", 1), ("north", 2)],
}


@pytest.mark.parametrize("name", IDS)
def test_ids_survive_saving(name, tmp_path):
    data = panel(IDS[name])
    naive().fit(data).save(tmp_path / "m.safetensors")
    loaded = ht.load(tmp_path / "m.safetensors")
    for frame in (loaded.predict(), loaded.predict(data), naive().backtest(data, 5)):
        assert frame["unique_id"].unique().tolist() == IDS[name]
    assert ht.score(frame, data, by="unique_id")["unique_id"].tolist() == IDS[name]


def test_the_id_of_a_failed_series_survives_too(tmp_path):
    with pytest.warns(ht.errors.HybridTorchWarning):
        naive().fit(panel(IDS["uuid"])[:81]).save(tmp_path / "m.safetensors")
    assert list(ht.load(tmp_path / "m.safetensors").failures) == IDS["uuid"][1:]


def test_uuids_in_polars_and_arrow():
    rows, ids = panel().drop(columns="unique_id"), panel(IDS["uuid"])["unique_id"].tolist()
    polars = pl.from_pandas(rows).with_columns(unique_id=pl.Series(ids, dtype=pl.Object))
    assert naive().fit(polars).predict()["unique_id"].to_list()[::2] == IDS["uuid"]
    if hasattr(pa, "uuid"):  # from Arrow 18
        column = pa.array([name.bytes for name in ids], pa.uuid())
        arrow = pa.Table.from_pandas(rows).append_column("unique_id", column)
        assert naive().fit(arrow).predict()["unique_id"].to_pylist()[::2] == IDS["uuid"]
