"""Measures what fepflow says of experiments that are yet to be done, for docs/prediction.md."""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import load, print_table, run
from studies import Study, read

DATA = Path(os.environ["FEPFLOW_DATA"]) if "FEPFLOW_DATA" in os.environ else None
SEEDS = range(501, 541)
LARGEST = 50
COURSES = [
    *["ecoli-starvation", "human-molt4", "human-tcell", "human-tnf", "mouse-liver", "mouse-nfkb"],
    *["yeast-cell-cycle", "yeast-glucose", "yeast-nitrogen", "yeast-salt"],
]
# The share of a series' times that is fitted. The next two are forecast.
FITTED_SHARES = [0.55, 0.8]
TIMES = np.array([0.0, 1, 2, 4, 8, 12, 16, 24])
TFS, ACTING, TARGETS = 30, 2, 12


def knock_out(data: Path, scratch: Path) -> None:
    """Only the wild type is fitted. The mice with no p53 are the test."""
    study = Study.of(data / "causes/ko-tp53-radiation-mouse")
    samples = study.samples
    study.of_samples(samples.index[samples.genotype == "p53"]).fit(scratch, "--contrast", "arm=IR,mock")
    run("predict", scratch / "out", "--hold", "TP53=off", "--out", scratch / "held")
    predicted = read(scratch / "held/predicted_changes.tsv", index_col=0).change[:LARGEST]
    irradiated = study.expression.T[samples.arm == "IR"].groupby(samples.genotype).mean()
    measured = (irradiated.loc["null"] - irradiated.loc["p53"])[predicted.index]
    row = ["TP53 off", f"{(predicted * measured > 0).sum()} of {LARGEST}", f"{predicted.corr(measured):.2f}"]
    print_table(["hold", "largest changes with the measured sign", "correlation"], [row])


def errors_over_copying(study: Study, share: float, scratch: Path) -> Iterator[float]:
    """For up to three series: the forecast's mean squared error, over that of copying the last time."""
    samples = study.samples.assign(series=study.samples.get("series", "all"))[["time", "series"]]
    place = samples.groupby("series").time.rank(method="dense")
    times = place.groupby(samples.series).transform("max")
    ahead = place - np.minimum(np.ceil(share * times), times - 1)
    fitted = replace(study, samples=samples, inputs=None).of_samples(samples.index[ahead <= 0])
    fitted.fit(scratch)
    for series, new in list(samples[ahead.between(1, 2)].groupby("series", sort=False))[:3]:
        new.to_csv(scratch / "new.tsv", sep="\t")
        run("predict", scratch / "out", "--samples", scratch / "new.tsv", "--after", series)
        forecast = load(scratch / "out/prediction/prediction.h5")
        expression = study.expression.reindex(forecast["gene"])
        last = expression[samples.index[(ahead == 0) & (samples.series == series)]].mean(axis=1)
        truth = expression[forecast["sample"]]
        of_copy = truth.sub(last, axis=0).to_numpy() ** 2
        of_forecast = (truth.to_numpy() - forecast["expression_mean"]) ** 2
        yield of_forecast[~np.isnan(of_copy)].mean() / np.nanmean(of_copy)


def onward(data: Path, scratch: Path) -> None:
    studies = [Study.of(data / name) for name in COURSES]
    ratios = np.array([
        ratio
        for study in studies
        for share in FITTED_SHARES
        for ratio in errors_over_copying(study, share, scratch)
    ])  # fmt: skip
    row = [len(ratios), *np.round([np.exp(np.log(ratios).mean()), ratios.min(), ratios.max()], 2)]
    print_table(["forecasts", "error over copying (geometric mean)", "lowest", "highest"], [row])


class Course:
    """Two TFs that switch on once, a little apart. It can be sampled again at any time."""

    def __init__(self, seed: int, half_life: float) -> None:
        self.rng = np.random.default_rng(seed)
        self.half_life = half_life
        self.switches = self.rng.uniform(3, 14) + np.array([0, self.rng.uniform(-2, 2)])
        self.weights = self.rng.gamma(4, 0.5, (ACTING, TARGETS))
        self.columns = {time: self.sample(time) for time in TIMES}

    def sample(self, time: float) -> Any:
        since = np.maximum(time - self.switches, 0)
        progress = 1 - 0.5 ** (since / self.half_life) if self.half_life else since > 0
        values = self.rng.normal(0, 0.3, TFS * TARGETS)
        values[: ACTING * TARGETS] += (self.weights * progress[:, None]).ravel()
        return values

    def fit(self, scratch: Path, *more: float) -> dict[str, Any]:
        columns = [*self.columns.values(), *map(self.sample, more)]
        names = [f"s{place}" for place in range(len(columns))]
        genes = [f"g{gene}" for gene in range(TFS * TARGETS)]
        tfs = [f"T{gene // TARGETS}" for gene in range(len(genes))]
        network = pd.DataFrame({"source": tfs, "target": genes, "weight": 1})
        samples = pd.DataFrame({"time": [*TIMES, *more]}, pd.Index(names, name="sample"))
        study = Study("course", pd.DataFrame(np.transpose(columns), genes, names), samples, network, None)
        lag = ["--half-life", f"{self.half_life}h", "--time-unit", "h"] if self.half_life else []
        return study.fit(scratch, *lag)


def first_switch(result: dict[str, Any]) -> pd.Series:
    names = ["tf", "low", "high", "next_time"]
    switches = pd.DataFrame({name: result[f"switch_{name}"] for name in names})
    return switches[switches.tf == "T0"].reset_index().reindex([0]).iloc[0]


def next_sample(half_life: float, scratch: Path) -> list[object]:
    widths, doubts = [], []
    for seed in SEEDS:
        course = Course(seed, half_life)
        before = course.fit(scratch)
        switch = first_switch(before)
        if pd.isna(switch.tf):
            continue
        anywhere = course.rng.uniform(TIMES[0], TIMES[-1])
        times = [switch.next_time, course.rng.uniform(switch.low, switch.high), anywhere]
        after = [first_switch(course.fit(scratch, time)) for time in times]
        widths.append([(new.high - new.low) / (switch.high - switch.low) for new in after])
        if len(before["order_probability"]) == 1 and before["order_probability"][0] < 0.9:
            fits = [course.fit(scratch, time) for time in (before["order_next_time"][0], anywhere)]
            doubts.append([1 - fit["order_probability"].max(initial=0.5) for fit in fits])
    width, doubt = np.nanmean(widths, axis=0).round(2), np.mean(doubts, axis=0).round(2)
    return [half_life, len(widths), *width, len(doubts), *doubt]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        header = ["half-life (h)", "switches", "width left: advised", "within the interval", "anywhere"]
        header += ["uncertain orders", "doubt left: advised", "anywhere"]
        print_table(header, (next_sample(half_life, scratch) for half_life in (0, 2)))
        if DATA:
            knock_out(DATA, scratch)
            onward(DATA, scratch)


if __name__ == "__main__":
    main()
