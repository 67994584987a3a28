"""Metrics, bands and significance tests, on tensors."""
