"""The Python package, as installed from its wheel."""

import multiprocessing
import os
import pickle
import re
import signal
import subprocess
import threading
import traceback
from pathlib import Path

import anndata
import decoupler
import fepflow
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import xarray
from conftest import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::fepflow.FepflowWarning")
STUDY = fepflow.simulate(genes=120, tfs=12, times=16, signs=True, seed=3)
PAPER = {"pipeline": "paper-tp-scaled"}


def annotated(form=np.asarray):
    obs = pd.DataFrame({"time": np.tile([0, 0.5, 2, 8], 4), "treatment": np.repeat(["drug", "control"], 8)})
    values = form(STUDY.expression.to_numpy("float32"))
    var = pd.DataFrame(index=list(STUDY.expression))
    return anndata.AnnData(0 * values, obs.set_index(STUDY.samples.index), var, layers={"log": values})


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_matrix])
def test_anndata_gives_the_programs_numbers_and_tables(form):
    data = annotated(form)
    asked = {"inputs": STUDY.inputs, "layer": "log", "contrast": "treatment=drug,control", "seed": 1}
    result = fepflow.fit(data, STUDY.network, threads=1, **asked)
    assert not os.listdir()
    data.write_h5ad("e.h5ad")
    STUDY.network.to_csv("n.csv", index=False)
    STUDY.inputs.T.to_csv("x.csv")
    flags = "--inputs x.csv --set expression.layer=log --contrast treatment=drug,control --seed 1 --out cli"
    subprocess.run(f"fepflow fit --expression e.h5ad --network n.csv {flags}".split(), check=True)
    result.save("saved")
    for table in Path("cli").glob("*.tsv"):
        assert table.read_text() == Path("saved", table.name).read_text()
    for opened in (result, fepflow.load("cli"), pickle.loads(pickle.dumps(result))):
        xarray.testing.assert_equal(opened.to_xarray().p_on, xarray.load_dataset("cli/result.h5").p_on)
        for name in ("weights", "switches", "order", "contrasts", "contrast_times"):
            table = pd.read_csv(f"cli/{name}.tsv", sep="\t")
            assert sorted(getattr(opened, name)) == sorted(table) and len(getattr(opened, name)) == len(table)
    assert list(result.tfs.index) == list(pd.read_csv("cli/tfs.tsv", sep="\t").tf)
    best = result.effectors.iloc[0]
    assert best.effector_score == result.to_xarray().effector_score.sel(tf=best.tf, input=best.input)
    result.annotate(data)
    for key, frame in {"score_fepflow": result.sample_score, "activity_fepflow": result.activity}.items():
        assert decoupler.pp.get_obsm(data, key).to_df().equals(frame.rename_axis(columns=None))
    assert len(result.sample_score.drop_duplicates()) > len(result.activity.drop_duplicates())
    data.write_h5ad("annotated.h5ad")
    assert result.plot.heatmap(5).images[0].get_array().shape == (5, 8)
    assert len(result.plot.tf("TF01").lines) == 2


def test_frames_and_paths_agree():
    subprocess.run(
        "fepflow simulate --genes 120 --tfs 12 --times 16 --signs --seed 3 --out .".split(), check=True
    )
    expected = fepflow.fit("study.h5").p_on
    by_time = STUDY.inputs.set_index(STUDY.samples.time)
    for samples, inputs in [(STUDY.samples, STUDY.inputs), (STUDY.samples.reset_index(), by_time)]:
        assert fepflow.fit(STUDY.expression, STUDY.network, samples=samples, inputs=inputs).p_on.equals(
            expected
        )
    assert fepflow.run({"extend": "standard", "params": {"study": "study.h5"}}).p_on.equals(expected)
    assert fepflow.load(ROOT / "tests/fixtures/v1/result.h5").plot.heatmap().images


