"""A fleet on a Dask cluster, and workers that die."""

import os

import joblib
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import hybridtorch as ht
from hybridtorch.errors import HybridTorchWarning
from hybridtorch.models import MLP
from tests.support.frames import Mean, fleet


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as running:
        yield running


def fragile(marker=None):
    """A model that ends its worker on the series "b": always, or only until `marker` exists."""
    parent = os.getpid()

    class Fragile(Mean):
        def fit(self, span):
            super().fit(span)
            self.process = os.getpid()
            if self.mean > 1000 and self.process != parent and not (marker and marker.exists()):
                if marker:
                    marker.touch()
                os._exit(1)

    return Fragile()


def test_a_cluster_gives_what_one_process_does(cluster):
    def backtest(**options):
        return ht.Forecaster(MLP(lags=2), 2, **options).backtest(fleet(), 20, level=80)

    assert_frame_equal(backtest(cluster=cluster.scheduler_address), backtest(), check_exact=True)


def test_a_series_whose_worker_died_once_is_fitted_by_another(cluster, tmp_path):
    with Client(cluster), joblib.parallel_config(backend="dask"):
        models = ht.Forecaster(fragile(tmp_path / "died")).fit(fleet()).models
    assert (tmp_path / "died").exists() and list(models) == ["a", "b", "c"]
    assert os.getpid() not in {model.process for model in models.values()}


@pytest.mark.slow
@pytest.mark.parametrize("where", ["cluster", "processes"])
def test_a_series_that_always_ends_its_worker_is_left_out_alone(where, cluster):
    options = {"cluster": cluster.scheduler_address} if where == "cluster" else {"workers": 2}
    with pytest.warns(HybridTorchWarning, match="'b'.*worker process died"):
        assert list(ht.Forecaster(fragile(), **options).fit(fleet()).models) == ["a", "c"]
