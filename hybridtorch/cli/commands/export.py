"""Write a saved model as a file that runs without hybridtorch. It is checked before it is written.

hybridtorch export model_file=run/model.safetensors out=model.pt
hybridtorch export model_file=run/model.safetensors out=model.onnx 'level=[80,95]'
"""

from dataclasses import dataclass

from hybridtorch.cli.config.keys import key
from hybridtorch.cli.runs.folder import output_file
from hybridtorch.cli.runs.saved import Saved
from hybridtorch.cli.terminal import say
from hybridtorch.errors import ConfigError
from hybridtorch.options import checks

_OPENERS = {
    ".pt": "torch.jit.load(path)",
    ".pt2": "torch.export.load(path).module()",
    ".onnx": "onnxruntime.InferenceSession(path)",
}


@dataclass(frozen=True)
class Keys:
    model: Saved = Saved.field()
    out: str | None = key(
        None,
        "NAME.pt for TorchScript, NAME.pt2 for torch.export, or NAME.onnx; null is model.pt "
        "beside it.",
    )
    level: list[float] = key(
        None, "For .pt2 and .onnx, the bands to return as well, such as [80,95].", checks.levels
    )
    quantiles: list[float] = key(
        None,
        "For .pt2 and .onnx, the quantiles to return as well, such as [0.1,0.5,0.9].",
        checks.probabilities,
    )
    series: str | None = key(None, "Export only this series of a panel.")


def run(keys: Keys) -> None:
    out = output_file(keys.out or str(keys.model.path.with_suffix(".pt")), keys.model.path)
    if out.suffix not in _OPENERS:
        raise ConfigError(f"out={out} must end in .pt (TorchScript), .pt2 (torch.export) or .onnx.")
    keys.model.load().export(out, level=keys.level, quantiles=keys.quantiles, series=keys.series)
    opener = _OPENERS[out.suffix]
    say(f"Wrote {out}, which gives the saved model's forecasts. Open it with {opener}.")
