"""Measures whether the default settles on one answer, for docs/accuracy.md and docs/experiments.md.

Give the names of some of its measures to run only those.
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from harness import print_table
from measures import ACTS, acting, overturned
from studies import Study, by_sample

SEEDS = range(701, 704)
# A state is reversed if its `p_on` differs by more than this between two fits.
REVERSED = 0.5
LARGE_REGULON = 100
SCHEDULES = [
    "[acting, lags, activity, c, trends, s, {run: w, every: 4}, v]",
    "[acting, lags, activity, c, trends, s, w, v]",
    "[activity, acting, lags, c, trends, s, w, v]",
    "[acting, lags, activity, c, v, trends, s, w]",
    "[v, w, s, trends, c, activity, lags, acting]",
    "[acting, lags, {run: activity, times: 3}, c, trends, s, w, v]",
    "[acting, lags, activity, {schedule: [c, trends, v], times: 3}, s, w]",
    "[acting, lags, activity, c, trends, v, {run: w, if_changed: 0.01}, s]",
    "[acting, lags, activity, c, trends, v, {run: w, if_changed: 0.03}, s]",
]


def studies(data: Path) -> Iterator[tuple[str, Study, list[object]]]:
    def lagged(unit: str, table: str) -> list[object]:
        return ["--time-unit", unit, "--half-lives", data / "half-lives" / table]

    yield "E. coli, with its inputs", Study.of(data / "ecoli-starvation"), []
    yield "T cells", Study.of(data / "human-tcell"), []
    yield "TNF, with half-lives", Study.of(data / "human-tnf"), lagged("h", "human.tsv")
    yield "yeast under salt, with half-lives", Study.of(data / "yeast-salt"), lagged("min", "yeast.tsv")
    yield "nitrogen, with its inputs", Study.of(data / "yeast-nitrogen"), []
    yield "B. subtilis, with its inputs", Study.of(data / "bsubtilis-conditions"), []


def one_answer(data: Path, scratch: Path) -> None:
    def row(name: str, study: Study, flags: list[object]) -> list[object]:
        first = study.fit(scratch, *flags)
        (scratch / "out/result.h5").rename(scratch / "first.h5")
        changes: list[list[object]] = [[f"--set=main.schedule={schedule}"] for schedule in SCHEDULES[1:]]
        changes += [["--seed", seed, "--set=start.spread=1"] for seed in SEEDS]
        changes += [["--start-from", scratch / "first.h5"], ["--set=restarts=2"], ["--set=tolerance=1e-8"]]
        others = [study.fit(scratch, "--force", *flags, *change) for change in changes]
        moves = [np.abs(other["p_on"] - first["p_on"]) for other in others]
        return [
            name,
            f"{sum(fit['status'] == 'converged' for fit in [first, *others])} of {1 + len(others)}",
            max(len(overturned(first, other)) for other in others),
            max(int((move > REVERSED).sum()) for move in moves),
            f"{max(move.max() for move in moves):.2f}",
        ]

    header = ["study", "converged", "TFs overturned", "states reversed", "largest change of `p_on`"]
    print_table(header, (row(*case) for case in studies(data)))


def work(data: Path, scratch: Path) -> None:
    """The loop's time leaves out `acting`, which does the same work under every schedule."""

    def cost(study: Study, *flags: object) -> list[float]:
        study.fit(scratch, "--force", "--threads", 1, *flags)
        with h5py.File(scratch / "out/result.h5") as file:
            seconds = pd.DataFrame(file["trace/seconds"][()], columns=file["trace/node"].asstr()[()])
        return [len(seconds), seconds.drop(columns="acting").to_numpy().sum()]

    def row(schedule: str) -> list[str]:
        costs = [cost(study, *flags, f"--set=main.schedule={schedule}") for _, study, flags in studies(data)]
        sweeps, seconds = np.mean(costs, axis=0)
        return [f"`{schedule}`", f"{sweeps:.0f}", f"{seconds:.2f}"]

    print_table(["schedule", "sweeps", "seconds"], map(row, SCHEDULES))


