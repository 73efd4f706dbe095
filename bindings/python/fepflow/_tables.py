"""From frames and AnnData to what the engine's readers take. Nothing is written to disk."""

import os
import re
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from . import _native
from ._arrays import to_native
from ._errors import DataError, UsageError
from ._study import Study

Path = str | os.PathLike[str]
Table: TypeAlias = pd.DataFrame | Path
_TIME = re.compile(r"time([\W_].*)?", re.IGNORECASE)


@dataclass
class Tables:
    """A study's tables, each under the name of its parameter."""

    settings: dict[str, Any] = field(default_factory=dict)
    """The paths of those that are files."""
    contents: dict[str, _native.Arrays | str] = field(default_factory=dict)
    """The others."""

    def add(self, more: "Tables") -> None:
        """What `more` has takes the place of what is here."""
        self.settings = {name: own for name, own in self.settings.items() if name not in more.contents}
        self.contents = {name: own for name, own in self.contents.items() if name not in more.settings}
        self.settings |= more.settings
        self.contents |= more.contents


def plain_tables(**given: Table | None) -> Tables:
    tables = Tables()
    for name, table in given.items():
        if isinstance(table, pd.DataFrame) or (name == "half_lives" and isinstance(table, pd.Series)):
            tables.contents[name] = _text(name, pd.DataFrame(table))
        elif isinstance(table, str | os.PathLike):
            tables.settings[name] = os.fspath(table)
        elif table is not None:
            raise UsageError(f"{name} must be a DataFrame or a path, and not {type(table).__name__}")
    return tables


def expression_table(data: Any, layer: str | None) -> Tables:
    if data is None:
        return Tables()
    if isinstance(data, str | os.PathLike):
        return Tables({"expression": os.fspath(data)} | ({"expression.layer": layer} if layer else {}))
    return Tables(contents={"expression": _matrix(data, layer)})


def study_tables(data: Any, layer: str | None, **given: Table | None) -> Tables:
    study = data if isinstance(data, Study) else None
    if isinstance(data, Study):
        own = {"network": data.network, "samples": data.samples, "inputs": data.inputs}
        given |= {name: table for name, table in own.items() if given[name] is None}
        data = data.expression
    is_path = isinstance(data, str | os.PathLike)
    if is_path and all(table is None for table in given.values()):
        return plain_tables(study=data)
    if data is None:
        raise UsageError("the data must be AnnData, a DataFrame or a path, and not None")
    if given["network"] is None:
        raise UsageError("give a network: a frame or a file with source, target and weight")
    tables = plain_tables(**given)
    tables.add(expression_table(data, layer))
    if study and study.half_lives is not None:
        tables.add(plain_tables(half_lives=study.half_lives))
        tables.settings["time_unit"] = study.time_unit
    return tables


def _cells(values: Any) -> Any:
    """Text as an .h5ad's reader would give it: a whole number has no point, and a missing cell is empty."""

    def text(value: Any) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, bool | np.bool_):
            return str(value).lower()
        return repr(float(value)).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)

    return np.array([text(value) for value in values], dtype=object)


def _matrix(data: Any, layer: str | None) -> _native.Arrays:
    if isinstance(data, pd.DataFrame):
        if layer:
            raise UsageError("only AnnData has layers; leave out `layer`")
        values, described = _numbers(data), {}
        genes, samples = data.columns, data.index
    elif hasattr(data, "obs") and hasattr(data, "var"):
        values, var = _layer(data, layer)
        genes, samples = var.index, data.obs.index
        described = {f"obs/{name}": (["column"], _cells(column)) for name, column in data.obs.items()}
        described |= {f"var/{name}": (["row"], _cells(column)) for name, column in var.items()}
        described["annotated"] = ([], 1)
    else:
        raise UsageError(f"the data must be AnnData, a DataFrame or a path, and not {type(data).__name__}")
    ids = {"row": (["row"], _cells(genes)), "column": (["column"], _cells(samples))}
    return to_native({"values": (["column", "row"], values), **ids, **described})


def _numbers(frame: pd.DataFrame) -> Any:
    try:
        return frame.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        others = ", ".join(map(str, frame.select_dtypes(exclude="number").columns[:6]))
        raise DataError(f"expression: not all numbers: {others}; give such columns as samples=") from None


def _layer(data: Any, layer: str | None) -> tuple[Any, pd.DataFrame]:
    if layer in data.layers and layer is not None:
        values, var = data.layers[layer], data.var
    elif layer == "raw" and data.raw is not None:
        values, var = data.raw.X, data.raw.var
    elif layer in (None, "X") and data.X is not None:
        values, var = data.X, data.var
    else:
        known = ", ".join(map(str, data.layers)) or "none"
        raise DataError(f"expression: it has no layer `{layer or 'X'}`; its layers are: {known}")
    if hasattr(values, "to_memory"):
        values = values.to_memory()
    return np.asarray(values.toarray() if hasattr(values, "toarray") else values, float), var


def _text(name: str, frame: pd.DataFrame) -> str:
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("floating").columns, "float64"))
    is_numbered = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
    has_ids = "sample" in map(str.lower, map(str, frame.columns))
    if name in ("network", "id_map", "operons"):
        keeps_index = frame.index.names != [None]
    elif name == "half_lives":
        keeps_index = not is_numbered
        frame = frame.rename_axis(frame.index.name or "id")
    elif name == "samples":
        keeps_index = not (is_numbered and has_ids)
        frame = frame.rename(columns={"sample": "sample_name"}) if keeps_index else frame
        frame = frame.rename_axis("sample")
    elif _TIME.fullmatch(str(frame.index.name)):
        keeps_index = True
    elif is_numbered and (has_ids or any(_TIME.fullmatch(str(column)) for column in frame.columns)):
        keeps_index = False
    else:
        frame, keeps_index = frame.set_axis(_cells(frame.index)).T.rename_axis("input"), True
    return str(frame.to_csv(sep="\t", index=keeps_index, na_rep="" if name == "samples" else "NA"))
