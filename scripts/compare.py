"""Runs decoupler's ULM and MLM beside fepflow, and prints the tables of docs/accuracy.md."""

import os
import tempfile
from pathlib import Path
from typing import Any

import decoupler
import numpy as np
import pandas as pd
from harness import fit, load, print_table, run, simulate
from scipy.stats import rankdata

DATA = Path(os.environ["FEPFLOW_DATA"]) if "FEPFLOW_DATA" in os.environ else None
SEEDS = range(201, 206)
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


def read(path: Path, **options: Any) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t", **options)


def activities(folder: Path, out: Path) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Our result, and each method's TFs by samples."""
    names = [
        name for name in ("expression", "network", "samples", "inputs") if (folder / f"{name}.tsv").exists()
    ]
    run("fit", *(f"--{name}={folder / name}.tsv" for name in names), "--out", out)
    ours = load(out / "result.h5")
    expression = read(folder / "expression.tsv", index_col=0).dropna().T
    # decoupler fails on a sample that is all zeros, as the first of a series of log ratios is.
    expression += np.random.default_rng(0).normal(0, 1e-6, expression.shape)
    network = read(folder / "network.tsv").drop_duplicates(["source", "target"])
    network["weight"] = network["weight"].replace(0, 1) if "weight" in network else 1
    network = network[network.target.isin(expression.columns)]
    # MLM cannot be solved with TFs that have the same targets, nor with many small ones.
    regulons = network.sort_values("target").groupby("source").target.agg(tuple)
    distinct = network[network.source.isin(regulons.drop_duplicates().index)]
    return ours, {
        "`standard`": pd.DataFrame(ours["activity"], ours["tf"], ours["sample"]),
        "ULM": decoupler.mt.ulm(expression, network, tmin=1, empty=False)[0].T,
        "MLM": decoupler.mt.mlm(expression, distinct, tmin=5, empty=False)[0].T,
    }


def separation(scores: pd.DataFrame, truth: pd.DataFrame) -> float:
    """The mean, over TFs that switch, of the chance that an on sample outscores an off one."""
    areas = []
    for tf in scores.index:
        on = truth.loc[tf].to_numpy() > 0.5
        if 0 < on.sum() < len(on):
            areas.append((rankdata(scores.loc[tf])[on].mean() - (on.sum() + 1) / 2) / (~on).sum())
    return float(np.mean(areas))


def simulations(scratch: Path) -> None:
    areas, fits = [], []
    for seed in SEEDS:
        network = str(DATA / "paper-size-network.tsv") if DATA else None
        study = simulate(scratch / str(seed), seed, network, "--times", 25, "--signs", "--tables")
        ours, methods = activities(study.parent, scratch / "out")
        truth = pd.DataFrame(load(study)["truth/states"], ours["tf"])
        methods["`p_on`"] = pd.DataFrame(ours["p_on"], ours["tf"])
        common = methods["MLM"].index
        areas.append({name: separation(scores.loc[common], truth) for name, scores in methods.items()})
        fits.append({pipeline: fit(study, pipeline) for pipeline in ("standard", "calibrated")})
    print("Simulations, on against off (AUC):", pd.DataFrame(areas).mean().round(3).to_dict())
    scores = {"wrong_states": ".1%", "called": ".1%", "called_wrong": ".2%", "brier": ".3f"}

    def means(name: str) -> list[str]:
        return [format(np.mean([one[name][f"score_{s}"] for one in fits]), scores[s]) for s in scores]

    print_table(["pipeline", *scores], ([name, *means(name)] for name in fits[0]))


def yeast(folder: Path, scratch: Path) -> None:
    samples, expected = read(folder / "samples.tsv", index_col=0), read(folder / "expected_directions.tsv")
    for name, scores in activities(folder, scratch / "out")[1].items():
        missed = []
        for tf, series, direction in expected.to_numpy():
            times = samples.time[samples.series == series]
            after, before = (scores.loc[tf, times.index[when]].mean() for when in (times >= 7, times < 0))
            missed += [f"{tf} in {series}"] if np.sign(after - before) != direction else []
        print(f"Yeast, {name}: {len(expected) - len(missed)} of {len(expected)}; missed {missed}")


def ecoli(folder: Path, scratch: Path) -> None:
    phases = read(folder / "samples.tsv", index_col=0).phase
    ours, methods = activities(folder, scratch / "out")
    starved = phases.index[phases == "starvation"]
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
        simulations(Path(temporary))
        if DATA:
            yeast(DATA / "yeast-nitrogen", Path(temporary))
            ecoli(DATA / "ecoli-starvation", Path(temporary))
