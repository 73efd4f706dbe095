"""The measures of docs/accuracy.md. Scores are TFs by samples."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gmean, rankdata
from studies import LEAST_TARGETS, Study

# A state is called where `p_on` is this near 0 or 1.
CALLED = 0.01
# Another fit contradicts a call if its `p_on` lies this far beyond one half, on the other side.
CONTRADICTS = 0.1
FALSE_DISCOVERY_RATE = 0.05
ACTS = 0.9
# A longer list of suspects names none of them.
LARGEST_GROUP = 6
# A 90% interval reaches this many standard deviations to either side.
INTERVAL = 1.645


def auc(scores: np.ndarray, positive: np.ndarray) -> float:
    """The chance that a positive outscores a negative."""
    return float((rankdata(scores)[positive].mean() - (positive.sum() + 1) / 2) / (~positive).sum())


def separation(scores: pd.DataFrame, truth: pd.DataFrame) -> float:
    """The mean AUC of on against off, over the TFs that switch."""
    on = truth.loc[scores.index] > 0.5
    switching = on.index[on.any(axis=1) & ~on.all(axis=1)]
    return float(np.mean([auc(scores.loc[tf].to_numpy(), on.loc[tf].to_numpy()) for tf in switching]))


def with_enough_targets(scores: pd.DataFrame, study: Study) -> pd.DataFrame:
    sizes = study.regulon_sizes()
    return scores[scores.index.isin(sizes.index[sizes >= LEAST_TARGETS])]


def expected_rank(scores: pd.DataFrame, study: Study, truth: pd.DataFrame, cyclic: bool) -> float:
    """The geometric mean rank of the expected TFs, by their change from the series' start or mean."""
    scores = with_enough_targets(scores, study)
    ranks = []
    for row in truth[truth.tf.isin(scores.index)].itertuples():
        times = study.samples.time[study.samples.series == row.series]
        window = times.index[times.between(row.from_time, row.to_time)]
        reference = times.index if cyclic else times.index[times == times.min()]
        change = row.sign * (scores[window].mean(axis=1) - scores[reference].mean(axis=1))
        ranks.append(change.rank(ascending=False)[row.tf])
    return float(gmean(ranks))


def perturbation_auc(scores: pd.DataFrame, truth: pd.DataFrame) -> float:
    """Pools score times sign over samples and TFs. The perturbed TF is the positive."""
    truth = truth[truth.tf.isin(scores.index)]
    signed = scores[truth["sample"]].to_numpy() * truth.sign.to_numpy()
    perturbed = scores.index.to_numpy()[:, None] == truth.tf.to_numpy()
    return auc(signed.ravel(), perturbed.ravel())


def acting(result: dict[str, Any]) -> set[str]:
    return set(result["tf"][result["p_acts"] >= ACTS])


def probabilities(result: dict[str, Any]) -> pd.Series:
    return pd.Series(result["p_acts"], result["tf"])


def named(result: dict[str, Any]) -> set[str]:
    """The TFs that act, and those in a small group of which one does."""
    groups = (group.split("; ") for group in result["acting_group"] if group)
    return acting(result).union(*(group for group in groups if len(group) <= LARGEST_GROUP))


def overturned(first: dict[str, Any], second: dict[str, Any]) -> set[str]:
    """The TFs that act in one fit, and are likelier than not to be idle in the other."""
    both = pd.concat([probabilities(first), probabilities(second)], axis=1).fillna(0)
    return set(both.index[(both.max(axis=1) >= ACTS) & (both.min(axis=1) < 0.5)])


def cause_rank(signed: pd.Series, study: Study, causes: pd.DataFrame) -> float:
    """The best rank of any cause, by a score in its expected direction."""
    scores = with_enough_targets(signed.to_frame(), study).iloc[:, 0]
    ranks = [
        (row.sign * scores).rank(ascending=False).get(row.tf, len(scores)) for row in causes.itertuples()
    ]
    return float(min(ranks))


def found_and_false(result: dict[str, Any], truth: pd.DataFrame) -> tuple[int, int]:
    """Of the TFs that are said to act, how many were planted and how many were not."""
    return len(acting(result) & set(truth.source)), len(acting(result) - set(truth.source))


def weight_recovery(result: dict[str, Any], truth: pd.DataFrame) -> list[float]:
    """Correlation, slope, coverage and the AUC of `p_edge`, over the edges of the planted TFs found."""
    names = {
        "source": "edge_tf",
        "target": "edge_gene",
        "fitted": "weight_mean",
        "sd": "weight_sd",
        "p": "p_edge",
    }
    edges = pd.DataFrame({column: result[name] for column, name in names.items()}).merge(truth)
    edges = edges[edges.source.isin(acting(result))]
    return [
        edges.fitted.corr(edges.weight),
        (edges.fitted @ edges.weight) / (edges.weight @ edges.weight),
        (abs(edges.fitted - edges.weight) <= INTERVAL * edges.sd).mean(),
        auc(edges.p.to_numpy(), edges.weight.to_numpy() != 0),
    ]


def responding(result: dict[str, Any]) -> float:
    return float(np.mean(result["response_q"] < FALSE_DISCOVERY_RATE))


def surely_switching(result: dict[str, Any]) -> float:
    """The share of TFs that are called on at one time and off at another."""
    p_on = result["p_on"]
    return float(np.mean((p_on.max(axis=1) >= 1 - CALLED) & (p_on.min(axis=1) <= CALLED)))


def hubs_in_top_ten(result: dict[str, Any]) -> int:
    """How many of the twenty largest regulons rank in the first ten."""
    return int(np.sum(result["rank"][np.argsort(-result["target_count"])[:20]] <= 10))


def agreement(first: dict[str, Any], second: dict[str, Any]) -> tuple[float, float]:
    """The share of the acting TFs' states that two fits call, and of those, that the other fit contradicts.

    Every TF counts as acting in a model that does not infer it.
    """
    acts = np.concatenate([one.get("p_acts", np.ones(len(one["tf"]))) for one in (first, second)]) >= ACTS
    leaning = np.concatenate([first["p_on"], second["p_on"]])[acts] - 0.5
    other = np.concatenate([second["p_on"], first["p_on"]])[acts] - 0.5
    called = np.abs(leaning) >= 0.5 - CALLED
    contradicted = np.sign(leaning) * other < -CONTRADICTS
    return float(called.mean()), float(contradicted[called].mean())
