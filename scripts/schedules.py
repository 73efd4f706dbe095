"""Prints two tables of docs/experiments.md: schedules, and updates as plugins."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from harness import fit, print_table, simulate

SCHEDULES = [
    "[c, s, w, v]",
    "[{schedule: [c, s], times: 3}, w, v]",
    "[c, {run: s, times: 3}, w, v]",
    "[c, s, {run: w, every: 5}, v]",
    "[{schedule: [c, s, v], until: {max_sweeps: 20}}, w]",
    "[c, s, {run: w, if_changed: 0.01}, v]",
    "[{run: c, if_changed: 0.01}, s, {run: w, if_changed: 0.01}, {run: v, if_changed: 0.01}]",
]
ORDERS = ["random", "largest_change"]


def means(fits: list[dict[str, Any]]) -> list[str]:
    sweeps, energy = ([take(one["free_energy"]) for one in fits] for take in (len, lambda trace: trace[-1]))
    seconds, wrong, brier = (
        np.mean([one[name] for one in fits]) for name in ("seconds", "score_wrong_states", "score_brier")
    )
    settled = f"{sum(one['status'] == 'converged' for one in fits)} of {len(fits)}"
    return [
        f"{np.mean(sweeps):.0f}",
        f"{seconds:.2f}",
        f"{np.mean(energy):,.0f}",
        f"{wrong:.1%}",
        f"{brier:.3f}",
        settled,
    ]


TAKING_TURNS = """
extend: paper-tp-scaled
plugins: [fractional-bp]
params: {search: false, max_sweeps: 100}
nodes:
  twin:
    use: fractional_bp.states
    in: {study: data, weights: c, transitions: w, noise: v}
    with: {fraction: 0}
    into: s
loops:
  main: {schedule: [c, {schedule: [{run: s, times: 10}, {run: twin, times: 10}], times: 2}, w, v]}
"""


def plugin_cost(study: Path) -> str:
    """The same update, built in and as a plugin. They take turns in one run, so that drift affects both."""
    (study.parent / "turns.yaml").write_text(TAKING_TURNS)
    fit(study, study.parent / "turns.yaml")
    with h5py.File(study.parent / "fit/result.h5") as file:
        seconds = dict(zip(file["trace/node"].asstr(), file["trace/seconds"][()].T / 20, strict=True))
    extra = np.median(seconds["twin"] / seconds["s"]) - 1
    return f"Mean field takes {1e3 * np.median(seconds['s']):.2f} ms built in, and {extra:+.1%} as a plugin"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network", help="by default, a generated one of the paper's size")
    network = parser.parse_args().network
    columns = ["sweeps", "seconds", "free energy", "wrong states", "Brier score", "converged"]
    with tempfile.TemporaryDirectory() as folder:
        studies = [simulate(Path(folder, str(seed)), seed, network) for seed in range(101, 106)]

        def row(label: str, pipeline: str, *settings: str) -> list[str]:
            return [label, *means([fit(study, pipeline, settings) for study in studies])]

        plain = ("paper-tp-scaled", "search=false")
        fixed = [row(f"`{s}`", *plain, f"main.schedule={s}") for s in SCHEDULES]
        ordered = [row(f"`order: {order}`", *plain, f"main.order={order}") for order in ORDERS]
        print_table(["schedule", *columns], fixed + ordered)
        fractions = (row(f"fraction {a}", "fractional-bp", f"s.fraction={a}") for a in (0, 0.5, 1))
        print_table(["S", *columns], fractions)
        print(plugin_cost(studies[0]))


if __name__ == "__main__":
    main()