def test_warnings_and_errors_are_pythons():
    with pytest.warns(fepflow.FepflowWarning, match="evenly spaced"):
        fepflow.fit(STUDY.expression, STUDY.network)
    assert "evenly spaced" in fepflow.check(STUDY.expression, STUDY.network).warnings[0]
    Path("out").mkdir()
    Path("out/genes.tsv").write_text("mine")
    for error, call in [
        (fepflow.DataError, lambda: fepflow.fit(STUDY, block="litter")),
        (fepflow.DataError, lambda: fepflow.fit(STUDY.expression * np.inf, STUDY.network)),
        (fepflow.PipelineError, lambda: fepflow.fit(STUDY, set={"c.priro": "laplace"})),
        (fepflow.UsageError, lambda: fepflow.fit(STUDY.expression)),
        (fepflow.FileError, lambda: fepflow.fit(STUDY).save("out")),
        (fepflow.NotConverged, lambda: fepflow.fit(STUDY, set={"max_sweeps": 2}, require_convergence=True)),
    ]:
        pytest.raises(error, call)
    said = subprocess.run("fepflow fit --study absent.h5 --out x".split(), capture_output=True, text=True)
    error = pytest.raises(fepflow.FileError, fepflow.fit, "absent.h5").value
    assert (said.returncode, said.stderr) == (error.exit_code, f"error: {error}\n")


def test_another_thread_runs_meanwhile_and_ctrl_c_stops_the_fit():
    # A shell's background job starts with this signal ignored, and the fit would then never end.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        fepflow.fit(STUDY, pipeline="calibrated", set={"sampler.sweeps": 10**8})


def test_the_manuals_update_of_v_reproduces_the_built_in_one():
    code = re.search(
        r"```python\n([^`]*@fepflow.node.*?)^result =", (ROOT / "docs/python.md").read_text(), re.S | re.M
    )
    names = {}
    exec(code[1], names)
    ours, built_in = (
        fepflow.fit(STUDY, nodes=nodes, **PAPER).arrays for nodes in ({"v": names["v_update"]}, ())
    )
    for name in ("noise_precision", "p_on", "free_energy"):
        np.testing.assert_allclose(ours[name], built_in[name], rtol=1e-7, atol=1e-9)


