"""Measures whether `p_acts` names known causes, and how firm it is, for docs/accuracy.md.

Give the names of some of its measures to run only those.
"""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import print_table
from measures import ACTS, acting, cause_rank, named, overturned, probabilities
from planting import renamed, with_idle_tfs
from scipy.stats import gmean
from studies import Study, by_sample, read

SEED = 601
IDLE_TFS = 10
RESPONSIVE_GENES = 2500
# The usual filters, each of which says whether a gene's counts pass.
FILTERS: dict[str, Callable[[pd.DataFrame], pd.Series]] = {
    "none": lambda counts: counts.sum(axis=1) >= 0,
    "10 reads in all": lambda counts: counts.sum(axis=1) >= 10,
    "10 reads in half of the samples": lambda counts: (counts >= 10).mean(axis=1) >= 0.5,
    "1 per million in half": lambda counts: (1e6 * counts / counts.sum() >= 1).mean(axis=1) >= 0.5,
}
SIGNATURES = {
    "stimuli": ["pathway-consensus", "vitamin-d-thp1"],
    "drugs": ["ranks-rat-liver", "ranks-pbmc"],
    "knock-downs": ["kd-bcl6-pfeiffer", "kd-foxm1-st486"],
}


@dataclass(frozen=True)
class Experiment:
    """A designed study, with the TFs of which any one is its cause. The causes are model-labelled."""

    folder: str
    causes: str
    contrast: str = ""
    block: str = ""
    pools: str = ""

    def study(self, data: Path) -> Study:
        return replace(Study.of(data / self.folder), inputs=None)

    def flags(self) -> list[str]:
        flags = [f"--pool={column}" for column in self.pools.split()]
        flags += [f"--contrast={self.contrast}"] if self.contrast else []
        return flags + ([f"--block={self.block}"] if self.block else [])

    def is_named(self, result: dict[str, Any]) -> bool:
        return bool(named(result) & set(self.causes.split()))


NFKB = "NFKB RELA NFKB1"
EXPERIMENTS = {
    experiment.folder.removeprefix("causes/"): experiment
    for experiment in [
        Experiment("causes/dex-airway", "NR3C1", "arm=treated,control", "block"),
        Experiment("causes/dht-lncap", "AR", "arm=DHT,control"),
        Experiment("causes/hypoxia-organoids", "HIF1A EPAS1", "arm=H,N"),
        Experiment("causes/oestradiol-t47d", "ESR1", "arm=E2,veh in genotype=WT"),
        Experiment("causes/ko-tp53-radiation-mouse", "TP53", "arm=IR,mock in genotype=p53"),
        Experiment("causes/mtb-macrophages-mouse", NFKB, "arm=Rv,N in strain=Bl6"),
        Experiment("causes/kd-bcl6-pfeiffer", "BCL6", "arm=knockdown,control"),
        Experiment("causes/kd-foxm1-st486", "FOXM1", "arm=knockdown,control"),
        Experiment("human-tnf", NFKB),
        Experiment("human-tcell", "MYC", "series=activated,control", "donor"),
        Experiment("human-molt4", "TP53"),
        Experiment("human-ifnb-cells", "STAT1 STAT2 IRF9", "treatment=stim,ctrl", pools="donor cell_type"),
        Experiment("mouse-liver", "CLOCK BMAL1 ARNTL"),
        Experiment("ecoli-starvation", "CRP"),
    ]
}


def differ_and_do_not_act(result: dict[str, Any]) -> int:
    """TFs that are sure in a contrast, a cycle or a condition, and not in the study."""
    answers = [result[name].max(axis=0) for name in ("contrast_p_acts", "rhythm_p_acts") if name in result]
    answers += [result["condition_p_acts"].max(axis=1)] if "condition_p_acts" in result else []
    return int(np.sum(np.any([p >= ACTS for p in answers], axis=0) & (result["p_acts"] < ACTS)))


def causes(data: Path, scratch: Path) -> None:
    def row(name: str, experiment: Experiment) -> list[object]:
        study = experiment.study(data)
        result = study.fit(scratch, *experiment.flags())
        unasked = study.fit(scratch, *replace(experiment, contrast="").flags())
        responsive = study.expression.std(axis=1).nlargest(RESPONSIVE_GENES).index
        cut = replace(study, expression=study.expression.loc[responsive]).fit(scratch, *experiment.flags())
        ranked = result["tf"][np.argsort(result["rank"])]
        return [
            name,
            *("yes" if experiment.is_named(answer) else "no" for answer in (result, unasked, cut)),
            len(acting(result)),
            differ_and_do_not_act(result),
            ", ".join(tf for tf in ranked[:12] if tf in named(result)),
        ]

    header = ["study", "the cause is named", "with no contrast", f"in {RESPONSIVE_GENES} genes"]
    header += ["TFs that act", "differ, and do not act", "the first named"]
    print_table(header, (row(*pair) for pair in EXPERIMENTS.items()))


def absent_cause(data: Path, scratch: Path) -> None:
    study = Study.of(data / "causes/ko-tp53-radiation-mouse")
    result = study.fit(scratch, "--contrast", "arm=IR,mock in genotype=null")
    differs = pd.Series(result["contrast_p_acts"][0], result["tf"])["TP53"]
    lacking = study.of_samples(study.samples.index[study.samples.genotype == "null"])
    acts = probabilities(lacking.fit(scratch, "--contrast", "arm=IR,mock"))["TP53"]
    print(
        f"TP53 in cells that lack it: {differs:.3f} in their contrast, and {acts:.3f} in a fit of them alone"
    )


