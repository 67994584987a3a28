"""The weather model of format 2."""
