"""Measures contrasts and switching times, for docs/contrasts.md and docs/accuracy.md."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import load, print_table, run
from studies import Study, read

DATA = Path(os.environ["FEPFLOW_DATA"]) if "FEPFLOW_DATA" in os.environ else None
SEEDS = range(301, 307)
SHUFFLES = range(10)
ACTS = 0.9
DISCOVERY = 0.05
TIMES = np.arange(12.0)
ARMS = ["treated", "control"]
# The share of TFs that do nothing, and of those whose two arms differ.
SILENT = 0.4
DIFFERING = 0.2
TRENDS = 3
LARGE = 10


def network(seed: int, scratch: Path) -> pd.DataFrame:
    run("simulate", "--out", scratch / "drawn", "--seed", seed, "--times", 1, "--signs", "--tables")
    return read(scratch / "drawn/network.tsv")


def simulated(seed: int, replicates: int, noise: float, scratch: Path) -> tuple[Study, pd.DataFrame]:
    """Two arms in which each TF switches once, at any moment. The truth has each arm's time of the switch.

    Half of the TFs that differ never switch in the control arm. The rest do, three times later or earlier.
    """
    rng = np.random.default_rng(seed)
    edges = network(seed, scratch)
    weights = edges.assign(weight=edges.weight * np.abs(rng.normal(0, 1, len(edges))))
    loadings = weights.pivot(index="target", columns="source", values="weight").fillna(0)
    tfs = loadings.columns
    role = rng.random(len(tfs))
    treated = np.where(role < SILENT, np.inf, rng.uniform(1, TIMES[-2], len(tfs)))
    shifted = np.where(treated < TIMES.mean(), treated + 3, treated - 3)
    control = np.where(role > 1 - DIFFERING / 2, np.inf, np.where(role > 1 - DIFFERING, shifted, treated))
    truth = pd.DataFrame({"treated": treated, "control": control}, tfs)

    design = pd.MultiIndex.from_product(
        [ARMS, TIMES, range(replicates)], names=["series", "time", "replicate"]
    )
    samples = design.to_frame(index=False).rename(lambda row: f"s{row}").rename_axis("sample")
    starts_on = rng.random((len(tfs), 1)) < 0.5
    states = (truth[samples.series].to_numpy() < samples.time.to_numpy()) ^ starts_on
    # The trends differ between the arms too, so that every gene does.
    phases = rng.uniform(0, 2 * np.pi, (TRENDS, 2))[:, (samples.series == "treated").astype(int)]
    trends = np.sin(np.arange(1, TRENDS + 1)[:, None] * samples.time.to_numpy() / 4 + phases)
    expression = loadings @ states + rng.normal(0, 0.3, (len(loadings), TRENDS)) @ trends
    expression += rng.normal(0, noise, expression.shape)
    return Study("simulated", expression.set_axis(samples.index, axis=1), samples, edges, None), truth


def within_rate(p_acts: Any) -> Any:
    """The longest list of the likeliest TFs whose expected share of false ones is within `DISCOVERY`."""
    order = np.argsort(-p_acts, kind="stable")
    rates = np.cumsum(1 - p_acts[order]) / np.arange(1, len(order) + 1)
    return (rates <= DISCOVERY)[np.argsort(order)]


def simulations(scratch: Path) -> None:
    def measured(replicates: int, noise: float) -> list[object]:
        called, listed, differs, large, covered = [], [], [], [], []
        for seed in SEEDS:
            study, truth = simulated(seed, replicates, noise, scratch)
            result = study.fit(scratch, "--contrast", "series=treated,control")
            truth = truth.loc[result["tf"]]
            called += list(result["contrast_p_acts"][0] >= ACTS)
            listed += list(within_rate(result["contrast_p_acts"][0]))
            differs += list(truth.treated != truth.control)
            large += list(study.regulon_sizes()[result["tf"]] >= LARGE)
            for switch in read(scratch / "out/switches.tsv").itertuples():
                covered.append(switch.low <= truth.loc[switch.tf, switch.series] <= switch.high)

        def power(found: list[bool], among: Any = True) -> str:
            return f"{np.mean(np.array(found)[np.array(differs) & among]):.0%}"

        def false(found: list[bool]) -> str:
            return f"{np.mean(~np.array(differs)[np.array(found)]):.1%}"

        at_rate = f"{power(listed)}; {false(listed)}"
        return [
            replicates,
            noise,
            power(called),
            power(called, large),
            false(called),
            at_rate,
            f"{np.mean(covered):.1%}",
        ]

    header = [
        "replicates",
        "noise",
        "power",
        f"with {LARGE} targets or more",
        "false discoveries",
        "power and false discoveries at an expected 5%",
        "switches within their intervals",
    ]
    print_table(header, (measured(replicates, noise) for replicates in (1, 3) for noise in (0.3, 1.0)))


def coverage(every: int, scratch: Path) -> None:
    """The paper's protocol, seen at every n-th of its 100 times. A switch lies anywhere within its step."""
    covered = []
    for seed in SEEDS:
        run("simulate", "--out", scratch / "drawn", "--seed", seed, "--signs", "--tables")
        truth = load(scratch / "drawn/study.h5")
        steps = pd.DataFrame(truth["truth/states"], truth["tf"]).diff(axis=1)
        study = Study.of(scratch / "drawn")
        ids = study.samples.index[::every]
        replace(study.of_samples(ids), inputs=read(scratch / "drawn/inputs.tsv", index_col=0)[ids]).fit(
            scratch
        )
        rng = np.random.default_rng(seed)
        for switch in read(scratch / "out/switches.tsv").itertuples():
            ends = np.flatnonzero(steps.loc[switch.tf] == (1 if switch.direction == "on" else -1))
            moments = ends - rng.random(len(ends))
            covered.append(((switch.low <= moments) & (moments <= switch.high)).any())
    print(f"the paper's protocol at {100 // every} times: {np.mean(covered):.1%} of {len(covered)} intervals")


