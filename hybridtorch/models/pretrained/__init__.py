"""Chronos-2, a pretrained model, and the ensemble of it and `auto`."""
