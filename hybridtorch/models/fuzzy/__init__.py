"""Fuzzy sets, possibilistic regression and transition rules."""
