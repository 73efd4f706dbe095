"""From frames and AnnData to what the engine's readers take."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from . import _native
from ._arrays import to_native
from ._errors import DataError, UsageError
from ._frames import as_cells, as_text, is_numbered
from ._optional import optional
from ._study import Study

Path = str | os.PathLike[str]
Table: TypeAlias = pd.DataFrame | Path
Networks: TypeAlias = Table | Sequence[Table] | Mapping[str, Table]
# A sparse matrix with more cells than this would need a gigabyte as a dense one.
MOST_DENSE = 125_000_000


@dataclass
class Tables:
    """A study's tables, each under the name of its parameter."""

    settings: dict[str, Any] = field(default_factory=dict)
    """The paths of those that are files."""
    contents: dict[str, _native.Arrays | str] = field(default_factory=dict)
    """The others."""

    def add(self, more: "Tables") -> None:
        """What `more` has takes the place of what is here."""
        self.settings = {name: value for name, value in self.settings.items() if name not in more.contents}
        self.contents = {name: value for name, value in self.contents.items() if name not in more.settings}
        self.settings |= more.settings
        self.contents |= more.contents


def _networks(networks: Sequence[Table] | Mapping[str, Table]) -> Tables:
    """A file is called by its own name, and a frame by its key or its place."""
    numbered = {f"network_{place}": table for place, table in enumerate(networks, 1)}
    named = networks if isinstance(networks, Mapping) else numbered
    tables = Tables({"network": []})
    for name, network in named.items():
        plain = plain_tables(network=network)
        tables.settings["network"] += plain.settings.values()
        tables.contents |= {f"network/{_without_slash(name)}.tsv": text for text in plain.contents.values()}
    return tables


def _without_slash(name: object) -> str:
    return str(name).replace("/", "_")


def plain_tables(ids: frozenset[str] = frozenset(), /, **given: Networks | None) -> Tables:
    """`ids` are those of the expression's samples, if they are known."""
    tables = Tables()
    for name, table in given.items():
        if isinstance(table, pd.DataFrame) or (name == "half_lives" and isinstance(table, pd.Series)):
            tables.contents[name] = as_text(name, pd.DataFrame(table), ids)
        elif isinstance(table, str | os.PathLike):
            tables.settings[name] = os.fspath(table)
        elif name == "network" and isinstance(table, list | tuple | dict):
            tables.add(_networks(table))
        elif table is not None:
            raise UsageError(f"{name} must be a DataFrame or a path, and not {type(table).__name__}")
    return tables


def sample_ids(data: Any) -> frozenset[str]:
    index = data.index if isinstance(data, pd.DataFrame) else getattr(data, "obs_names", ())
    return frozenset(as_cells(index))


def _opened(data: Any) -> Any:
    """An open zarr group as AnnData. The program reads a store from its path."""
    is_group = type(data).__module__.startswith("zarr.")
    return optional("anndata", "anndata").read_zarr(data) if is_group else data


@contextmanager
def in_pieces(data: Any, layer: str | None, is_pooled: bool) -> Iterator[tuple[Any, str | None]]:
    """The data and their layer. A large sparse AnnData becomes a file, which is pooled as it is read."""
    is_large = is_pooled and hasattr(data, "obs") and data.n_obs * data.n_vars > MOST_DENSE
    values, var = layer_of(data, layer) if is_large else (None, None)
    if var is None or not hasattr(values, "toarray"):
        yield data, layer
        return
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "cells.h5ad")
        obs = data.obs.apply(as_cells)
        optional("anndata", "anndata").AnnData(values, obs, var.copy()).write_h5ad(path)
        yield path, None


def _has_genes_as_rows(frame: pd.DataFrame, changes: bool) -> bool:
    """It is a file as `read_csv` gave it, with the ids in a column, or a table of differential expression."""
    has_ids = is_numbered(frame) and not frame.empty and not pd.api.types.is_numeric_dtype(frame.iloc[:, 0])
    return has_ids or (changes and len(frame) > len(frame.columns))


def expression_table(data: Any, layer: str | None, changes: bool = False) -> Tables:
    data = data.to_frame(data.name or "change") if isinstance(data, pd.Series) else _opened(data)
    if data is None:
        return Tables()
    if isinstance(data, str | os.PathLike):
        return Tables({"expression": os.fspath(data)} | ({"expression.layer": layer} if layer else {}))
    if isinstance(data, pd.DataFrame) and not layer and _has_genes_as_rows(data, changes):
        return Tables(contents={"expression": as_text("expression", data, frozenset())})
    return Tables(contents={"expression": _matrix(data, layer)})


def study_tables(data: Any, layer: str | None, changes: bool, **given: Networks | None) -> Tables:
    data = _opened(data)
    study = data if isinstance(data, Study) else None
    if isinstance(data, Study):
        of_data = {"network": data.network, "samples": data.samples, "inputs": data.inputs}
        given |= {name: table for name, table in of_data.items() if given[name] is None}
        data = data.expression
    is_path = isinstance(data, str | os.PathLike)
    if is_path and all(table is None for table in given.values()):
        return plain_tables(study=data)
    if data is None:
        raise UsageError("the data must be AnnData, a DataFrame or a path, and not None")
    if given["network"] is None:
        raise UsageError("give a network: a frame or a file with source, target and weight")
    expression = expression_table(data, layer, changes)
    is_matrix = isinstance(expression.contents.get("expression"), _native.Arrays)
    tables = plain_tables(sample_ids(data if is_matrix else None), **given)
    tables.add(expression)
    if study and study.half_lives is not None:
        tables.add(plain_tables(half_lives=study.half_lives))
        tables.settings["time_unit"] = study.time_unit
    return tables


def _matrix(data: Any, layer: str | None) -> _native.Arrays:
    if isinstance(data, pd.DataFrame):
        if layer:
            raise UsageError("only AnnData has layers; leave out `layer`")
        values, described = _numbers(data), {}
        genes, samples = data.columns, data.index
    elif hasattr(data, "obs") and hasattr(data, "var"):
        values, var = layer_of(data, layer)
        values = np.asarray(values.toarray() if hasattr(values, "toarray") else values, float)
        genes, samples = var.index, data.obs.index
        described = {f"obs/{name}": (["column"], as_cells(column)) for name, column in data.obs.items()}
        described |= {f"var/{name}": (["row"], as_cells(column)) for name, column in var.items()}
        described["annotated"] = ([], 1)
    else:
        raise UsageError(f"the data must be AnnData, a DataFrame or a path, and not {type(data).__name__}")
    ids = {"row": (["row"], as_cells(genes)), "column": (["column"], as_cells(samples))}
    return to_native({"values": (["column", "row"], values), **ids, **described})


def _numbers(frame: pd.DataFrame) -> Any:
    try:
        return frame.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        others = ", ".join(map(str, frame.select_dtypes(exclude="number").columns[:6]))
        raise DataError(f"expression: not all numbers: {others}; give such columns as samples=") from None


def layer_of(data: Any, layer: str | None) -> tuple[Any, pd.DataFrame]:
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
    if hasattr(values, "compute"):
        values = values.compute()
    return values, var
