"""Models that hold models."""