def test_a_node_has_state_a_seed_and_ports_that_it_cannot_change():
    seen = []

    @fepflow.node("noise")
    def counting(study, state, seed, previous, activity=None, precision=2.0):
        state["calls"] = state.get("calls", 0) + 1
        seen.append((state["calls"], seed, previous is None))
        with pytest.raises(ValueError):
            study.expression.flags.writeable = True
        ones = np.ones(len(study.gene))
        return {"precision": precision * ones, "log_precision": np.log(precision) * ones, "divergence": 0}

    for _ in range(2):
        result = fepflow.fit(STUDY, nodes={"v": counting}, set={"v.precision": 9, "max_sweeps": 3}, **PAPER)
    first, second = seen[: len(seen) // 2], seen[len(seen) // 2 :]
    assert first == second and len({seed for _, seed, _ in first}) == len(first) == first[-1][0]
    assert first[0][2] and not first[1][2] and (result.arrays.noise_precision == 9).all()


def test_a_node_may_change_the_study():
    @fepflow.node("study")
    def doubled(study):
        return {**study, "expression": 2 * study.expression}

    result = fepflow.fit(STUDY, nodes={"inspected": doubled})
    np.testing.assert_array_equal(result.arrays.expression, 2 * STUDY.expression.T)


@pytest.mark.parametrize(
    ("precision", "cause"), [(np.full(120, np.nan), "NaN"), (np.ones(3), "wrong shape"), (1.0, "its axes")]
)
def test_a_nodes_output_is_checked(precision, cause):
    faulty = fepflow.node("noise", name="faulty")(
        lambda study: {"precision": precision, "log_precision": precision - 1, "divergence": 0}
    )
    with pytest.raises(fepflow.InternalError, match=cause):
        fepflow.fit(STUDY, nodes={"v": faulty}, **PAPER)


def test_an_exception_keeps_its_traceback():
    @fepflow.node("noise")
    def dividing(study):
        return 1 / 0

    caught = pytest.raises(ZeroDivisionError, fepflow.fit, STUDY, nodes={"v": dividing})
    assert traceback.extract_tb(caught.tb)[-1].name == "dividing"


def test_the_notebook_runs():
    notebook = nbformat.read(ROOT / "examples/contrast.ipynb", as_version=4)
    notebook.cells.append(
        nbformat.v4.new_code_cell(
            "assert result.contrasts.query('contrast_q < 0.05').tf.tolist() == ['TF01']"
        )
    )
    nbclient.NotebookClient(notebook).execute()
    assert "<iframe" in notebook.cells[-2].outputs[0].data["text/html"]


def test_operons_can_be_a_frame():
    study = fepflow.simulate(genes=120, tfs=12, times=16, signs=True)
    operons = pd.DataFrame({"gene": study.expression.columns[:6], "operon": list("aaabbb")})
    result = fepflow.fit(study, operons=operons, progress=False)
    assert "Read 2 operons" in result.arrays["@matched"]
    assert result.tfs.p_acts.iloc[0] > 0.9 and result.weights.p_edge.max() > 0.9


def test_stability_gives_each_refit_and_each_switch_its_range():
    result = fepflow.fit(STUDY, stability=True, progress=False)
    assert len(result.refits) == 16
    assert np.array_equal(result.refits.min()[result.tfs.index], result.tfs.p_acts_lowest)
    assert len(result.switches) > 0
    assert result.switches.time.between(result.switches.earliest, result.switches.latest).all()


def test_half_lives_come_with_a_study_or_as_a_frame_a_series_or_a_file():
    study = fepflow.simulate(genes=120, tfs=12, at=[0, 1, 2, 4, 8, 12], signs=True, half_life="3h")
    whole = fepflow.fit(study)
    assert whole.arrays["@times_of"] == "TF" and len(whole.switches) > 0
    study.half_lives.to_csv("h.csv")
    tables = {"samples": study.samples, "inputs": study.inputs, "time_unit": "h"}
    for table in (study.half_lives.reset_index(), study.half_lives.half_life_h, "h.csv"):
        result = fepflow.fit(study.expression, study.network, half_lives=table, **tables)
        assert result.switches.equals(whole.switches)
    typical = fepflow.fit(study.expression, study.network, half_life="90min", **tables)
    assert set(typical.genes.half_life) == {1.5}


def test_a_prediction_is_the_programs_and_can_be_drawn():
    result = fepflow.fit(STUDY)
    tf, gene = result.tfs.index[0], STUDY.expression.columns[0]
    held = result.predict(STUDY.inputs, samples=STUDY.samples, hold={"x1": "high", tf: False})
    assert not os.listdir() and (held.p_on[tf] == 0).all() and (held.expression_sd > 0).all().all()
    result.save("fit")
    subprocess.run(["fepflow", "predict", "fit", "--hold", "x1=high", "--hold", f"{tf}=off"], check=True)
    stored = xarray.load_dataset("fit/prediction/prediction.h5")
    np.testing.assert_allclose(stored.expression_mean.T, held.expression_mean)
    inferred = result.predict(STUDY.inputs, samples=STUDY.samples, expression=STUDY.expression, out="fit")
    assert ((inferred.p_on[tf] > 0.5) == STUDY.states[tf]).all() and Path("fit/result.h5").exists()
    ax = held.plot(gene=gene, label="held", ax=inferred.plot(gene=gene, label="seen"))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["seen", "held"]


def test_a_frame_gives_what_its_file_gives():
    ids = [*map(str, range(1, 16)), "#16"]
    expression = STUDY.expression.set_axis(ids).rename(columns={STUDY.expression.columns[0]: "#g"})
    network = STUDY.network.replace({STUDY.expression.columns[0]: "#g", "TF01": "#TF"})
    samples, inputs = (
        table.set_axis(ids).rename_axis("sample_id") for table in (STUDY.samples, STUDY.inputs)
    )
    expected = fepflow.fit(expression, network, samples=samples, inputs=inputs)
    assert len(expected.weights) == len(network) and list(expected.samples.index) == ids
    as_read = {"samples": samples.reset_index()[::-1], "inputs": inputs.reset_index()}
    for data in (expression, expression.T.reset_index()):
        result = fepflow.fit(data, network, **as_read)
        assert result.p_on.equals(expected.p_on)
        assert np.array_equal(result.arrays["inputs"], expected.arrays["inputs"])
    with pytest.warns(fepflow.FepflowWarning, match="rows' numbers"):
        fepflow.check(STUDY, inputs=STUDY.inputs.reset_index(drop=True))


def test_a_table_of_changes_is_read_as_its_file():
    change = STUDY.expression.iloc[-1] - STUDY.expression.iloc[0]
    table = pd.DataFrame({"baseMean": 100.0, "log2FoldChange": change, "padj": 0.5})
    table.to_csv("de.csv")
    fits = [fepflow.fit(data, STUDY.network, changes=True) for data in ("de.csv", table, change)]
    assert all(np.array_equal(one.activity, fits[0].activity) for one in fits)


@pytest.mark.parametrize(
    ("arms", "levels"), [(np.array([True, False]), "True,False"), (np.float32([0.1, 0]), "0.1,0")]
)
def test_arms_and_times_may_have_any_type(arms, levels):
    data = annotated()
    expected = fepflow.fit(data, STUDY.network, layer="log", contrast="treatment=drug,control").contrasts
    data.obs = data.obs.assign(treatment=arms.repeat(8))
    data.write_zarr("e.zarr")
    data.write_h5ad("e.h5ad")
    data.obs["time"] = pd.to_timedelta(data.obs.time, "h")
    for source, more in [("e.zarr", {}), ("e.h5ad", {}), (data, {}), (data, {"samples": data.obs})]:
        result = fepflow.fit(source, STUDY.network, layer="log", contrast=f"treatment={levels}", **more)
        np.testing.assert_allclose(result.contrasts.contrast_effect, expected.contrast_effect, atol=0.01)
    assert result.arrays["@time_unit"] == "h" and result.samples.time.max() == 8


def test_awkward_names_are_annotated_saved_and_plotted():
    data = annotated()
    samples = data.obs.copy()
    data.obs_names = [f"/run/{name}.bam" for name in data.obs_names]
    network = STUDY.network.replace({"TF01": "A/x", "TF02": r"$\B$"})
    result = fepflow.fit(data, network, samples=samples, layer="log", contrast="treatment=drug,control")
    result.annotate(data)
    assert np.array_equal(data.obsm["score_fepflow"], result.sample_score)
    data.write_h5ad("annotated.h5ad")
    plot = result.plot
    for ax in (
        plot.heatmap(),
        plot.tf(r"$\B$"),
        plot.targets(r"$\B$"),
        plot.contrast(),
        plot.contrast(tf="A/x"),
    ):
        ax.figure.savefig("figure.png")


def test_a_contrast_is_drawn_by_arm_with_the_named_tfs_apart_and_is_explained():
    genes = [f"g{gene}" for gene in range(300)]
    values = np.random.default_rng(0).normal(0, 0.2, (8, 300))
    values[1::2, :10] += 2
    samples = pd.DataFrame({"arm": ["control", "drug"] * 4}, [f"SRR{run}" for run in range(8)])
    net = pd.DataFrame({"source": [f"T{gene // 10}" for gene in range(300)], "target": genes, "weight": 1})
    expression = pd.DataFrame(values, samples.index, genes)
    result = fepflow.fit(expression, net, samples=samples, contrast="arm=drug,control")
    dots = result.plot.contrast().collections[1]
    assert dots.get_offsets()[0, 0] == result.contrasts.contrast_change[0] == pytest.approx(2, abs=0.2)
    assert len({tuple(colour) for colour in dots.get_facecolors()[1:]}) == 1
    assert tuple(dots.get_facecolors()[0]) != tuple(dots.get_facecolors()[1])
    assert [label.get_text() for label in result.plot.replicates("T0").get_xticklabels()] == [
        "control",
        "drug",
    ]
    assert [label.get_text() for label in result.plot.heatmap().get_xticklabels()][:2] == ["SRR0", "SRR2"]
    assert result.tfs.verdict_reason["T0"] in result.explain("T0") and "Figure legends" in result.methods
    held = result.predict(hold={"T0": False})
    assert set(held.changes.index) == set(genes[:10])
    assert held.changes.change.iloc[0] == held.expression_change.min().min()


def test_plots_show_the_tables_numbers():
    result = fepflow.fit(STUDY)
    first = result.switches.sort_values("time").tf.iloc[0]
    assert result.plot.order().get_yticklabels()[0].get_text() == first
    strongest = result.weights[result.weights.tf == first].weight_mean.abs().max()
    assert abs(result.plot.targets(first).collections[1].get_offsets()[0, 0]) == strongest
    pytest.raises(fepflow.UsageError, result.plot.contrast)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_can_save_though_it_was_forked_while_a_thread_was_saving():
    result = fepflow.fit(STUDY)
    saving = threading.Thread(target=lambda: [result.save("busy") for _ in range(40)])
    saving.start()
    for number in range(10):
        child = multiprocessing.get_context("fork").Process(target=result.save, args=[f"child{number}"])
        child.start()
        child.join(60)
        child.kill()
        assert child.exitcode == 0
    saving.join()


@pytest.mark.parametrize("form", [scipy.sparse.csr_matrix, scipy.sparse.csc_matrix])
@pytest.mark.parametrize("scale", [1, 0.3])
def test_cells_that_are_pooled_as_they_are_read_give_what_dense_ones_do(form, scale, monkeypatch):
    rng = np.random.default_rng(0)
    counts = scale * rng.poisson(1, (300, 120)).astype(float)
    choices = {"donor": list("pqr"), "treatment": ["a", "b"], "time": [0, 2]}
    obs = pd.DataFrame({name: rng.choice(levels, 300) for name, levels in choices.items()}).rename(str)
    var = pd.DataFrame(index=list(STUDY.expression))
    asked = {"pool": "donor", "contrast": "treatment=a,b"}
    dense = fepflow.fit(anndata.AnnData(counts, obs, var), STUDY.network, **asked)
    anndata.AnnData(obs=obs[[]], var=var, layers={"own": form(counts)}).write_h5ad("cells.h5ad")
    monkeypatch.setattr("fepflow._tables.MOST_DENSE", 0)
    for result in (
        fepflow.fit("cells.h5ad", STUDY.network, samples=obs[::-1], layer="own", **asked),
        fepflow.fit(anndata.AnnData(form(counts), obs, var), STUDY.network, **asked),
    ):
        assert len(result.samples) == 12 and result.samples.equals(dense.samples)
        np.testing.assert_allclose(result.arrays["expression"], dense.arrays["expression"])


def test_several_networks_may_be_frames_and_files():
    half = STUDY.network.iloc[::2]
    half.to_csv("half.csv", index=False)
    named = fepflow.fit(STUDY.expression, {"all": STUDY.network, "half": half}, samples=STUDY.samples)
    mixed = fepflow.fit(STUDY.expression, ["half.csv", STUDY.network], samples=STUDY.samples)
    assert list(named.network_grades.index) == ["all", "half"]
    assert (named.weights.sources == "all; half").sum() == len(half)
    assert set(mixed.weights.sources) == {"network_2", "half; network_2"}
    np.testing.assert_allclose(mixed.weights.prior_odds, named.weights.prior_odds)
