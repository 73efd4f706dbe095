"""A fit taken on by hand, and the messages that a new update can read and give."""

import fepflow
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::fepflow.FepflowWarning")


@pytest.fixture
def study():
    return fepflow.simulate(genes=120, tfs=8, times=25, seed=4)


@pytest.mark.parametrize("pipeline", ["standard", "paper-tp-scaled"])
@pytest.mark.parametrize("settings", [{}, {"restarts": 2}])
def test_stepping_to_the_end_gives_the_bits_of_a_run_that_never_waits(study, pipeline, settings):
    heard = []
    whole = fepflow.fit(study, pipeline=pipeline, set=settings, progress=lambda *sweep: heard.append(sweep))
    run = fepflow.start(study, pipeline=pipeline, set=settings, progress=False)
    sweeps = 1
    while run.step():
        sweeps += 1
    assert sweeps == len(heard) and not run.step()
    stepped = run.finish()
    for name in ("free_energy", "p_on", "weight_mean"):
        np.testing.assert_array_equal(stepped.arrays[name], whole.arrays[name])
    assert stepped.to_xarray().trace_change.dims == ("sweep", "node")
    assert "free energy" in stepped.plot.convergence().get_legend_handles_labels()[1]


def test_a_replaced_message_reaches_the_next_node_and_an_impossible_one_is_refused(study):
    run = fepflow.start(study, progress=False)
    run.step()
    noise, weights = run.message("v"), run.message("c")
    with pytest.raises(fepflow.UsageError, match="cannot exceed the log"):
        run.set("v", precision=noise.precision / 1e6)
    with pytest.raises(fepflow.UsageError, match="no node `cc`"):
        run.step("cc")
    run.set("v", precision=noise.precision * 1e3)
    run.step("c")
    assert np.median(np.abs(run.message("c").covariance)) < np.median(np.abs(weights.covariance)) / 100
    assert run.finish().status == "converged"
    with pytest.raises(fepflow.UsageError, match="has ended"):
        run.message("c")


def with_node(**model):
    return {"extend": "standard", "model": model, "loops": {"main": {"until": {"sweeps": 4}}}}


def test_the_divergence_of_a_new_kind_counts(study):
    @fepflow.node("scales")
    def scales(weights, amount=0.0):
        return {"divergence": amount}

    pipeline = with_node(scales={"use": "python.scales", "before": "v"})
    energies = [
        fepflow.fit(
            study, pipeline=pipeline, nodes=[scales], set={"scales.amount": amount}
        ).arrays.free_energy
        for amount in (0.0, 1e6)
    ]
    np.testing.assert_allclose(energies[1] - energies[0], 1e6)


def test_the_statistics_are_those_of_the_whitened_data(study):
    derived = {name: {"use": f"derive.{name}", "before": "c"} for name in ("statistics", "whitened")}
    run = fepflow.start(study, pipeline=with_node(**derived), progress=False)
    for node in (None, None, "statistics", "whitened"):
        run.step(node)
    statistics, whitened, data = (run.message(node) for node in ("statistics", "whitened", "data"))
    gene = np.repeat(np.arange(len(statistics.regulators)), statistics.regulators)
    x = whitened.profiles[whitened.edge_profile] * (statistics.scale != 0)[:, None]
    v = run.message("v").precision[gene]
    assert np.abs(statistics.cross).max() > 1
    np.testing.assert_allclose(statistics.cross, v * (x * whitened.expression[gene]).sum(1), atol=1e-9)
    i, j = np.nonzero(gene[:, None] == gene)
    spread = whitened.spread[data.edge_tf] * (statistics.scale != 0)
    np.testing.assert_allclose(
        statistics.gram, v[i] * ((x[i] * x[j]).sum(1) + (i == j) * spread[i]), atol=1e-9
    )
