"""Take frames of any library, work on plain pandas, and answer in the library that came in."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar, cast
from uuid import UUID

import narwhals as nw
import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.types import is_numeric_dtype

Function = TypeVar("Function", bound=Callable[..., Any])

_KEYS = {"unique_id": "unique_id", "ds": "ds", "cutoff": "ds", "issued": "ds"}
"""Columns of a result, and the column of the input whose type each takes."""
_FITTED_ON = "_frame_kind"


@dataclass(frozen=True)
class _Kind:
    """A library other than pandas, with the types that a frame's ids and times had in it."""

    backend: Any
    types: dict[str, tuple[pa.DataType | None, Any]]

    def restore(self, frame: pd.DataFrame) -> Any:
        table = pa.table({str(name): self._column(name, frame[name]) for name in frame})
        attrs = {key: json.dumps(_with_text_keys(each)) for key, each in frame.attrs.items()}
        result = nw.from_arrow(table.replace_schema_metadata(attrs or None), backend=self.backend)
        for name in frame.columns.intersection(list(_KEYS)):
            _, dtype = self.types.get(_KEYS[name], (None, None))
            if dtype == nw.Object:
                ids = nw.new_series(name, frame[name].tolist(), dtype, backend=self.backend)
                result = result.with_columns(ids)
            elif dtype == nw.Enum and frame[name].isin(dtype.categories).all():
                result = result.with_columns(nw.col(name).cast(dtype))
        native = result.to_native()
        with suppress(AttributeError):  # an Arrow table has them in its schema
            native.attrs = frame.attrs
        return native

    def _column(self, name: str, values: pd.Series) -> pa.Array:
        wanted, _ = self.types.get(_KEYS.get(name, ""), (None, None))
        if values.dtype == object and all(isinstance(each, UUID) for each in values):
            ids = pa.array([each.bytes for each in values], pa.binary(16))
            is_uuid = isinstance(wanted, pa.BaseExtensionType)
            return pa.ExtensionArray.from_storage(wanted, ids) if is_uuid else ids
        try:
            column = pa.array(values, from_pandas=True)
        except (pa.ArrowInvalid, pa.ArrowTypeError):  # numbered series beside a named total
            return pa.array(values.map(str, na_action="ignore"), from_pandas=True)
        is_parsed = name != "unique_id" and not (wanted and pa.types.is_temporal(wanted))
        if wanted is not None and not (is_parsed and pa.types.is_temporal(column.type)):
            with suppress(pa.ArrowException):
                is_coded = pa.types.is_dictionary(wanted)
                coded = column.cast(wanted.value_type).dictionary_encode() if is_coded else column
                return coded.cast(wanted)
        return column


def any_frame(function: Function, *, keeps_dtypes: bool = False, fits: bool = False) -> Function:
    """Let a function on pandas frames take those of polars, Arrow and the like.

    Frames among its results come back in the library of its first argument. A method that is
    called without data answers in the library of the data that its object was fitted on. A
    `preprocess` argument is given frames of that library too.
    """
    code = function.__code__
    is_method = code.co_varnames[0] == "self"
    names = code.co_varnames[: code.co_argcount]
    first = "data" if "data" in names and "backtest" not in names else names[is_method]

    def convert(value: Any) -> tuple[Any, _Kind | None]:
        if isinstance(value, pd.DataFrame):
            return (value if keeps_dtypes else _plain(value)), None
        if isinstance(value, pd.Series):
            return _plain(value.to_frame()).iloc[:, 0].rename(value.name), None
        return _to_pandas(value)

    @wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        given, keywords = list(map(convert, args)), {k: convert(x) for k, x in kwargs.items()}
        data, kind = (dict(zip(names, given, strict=False)) | keywords).get(first, (None, None))
        if is_method and data is None:
            kind = getattr(args[0], _FITTED_ON, None)
        kwargs = {name: value for name, (value, _) in keywords.items()}
        if kind and (step := kwargs.get("preprocess")):
            kwargs["preprocess"] = lambda frame: convert(step(kind.restore(frame)))[0]
        result = function(*(value for value, _ in given), **kwargs)
        if fits:
            setattr(args[0], _FITTED_ON, kind)
        return _restored(result, kind) if kind else result

    return cast(Function, wrapper)


