"""Measures the answers for arms, subjects, cycles and single conditions, for docs/contrasts.md."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import print_table
from studies import Study, by_sample, read

DATA = Path(os.environ["FEPFLOW_DATA"]) if "FEPFLOW_DATA" in os.environ else None
SEEDS = range(401, 406)
ACTS = 0.9
CAUSES = 3
LEAST_TARGETS = 10
TOP = 10
ARMS = ["mutant", "wild"]
CLOCK = {"BMAL1", "ARNTL", "CLOCK", "NPAS2", "NR1D1", "NR1D2", "DBP"}
# The periods of Spellman et al. (1998), in minutes.
CELL_CYCLES = {"alpha": 66, "cdc15": 110, "cdc28": 90}


def named(result: dict[str, Any], kind: str = "contrast", row: int = 0) -> list[set[str]]:
    """Each TF that is sure alone, and each group of which one is."""
    sure = [{tf} for tf in result["tf"][result[f"{kind}_p_acts"][row] >= ACTS]]
    return sure + [set(group.split("; ")) for group in sorted(set(result[f"{kind}_group"][row])) if group]


def in_words(answers: list[set[str]]) -> str:
    return ", ".join(" or ".join(sorted(answer)) for answer in answers) or "none"


def mice(network: pd.DataFrame, seed: int, size: float, scatter: float) -> tuple[Study, set[str]]:
    """Three mutant and three wild mice at six times. Three TFs differ by `size`.

    Each mouse has its own offset in every gene and in every TF's activity, with the deviation `scatter`.
    """
    rng = np.random.default_rng(seed)
    edges = network.drop_duplicates(["source", "target"])
    weights = edges.assign(weight=edges.weight.replace(0, 1) * rng.gamma(2, 0.5, len(edges)))
    loadings = weights.pivot(index="target", columns="source", values="weight").fillna(0)
    sizes = edges.source.value_counts()
    causes = rng.choice(sizes.index[sizes >= LEAST_TARGETS], CAUSES, replace=False)
    design = pd.MultiIndex.from_product([ARMS, range(3), range(6)], names=["genotype", "mouse", "time"])
    samples = design.to_frame(index=False).rename(lambda row: f"s{row}").rename_axis("sample")
    samples["mouse"] = samples.genotype + samples.mouse.astype(str)
    mouse = pd.factorize(samples.mouse)[0]
    activity = float(size) * np.outer(loadings.columns.isin(causes), samples.genotype == ARMS[0])
    activity += rng.normal(0, 0.5 * scatter, (len(activity), 6))[:, mouse]
    expression = loadings @ activity + rng.normal(0, scatter, (len(loadings), 6))[:, mouse]
    expression += rng.normal(0, 0.3, expression.shape)
    if not scatter:
        samples = samples.drop(columns="mouse")
    study = Study("mice", expression.set_axis(samples.index, axis=1), samples, edges, None)
    return study, set(causes) if size else set()


def simulations(network: pd.DataFrame, scratch: Path) -> None:
    def measured(name: str, size: float, scatter: float, *flags: str) -> list[object]:
        found, false = [], []
        for seed in SEEDS:
            study, causes = mice(network, seed, size, scatter)
            answers = named(study.fit(scratch, "--contrast", "genotype=mutant,wild", *flags))
            found.append(len(causes & set().union(*answers)))
            false.append(sum(not answer & causes for answer in answers))
        return [name, f"{sum(found)} of {CAUSES * len(SEEDS) if size else 0}", max(false)]

    rows: list[tuple[Any, ...]] = [
        ("independent replicates", 1, 0),
        ("the same, four times as strong", 4, 0),
        ("mice, with `--block mouse`", 2, 0.3, "--block", "mouse"),
        ("mice, with no block", 2, 0.3),
        ("mice, with no effect", 0, 0.3),
    ]
    print_table(["design", "found", "the most false in one run"], (measured(*row) for row in rows))


def t_cells(study: Study, scratch: Path) -> None:
    asked = ["--contrast", "series=activated,control"]
    result = study.fit(scratch, *asked, "--block", "donor")
    print("T cells:", in_words(named(result)))
    q_values = pd.Series(result["contrast_q"][0], result["tf"])
    print("  q of the targets:", q_values[["RELA", "NFKB1", "REL", "NFKB"]].to_dict())
    donors = sorted(study.samples.donor.unique())[:2]
    small = study.of_samples(
        study.samples.index[(study.samples.time == 24) & study.samples.donor.isin(donors)]
    )
    absent = pd.Index(study.network.target.unique()).difference(study.expression.index)
    padded = replace(
        small, expression=small.expression.reindex(small.expression.index.append(absent), fill_value=0)
    )
    for name, variant in [("two against two at 24 h", small), (f"with {len(absent)} rows of zeros", padded)]:
        print(f"  {name}:", in_words(named(variant.fit(scratch, *asked))))


def cells(study: Study, scratch: Path) -> None:
    asked = ["--contrast", "treatment=stim,ctrl", "--pool", "donor", "--pool", "cell_type"]
    print("interferon, pooled:", in_words(named(study.fit(scratch, *asked))))


def cycles(data: Path, scratch: Path) -> None:
    liver = Study.of(data / "mouse-liver")
    result = liver.fit(scratch, "--period", 24)
    for row, series in enumerate(result["rhythm"]):
        by_tf = pd.DataFrame(
            {name: result[f"rhythm_{name}"][row] for name in ("p_acts", "q", "phase")}, result["tf"]
        )
        print(
            f"liver, {series}:",
            in_words(named(result, "rhythm", row)),
            by_tf[by_tf.index.isin(CLOCK)].round(3).T.to_dict("list"),
        )
    runs = [liver.shuffled(seed) for seed in SEEDS]
    print("  genes shuffled:", sum(len(named(run.fit(scratch, "--period", 24), "rhythm")) for run in runs))
    times = [np.random.default_rng(seed).permutation(liver.samples.time) for seed in SEEDS]
    runs = [replace(liver, samples=liver.samples.assign(time=shifted)) for shifted in times]
    print("  times shuffled:", sum(len(named(run.fit(scratch, "--period", 24), "rhythm")) for run in runs))

    periods = [f"--period={series}={period}" for series, period in CELL_CYCLES.items()]
    result = Study.of(data / "yeast-cell-cycle").fit(scratch, *periods)
    order = read(data / "yeast-cell-cycle/truth.tsv").tf
    for row, series in enumerate(result["rhythm"]):
        phases = pd.Series(result["rhythm_phase"][row] / result["rhythm_period"][row], result["tf"])[order]
        print(
            f"yeast, {series}: cycles after {order[0]}",
            ((phases - phases.iloc[0] + 0.1) % 1 - 0.1).round(2).to_dict(),
        )
        print("  ", in_words(named(result, "rhythm", row)))


def conditions(folder: Path, scratch: Path) -> list[object]:
    study = Study.of(folder)
    result = study.fit(scratch, "--changes")
    truth = read(folder / "truth.tsv").query("tf in @result['tf']")

    def in_top(scores: pd.DataFrame) -> str:
        ranks = scores.abs().rank(ascending=False, method="max")
        return f"{np.mean([ranks.at[row.tf, row.sample] <= TOP for row in truth.itertuples()]):.1%}"

    p_acts = by_sample(result, "condition_p_acts")
    shuffled = by_sample(study.shuffled(SEEDS[0]).fit(scratch, "--changes"), "condition_p_acts")
    scores = [by_sample(result, "activity"), p_acts, study.peers(centred=False)["ULM"]]
    return [
        folder.name,
        *map(in_top, scores),
        *(f"{(found >= ACTS).sum().mean():.2f}" for found in (p_acts, shuffled)),
    ]


if __name__ == "__main__" and DATA:
    with tempfile.TemporaryDirectory() as name:
        temporary = Path(name)
        simulations(read(DATA / "ecoli-starvation/network.tsv"), temporary)
        t_cells(Study.of(DATA / "human-tcell"), temporary)
        cells(Study.of(DATA / "human-ifnb-cells"), temporary)
        cycles(DATA, temporary)
        header = ["study", "activity", "condition_p_acts", "ULM", "TFs in a condition", "with genes shuffled"]
        print_table(
            header,
            (
                conditions(DATA / folder_name, temporary)
                for folder_name in ("yeast-inductions", "mammal-perturbations")
            ),
        )
