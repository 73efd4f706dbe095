"""Measures the times of switches under half-lives, and prints the tables of docs/kinetics.md.

With `--constants`, it also moves each constant of the kinetics down and up.
"""

import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from designs import network
from harness import print_table
from studies import Study, by_sample, read

DATA = Path(os.environ["FEPFLOW_DATA"]) if "FEPFLOW_DATA" in os.environ else None
SEEDS = range(601, 604)
HOURS = np.array([0, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 20, 24])
# The share of TFs that do nothing, and the share of the others that switch off again.
SILENT = 0.4
PULSES = 0.3
# The standard deviation of ln half-life among the genes, and that of the table about the truth.
SPREAD = 0.6
KNOWN_TO = 0.3
# The numbers of series and of times in each, for the cost.
SIZES = [(2, 12), (20, 12), (2, 120)]
# Two values on either side of each default.
TRIED = {
    "constants.memory": (3, 30),
    "constants.scale_error": (0.4, 1.5),
    "constants.lag_groups": (1, 5),
    "half_lives.error": (0.25, 1),
    "paths.draws": (100, 1600),
}


def simulated(
    seed: int, noise: float, scale: float, scratch: Path, hours: np.ndarray = HOURS, series: int = 1
) -> tuple[Study, pd.DataFrame]:
    """Gives the study and the hours of switching. Its table, `h.tsv`, is `scale` times too long."""
    rng = np.random.default_rng(seed)
    edges = network(seed, scratch)
    weights = edges.assign(weight=edges.weight * np.abs(rng.normal(0, 1.5, len(edges))))
    loadings = weights.pivot(index="target", columns="source", values="weight").fillna(0)
    genes, tfs = loadings.shape
    on = np.where(rng.random(tfs) < SILENT, np.inf, rng.uniform(0.5, 14, (series, tfs)))
    off = np.where(rng.random((series, tfs)) < PULSES, on + rng.uniform(2, 8, (series, tfs)), np.inf)
    half_lives = 3 * rng.lognormal(0, SPREAD, genes)

    def left(start: np.ndarray) -> np.ndarray:
        return np.asarray(0.5 ** (np.maximum(hours - start[:, None], 0) / half_lives[:, None, None]))

    values = np.hstack(
        [np.einsum("gi,git->gt", loadings, left(off[number]) - left(on[number])) for number in range(series)]
    )
    names = [f"series{number}" for number in range(series)]
    samples = pd.DataFrame({"series": np.repeat(names, len(hours)), "time": np.tile(hours, series)})
    samples = samples.rename(lambda row: f"s{row}").rename_axis("sample")
    expression = pd.DataFrame(rng.normal(values, noise), loadings.index, samples.index)
    table = pd.Series(scale * half_lives * rng.lognormal(0, KNOWN_TO, genes), loadings.index)
    table.rename("half_life_h").to_csv(scratch / "h.tsv", sep="\t")
    truth = pd.DataFrame(
        {"on": on.ravel(), "off": off.ravel()}, pd.MultiIndex.from_product([names, loadings.columns])
    )
    return Study("simulated", expression, samples, edges, None), truth


def timing(scratch: Path, noise: float, scale: float, *flags: object, **design: Any) -> list[object]:
    found, seconds = [], 0.0
    for seed in SEEDS:
        study, truth = simulated(seed, noise, scale, scratch, **design)
        started = time.perf_counter()
        study.fit(scratch, "--time-unit", "h", *flags)
        seconds += (time.perf_counter() - started) / len(SEEDS)
        switches = read(scratch / "out/switches.tsv")
        found.append(
            switches.assign(
                true=[truth.loc[(row.series, row.tf), row.direction] for row in switches.itertuples()]
            )
        )
    switches = pd.concat(found)
    real = switches[np.isfinite(switches.true)]
    covered = switches.true.between(switches.low, switches.high).mean()
    lateness = (real.time - real.true).median()
    return [
        len(switches),
        len(switches) - len(real),
        f"{lateness:.2f} h",
        f"{covered:.0%}",
        f"{seconds:.1f} s",
    ]


