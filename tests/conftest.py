"""No test downloads Chronos-2: a tiny one with random weights stands in, unless `real_chronos`."""

from functools import cache

import pytest

from tests.support.chronos import write_tiny_chronos

pytest_plugins = ["tests.support.manual"]


@pytest.fixture(scope="session")
def tiny_chronos(tmp_path_factory):
    """A function that returns the folder, so that only the tests that need it pay for it."""

    @cache
    def folder(revision=None):
        return write_tiny_chronos(tmp_path_factory.mktemp("chronos"))

    return folder


@pytest.fixture(autouse=True)
def no_download(request, monkeypatch, tiny_chronos):
    if "real_chronos" not in request.fixturenames:
        monkeypatch.setattr("hybridtorch.models.pretrained.weights._downloaded", tiny_chronos)


@pytest.fixture
def real_chronos():
    from hybridtorch.models.pretrained import weights

    weights.network.cache_clear()
    yield
    weights.network.cache_clear()
