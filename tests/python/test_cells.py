"""Single cells: every way of storing them gives the same scores, and pools answer for each type."""

import subprocess
from pathlib import Path

import anndata
import fepflow
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import zarr
from scipy import sparse

GENES = [f"g{gene}" for gene in range(600)]
NET = pd.DataFrame({"source": [f"T{gene // 15}" for gene in range(450)], "target": GENES[:450], "weight": 1})


def cells():
    """The drug raises T0's targets in every type, and T1's in B cells alone. `rare` has few cells."""
    rng = np.random.default_rng(0)
    types = rng.choice(["B", "T", "rare"], 1200, p=[0.49, 0.49, 0.02])
    obs = pd.DataFrame({"treatment": rng.choice(["drug", "control"], 1200), "cell_type": types})
    obs = obs.assign(donor=rng.choice(["p", "q", "r"], 1200)).rename(lambda cell: f"cell{cell}")
    rates = np.tile(rng.gamma(4, 0.1, len(GENES)), (1200, 1))
    rates[obs.treatment == "drug", :15] *= 4
    rates[(obs.treatment == "drug") & (types == "B"), 15:30] *= 4
    counts = sparse.csr_matrix(rng.poisson(rates).astype(np.float32))
    return anndata.AnnData(counts, obs, pd.DataFrame(index=GENES))


def write_10x(data, path):
    """An antibody comes first, and is no part of a cell's library."""
    counts = sparse.hstack([np.full((data.n_obs, 1), 50), data.X]).tocsr()
    with h5py.File(path, "w") as file:
        parts = {"data": counts.data.astype(np.int32), "indices": counts.indices.astype(np.int64)}
        parts |= {"indptr": counts.indptr, "shape": counts.shape[::-1]}
        parts |= {"barcodes": np.array(data.obs_names, "S"), "features/id": np.array(["CD3", *GENES], "S")}
        parts["features/feature_type"] = np.array(
            ["Antibody Capture"] + ["Gene Expression"] * len(GENES), "S"
        )
        for name, values in parts.items():
            file.create_dataset(f"matrix/{name}", data=values, chunks=np.shape(values), compression="gzip")


def write_market(data, path):
    Path(path).mkdir()
    scipy.io.mmwrite(f"{path}/matrix.mtx", data.X.T.tocsr())
    Path(f"{path}/features.tsv").write_text("\n".join(GENES))
    Path(f"{path}/barcodes.tsv").write_text("\n".join(data.obs_names))


def write_zarr(version, convert=lambda values: values, **storage):
    def write(data, path):
        group = zarr.open_group(path, mode="w", zarr_format=version)
        anndata.io.write_elem(group, "obs", data.obs)
        anndata.io.write_elem(group, "var", data.var)
        anndata.io.write_elem(group, "X", convert(data.X), dataset_kwargs=storage)

    return write


def dense(values):
    return values.toarray()


def as_h5ad(convert):
    return lambda data, path: anndata.AnnData(convert(data.X), data.obs, data.var).write_h5ad(path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("csc.h5ad", as_h5ad(sparse.csc_matrix)),
        ("dense.h5ad", as_h5ad(dense)),
        ("10x.h5", write_10x),
        ("market", write_market),
        ("usual.zarr", anndata.AnnData.write_zarr),
        ("dense.zarr", write_zarr(2, dense, chunks=(500, 250))),
        ("3.zarr", write_zarr(3)),
        ("shards.zarr", write_zarr(3, dense, chunks=(100, 200), shards=(500, 400))),
        ("table.csv", lambda data, path: data.to_df().T.to_csv(path, index_label="gene")),
    ],
)
def test_every_way_of_storing_cells_gives_the_same_scores(name, write):
    data = cells()
    write(data, name)
    pd.testing.assert_frame_equal(fepflow.score(name, NET), fepflow.score(data, NET), atol=1e-5)


def test_threads_and_order_do_not_move_the_scores_and_an_idle_tf_is_quiet():
    data = cells()
    scores = fepflow.score(data, NET, threads=1)
    assert data.obsm["score_fepflow"].equals(fepflow.score(data, NET, threads=2))
    assert set(scores.dtypes) == {np.dtype("float32")}
    turned = fepflow.score(data[::-1, ::-1].copy(), NET[::-1])
    pd.testing.assert_frame_equal(turned[::-1], scores, atol=1e-5)
    gaps = scores.groupby(data.obs.treatment, observed=True).mean().diff().iloc[1] / scores.std()
    idle = gaps.drop(["T0", "T1"])
    # The drug raises each cell's mean gene, which lowers all idle TFs alike.
    assert gaps["T0"] > 1.5 and idle.max() < 0.1 and (idle - idle.mean()).abs().max() < 0.25


def test_pools_answer_for_each_type_and_then_score_their_cells():
    data = cells()
    with pytest.warns(fepflow.FepflowWarning, match="too few cells or samples on one side: rare"):
        result = fepflow.fit(data, NET, pool="donor", contrast="treatment=drug,control", each="cell_type")
    named = result.each.query("p_acts >= 0.9")
    assert set(zip(named.level, named.tf, strict=True)) == {("B", "T0"), ("B", "T1"), ("T", "T0")}
    assert len(result.plot.each().collections[0].get_offsets()) == 3
    result.annotate(data)
    means = (
        data.obsm["score_fepflow"].T1.groupby([data.obs.cell_type, data.obs.treatment], observed=True).mean()
    )
    assert means["B", "drug"] > 3 + max(means["B", "control"], means["T", "drug"])
    assert list(fepflow.score(data, result, acting=True)) == ["T0", "T1"]
    data.X = data.X.log1p()
    with pytest.raises(fepflow.DataError, match="look like logs, but the fit was of counts"):
        result.annotate(data)


def test_a_damaged_store_or_value_is_named():
    data = cells()
    NET.to_csv("n.csv", index=False)
    data.write_zarr("cut.zarr")
    chunk = Path("cut.zarr/X/data/0")
    chunk.write_bytes(chunk.read_bytes()[:100])
    data.X.data[data.X.indptr[7]] = np.inf
    data.write_h5ad("inf.h5ad")
    for name, cause in [("cut.zarr", "X/data/0: it is damaged"), ("inf.h5ad", "and `cell7` is inf")]:
        command = f"fepflow score --expression {name} --network n.csv --counts --out out"
        said = subprocess.run(command.split(), capture_output=True, text=True)
        assert said.returncode == 65 and cause in said.stderr, said.stderr
        assert not Path("out/scores.h5ad").exists()