def any_frame_to_fit(method: Function) -> Function:
    """`any_frame` for the method that fits, whose data sets the library of later answers."""
    return any_frame(method, fits=True)


def any_frame_as_typed(function: Function) -> Function:
    """`any_frame` for a function that should see the types of a pandas frame's columns."""
    return any_frame(function, keeps_dtypes=True)


def as_pandas(value: Any) -> Any:
    """Return a frame of any library as pandas, and anything else as it is."""
    return _plain(value) if isinstance(value, pd.DataFrame) else _to_pandas(value)[0]


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a frame whose decimal, nullable, categorical and Arrow columns are ordinary ones."""
    result = frame
    for position, (name, dtype) in enumerate(frame.dtypes.items()):
        is_text = isinstance(dtype, pd.StringDtype) and dtype.na_value is not pd.NA
        if is_text or isinstance(dtype, np.dtype | pd.DatetimeTZDtype | pd.PeriodDtype):
            continue
        result = frame.copy(deep=False) if result is frame else result
        result.isetitem(position, _plain_column(frame.iloc[:, position], name in _KEYS).array)
    return result


def _plain_column(column: pd.Series, is_key: bool) -> pd.Series:
    if isinstance(column.dtype, pd.ArrowDtype):
        return _from_arrow(pa.chunked_array(pa.array(column.array)), is_key)
    if isinstance(column.dtype, pd.CategoricalDtype):
        values = _plain_column(column.cat.categories.to_series(), is_key)
        return values.reset_index(drop=True).reindex(column.cat.codes.to_numpy())
    if is_numeric_dtype(column) and (column.hasnans or not is_key):
        return pd.Series(column.to_numpy(float, na_value=np.nan))
    return (
        column
        if isinstance(column.dtype, np.dtype)
        else pd.Series(column.to_numpy(object, na_value=None).tolist())
    )


def _from_arrow(column: pa.ChunkedArray, is_key: bool) -> pd.Series:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if isinstance(column.type, pa.BaseExtensionType):
        return pd.Series(column.to_pylist())
    if not is_key and pa.types.is_decimal(column.type):
        column = column.cast(pa.string()).cast(pa.float64())  # the direct cast may be a bit off
    if not is_key and (pa.types.is_boolean(column.type) or pa.types.is_null(column.type)):
        column = column.cast(pa.float64())
    if pa.types.is_date(column.type) and not is_key:
        column = column.cast(pa.timestamp("us"))
    return column.to_pandas()


def _to_pandas(value: Any) -> tuple[Any, _Kind | None]:
    """Convert a frame or a series of another library. Anything else comes back as it is."""
    found = nw.from_native(value, pass_through=True, allow_series=True)
    if isinstance(found, nw.Series):
        frame, kind = _to_pandas(found.alias("y").to_frame().to_native())
        return frame["y"].rename(found.name or None), kind
    if isinstance(found, nw.LazyFrame):
        found = found.collect()
    if not isinstance(found, nw.DataFrame):
        return value, None
    columns, types = {}, {}
    for name, dtype in found.schema.items():
        if dtype == nw.Object:
            columns[name], types[name] = pd.Series(found[name].to_list()), (None, dtype)
        else:
            column = found.select(name).to_arrow().column(0)
            columns[name], types[name] = _from_arrow(column, name in _KEYS), (column.type, dtype)
    kind = _Kind(found.implementation.value, {k: x for k, x in types.items() if k in _KEYS})
    return pd.DataFrame(columns, copy=False), kind


def _restored(result: Any, kind: _Kind) -> Any:
    if type(result) is tuple:
        return tuple(_restored(each, kind) for each in result)
    return kind.restore(result) if isinstance(result, pd.DataFrame) else result


def _with_text_keys(value: Any) -> Any:
    return {str(key): each for key, each in value.items()} if isinstance(value, dict) else value
