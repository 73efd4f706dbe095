"""Measures `fepflow score` beside decoupler's ULM, for docs/speed.md and docs/cells.md."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
from harness import FEPFLOW, measure, print_table, run
from scipy.sparse import csr_matrix
from scipy.stats import mannwhitneyu

DATA = Path(os.environ["FEPFLOW_DATA"])
NETWORK = DATA / "wild/collectri.csv"
CELLS = 100_000
# This many draws give about 530 distinct genes in a cell.
MOLECULES = 640
ULM = """
import sys, time, anndata, decoupler, pandas
network = pandas.read_csv(sys.argv[2]).drop_duplicates(["source", "target"])
decoupler.mt.ulm(anndata.read_h5ad(sys.argv[1], backed="r")[:100].to_memory(), network, tmin=1)
started = time.perf_counter()
cells = anndata.read_h5ad(sys.argv[1])
decoupler.mt.ulm(cells, network, tmin=1, bsize=5000)
print(time.perf_counter() - started)
"""


def draw_cells() -> anndata.AnnData:
    """Counts whose genes are as abundant as in the T cells."""
    logs = pd.read_csv(DATA / "human-tcell/expression.tsv.gz", sep="\t", index_col=0).mean(axis=1)
    draws = np.random.default_rng(0).choice(len(logs), (CELLS, MOLECULES), p=2**logs / (2**logs).sum())
    starts = np.arange(0, draws.size + 1, MOLECULES)
    counts = csr_matrix((np.ones(draws.size, np.float32), draws.ravel(), starts), (CELLS, len(logs)))
    counts.sum_duplicates()
    return anndata.AnnData(counts, var=pd.DataFrame(index=logs.index))


def write_repeated(cells: anndata.AnnData, times: int, path: Path, **storage: object) -> None:
    """The same cells again and again, which are never all in memory."""
    obs = pd.DataFrame(index=[f"AAACCTGAGCGTAGTG-{cell}" for cell in range(times * cells.n_obs)])
    anndata.AnnData(csr_matrix((len(obs), cells.n_vars), dtype=np.float32), obs, cells.var).write_h5ad(path)
    with h5py.File(path, "r+") as file:
        matrix, size = file["X"], cells.X.nnz
        for name in ("data", "indices"):
            del matrix[name]
            values = getattr(cells.X, name)
            dataset = matrix.create_dataset(name, times * size, values.dtype, **storage)
            for first in range(0, times * size, size):
                dataset[first : first + size] = values
        del matrix["indptr"]
        matrix["indptr"] = np.concatenate([[0], np.tile(np.diff(cells.X.indptr), times).cumsum()])


def scored(name: str, path: Path, repeats: int = 3) -> list[object]:
    command = [FEPFLOW, "score", "--expression", path, "--network", NETWORK, "--out", path.parent / "out"]
    costs = []
    for _ in range(repeats):
        costs.append(measure(*command))
        (path.parent / "out/scores.h5ad").unlink()
    best = min(costs, key=lambda cost: cost.seconds)
    return [name, f"{best.seconds:.1f} s", f"{best.megabytes:.0f} MB"]


def speeds(scratch: Path) -> list[list[object]]:
    cells, path = draw_cells(), scratch / "cells.h5ad"
    write_repeated(cells, 1, path)
    rows = [scored(f"100,000 cells, {cells.X.nnz / 1e6:.0f} million values", path)]
    cells.X.data = np.log1p(cells.X.data)
    write_repeated(cells, 1, path)
    rows.append(scored("the same as logs", path))
    seconds = float(subprocess.check_output([sys.executable, "-c", ULM, path, NETWORK]))
    rows.append(["a warm ULM on those logs", f"{seconds:.1f} s", ""])
    write_repeated(cells, 10, path)
    rows.append(scored("a million cells", path, repeats=1))
    for count in (CELLS // 7, 2 * CELLS // 7):
        some = cells[:count].copy()
        write_repeated(some, 1, path, chunks=(some.X.nnz,), compression="gzip")
        rows.append(scored(f"{some.X.nnz / 1e6:.1f} million values in one gzip chunk", path))
    return rows


def separation(scratch: Path) -> list[list[object]]:
    """How well STAT1's score tells stimulated cells from the others."""
    folder = DATA / "human-ifnb-cells"
    expression = ["--expression", folder / "expression.tsv.gz"]
    design = ["--samples", folder / "samples.tsv", "--pool", "donor", "--pool", "cell_type"]
    run("fit", *expression, "--network", NETWORK, *design, "--out", scratch / "pools")
    is_stimulated = pd.read_csv(folder / "samples.tsv", sep="\t", index_col=0).treatment == "stim"
    rows: list[list[object]] = []
    sources = {"the network alone": ["--network", str(NETWORK)], "a pooled fit": [str(scratch / "pools")]}
    for name, source in sources.items():
        run("score", *source, *expression, "--out", scratch / "scores")
        scores = anndata.read_h5ad(scratch / "scores/scores.h5ad").obsm["score_fepflow"].STAT1
        higher, lower = scores[is_stimulated], scores[~is_stimulated]
        rows.append([name, f"{mannwhitneyu(higher, lower).statistic / len(higher) / len(lower):.3f}"])
    return rows


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        print_table(["weights from", "STAT1's AUC"], separation(Path(temporary)))
        print_table(["work", "time", "memory"], speeds(Path(temporary)))
