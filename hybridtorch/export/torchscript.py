"""A pipeline as TorchScript, which keeps Python's control flow and has several methods."""

from io import BytesIO

import torch
from torch import Tensor

from hybridtorch.export.modules import Arguments, Runner, Traced


def compiled(module: Traced, example: Arguments) -> bytes:
    """Return the content of the file."""
    content, exported = BytesIO(), module.exported
    torch.jit.save(torch.jit.script(exported), content, {"metadata.json": exported.metadata})
    return content.getvalue()


def opened(content: bytes, levels: list[float], quantiles: list[float]) -> Runner:
    """Return a function that runs a file's content."""
    module = torch.jit.load(BytesIO(content))

    def run(arguments: Arguments) -> list[Tensor]:
        with torch.jit.optimized_execution(False):
            results = [module(**arguments)]
            bands = [module.bands(level=level, **arguments) for level in levels]
            results += [torch.stack(side, -1) for side in zip(*bands, strict=True)]
            if quantiles:
                results.append(module.quantiles(probabilities=quantiles, **arguments))
        return results

    return run
