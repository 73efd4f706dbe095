"""Each cell's own scores, with no fit."""

import os
import tempfile
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ._engine import execute
from ._errors import UsageError
from ._optional import optional
from ._result import Result
from ._tables import Networks, Table, Tables, expression_table, layer_of, plain_tables

KEY = "score_fepflow"


def score(
    data: Any,
    net: Networks | Result,
    *,
    layer: str | None = None,
    id_map: Table | None = None,
    counts: bool | None = None,
    acting: bool = False,
    set: Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """Scores each cell or sample, as `fepflow score` does. A sparse matrix is never made dense.

    Args:
        data: AnnData, a frame of samples by genes, or the path of a file or a zarr store.
            AnnData also gets the scores, in `obsm["score_fepflow"]`.
        net: A `Result`, whose weights and normalising are used, or a network as `fit` takes it.
        layer: The layer of AnnData to read in place of `X`, or "raw".
        id_map: The expression's ids beside the network's.
        counts: With a network: whether the values are counts. By default they are if all are whole numbers.
        acting: With a result: keep to the TFs that act.
        set: The keys and values of `--set`.
        threads: By default the cores allocated.

    Returns:
        Samples by TFs, in single precision.
    """
    if net is None:
        raise UsageError("give a network, or the result of a fit")
    is_fit = isinstance(net, Result)
    tables = plain_tables(id_map=id_map, network=None if isinstance(net, Result) else net)
    tables.contents |= {"result": net.arrays._native} if isinstance(net, Result) else {}
    settings = {"acting": acting} | ({} if counts is None or is_fit else {"counts": counts})
    is_annotated = hasattr(data, "obs")
    with tempfile.TemporaryDirectory() as folder:
        tables.add(_as_file(data, layer, folder) if is_annotated else expression_table(data, layer))
        settings["table"] = isinstance(data, pd.DataFrame)
        out = os.path.join(folder, "out")
        execute("score", settings | dict(set or {}), tables, threads=threads, out=out).warn()
        if settings["table"]:
            path = os.path.join(out, "scores.tsv")
            scores = pd.read_csv(path, sep="\t", index_col=0, keep_default_na=False, dtype={"sample": str})
            return scores.astype("float32")
        frame: pd.DataFrame = optional("anndata", "anndata").read_h5ad(f"{out}/scores.h5ad").obsm[KEY]
    if is_annotated:
        frame.index = data.obs_names
        data.obsm[KEY] = frame
    return frame


def _as_file(data: Any, layer: str | None, folder: str) -> Tables:
    """A file that AnnData is backed by is read where it lies, unless these are only some of its cells."""
    if getattr(data, "isbacked", False) and not data.is_view:
        return expression_table(data.filename, layer)
    values, var = layer_of(data, layer)
    path = os.path.join(folder, "cells.h5ad")
    optional("anndata", "anndata").AnnData(values, var=var.copy()).write_h5ad(path)
    return Tables({"expression": path})
