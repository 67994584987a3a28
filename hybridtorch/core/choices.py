"""Names that both the options and the tensor code know. Needs no torch."""

LOSSES = ("mse", "mae", "huber", "pinball")
TRANSFORMS = ("log", "sqrt", "boxcox")
