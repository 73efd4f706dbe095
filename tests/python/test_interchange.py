"""The real xarray, h5py, anndata, decoupler and openpyxl read our files, and we read theirs."""

import json
import subprocess
from pathlib import Path

import anndata
import decoupler
import h5py
import jsonschema
import matplotlib
import numpy as np
import pandas as pd
import pytest
import scanpy
import scipy.sparse
import xarray
import yaml
from conftest import ROOT

matplotlib.use("Agg")
TABLE = pd.DataFrame(
    [[0, 2, 2.5, 0], [0, 1.5, 1, 0], [0, 0, -2, -2.5]], index=["g1", "g2", "gène"], columns=list("abcd")
)


@pytest.fixture(autouse=True)
def network(in_scratch_folder):
    Path("n.tsv").write_text("source\ttarget\nA/x\tg1\nA/x\tg2\nB\tgène\n", encoding="utf-8")


def fepflow(words, code=0):
    done = subprocess.run(["fepflow", *words.split()], capture_output=True, text=True)
    assert done.returncode == code, done.stderr
    return done.stderr


def packed(flags):
    fepflow(f"pack --network n.tsv --out study.h5 --expression {flags}")
    study = xarray.load_dataset("study.h5")
    np.testing.assert_array_equal(study.expression.sel(gene=TABLE.index.tolist()), TABLE)
    return study


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
@pytest.mark.parametrize("inputs", ["", "--inputs inputs.tsv"])
def test_xarray_shows_labelled_axes(engine, inputs):
    fepflow("simulate --out . --tables --genes 50 --tfs 5 --times 12")
    fepflow(f"fit --expression expression.tsv --network network.tsv --samples samples.tsv {inputs} --out out")
    with xarray.open_dataset("out/result.h5", engine=engine) as result:
        assert result.p_on.dims == ("tf", "sample") and result.w_on.dims == ("tf", "input")
        tidy = pd.read_csv("out/states.tsv", sep="\t").set_index(["tf", "sample"])
        assert float(result.p_on.sel(tf="TF2", sample="s05")) == pytest.approx(tidy.p_on["TF2", "s05"])
    with h5py.File("out/result.h5") as file:
        assert file["p_on"].dims[0][0].name == "/tf" and file.attrs["status"] == "converged"


def test_decoupler_and_scanpy_plot_the_h5ad():
    TABLE.to_csv("e.csv")
    fepflow("fit --expression e.csv --network n.tsv --set h5ad=true --out out")
    data = anndata.read_h5ad("out/result.h5ad")
    scores = decoupler.pp.get_obsm(data, "score_fepflow")
    assert scores.shape == (4, 2) and list(data.uns["tf"]) == ["A/x", "B"]
    scanpy.pl.matrixplot(scores, ["B"], groupby="series", show=False)
    decoupler.pl.barplot(data.obsm["score_fepflow"], name="c", return_fig=True)


def test_10x_hdf5_is_read_without_its_antibodies():
    counts = scipy.sparse.csc_matrix(np.vstack([TABLE, np.ones(4)]))
    with h5py.File("cells.h5", "w") as file:
        matrix = file.create_group("matrix")
        matrix.update(data=counts.data, indices=counts.indices, indptr=counts.indptr, shape=counts.shape)
        matrix["barcodes"] = TABLE.columns.tolist()
        matrix["features/id"] = ["ENSG1", "ENSG2", "ENSG3", "CD4"]
        matrix["features/name"] = [*TABLE.index, "g1"]
        matrix["features/feature_type"] = ["Gene Expression"] * 3 + ["Antibody Capture"]
    packed("cells.h5")


