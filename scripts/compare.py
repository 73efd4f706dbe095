"""Runs decoupler's ULM and MLM beside fepflow, and prints the tables of docs/accuracy.md."""

import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import measures
import numpy as np
import pandas as pd
from harness import fit, load, print_table, simulate
from scipy.stats import gmean
from studies import Study, by_sample, read

DATA = Path(os.environ["FEPFLOW_DATA"]) if "FEPFLOW_DATA" in os.environ else None
SEEDS = range(201, 206)
METHODS = ["`standard`", "ULM", "MLM"]
TIME_COURSES = ["human-tnf", "human-tcell", "mouse-liver", "yeast-glucose"]
PERTURBATIONS = ["yeast-inductions", "mammal-perturbations"]
# Model-labelled from textbook knowledge: each TF's known signals among the measured metabolites.
EFFECTORS = {
    "ArgP": ["Arginine", "Lysine"],
    "ArgR": ["Arginine"],
    "AsnC": ["Asparagine"],
    "CRP": ["cAMP"],
    "Cra": ["Fructose-1,6-Bisphosphate"],
    "CysB": ["O-Acetyl-Serine"],
    "CytR": ["Cytidine"],
    "DcuR": ["Fumarate"],
    "DeoR": ["Deoxyribose-P"],
    "DhaR": ["ADP"],
    "DnaA": ["ATP"],
    "DpiA": ["Citrate"],
    "GcvA": ["Glycine"],
    "GlpR": ["Glycerol 3-Phosphate"],
    "Lrp": ["Leucine/Isoleucine"],
    "MalT": ["ATP"],
    "MetJ": ["S-Adenosylmethionine"],
    "NadR": ["NAD"],
    "NagC": ["N-Acetyl-D-Glucosamine-P"],
    "NrdR": ["ATP"],
    "NtrC": ["Glutamine", "a-Ketoglutaric acid"],
    "PurR": ["Hypoxanthine", "Guanine"],
    "PutA": ["Proline"],
    "TrpR": ["Tryptophan"],
    "TyrR": ["Tyrosine", "Phenylalanine", "Tryptophan"],
    "XapR": ["Xanthosine"],
}


def activities(study: Study, scratch: Path) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Our result, and each method's TFs by samples."""
    ours = study.fit(scratch)
    return ours, {
        "`standard`": by_sample(ours, "activity"),
        **study.peers(centred=study.name in TIME_COURSES),
    }


@cache
def public(folder: Path, scratch: Path) -> tuple[Study, dict[str, Any], dict[str, pd.DataFrame]]:
    """A public study and its activities, worked out once."""
    study = Study.of(folder)
    return study, *activities(study, scratch)


def simulations(scratch: Path) -> None:
    areas = []
    fits = []
    for seed in SEEDS:
        network = str(DATA / "paper-size-network.tsv") if DATA else None
        study = simulate(scratch / str(seed), seed, network, "--times", 25, "--signs", "--tables")
        ours, methods = activities(Study.of(study.parent), scratch)
        truth = pd.DataFrame(load(study)["truth/states"], ours["tf"])
        methods["`p_on`"] = by_sample(ours, "p_on")
        common = methods["MLM"].index
        areas.append(
            {name: measures.separation(scores.loc[common], truth) for name, scores in methods.items()}
        )
        fits.append(
            {pipeline: fit(study, pipeline) for pipeline in ("standard", "calibrated", "standard-binary")}
        )
    print("Simulations, on against off (AUC):", pd.DataFrame(areas).mean().round(3).to_dict())
    scores = {"wrong_states": ".1%", "called": ".1%", "called_wrong": ".2%", "brier": ".3f"}

    def means(name: str) -> list[str]:
        return [format(np.mean([one[name][f"score_{s}"] for one in fits]), scores[s]) for s in scores]

    print_table(["pipeline", *scores], ([name, *means(name)] for name in fits[0]))


def idle_tfs(data: Path, scratch: Path) -> None:
    """Simulations on real networks, in which most TFs do nothing but share targets with those that act."""
    networks = {
        "the paper's size": "paper-size-network.tsv",
        "E. coli": "ecoli-starvation/network.tsv",
        "CollecTRI": "wild/collectri.csv",
    }

    def rates(network: Path, times: int) -> str:
        flags = ["--times", times, "--signs", "--trends", 2, "--silent", 0.7]
        acting = true = false = 0
        for seed in SEEDS[:3]:
            study = simulate(scratch / "idle", seed, str(network), *flags)
            result = fit(study, "standard")
            acting += np.count_nonzero(load(study)["truth/states"].std(axis=1))
            true += result["score_true_discoveries"]
            false += result["score_false_discoveries"]
        return f"{true / acting:.0%}; {false / (true + false):.0%}"

    lengths = (12, 25, 100)
    print_table(
        ["power; false discoveries", *(f"{times} times" for times in lengths)],
        ([name, *(rates(data / file, times) for times in lengths)] for name, file in networks.items()),
    )


