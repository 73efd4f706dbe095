"""Moves each constant of the default down and up, and prints what changes: the table of docs/model.md."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import measures
from attribution import EXPERIMENTS
from harness import fit, load, print_table, run, simulate
from planting import operons_exchanged, planted
from studies import Study, by_sample, read

SEED = 501
PLANTED_SIZE = 3
# Two values on either side of each default.
TRIED = {
    "constants.slab_mean": (0.6, 0.9),
    "constants.sign_reliability": (0.8, 0.95),
    "constants.genes_per_cluster": (30, 300),
    "constants.least_excess": (1.5, 6),
    "constants.longest_operon": (5, 20),
    "constants.operon_quantile": (0.75, 0.97),
    "constants.trend_share": (0.5, 0.8),
    "constants.pooled_points": (2, 8),
    "constants.threshold_sd": (0.3, 1.2),
    "constants.sharing": (0.01, 0.5),
    "constants.passes": (3, 12),
    "constants.em_steps": (10, 40),
    "constants.background_genes": (500, 2000),
    "constants.most_rivals": (10, 40),
    "constants.far_from_acting": (0.01, 0.2),
    "constants.least_overlap": (0.15, 0.6),
    "constants.most_changes": (2, 8),
    "trends.most": (20, 80),
}

# These change only which TFs are named, and are tried on the studies whose cause is known.
TRIED_ON_CAUSES = {"constants.components": (2, 4, 8), "constants.unexpressed_prior": (0.002, 1)}


class Panel:
    """The studies on which every setting is tried. Each is packed once."""

    def __init__(self, data: Path, scratch: Path) -> None:
        self.scratch = scratch
        ecoli = replace(Study.of(data / "ecoli-starvation"), inputs=None)
        liver, self.planted = planted(Study.of(data / "mouse-liver"), PLANTED_SIZE, SEED)
        first, second = Study.of(data / "ecoli-starvation", "_replicates").halves()
        inductions = Study.of(data / "yeast-inductions")
        self.induced = read(data / "yeast-inductions/truth.tsv")
        studies = {"exchanged": operons_exchanged(ecoli, SEED), "liver": liver, "inductions": inductions}
        for name, study in (studies | {"first": first, "second": second}).items():
            run("pack", *study.files(scratch), "--out", scratch / f"{name}.h5")
        network = str(data / "paper-size-network.tsv")
        self.simulated = simulate(scratch / "paper", SEED, network, "--times", 25, "--signs")

    def measured(self, *settings: str) -> dict[str, str]:
        def fitted(name: str) -> dict[str, Any]:
            flags = [f"--set={setting}" for setting in settings]
            run("fit", "--study", self.scratch / f"{name}.h5", "--out", self.scratch / "out", *flags)
            return load(self.scratch / "out/result.h5")

        found, false = measures.found_and_false(fitted("liver"), self.planted)
        halves = fitted("first"), fitted("second")
        called, contradicted = measures.agreement(*halves)
        area = measures.perturbation_auc(by_sample(fitted("inductions"), "activity"), self.induced)
        paper = fit(self.simulated, "standard", settings)
        return {
            "planted": f"{found}; {false}",
            "exchanged": str(len(measures.acting(fitted("exchanged")))),
            "E. coli": f"{len(measures.acting(halves[0]))}; {called:.0%}; {contradicted:.1%}",
            "paper": f"{paper['score_called']:.0%}; {paper['score_called_wrong']:.1%}",
            "inductions": f"{area:.2f}",
        }


def on_causes(data: Path, scratch: Path, name: str, value: float) -> list[object]:
    causes = unexpressed = 0
    for experiment in EXPERIMENTS.values():
        study = experiment.study(data)
        result = study.fit(scratch, *experiment.flags(), f"--set={name}={value}")
        causes += experiment.is_named(result)
        unexpressed += len(measures.acting(result) & lacking(study, result))
    return [name, value, causes, unexpressed]


def lacking(study: Study, result: dict[str, Any]) -> set[str]:
    """The TFs whose genes the network has and the table does not, or that are silent."""
    absent = set(study.network.target.str.upper()) - set(study.expression.index.str.upper())
    return {
        tf
        for tf, gene in zip(result["tf"], result["own_gene"], strict=True)
        if tf.upper() in absent or gene == "not expressed"
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        data = Path(os.environ["FEPFLOW_DATA"])
        panel = Panel(data, Path(temporary))
        default = panel.measured()
        print("The defaults give", default)

        def row(name: str, value: float) -> list[object]:
            figures = panel.measured(f"{name}={value}")
            return [
                name,
                value,
                *("" if figures[column] == default[column] else figures[column] for column in figures),
            ]

        print_table(
            ["setting", "at", *default], (row(name, value) for name in TRIED for value in TRIED[name])
        )
        settings = [(name, value) for name, values in TRIED_ON_CAUSES.items() for value in values]
        header = ["setting", "at", "causes named", "unexpressed TFs that act"]
        print_table(header, (on_causes(data, Path(temporary), *setting) for setting in settings))
