"""Prints the tables of docs/experiments.md that are not about schedules."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from harness import fit, load, print_table, run, simulate
from schedules import means
from studies import read

SEEDS = range(401, 404)
MODELS = ["tp-scaled", "tp-exp", "sig"]
OPERONS = 460
OPERON_SIZE = 3
# A normal variable lies within this many standard deviations with the probability 0.9.
NINETY = 1.645
# About ten times the simulations' noise.
OUTLIER_SD = 3


def held_out(scratch: Path) -> None:
    def row(truth: str) -> list[str]:
        flags = ["--model", truth, "--inputs", "waves", "--times", 200, "--genes", 400, "--tfs", 50]
        studies = [simulate(scratch / str(seed), seed, None, *flags) for seed in SEEDS]
        fits: list[tuple[str, list[str]]] = [(f"paper-{model}", []) for model in MODELS]
        fits.append((f"paper-{truth}", ["w.scale=1e-6"]))
        scores = np.array(
            [
                [fit(study, name, ["held_out=true", *more])["held_out_score"] for name, more in fits]
                for study in studies
            ]
        )
        wins = list(scores.argmax(axis=1)).count(MODELS.index(truth))
        return [f"`{truth}`", *(f"{score:.4f}" for score in scores.mean(axis=0)), f"{wins} of {len(SEEDS)}"]

    header = ["drawn from", *(f"`{model}`" for model in MODELS), "its own, with W useless", "its own is best"]
    print_table(header, map(row, MODELS))


def annealing(network: str | None, scratch: Path) -> None:
    studies = [simulate(scratch / str(seed), seed, network) for seed in SEEDS]
    cooling = [f"s.temperature={{from: {start}, to: 1, over: 100}}" for start in (10, 100)]
    trials = {
        "the updates alone": ["search=false"],
        "annealed from 10": ["search=false", cooling[0]],
        "annealed from 100": ["search=false", cooling[1]],
        "the moves": [],
        "the moves, annealed from 10": [cooling[0]],
    }
    rows = (
        [name, *means([fit(study, "paper-tp-scaled", settings) for study in studies])]
        for name, settings in trials.items()
    )
    print_table(["S", "sweeps", "seconds", "free energy", "wrong states", "Brier score", "converged"], rows)


def operon_fits(seed: int, correlation: float, scratch: Path) -> list[dict[str, Any]]:
    """An operon's genes share their regulators and part of their noise, which rivals a small weight."""
    run(
        "simulate",
        "--out",
        scratch,
        "--seed",
        seed,
        "--genes",
        OPERONS,
        "--tfs",
        60,
        "--times",
        1,
        "--tables",
    )
    edges = read(scratch / "network.tsv").merge(pd.DataFrame({"place": range(OPERON_SIZE)}), how="cross")
    edges = edges.assign(operon=edges.target, target=edges.target + "_" + edges.place.astype(str))
    edges[["source", "target"]].to_csv(scratch / "operon_network.csv", index=False)
    edges[["target", "operon"]].drop_duplicates().to_csv(scratch / "operons.csv", index=False)
    study = simulate(
        scratch, seed, str(scratch / "operon_network.csv"), "--noise", 0, "--set", "draw.weight_variance=1"
    )
    with h5py.File(study, "r+") as file:
        rng = np.random.default_rng(seed)
        independent = rng.normal(size=file["expression"].shape)
        shared = np.repeat(rng.normal(size=(OPERONS, independent.shape[1])), OPERON_SIZE, axis=0)
        file["expression"][...] += np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * independent
    fits = [
        fit(study, "paper-tp-scaled", ["c.variance=1"]),
        fit(study, "paper-coupled", ["c.variance=1", f"groups={scratch / 'operons.csv'}"]),
    ]
    truth = load(study)["truth/weights"]
    return [
        one | {"covered": np.mean(abs(one["weight_mean"] - truth) < NINETY * one["weight_sd"])}
        for one in fits
    ]


def coupled_noise(scratch: Path) -> None:
    shares = ["score_wrong_states", "score_called", "score_called_wrong", "covered"]
    rows = []
    for correlation in (0, 0.7):
        by_model = zip(
            *(operon_fits(seed, correlation, scratch / f"{correlation}-{seed}") for seed in SEEDS),
            strict=True,
        )
        for name, fits in zip(("independent", "coupled"), by_model, strict=True):
            learned, brier = (
                np.mean([one.get(key, 0) for one in fits]) for key in ("noise_correlation", "score_brier")
            )
            cells = [f"{np.mean([one[key] for one in fits]):.2%}" for key in shares]
            rows.append([correlation, name, f"{learned:.2f}", f"{brier:.4f}", *cells])
    header = ["correlation", "noise", "learned", "Brier score", "wrong states", "called", "of those, wrong"]
    print_table([*header, "weights within their 90% intervals"], rows)


def corrections(scratch: Path) -> None:
    def row(prior: str, times: int) -> list[object]:
        study = simulate(scratch, SEEDS[0], None, "--times", times, "--signs")
        plain, corrected = (
            fit(study, "paper-tp-scaled", [f"c.prior={prior}", f"ep_corrections={on}"])
            for on in ("false", "true")
        )
        shifts = abs(corrected["weight_mean"] - plain["weight_mean"]) / plain["weight_sd"]
        changes = abs(corrected["weight_sd"] / plain["weight_sd"] - 1)
        return [
            prior,
            times,
            f"{shifts.mean():.4f}",
            f"{shifts.max():.3f}",
            f"{changes.mean():.2%}",
            f"{changes.max():.1%}",
        ]

    header = ["prior", "times", "mean moves by, in deviations", "at most", "deviation changes by", "at most"]
    print_table(header, (row(prior, times) for prior in ("laplace", "truncated") for times in (10, 100)))


def outliers(scratch: Path) -> None:
    def spoiled(seed: int, share: float) -> Path:
        study = simulate(
            scratch / str(seed), seed, None, "--times", 25, "--signs", "--genes", 600, "--tfs", 40
        )
        random = np.random.default_rng(seed)
        with h5py.File(study, "r+") as file:
            cells = file["expression"]
            is_spoiled = random.random(cells.shape) < share
            cells[...] += is_spoiled * random.normal(0, OUTLIER_SD, cells.shape)
        return study

    def figures(study: Path, pipeline: str) -> list[float]:
        result = fit(study, pipeline)
        error = np.sqrt(np.mean((result["weight_mean"] - load(study)["truth/weights"]) ** 2))
        return [error, 100 * result["score_wrong_states"], len(result["free_energy"]), result["seconds"]]

    rows = []
    for share in (0, 0.01, 0.05):
        studies = [spoiled(seed, share) for seed in SEEDS]
        for pipeline in ("standard", "robust"):
            error, wrong, sweeps, seconds = np.mean([figures(study, pipeline) for study in studies], axis=0)
            cells = [f"{error:.3f}", f"{wrong:.2f}%", f"{sweeps:.0f}", f"{seconds:.1f}"]
            rows.append([f"{share:.0%}", f"`{pipeline}`", *cells])
    print_table(["outliers", "pipeline", "error of the weights", "wrong states", "sweeps", "seconds"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network", help="for annealing; by default, a generated one of the paper's size")
    with tempfile.TemporaryDirectory() as temporary:
        annealing(parser.parse_args().network, Path(temporary))
        for table in (corrections, coupled_noise, held_out, outliers):
            table(Path(temporary))
