"""Write a saved model as a file that needs torch alone. It is checked before it is written.

hybridtorch export model_file=run/model.safetensors out=model.pt
hybridtorch export model_file=run/model.safetensors out=model.pt2 'level=[80,95]'
"""

from typing import Any

from hybridtorch.cli.terminal import say


def run(config: dict[str, Any]) -> None:
    from hybridtorch.jobs.saved import export

    path = export(config)
    opener = "torch.jit.load(path)" if path.suffix == ".pt" else "torch.export.load(path).module()"
    say(f"Wrote {path}, which gives the saved model's forecasts. Open it with {opener}.")
