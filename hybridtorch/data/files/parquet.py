"""Read a Parquet file as a table."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hybridtorch.data.files.table import TEXT, Table, check_shape, check_size
from hybridtorch.data.messages import clipped
from hybridtorch.data.names import distinct
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options
from hybridtorch.errors import DataError


def is_parquet(data: bytes) -> bool:
    """Tell a Parquet file by its first bytes."""
    return data.startswith(b"PAR1\x15")


def read_parquet(name: str, data: bytes, options: Options, notes: Notes) -> Table:
    """Return the columns of a Parquet file, its index among them."""
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        check_shape(name, file.metadata.num_rows, file.metadata.num_columns)
        groups = (file.metadata.row_group(i) for i in range(file.num_row_groups))
        check_size(name, sum(group.total_byte_size for group in groups))
        content = file.read()
        content.validate(full=True)
        frame = content.to_pandas()
    except DataError:
        raise
    except Exception as error:  # damaged metadata fail in any way, in Arrow or in pandas
        raise DataError(
            f"Cannot read the Parquet file {name}: {clipped(error, 150)} Write it again."
        ) from error
    notes.fact("Format", "Parquet")
    return as_table(name, frame)


def as_table(name: str, frame: pd.DataFrame) -> Table:
    """Return the columns of a frame, its index among them."""
    if not len(frame):
        raise DataError(f"{name} has no rows of data. Export it again.")
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    names = distinct([str(column).strip() for column in frame.columns])
    columns = {title: _as_column(frame.iloc[:, k]) for k, title in enumerate(names)}
    return Table((name,), columns, np.arange(len(frame)) + 1)


def _as_column(values: pd.Series) -> pa.Array:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    column = pa.array(values)
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_timestamp(kind) or pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return column
    if pa.types.is_decimal(kind) or pa.types.is_boolean(kind):
        return column.cast(pa.float64())
    if pa.types.is_nested(kind) or pa.types.is_binary(kind) or pa.types.is_duration(kind):
        column = pa.array(values.map(str))
    return pc.utf8_trim_whitespace(pc.fill_null(column.cast(TEXT), ""))