def gel_shift(data: Path, scratch: Path, *flags: object) -> str:
    """The mean over the series of the correlation with the gel shift, taken as linear between its times."""
    study = Study.of(data / "mouse-nfkb")
    activity = by_sample(study.fit(scratch, "--time-unit", "h", *flags), "activity").iloc[0]
    courses = activity.groupby([study.samples.series, study.samples.time]).mean()
    correlations = [
        np.corrcoef(courses[series], np.interp(courses[series].index, of_series.time, of_series.fold))[0, 1]
        for series, of_series in read(data / "mouse-nfkb/truth.tsv").groupby("series")
    ]
    return f"{np.mean(correlations):.2f}"


def salt(data: Path, scratch: Path) -> None:
    """The mean correlation of TFs' activities with those that are fitted to nascent RNA."""
    total = Study.of(data / "yeast-salt")
    labelled = read(data / "yeast-salt/nascent.tsv.gz", index_col=0)
    nascent = Study("nascent", labelled, total.samples, total.network, None).fit(scratch)
    table = ["--time-unit", "min", "--half-lives", data / "half-lives/yeast.tsv"]
    fits = [total.fit(scratch), total.fit(scratch, *table)]

    def course(result: dict[str, Any]) -> pd.DataFrame:
        return by_sample(result, "activity").T.groupby(total.samples.time).mean()

    courses = [course(fit) for fit in fits]
    acting = {"without half-lives": fits[0], "with them": fits[1], "in nascent RNA": nascent}
    print_table(
        ["TFs that act", "without half-lives", "with"],
        (
            [
                name,
                *(
                    f"{course_of_tfs.corrwith(course(nascent))[fit['p_acts'] >= 0.9].mean():.3f}"
                    for course_of_tfs in courses
                ),
            ]
            for name, fit in acting.items()
        ),
    )


def main(scratch: Path) -> None:
    table = ["--half-lives", scratch / "h.tsv"]
    measures = ["switches", "false", "median lateness", "within their 90% intervals", "time"]
    cases: list[tuple[str, float, float, list[Any]]] = [
        ("no half-lives", 0.3, 1, []),
        ("the table", 0.3, 1, table),
        ("`--half-life 3h`", 0.3, 1, ["--half-life", "3h"]),
        ("the table, with noise 0.1", 0.1, 1, table),
        ("the table, with noise 0.7", 0.7, 1, table),
        ("a table three times too long", 0.3, 3, table),
        ("a table three times too short", 0.3, 1 / 3, table),
    ]
    rows = ([name, *timing(scratch, noise, scale, *flags)] for name, noise, scale, flags in cases)
    print_table(["given", *measures], rows)
    print_table(
        ["series", "times", *measures],
        (
            [
                series,
                times,
                *timing(
                    scratch, 0.3, 1, *table, "--threads", 1, hours=np.linspace(0, 24, times), series=series
                ),
            ]
            for series, times in SIZES
        ),
    )
    if DATA is None:
        return
    measured = ["--half-lives", DATA / "mouse-nfkb/half_lives.tsv"]
    given: list[list[Any]] = [
        [],
        measured,
        ["--half-life", "2h"],
        ["--half-lives", DATA / "half-lives/mouse.tsv"],
    ]
    for flags in given:
        print("The correlation with the gel shift is", gel_shift(DATA, scratch, *flags), "with", *flags)
    salt(DATA, scratch)
    if "--constants" in sys.argv:
        settings = [f"--set={name}={value}" for name in TRIED for value in TRIED[name]]
        print_table(
            ["setting", *measures, "gel shift"],
            (
                [flag, *timing(scratch, 0.3, 1, *table, flag), gel_shift(DATA, scratch, *measured, flag)]
                for flag in settings
            ),
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
