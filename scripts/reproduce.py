"""Redraws the paper's recovery figure, and prints the table of docs/recovery.md."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from harness import ROOT, fit, load, print_table, simulate
from matplotlib import rcParams
from matplotlib.figure import Figure

FALSE_RATES = np.linspace(0, 1, 101)
# Each is the model, the times, the inputs, and whether to fit it without the moves too.
CASES = [
    ("tp-scaled", 25, "steps", True),
    ("tp-scaled", 50, "steps", False),
    ("tp-scaled", 100, "steps", True),
    ("sig", 25, "steps", False),
    ("sig", 200, "1", False),
    ("sig", 200, "2", True),
    ("sig", 200, "4", False),
    ("sig", 50, "2", False),
]


def roc(scores: Any, truth: Any) -> Any:
    """The true positive rate at each of FALSE_RATES, as a threshold slides down the scores."""
    present = truth.ravel() != 0
    above = scores.ravel() >= np.r_[np.inf, np.unique(scores)[::-1]][:, None]
    return np.interp(FALSE_RATES, above[:, ~present].mean(1), above[:, present].mean(1))


def summary(fits: list[dict[str, Any]]) -> list[str]:
    names = ("score_wrong_states", "score_noise_precision", "score_w_auc", "seconds")
    wrong, precision, auc, seconds = (np.mean([one[name] for one in fits]) for name in names)
    return [f"{wrong:.1%}", f"{precision:.2f}", f"{auc:.3f}", f"{seconds:.1f}"]


def measure(figure: Figure, folder: Path, seeds: int, network: str | None) -> Iterator[list[object]]:
    panels = figure.subplots(2, 4, sharex=True, sharey=True).flat
    for panel, (model, times, inputs, both) in zip(panels, CASES, strict=True):
        family = ["--inputs", "steps"] if inputs == "steps" else ["--frequency", inputs]
        label = "steps" if inputs == "steps" else f"frequency {inputs}"
        fits, plain = [], []
        for seed in range(101, 101 + seeds):
            study = simulate(folder, seed, network, "--model", model, "--times", times, *family)
            fits.append(load(study) | fit(study, f"paper-{model}"))
            plain += [fit(study, f"paper-{model}", ["search=false"])] if both else []
        for name, legend, colour in [("w_on", "w+", "#0072b2"), ("w_off", "w-", "#d55e00")]:
            curves = np.array([roc(one[name], one[f"truth/{name}"]) for one in fits])
            mean, spread = curves.mean(0), curves.std(0)
            panel.plot(FALSE_RATES, mean, color=colour, label=legend)
            panel.fill_between(FALSE_RATES, mean - spread, mean + spread, color=colour, alpha=0.2, lw=0)
        panel.set(ylim=(0, 1.02), xlim=(-0.01, 1))
        panel.set_title(f"{model}, {times} times, {label}", fontsize=10)
        panel.legend(loc="lower right", frameon=False)
        yield [f"`{model}`", times, label, "true", *summary(fits)]
        if both:
            yield [f"`{model}`", times, label, "false", *summary(plain)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network", help="by default, a generated one of the paper's size")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--figure", default=ROOT / "docs/recovery.svg")
    arguments = parser.parse_args()
    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "fepflow"})
    figure = Figure(figsize=(11, 5.6), layout="constrained")
    header = ["model", "times", "inputs", "`search`", "wrong states", "v (true 10)", "AUC of W", "seconds"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, measure(figure, Path(folder), arguments.seeds, arguments.network))
    figure.supxlabel("false positive rate")
    figure.supylabel("true positive rate")
    figure.savefig(arguments.figure, metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
