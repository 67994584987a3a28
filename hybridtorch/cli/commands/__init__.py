"""One module for each command. To add one, write it and list it in `COMMANDS`.

A module's docstring is its help, its dataclass `Keys` declares what it takes, and `run(keys)` does
the work and may return an exit status. It imports pandas and torch only as it comes to need them.
"""

COMMANDS = {
    "train": "Backtest a model, fit it on all the data and forecast. With -m, sweep.",
    "predict": "Forecast from a saved model, without a refit.",
    "update": "Add new rows or weather runs to a saved model's history, without a refit.",
    "monitor": "Score the issued forecasts against what was measured, and say when to refit.",
    "export": "Write a saved model as TorchScript, a torch.export program or ONNX.",
    "scenarios": "Give a day's energy, or a ramp's probability, from a forecast with paths.",
    "compare": "Backtest several models on the same origins, and say which to trust.",
    "audit": "Check by experiment that a model never sees the future.",
    "reproduce": "Re-run a paper's experiment, beside its published figures.",
    "inspect": "Show how a data file is read.",
    "models": "List the presets, the decompositions and the shipped data sets.",
}
