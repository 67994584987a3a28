"""Weather as it is delivered, to one frame of values at the sites.

`reader` runs the stages in order. `sources` finds the files, and a module of `formats` turns each
into pieces that hold only the sites' values. `points` and `joining` make one frame of those,
`rates` undoes the sums in it, and `summary` says what was read.
"""