def controls(folder: Path, contrast: str, scratch: Path) -> None:
    def found(study: Study) -> pd.Series:
        result = study.fit(scratch, "--contrast", contrast)
        return pd.Series(result["contrast_p_acts"][0] >= ACTS, result["tf"])

    def relabelled(seed: int) -> Study:
        rng = np.random.default_rng(seed)
        series = study.samples.groupby("time").series.transform(lambda arms: rng.permutation(arms.to_numpy()))
        return replace(study, samples=study.samples.assign(series=series))

    study = Study.of(folder)
    real = found(study)
    runs = sum(found(relabelled(seed)).any() for seed in SHUFFLES)
    share = max(found(study.shuffled(seed)).mean() for seed in SHUFFLES[:5])
    print(f"{folder.name}: {real.sum()} differ ({', '.join(real.index[real][:12])})")
    print(f"  arms shuffled within each time: {runs} of {len(SHUFFLES)} runs find any")
    print(f"  genes shuffled: at most {share:.2%} of TFs")


def halves(folder: Path, contrast: str, scratch: Path) -> None:
    """What two of the donors find, looked up in the other two."""
    study = Study.of(folder)
    donors = sorted(study.samples.donor.unique())
    parts = [study.samples.index[study.samples.donor.isin(half)] for half in (donors[:2], donors[2:])]
    results = [
        study.of_samples(ids).fit(scratch, "--contrast", contrast, "--block", "donor") for ids in parts
    ]
    agreeing = []
    for one, other in (results, results[::-1]):
        same_way = one["contrast_effect"][0] * other["contrast_effect"][0] > 0
        agreeing += list((same_way & (other["contrast_p"][0] < DISCOVERY))[one["contrast_p_acts"][0] >= ACTS])
    print(f"{folder.name}: {sum(agreeing)} of {len(agreeing)} found in two donors hold in the other two")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        simulations(Path(temporary))
        for every in (1, 4):
            coverage(every, Path(temporary))
        if DATA:
            liver = read(DATA / "mouse-liver/samples.tsv").series.unique()
            controls(DATA / "mouse-liver", f"series={','.join(liver)}", Path(temporary))
            controls(DATA / "human-tcell", "series=activated,control", Path(temporary))
            halves(DATA / "human-tcell", "series=activated,control", Path(temporary))
