"""The torch modules around a model: gap filling, calendar, scaling, bounds and bands."""