def filters(data: Path, scratch: Path) -> None:
    folder = data / "causes/dex-airway-raw"
    counts = pd.read_csv(folder / "airway_counts.csv.gz", index_col=0)
    samples = pd.read_csv(folder / "airway_colData.csv", index_col=0)[["cell", "dex"]].rename_axis("sample")
    study = Study("airway", counts, samples, pd.read_csv(data / "wild/collectri.csv"), None)
    flags = ["--counts", f"--id-map={folder}/id_map.tsv.gz", "--contrast=dex=trt,untrt", "--block=cell"]
    results = {
        name: replace(study, expression=counts[passes(counts)]).fit(scratch, *flags)
        for name, passes in FILTERS.items()
    }

    def row(name: str, result: dict[str, Any]) -> list[object]:
        lost = set().union(*(overturned(result, other) & acting(result) for other in results.values()))
        return [name, f"{probabilities(result)['NR3C1']:.2f}", ", ".join(sorted(acting(result))), len(lost)]

    header = ["filter of the airway's counts", "NR3C1", "TFs that act", "overturned by another filter"]
    print_table(header, (row(*pair) for pair in results.items()))


def single_signatures(data: Path, folder: str) -> Iterator[tuple[Study, pd.DataFrame]]:
    """Each signature as a table of changes, with its causes. Their own genes are set to the median."""
    study = Study.of(data / "causes" / folder)
    truth = read(data / "causes" / folder / "truth.tsv").query("role == 'cause'")
    changes = study.expression
    if "contrast" in truth:
        arms = changes.T.groupby(study.samples.arm).mean().T
        changes = (arms.knockdown - arms.control).to_frame("knockdown")
        truth = truth.assign(sample="knockdown")
    for sample, of_sample in truth.groupby("sample"):
        values = changes[[sample]].dropna()
        values.loc[values.index.intersection(of_sample.tf)] = values[sample].median()
        yield (
            replace(study, expression=values, samples=pd.DataFrame(index=pd.Index([sample], name="sample"))),
            of_sample,
        )


def rank_and_verdict(study: Study, truth: pd.DataFrame, result: dict[str, Any]) -> tuple[float, bool]:
    """The cause's rank in a fit of one signature, and whether it is named."""
    p_acts = by_sample(result, "condition_p_acts").iloc[:, 0]
    signed = p_acts * np.sign(by_sample(result, "condition_effect").iloc[:, 0])
    return cause_rank(signed, study, truth), bool(named(result) & set(truth.tf))


def signatures(data: Path, scratch: Path) -> None:
    def row(kind: str, folders: list[str]) -> list[object]:
        ours, theirs, sure = [], [], 0
        for study, truth in (pair for folder in folders for pair in single_signatures(data, folder)):
            rank, is_named = rank_and_verdict(study, truth, study.fit(scratch, "--changes"))
            ours.append(rank)
            theirs.append(cause_rank(study.peers(centred=False)["ULM"].iloc[:, 0], study, truth))
            sure += is_named
        return [f"{len(ours)} {kind}", f"{gmean(ours):.1f}", f"{gmean(theirs):.1f}", sure]

    header = ["one signature at a time", "the cause's rank", "by ULM", "named"]
    print_table(header, (row(*pair) for pair in SIGNATURES.items()))


def names_and_idle_tfs(data: Path, scratch: Path) -> None:
    def row(name: str) -> list[object]:
        study = EXPERIMENTS[name].study(data)
        result = study.fit(scratch)
        other, old_names = renamed(study, SEED)
        moved = probabilities(other.fit(scratch)).rename(old_names) - probabilities(result)
        rounded = probabilities(
            replace(study, expression=study.expression.astype("f4").astype("f8")).fit(scratch)
        )
        idle = [with_idle_tfs(study, IDLE_TFS, seed).fit(scratch) for seed in range(SEED, SEED + 3)]
        return [
            name,
            f"{moved.abs().max():.1g}",
            f"{(rounded - probabilities(result)).abs().max():.1g}",
            "; ".join(str(len(overturned(result, with_idle))) for with_idle in idle),
        ]

    header = ["study", "largest change when renamed", "when rounded", f"overturned by {IDLE_TFS} idle TFs"]
    names = ["ecoli-starvation", "mouse-liver", "human-tcell", "human-tnf", "hypoxia-organoids"]
    print_table(header, map(row, names))


def one_replicate(data: Path, scratch: Path) -> None:
    def row(name: str, study: Study) -> list[object]:
        design = study.samples.columns.intersection(["series", "time", "arm", "genotype", "strain"])
        replicates = study.samples.groupby(list(design))
        alone = [study.of_samples(replicates.nth(number).index) for number in range(replicates.size().min())]
        counts = (str(len(acting(replicate.fit(scratch)))) for replicate in alone)
        return [name, len(acting(study.fit(scratch))), "; ".join(counts)]

    names = ["human-molt4", "human-tcell", "mouse-liver", "hypoxia-organoids", "mtb-macrophages-mouse"]
    studies = {name: EXPERIMENTS[name].study(data) for name in [*names, "oestradiol-t47d", "dex-airway"]}
    studies["ecoli-starvation"] = Study.of(data / "ecoli-starvation", "_replicates")
    print_table(
        ["study", "TFs that act", "in each replicate alone"], (row(*pair) for pair in studies.items())
    )


if __name__ == "__main__":
    if "FEPFLOW_DATA" not in os.environ:
        print("These measures need the public studies: set FEPFLOW_DATA to their folder.")
        raise SystemExit
    with tempfile.TemporaryDirectory() as temporary:
        for measure in (causes, absent_cause, filters, signatures, names_and_idle_tfs, one_replicate):
            if measure.__name__ in sys.argv[1:] or not sys.argv[1:]:
                measure(Path(os.environ["FEPFLOW_DATA"]), Path(temporary))
