"""Limits on input, set above real use, so that a mistake is refused before it fills the memory."""

MAX_FILE_BYTES = 2 * 1024**3
"""Size of the files of one read together, on disk and again after decompression."""

MAX_GRID_POINTS = 50_000_000
"""Points on the time grid, over all series, gaps included."""

MAX_CELLS = 500_000_000
"""Rows times columns, of a table as read and again on the grid."""

MAX_COLUMNS = 20_000
"""Columns of a file."""

MAX_SERIES = 100_000
"""Series in a panel."""

MAX_HORIZON = 10_000
"""Steps of one forecast."""

SPARSE_GRID_POINTS = 1_000_000
MAX_POINTS_PER_ROW = 20
"""A grid of more than `SPARSE_GRID_POINTS` may hold this many points for each row of data."""
