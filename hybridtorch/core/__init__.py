"""What every other layer stands on: the training span, causal filters, the part base class."""
