"""Plants TFs in the public studies, or leaves nothing to find, for the controls of docs/accuracy.md."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path

import measures
import numpy as np
import pandas as pd
from harness import print_table
from planting import labels_shuffled, operons_exchanged, planted, with_random_regulons
from studies import Study

SEEDS = range(401, 404)
PLANTED_IN = ["human-tnf", "human-tcell", "mouse-liver", "ecoli-starvation", "yeast-glucose"]
# A working weight's mean size, in mean standard deviations of a gene.
SIZES = [3, 8]
RANDOM_REGULONS = 60
KNOWN_DRIVERS = {"human-ifnb-cells": "STAT1", "ecoli-starvation": "CRP", "human-molt4": "TP53"}
WILD_CELL = 1e6


def planted_tfs(data: Path, scratch: Path) -> None:
    def row(name: str, size: int) -> list[object]:
        study, truth = planted(replace(Study.of(data / name), inputs=None), size, SEEDS[0] + size)
        result = study.fit(scratch)
        weights = (f"{value:.2f}" for value in measures.weight_recovery(result, truth))
        return [name, size, *measures.found_and_false(result, truth), *weights]

    header = ["study", "size", "found of 10", "false", "correlation", "slope", "covered", "AUC of `p_edge`"]
    print_table(header, (row(name, size) for name in PLANTED_IN for size in SIZES))


def nothing_to_find(data: Path, scratch: Path) -> None:
    ecoli, liver = (
        replace(Study.of(data / name), inputs=None) for name in ("ecoli-starvation", "mouse-liver")
    )
    exchanged = [operons_exchanged(ecoli, seed).fit(scratch) for seed in SEEDS]
    print("E. coli with operons exchanged:", [len(measures.acting(result)) for result in exchanged], "act")
    for result in (labels_shuffled(liver, seed).fit(scratch) for seed in SEEDS):
        switches = len(result.get("switch_tf", []))
        print(f"The liver with its labels shuffled: {len(measures.acting(result))} act; {switches} switches")
    added = [with_random_regulons(ecoli, RANDOM_REGULONS, seed).fit(scratch) for seed in SEEDS]
    p_values = pd.concat(pd.Series(result["response_p"], result["tf"]) for result in added)
    print(f"Random regulons at p < 0.01: {np.mean(p_values.filter(like='random') < 0.01):.1%}")


def known_drivers(data: Path, scratch: Path) -> None:
    for name, tf in KNOWN_DRIVERS.items():
        result = Study.of(data / name).fit(scratch)
        print(f"{name}: {tf} has rank {pd.Series(result['rank'], result['tf'])[tf]}")


def wild_cell(folder: Path, scratch: Path) -> None:
    study = Study.of(folder)
    expression = study.expression.astype(float)
    expression.loc[expression.index.intersection(study.network.target)[0], expression.columns[0]] = WILD_CELL
    for label, variant in {
        "as it is": study,
        "with a wild cell": replace(study, expression=expression),
    }.items():
        print(f"{folder.name}, {label}: {sorted(measures.acting(variant.fit(scratch)))} act")


if __name__ == "__main__":
    if "FEPFLOW_DATA" not in os.environ:
        print("The controls need the public studies: set FEPFLOW_DATA to their folder.")
        raise SystemExit
    folder = Path(os.environ["FEPFLOW_DATA"])
    with tempfile.TemporaryDirectory() as temporary:
        for control in (planted_tfs, nothing_to_find, known_drivers):
            control(folder, Path(temporary))
        wild_cell(folder / "human-tcell", Path(temporary))
