"""No test downloads Chronos-2: a tiny one with random weights stands in, unless `real_chronos`."""

from functools import cache

import pytest


@pytest.fixture(scope="session")
def tiny_chronos(tmp_path_factory):
    """A function that returns the folder, so that only the tests that need it pay for it."""

    @cache
    def folder(revision=None):
        import torch
        from chronos.chronos2 import Chronos2CoreConfig, Chronos2Model

        settings = {
            "context_length": 8192,
            "input_patch_size": 64,
            "input_patch_stride": 64,
            "output_patch_size": 64,
            "max_output_patches": 2,
            "quantiles": [0.01, *(k / 10 for k in range(1, 10)), 0.99],
            "use_reg_token": True,
            "use_arcsinh": True,
        }
        sizes = {"d_model": 8, "d_kv": 4, "d_ff": 8, "num_layers": 1, "num_heads": 2}
        path = tmp_path_factory.mktemp("chronos")
        with torch.random.fork_rng([]), torch.device("cpu"):
            torch.manual_seed(0)
            config = Chronos2CoreConfig(**sizes, initializer_factor=0.3, chronos_config=settings)
            Chronos2Model(config).save_pretrained(path)
        return path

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
