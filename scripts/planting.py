"""Real studies with a known answer planted in them, or with nothing left to find."""

from dataclasses import replace

import numpy as np
import pandas as pd
from studies import Study

PLANTED_TFS = 10
LEAST_PLANTED_TARGETS = 20
WORKING = 0.5
AGAINST_SIGN = 0.1


def planted(study: Study, size: float, seed: int) -> tuple[Study, pd.DataFrame]:
    """Shuffles the genes, and lets ten TFs be on for a random stretch of each series.

    It also gives their true weights. A working weight is Gamma(2, 1/2) times `size` mean standard
    deviations of a gene.
    """
    rng = np.random.default_rng(seed)
    study = study.shuffled(seed)
    expression = study.expression.astype(float)
    sizes = study.regulon_sizes()
    tfs = rng.choice(sizes.index[sizes >= LEAST_PLANTED_TARGETS], PLANTED_TFS, replace=False)
    edges = study.network[study.network.source.isin(tfs) & study.network.target.isin(expression.index)]
    edges = edges.drop_duplicates(["source", "target"])
    signs = np.where(edges.get("weight", pd.Series(1, edges.index)) < 0, -1, 1)
    signs = (
        signs * np.where(rng.random(len(edges)) < AGAINST_SIGN, -1, 1) * (rng.random(len(edges)) < WORKING)
    )
    truth = edges[["source", "target"]].assign(
        weight=signs * rng.gamma(2, 0.5, len(edges)) * size * expression.std(axis=1).mean()
    )
    series = study.samples.get("series", pd.Series(0, study.samples.index))
    for _, regulon in truth.groupby("source"):
        state = pd.Series(0.0, expression.columns)
        for _, times in study.samples.time.groupby(series):
            distinct = np.unique(times)
            first, last = np.sort(rng.choice(np.arange(1, len(distinct) + 1), 2, replace=False))
            state[times.index] = times.isin(distinct[first:last]).astype(float)
        expression.loc[regulon.target] += np.outer(regulon.weight, state)
    return replace(study, expression=expression), truth


def operons_exchanged(study: Study, seed: int) -> Study:
    """Shuffles operons of equal size. An operon's genes share a three-letter stem and their regulators."""
    rng = np.random.default_rng(seed)
    measured = study.network[study.network.target.isin(study.expression.index)]
    regulators = measured.groupby("target").source.agg(lambda tfs: " ".join(sorted(tfs)))
    operons = regulators.index.to_series().groupby(regulators.index.str[:3] + " " + regulators).agg(list)
    names: dict[str, str] = {}
    for _, alike in operons.groupby(operons.map(len)):
        for old, new in zip(alike, alike.iloc[rng.permutation(len(alike))], strict=True):
            names.update(zip(old, new, strict=True))
    return replace(study, expression=study.expression.rename(names))


def labels_shuffled(study: Study, seed: int) -> Study:
    """The samples with one another's times and series."""
    order = np.random.default_rng(seed).permutation(study.samples.index)
    return replace(study, samples=study.samples.set_axis(order))


def with_random_regulons(study: Study, count: int, seed: int) -> Study:
    """Adds TFs called `random0` and so on, each with 1 to 12 of the network's genes under random signs."""
    rng = np.random.default_rng(seed)
    genes = np.intersect1d(study.network.target, study.expression.index)
    regulons = [
        pd.DataFrame({"source": f"random{tf}", "target": rng.choice(genes, 1 + tf % 12, replace=False)})
        for tf in range(count)
    ]
    added = pd.concat(regulons).assign(weight=lambda edges: rng.choice([-1, 1], len(edges)))
    return replace(study, network=pd.concat([study.network, added]))


def with_idle_tfs(study: Study, count: int, seed: int) -> Study:
    """Adds TFs called `idle0` and so on, each with 3 to 60 of the network's genes."""
    rng = np.random.default_rng(seed)
    genes = np.intersect1d(study.network.target, study.expression.index)
    regulons = [
        pd.DataFrame({"source": f"idle{tf}", "target": rng.choice(genes, round(size), replace=False)})
        for tf, size in enumerate(np.geomspace(3, 60, count))
    ]
    return replace(study, network=pd.concat([study.network, pd.concat(regulons).assign(weight=1)]))


def renamed(study: Study, seed: int) -> tuple[Study, dict[str, str]]:
    """Gives the genes, TFs, samples and arms names that sort in another order. Also gives the old names."""
    rng = np.random.default_rng(seed)

    def new_names(old: pd.Index, stem: str) -> dict[str, str]:
        return {name: f"{stem}{place}x" for name, place in zip(old, rng.permutation(len(old)), strict=True)}

    # A TF keeps the name of its gene, in whatever case.
    old_ids = study.expression.index.union(study.network.source).union(study.network.target).unique()
    by_lower = new_names(old_ids.str.lower().unique(), "g")
    ids = {
        old: by_lower[old.lower()] if old[0].islower() else by_lower[old.lower()].upper() for old in old_ids
    }
    samples = new_names(study.samples.index, "S")
    sheet = study.samples.rename(samples)
    for column in sheet.columns.intersection(["series", "arm"]):
        arms = sorted(sheet[column].unique(), reverse=True)
        sheet[column] = sheet[column].map({arm: f"{chr(65 + place)}_{arm}" for place, arm in enumerate(arms)})
    network = study.network.assign(source=study.network.source.map(ids), target=study.network.target.map(ids))
    expression = study.expression.rename(index=ids, columns=samples)
    other = replace(study, expression=expression, samples=sheet, network=network)
    return other, {new: old for old, new in ids.items()}
