"""A frame as the text of its file, so that the two go through one reader."""

import csv
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from ._errors import FepflowWarning

_TIME = re.compile(r"time([\W_].*)?", re.IGNORECASE)
_SAMPLE = re.compile(r"sample[\W_]?(id|name)?|id", re.IGNORECASE)
# The units of a duration, from the longest.
_UNITS = ("h", "min", "s")


def as_cells(values: Any) -> Any:
    """Text as a file would have it: a whole number has no point, and a missing cell is empty."""
    values = np.asarray(values)
    if values.dtype.kind == "m":
        return _durations(pd.to_timedelta(values))

    def text(value: Any) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, np.datetime64):
            return str(pd.Timestamp(value))
        if isinstance(value, bool | np.bool_):
            return str(value).lower()
        return str(value).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)

    return np.array([text(value) for value in values], dtype=object)


def _durations(values: pd.TimedeltaIndex) -> Any:
    unit = next((unit for unit in _UNITS if values.max() >= pd.Timedelta(1, unit)), _UNITS[-1])
    return np.array([cell and f"{cell} {unit}" for cell in as_cells(values / pd.Timedelta(1, unit))], object)


def is_numbered(frame: pd.DataFrame) -> bool:
    """Its index may be only the numbers of its rows."""
    return frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)


def _has_id_column(frame: pd.DataFrame, ids: frozenset[str]) -> bool:
    def holds_ids(name: Any, column: pd.Series) -> bool:
        is_text = not pd.api.types.is_numeric_dtype(column)
        names_them = is_text and (bool(ids & set(as_cells(column))) if ids else column.is_unique)
        return names_them or bool(_SAMPLE.fullmatch(str(name)))

    return any(holds_ids(name, column) for name, column in frame.items())


def _samples(frame: pd.DataFrame, ids: frozenset[str]) -> pd.DataFrame:
    is_foreign = bool(ids) and not ids <= set(as_cells(frame.index))
    has_ids = any(ids <= set(as_cells(column)) for _, column in frame.items()) and is_foreign
    if not (is_numbered(frame) and (has_ids or _has_id_column(frame, ids))):
        frame = frame.rename(columns={"sample": "sample_name"}).rename_axis("sample").reset_index()
    return frame.apply(as_cells)


def _inputs(frame: pd.DataFrame, ids: frozenset[str]) -> pd.DataFrame:
    if _TIME.fullmatch(str(frame.index.name)):
        return frame.reset_index()
    if isinstance(frame.index, pd.TimedeltaIndex):
        return frame.rename_axis("time").reset_index()
    if is_numbered(frame):
        has_text = not all(map(pd.api.types.is_numeric_dtype, frame.dtypes))
        if has_text or _has_id_column(frame, ids) or any(_TIME.fullmatch(str(name)) for name in frame):
            return frame
        if frame.index.equals(pd.RangeIndex(len(frame))) and ids != set(as_cells(frame.index)):
            message = "inputs: the rows' numbers are taken for times; give a column `sample` or `time`"
            warnings.warn(message, FepflowWarning, stacklevel=6)
    return frame.set_axis(as_cells(frame.index)).T.rename_axis("input").reset_index()


def as_text(name: str, frame: pd.DataFrame, ids: frozenset[str]) -> str:
    """`name` is the table's parameter, and `ids` are the expression's samples, if they are known."""
    if name == "samples":
        frame = _samples(frame, ids)
    elif name == "inputs":
        frame = _inputs(frame, ids)
    elif name == "half_lives" and not is_numbered(frame):
        frame = frame.rename_axis(frame.index.name or "id").reset_index()
    elif name == "expression" and not (is_numbered(frame) and _has_id_column(frame, ids)):
        frame = frame.rename_axis(frame.index.name or "gene").reset_index(allow_duplicates=True)
    elif frame.index.names != [None]:
        frame = frame.reset_index(allow_duplicates=True)
    frame = frame.apply(_as_written)
    # Quotes keep an id that begins with # from being read as a comment.
    return str(frame.to_csv(sep="\t", index=False, na_rep="NA", quoting=csv.QUOTE_NONNUMERIC))


def _as_written(column: pd.Series) -> Any:
    if column.dtype.kind == "m":
        return pd.Series(as_cells(column), column.index)
    return column.astype("float64") if column.dtype.kind == "f" else column
