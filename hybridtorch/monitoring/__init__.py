"""Forecasts in operation: keeping them, joining them to what was measured, and when to refit."""