def known_answers(data: Path, scratch: Path) -> None:
    def measured(name: str) -> list[float]:
        study, _, by_method = public(data / name, scratch)
        truth = read(data / name / "truth.tsv")
        methods = by_method.values()
        if name in TIME_COURSES:
            return [measures.expected_rank(scores, study, truth, name == "mouse-liver") for scores in methods]
        scored = (
            s if name == "yeast-inductions" else measures.with_enough_targets(s, study) for s in methods
        )
        return [measures.perturbation_auc(scores, truth) for scores in scored]

    ranks = {name: measured(name) for name in TIME_COURSES}
    ranks["geometric mean"] = list(gmean(list(ranks.values())))
    print_table(["rank", *METHODS], ([name, *(f"{rank:.1f}" for rank in row)] for name, row in ranks.items()))
    print_table(["AUC", *METHODS], ([name, *(f"{a:.3f}" for a in measured(name))] for name in PERTURBATIONS))


def shuffles(data: Path, scratch: Path) -> None:
    columns: dict[str, Callable[[dict[str, Any]], str]] = {
        "act": lambda result: str(len(measures.acting(result))),
        "q < 0.05": lambda result: f"{measures.responding(result):.1%}",
        "surely on and off": lambda result: f"{measures.surely_switching(result):.1%}",
        "hubs in the top ten": lambda result: str(measures.hubs_in_top_ten(result)),
    }

    def row(name: str) -> list[str]:
        study, ours, _ = public(data / name, scratch)
        fits = [ours, study.shuffled(SEEDS[0]).fit(scratch)]
        return [name, *("; ".join(map(measure, fits)) for measure in columns.values())]

    names = [*TIME_COURSES, *PERTURBATIONS, "ecoli-starvation", "yeast-nitrogen"]
    print_table(["real; shuffled", *columns], map(row, names))
    for name in ("ecoli-starvation", "yeast-glucose"):
        result = Study.of(data / name).shuffled(SEEDS[0]).fit(scratch, "--pipeline", "calibrated")
        print(f"{name}, shuffled, `calibrated`: {measures.surely_switching(result):.1%} surely on and off")


def replicates(folder: Path, scratch: Path) -> None:
    halves = Study.of(folder, "_replicates").halves()
    for pipeline in ("standard", "standard-binary"):
        called, contradicted = measures.agreement(
            *(half.fit(scratch, "--pipeline", pipeline) for half in halves)
        )
        print(f"E. coli replicates apart, `{pipeline}`: {called:.1%} called, {contradicted:.2%} contradicted")


def yeast(folder: Path, scratch: Path) -> None:
    study, _, methods = public(folder, scratch)
    expected = read(folder / "expected_directions.tsv")
    for name, scores in methods.items():
        missed = []
        for tf, series, direction in expected.to_numpy():
            times = study.samples.time[study.samples.series == series]
            after, before = (scores.loc[tf, times.index[when]].mean() for when in (times >= 7, times < 0))
            missed += [f"{tf} in {series}"] if np.sign(after - before) != direction else []
        print(f"Yeast, {name}: {len(expected) - len(missed)} of {len(expected)}; missed {missed}")


def ecoli(folder: Path, scratch: Path) -> None:
    study, ours, methods = public(folder, scratch)
    starved = study.samples.index[study.samples.phase == "starvation"]
    pairs = [(tf, signal) for tf, signals in EFFECTORS.items() for signal in signals]
    for name, scores in methods.items():
        courses = scores.loc[["CRP", "Cra", "Sigma38"]]
        rises = (courses[starved].mean(axis=1) - courses.iloc[:, 0]).round(1).to_dict()
        falls = (courses.iloc[:, -1] - courses[starved].mean(axis=1)).round(1).to_dict()
        plain = np.corrcoef(scores, ours["inputs"])[: len(scores), len(scores) :]
        fitted = ours["effector_score"] if name == "`standard`" else plain
        ranks = pd.DataFrame(abs(fitted), scores.index, ours["input"]).rank(axis=1, ascending=False)
        found = sum(tf in ranks.index and ranks.loc[tf, signal] <= 10 for tf, signal in pairs)
        print(
            f"E. coli, {name}: {rises} in starvation, {falls} by the end; effectors {found} of {len(pairs)}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        simulations(scratch)
        if DATA:
            known_answers(DATA, scratch)
            idle_tfs(DATA, scratch)
            shuffles(DATA, scratch)
            replicates(DATA / "ecoli-starvation", scratch)
            yeast(DATA / "yeast-nitrogen", scratch)
            ecoli(DATA / "ecoli-starvation", scratch)
