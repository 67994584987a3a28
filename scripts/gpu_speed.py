"""Print how much faster a GPU fits and backtests than the CPU. Fails if there is no GPU."""

import sys
import time

import torch

import hybridtorch as ht
from hybridtorch.training import TrainerOptions

CASES = [("auto", None), ("mlp", None), ("lssvm", None), ("lstm", None), ("nielsen", "vmd")]


def seconds(model: str, decomposition: str | None, accelerator: str, rows: int) -> float:
    """Time one backtest of the shipped wind farm. Its result is on the CPU, so all work is done."""
    # A scale of its own, or the second device would find the first one's decompositions kept.
    frame = ht.datasets.load("la_haute_borne").tail(rows)
    frame = frame.assign(y=frame["y"] * len(accelerator))
    trainer = TrainerOptions(accelerator)
    start = time.perf_counter()
    ht.Forecaster(model, 9, decomposition=decomposition, trainer=trainer).backtest(frame)
    return time.perf_counter() - start


def main() -> None:
    if not torch.cuda.is_available():
        sys.exit(f"There is no GPU to test: torch {torch.__version__} finds no CUDA device.")
    print(f"{torch.cuda.get_device_name()} against {torch.get_num_threads()} CPU threads")
    for model, decomposition in CASES:
        for accelerator in ("cpu", "cuda"):
            seconds(model, decomposition, accelerator, 600)  # imports and start-up are not timed
        cpu, gpu = (seconds(model, decomposition, each, 17_000) for each in ("cpu", "cuda"))
        name = f"{model} under {decomposition}" if decomposition else model
        print(f"{name:20} CPU {cpu:6.1f} s   GPU {gpu:6.1f} s   speed-up {cpu / gpu:.1f}")


if __name__ == "__main__":
    main()
