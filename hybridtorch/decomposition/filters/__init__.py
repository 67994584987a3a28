"""Front-ends that are linear filters of the series."""