def test_frames_with_numbered_columns_are_read():
    """It is anndata's dataframe encoding 0.3.0."""
    anndata.AnnData(TABLE.T).write_h5ad("e.h5ad")
    with h5py.File("e.h5ad", "r+") as file:
        del file["obs"]
        obs = file.create_group("obs")
        obs.attrs.update({"encoding-type": "dataframe", "encoding-version": "0.3.0", "df:index": 0})
        obs.update(columns=["cell", "time"], column_0=TABLE.columns.tolist(), column_1=[0, 5, 10, 30])
    assert packed("e.h5ad").time.values.tolist() == [0, 5, 10, 30]


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_matrix, scipy.sparse.csc_matrix])
@pytest.mark.parametrize("compression", ["gzip", "lzf"])
def test_anndata_is_read(form, compression):
    obs = pd.DataFrame({"time": pd.array([0, 5, 0, 5]), "series": pd.Categorical(list("xxyy"))}, list("abcd"))
    values = TABLE.T.to_numpy()
    data = anndata.AnnData(
        form(2 * values), obs, pd.DataFrame(index=TABLE.index), layers={"log": form(values)}
    )
    anndata.settings.allow_write_nullable_strings = True
    data.write_h5ad("e.h5ad", compression=compression)
    study = packed("e.h5ad --set expression.layer=log")
    assert study.time.values.tolist() == [0, 5, 0, 5] and study.series.values.tolist() == list("xxyy")


@pytest.mark.parametrize("index", [np.int32, np.int64])
@pytest.mark.parametrize("entry", [np.float32, np.float64, np.uint16])
def test_a_sparse_matrix_is_read_whatever_its_types(index, entry):
    counts = scipy.sparse.csr_matrix(np.arange(TABLE.size).reshape(TABLE.T.shape) % 5, dtype=entry)
    obs = pd.DataFrame({"time": [0, 5, 10, 30]}, list("abcd"))
    anndata.AnnData(counts, obs, pd.DataFrame(index=TABLE.index)).write_h5ad("e.h5ad")
    with h5py.File("e.h5ad", "r+") as file:
        del file["X/indices"]
        file["X/indices"] = counts.indices.astype(index)
    fepflow("pack --network n.tsv --out study.h5 --expression e.h5ad")
    read = xarray.load_dataset("study.h5").expression.sel(gene=TABLE.index.tolist())
    np.testing.assert_array_equal(read, counts.toarray().T)


def test_a_workbook_is_read_below_its_title():
    with pd.ExcelWriter("e.xlsx") as book:
        pd.DataFrame({"About": ["see the next sheet"]}).to_excel(book, sheet_name="Legend", index=False)
        TABLE.to_excel(book, sheet_name="Data", startrow=2, startcol=1)
        book.sheets["Data"]["A1"] = "Supplementary table"
    packed("e.xlsx")


def test_a_matrix_anywhere_in_hdf5_is_read_and_an_absurd_one_refused():
    with h5py.File("e.h5", "w") as file:
        file["deep/values"] = TABLE.to_numpy("float32")
        file["rows"] = [name.encode() for name in TABLE.index]
        file["columns"] = np.array(list("abcd"), "S3")
        file.create_dataset("huge", (10**9, 10**9), "f8", chunks=(10, 10))
    packed("e.h5 --set expression.dataset=deep/values")
    assert "`dataset`" in fepflow("check --network n.tsv --expression e.h5", 65)
    assert "limit" in fepflow("check --network n.tsv --expression e.h5 --set expression.dataset=huge", 65)


def with_ids(file):
    file["rows"] = [name.encode() for name in TABLE.index]
    file["columns"] = np.array([name.ljust(3) for name in TABLE.columns], "S3")
    return file


@pytest.mark.parametrize("options", [{"userblock_size": 1024}, {"libver": "latest"}])
def test_packed_values_are_unpacked(options):
    with with_ids(h5py.File("e.h5", "w", **options)) as file:
        file["values"] = (2 * TABLE.to_numpy() - 10).astype("int16")
        file["values"].attrs.update(scale_factor=0.5, add_offset=5.0)
    packed("e.h5 --set expression.dataset=values")


@pytest.mark.parametrize(("mark", "attributes"), [(-999, {"_FillValue": -999}), (-(2**31), {})])
def test_a_mark_for_missing_is_no_number(mark, attributes):
    with with_ids(h5py.File("e.h5", "w")) as file:
        file["values"] = np.array([[1, 2, 3, mark], [1, 2, 3, 4], [4, 3, 2, 1]], "int32")
        file["values"].attrs.update(attributes)
    fepflow("pack --network n.tsv --out study.h5 --expression e.h5 --set expression.dataset=values")
    np.testing.assert_array_equal(xarray.load_dataset("study.h5").expression[0], [1, 2, 3, np.nan])


