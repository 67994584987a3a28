"""A tiny Chronos-2 with random weights, which are the same every time."""


def write_tiny_chronos(path):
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
    with torch.random.fork_rng([]), torch.device("cpu"):
        torch.manual_seed(0)
        config = Chronos2CoreConfig(**sizes, initializer_factor=0.3, chronos_config=settings)
        Chronos2Model(config).save_pretrained(path)
    return path
