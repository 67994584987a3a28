"""Rules that weight the members of a `Parallel`, separately at each step of the horizon."""
