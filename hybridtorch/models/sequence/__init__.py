"""Networks that read the recent past as a sequence: GRU, LSTM and TCN."""

from hybridtorch.models.sequence.forecasting import GRU, LSTM, TCN

__all__ = ["GRU", "LSTM", "TCN"]
