"""Measures the named inputs and the forecasts, and prints the tables of docs/prediction.md."""

import os
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from compare import EFFECTORS
from harness import load, print_table, run
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit
from studies import Study, read

DATA = Path(os.environ["FEPFLOW_DATA"]) if "FEPFLOW_DATA" in os.environ else None
SEEDS = range(701, 704)
TFS, GENES, TIMES = 60, 600, 80
# The rate of switching with no input, what a weight of 1 adds, and the rate of a TF that follows none.
BASE, GAIN, UNEXPLAINED = 0.0513, 2.996, 0.12
NOISE = 0.4
NAMED = 0.9


@dataclass
class Cells:
    """TFs and genes that can be grown under any inputs. `ways` is TFs by inputs: w⁺ less w⁻."""

    rng: np.random.Generator
    network: pd.DataFrame
    loadings: pd.DataFrame
    ways: np.ndarray
    sharpness: float

    @classmethod
    def drawn(cls, seed: int, inputs: int, sharpness: float) -> "Cells":
        """Each of three inputs may switch any TF. With more inputs, 40 TFs follow one each."""
        rng = np.random.default_rng(seed)
        ways = rng.integers(-1, 2, (TFS, inputs)) * rng.gamma(16, 1 / 16, (TFS, inputs))
        if inputs > 3:
            ways = np.zeros((TFS, inputs))
            ways[np.arange(40), rng.integers(inputs, size=40)] = rng.choice([-1, 1], 40)
        pairs = {(gene * TFS // GENES, gene) for gene in range(GENES)}
        pairs |= {(int(rng.integers(TFS)), int(rng.integers(GENES))) for _ in range(GENES // 2)}
        edges = [(f"T{tf:02}", f"g{gene:03}", rng.choice([-1, 1])) for tf, gene in sorted(pairs)]
        network = pd.DataFrame(edges, columns=["source", "target", "weight"])
        weights = network.assign(weight=network.weight * np.abs(rng.normal(0, 1.5, len(network))))
        loadings = weights.pivot(index="target", columns="source", values="weight").fillna(0)
        return cls(rng, network, loadings, ways, sharpness)

    def grown(self) -> tuple[Study, np.ndarray, np.ndarray]:
        """A series under new inputs, its states, and their forecast under the true W."""
        smooth = gaussian_filter1d(self.rng.normal(size=(self.ways.shape[1], TIMES)), 3, axis=1)
        x = expit(self.sharpness * smooth / smooth.std(axis=1, keepdims=True))
        x = (x - x.min(axis=1, keepdims=True)) / np.ptp(x, axis=1, keepdims=True)
        base = np.where(self.ways.any(axis=1), BASE, UNEXPLAINED)
        on = base[:, None] + GAIN * (self.ways.clip(0) @ x + (-self.ways).clip(0) @ (1 - x))
        total = 2 * base + GAIN * np.abs(self.ways).sum(axis=1)
        states, forecast = np.zeros((2, TFS, TIMES))
        for time in range(1, TIMES):
            settled = on[:, time - 1] / total
            chances = [
                settled + (start_from[:, time - 1] - settled) * np.exp(-total)
                for start_from in (states, forecast)
            ]
            states[:, time], forecast[:, time] = self.rng.random(TFS) < chances[0], chances[1]
        samples = pd.DataFrame({"time": range(TIMES)}).rename(lambda row: f"s{row}").rename_axis("sample")
        values = self.rng.normal(self.loadings.to_numpy() @ states, NOISE)
        expression = pd.DataFrame(values, self.loadings.index, samples.index)
        inputs = pd.DataFrame(x, [f"input{number:02}" for number in range(len(x))], samples.index)
        return Study("simulated", expression, samples, self.network, inputs), states, forecast


def simulations(scratch: Path, inputs: int, sharpness: float) -> list[object]:
    def measured(seed: int) -> list[float]:
        cells = Cells.drawn(seed, inputs, sharpness)
        named = cells.grown()[0].fit(scratch)["p_input"] >= NAMED
        second, states, best = cells.grown()
        flags = [flag for flag in second.files(scratch) if not flag.startswith("--network")]
        run("predict", scratch / "out", *flags[1:])
        forecast = load(scratch / "out/prediction/prediction.h5")
        run("predict", scratch / "out", *flags)
        inferred = load(scratch / "out/prediction/prediction.h5")["p_on"]
        errors = np.abs(second.expression.to_numpy() - forecast["expression_mean"])
        measures = [
            np.sum(cells.ways != 0),
            np.sum(named & (cells.ways != 0)),
            np.sum(named & (cells.ways == 0)),
            np.mean((forecast["p_on"] - states) ** 2) / np.mean((best - states) ** 2),
            np.mean(errors <= 1.645 * forecast["expression_sd"]),
            np.mean((inferred > 0.5) != states),
        ]
        return [float(measure) for measure in measures]

    true, right, false, brier, covered, wrong = np.mean([measured(seed) for seed in SEEDS], axis=0)
    return [f"{right:.0f} of {true:.0f}", f"{false:.1f}", f"{brier:.2f}", f"{covered:.0%}", f"{wrong:.1%}"]


def real(folder: Path, scratch: Path) -> list[object]:
    study = Study.of(folder)
    result = study.fit(scratch, "--set", "held_out=true")
    ranks = pd.DataFrame(abs(result["effector_score"]), result["tf"], result["input"]).rank(
        axis=1, ascending=False
    )
    pairs = [(tf, name) for tf, names in EFFECTORS.items() for name in names] if "ecoli" in study.name else []
    if (folder / "truth.tsv").exists():
        pairs = list(read(folder / "truth.tsv")[["tf", "input"]].itertuples(index=False))
    named = result["p_input"].max(axis=1) >= NAMED
    largest = (result["w_on"] + result["w_off"]).argmax(axis=1)
    return [
        study.name,
        f"{sum(ranks.loc[tf, name] <= 10 for tf, name in pairs)} of {len(pairs)}",
        f"{named.sum()}; {np.sum(result['switched_by'] != '')}",
        np.sum((largest == result["p_input"].argmax(axis=1))[named]),
        f"{result['held_out_gain']:.4f} ± {result['held_out_gain_se']:.4f}",
    ]


def unrelated_inputs(folder: Path, scratch: Path) -> None:
    """Random walks in place of the metabolites, so that every input that is named is false."""
    study = Study.of(folder)
    switches = len(replace(study, inputs=None).fit(scratch)["switch_tf"])
    for seed in SEEDS:
        walks = np.random.default_rng(seed).normal(size=(100, len(study.samples))).cumsum(axis=1)
        inputs = pd.DataFrame(walks, columns=study.samples.index).add_prefix("walk", axis=0)
        result = replace(study, inputs=inputs).fit(scratch)
        named, ratio = int(np.sum(result["switched_by"] != "")), len(result["switch_tf"]) / switches
        print(f"E. coli with random walks: {named} TFs have an input, with {ratio:.2f} times the switches")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        cases = {
            "40, nearly binary": (40, 8.0),
            "40, smooth": (40, 4.0),
            "40, gentle": (40, 1.5),
            "3": (3, 8.0),
        }
        print_table(
            [
                "inputs",
                "named",
                "false",
                "Brier over the true W's",
                "within 90% intervals",
                "inferred wrongly",
            ],
            ([name, *simulations(Path(temporary), *case)] for name, case in cases.items()),
        )
        if DATA:
            names = ["ecoli-starvation", "yeast-nitrogen", "bsubtilis-conditions", "yeast-chemostats"]
            print_table(
                [
                    "study",
                    "in the top ten",
                    "TFs with one input; or a group",
                    "largest in W",
                    "held-out gain",
                ],
                (real(DATA / name, Path(temporary)) for name in names),
            )
            unrelated_inputs(DATA / "ecoli-starvation", Path(temporary))
