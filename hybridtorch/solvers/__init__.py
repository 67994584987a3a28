"""Plain numerics on tensors, which know nothing of models or series."""