def direction(data: Path, scratch: Path) -> None:
    def agreements(result: dict[str, Any]) -> pd.Series:
        correlations = by_sample(result, "p_on").corrwith(by_sample(result, "activity"), axis=1)
        return correlations[result["p_acts"] >= ACTS]

    cases = studies(data)
    found = pd.concat([agreements(study.fit(scratch, "--force", *flags)) for _, study, flags in cases])
    print(f"Of {len(found)} acting TFs, {(found < 0).sum()} have a `p_on` that goes against their activity.")


def three_signs(data: Path, scratch: Path) -> None:
    """Three edges of one large regulon are marked as repressing, for each of the largest that act."""
    study = replace(Study.of(data / "yeast-nitrogen"), inputs=None)
    unsigned = study.fit(scratch, "--force")
    sizes = study.regulon_sizes()
    large = sizes.index[sizes >= LARGE_REGULON]
    edges = study.network[study.network.target.isin(study.expression.index)]
    least = []
    for tf in sizes[sorted(acting(unsigned))].nlargest(10).index:
        chosen = edges[edges.source == tf].sample(3, random_state=SEEDS[0]).index
        network = study.network.assign(weight=-study.network.index.isin(chosen).astype(int))
        signed = replace(study, network=network).fit(scratch, "--force")
        correlations = by_sample(signed, "activity").corrwith(by_sample(unsigned, "activity"), axis=1)
        least.append(correlations[large].min())
    print("With three signs, the least correlation of a large regulon's activity:", np.round(least, 2))


def frail_calls(data: Path, scratch: Path) -> None:
    """What `--stability` marks in real studies, and when one sample alone has an idle TF's targets raised."""

    def marked(result: dict[str, Any]) -> pd.Series:
        return pd.Series(result["rests_on"], result["tf"])[result["p_acts"] >= ACTS]

    def row(name: str, *flags: object) -> list[object]:
        study = replace(Study.of(data / name), inputs=None)
        result = study.fit(scratch, "--force", "--stability", *flags)
        sizes = study.regulon_sizes()
        idle = sizes[result["tf"][result["p_acts"] < 0.01]].loc[lambda size: size >= 20]
        tf = idle.sample(random_state=SEEDS[0]).index[0]
        edges = study.network[
            (study.network.source == tf) & study.network.target.isin(study.expression.index)
        ]
        raised = study.expression.copy()
        sample = raised.columns[len(raised.columns) // 2]
        size = 8 * np.sqrt(raised.var(axis=1).mean())
        signs = edges.groupby("target").weight.first().replace(0, 1)
        raised.loc[signs.index, sample] += size * signs
        planted = marked(replace(study, expression=raised).fit(scratch, "--force", "--stability", *flags))
        verdict = planted.get(tf, "it does not act") or "it is not marked"
        return [
            name,
            len(result["refit"]),
            len(marked(result)),
            (marked(result) != "").sum(),
            f"{sample}: {verdict}",
        ]

    rows = [
        row("ecoli-starvation"),
        row("human-tnf"),
        row("human-tcell"),
        row("causes/dex-airway", "--block=block"),
    ]
    print_table(["study", "refits", "TFs that act", "marked", "a TF raised in one sample rests on"], rows)


if __name__ == "__main__":
    if "FEPFLOW_DATA" not in os.environ:
        print("These measures need the public studies: set FEPFLOW_DATA to their folder.")
        raise SystemExit
    with tempfile.TemporaryDirectory() as temporary:
        for measure in (one_answer, work, direction, three_signs, frail_calls):
            if measure.__name__ in sys.argv[1:] or not sys.argv[1:]:
                measure(Path(os.environ["FEPFLOW_DATA"]), Path(temporary))
