"""The default models of formats 1 and 2."""