def test_a_missing_source_or_filter_is_named(monkeypatch):
    # Importing netCDF4 points this at filters of its own.
    monkeypatch.delenv("HDF5_PLUGIN_PATH", raising=False)
    layout = h5py.VirtualLayout(TABLE.shape, "f8")
    layout[:] = h5py.VirtualSource("gone.h5", "values", TABLE.shape)
    with with_ids(h5py.File("e.h5", "w")) as file:
        file.create_virtual_dataset("virtual", layout)
        file.create_dataset("zipped", TABLE.shape, "f8", compression=32015, allow_unknown_filter=True)
    check = "check --network n.tsv --expression e.h5 --set expression.dataset="
    assert "gone.h5" in fepflow(check + "virtual", 65)
    assert "Zstandard" in fepflow(check + "zipped", 65)


def test_a_job_is_out_of_date_when_a_linked_matrix_changes():
    def write(values):
        with h5py.File("linked.h5", "w") as file:
            file["values"] = values.to_numpy()

    write(TABLE)
    with with_ids(h5py.File("e.h5", "w")) as file:
        file["values"] = h5py.ExternalLink("linked.h5", "values")
    Path("b.yaml").write_text("set: {expression: e.h5, network: n.tsv, expression.dataset: values}")
    fepflow("batch b.yaml")
    write(2 * TABLE)
    fepflow("batch b.yaml --collect", 75)
    assert "e.h5" in pd.read_csv("b-results/summary.tsv", sep="\t").cause[0]


def test_a_workbooks_numbers_need_no_decimal_mark():
    TABLE.to_excel("e.xlsx")
    packed("e.xlsx --set expression.decimal=comma")


def test_decoupler_ranks_by_a_carried_column():
    obs = pd.DataFrame({"time": [0, 0, 5, 5], "donor": pd.Categorical(list("pqpq"))}, list("abcd"))
    anndata.settings.allow_write_nullable_strings = True
    anndata.AnnData(TABLE.T, obs).write_h5ad("e.h5ad")
    fepflow("fit --expression e.h5ad --network n.tsv --set h5ad=true --out out")
    scores = decoupler.pp.get_obsm(anndata.read_h5ad("out/result.h5ad"), "score_fepflow")
    assert set(decoupler.tl.rankby_group(scores, "donor").group) == {"p", "q"}


def test_the_schema_admits_the_shipped_pipelines_and_refuses_a_misspelling():
    schema = json.loads((ROOT / "schemas/pipeline.schema.json").read_text())
    for path in [*ROOT.glob("pipelines/*.yaml"), *ROOT.glob("pipelines/compat/*.yaml")]:
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"nodes": {"c": {"use": "update.c_ep", "with": {"priro": "laplace"}}}}, schema)


def test_a_workbooks_real_dates_are_times():
    TABLE.to_csv("e.csv")
    times = pd.Timestamp("2021-02-28 22:00") + pd.to_timedelta([0, 2, 3.5, 26], "h")
    pd.DataFrame({"sample": TABLE.columns, "time": times}).to_excel("s.xlsx", index=False)
    assert packed("e.csv --samples s.xlsx").time.values.tolist() == [0, 2, 3.5, 26]


def test_one_of_cell_rangers_two_genomes_is_chosen():
    with h5py.File("two.h5", "w") as file:
        for genome, table in {"hg19": TABLE * 2, "mm10": TABLE}.items():
            matrix = scipy.sparse.csc_matrix(table)
            parts = {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}
            ids = {"genes": list(table.index), "barcodes": list(table.columns), "shape": table.shape}
            for name, values in (parts | ids).items():
                file[f"{genome}/{name}"] = values
    assert "`hg19`, `mm10`" in fepflow("check --expression two.h5 --network n.tsv", 65)
    packed("two.h5 --set expression.dataset=mm10")


def test_a_layer_is_offered_in_place_of_scaled_values():
    values = np.random.default_rng(0).normal(8, 2, (6, 30))
    scaled = (values - values.mean(0)) / values.std(0)
    data = anndata.AnnData(scaled, var=pd.DataFrame(index=[f"g{gene}" for gene in range(30)]))
    data.layers["logs"] = values
    data.write_h5ad("e.h5ad")

    def flags(more=""):
        fepflow(f"check --expression e.h5ad --network n.tsv --remarks r.tsv {more}")
        return pd.read_csv("r.tsv", sep="\t").query("code == 'standardised'")["flags"].tolist()

    assert flags() == ["'--set; expression.layer=logs"]
    assert flags("--set expression.layer=logs") == []
