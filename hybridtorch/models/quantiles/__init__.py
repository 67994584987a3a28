"""Quantiles for a model that gives point forecasts only."""
