"""Measures what graded, repeated, large and inferred networks do, for docs/networks.md.

Give the names of some of its measures to run only those.
"""

import os
import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from attribution import EXPERIMENTS, SIGNATURES, rank_and_verdict, single_signatures
from harness import FEPFLOW, measure, print_table
from measures import acting
from scipy.stats import gmean
from studies import Study, read

SEED = 3601
INFERRED_TARGETS = 50


def second_networks(data: Path, scratch: Path) -> dict[str, list[str]]:
    """The flags that add each to CollecTRI."""
    dorothea = read(data / "wild/dorothea.tsv.gz")
    shuffled = dorothea.assign(target=np.random.default_rng(SEED).permutation(dorothea.target))
    shuffled.to_csv(scratch / "shuffled.tsv", sep="\t", index=False)
    return {
        "nothing": [],
        "DoRothEA": [f"--network={data}/wild/dorothea.tsv.gz"],
        "DoRothEA, shuffled": [f"--network={scratch}/shuffled.tsv"],
    }


def ranks(data: Path, scratch: Path) -> None:
    def row(name: str, flags: list[str]) -> list[object]:
        found = {
            kind: [
                rank_and_verdict(study, truth, study.fit(scratch, "--changes", *flags))
                for folder in SIGNATURES[kind]
                for study, truth in single_signatures(data, folder)
            ]
            for kind in ("stimuli", "drugs")
        }
        everything = found["stimuli"] + found["drugs"]
        means = (f"{gmean([rank for rank, _ in of_set]):.2f}" for of_set in (*found.values(), everything))
        return [name, *means, sum(is_named for _, is_named in everything)]

    header = ["beside CollecTRI", "stimuli", "drugs", "both", "named"]
    print_table(header, (row(*pair) for pair in second_networks(data, scratch).items()))


def studies(data: Path, scratch: Path) -> None:
    networks = second_networks(data, scratch)

    def row(name: str) -> list[object]:
        experiment = EXPERIMENTS[name]
        study = experiment.study(data)
        results = [study.fit(scratch, *experiment.flags(), *flags) for flags in networks.values()]
        control = study.shuffled(SEED).fit(scratch, *experiment.flags(), *networks["DoRothEA"])
        cells = (
            f"{'yes' if experiment.is_named(answer) else 'no'}; {len(acting(answer))}" for answer in results
        )
        return [name, *cells, len(acting(control))]

    header = ["the cause is named; TFs that act", *networks, "DoRothEA, with the genes shuffled"]
    print_table(header, (row(name) for name in EXPERIMENTS if name != "ecoli-starvation"))


def checked(flags: list[str]) -> str:
    return subprocess.check_output([FEPFLOW, "check", *flags], text=True)


def inferred(study: Study) -> pd.DataFrame:
    """Each TF's targets are the genes that go most with its own."""
    tfs = study.expression.index.intersection(study.network.source.unique())
    centred = study.expression.sub(study.expression.mean(axis=1), axis=0)
    unit = centred.div(np.linalg.norm(centred, axis=1), axis=0)
    sizes = (unit.loc[tfs] @ unit.T).abs().rename_axis(index="source", columns="target").stack()
    best = sizes.groupby("source", group_keys=False).nlargest(INFERRED_TARGETS)
    return best.rename("importance").reset_index()


def sizes(data: Path, scratch: Path) -> None:
    study = Study.of(data / "human-tcell")
    dorothea = read(data / "wild/dorothea.tsv.gz")
    rng = np.random.default_rng(SEED)

    def drawn(edges: int) -> pd.DataFrame:
        ends = {"source": study.network.source.unique(), "target": study.expression.index}
        return pd.DataFrame({name: rng.choice(ids, edges) for name, ids in ends.items()})

    def row(name: str, network: pd.DataFrame, *more: str) -> list[object]:
        flags = [*replace(study, network=network).files(scratch), *more]
        said = checked(flags)
        edges, estimate = (
            re.findall(words, said)[0] for words in (r"and ([\d,]+) of \S+ edges", r"about (\S+) MB")
        )
        cost = measure(FEPFLOW, "fit", *flags, "--threads", 1, "--out", scratch / "out")
        return [
            name,
            edges,
            f"{cost.seconds:.0f} s",
            f"{cost.megabytes:.0f} MB",
            f"{estimate} MB",
            "circular" in said,
        ]

    rows = [
        ("CollecTRI and DoRothEA", study.network, f"--network={data}/wild/dorothea.tsv.gz"),
        ("DoRothEA without its grades", dorothea.drop(columns="confidence")),
        ("CollecTRI among random edges", pd.concat([study.network, drawn(480_000)])),
        ("the same, with more of them", pd.concat([study.network, drawn(740_000)])),
        ("inferred from these samples", inferred(study)),
    ]
    print_table(
        ["network", "matched edges", "time", "peak", "estimate", "called circular"],
        (row(*arguments) for arguments in rows),
    )


if __name__ == "__main__":
    if "FEPFLOW_DATA" not in os.environ:
        print("These measures need the public studies: set FEPFLOW_DATA to their folder.")
        raise SystemExit
    with tempfile.TemporaryDirectory() as temporary:
        for own_measure in (ranks, studies, sizes):
            if own_measure.__name__ in sys.argv[1:] or not sys.argv[1:]:
                own_measure(Path(os.environ["FEPFLOW_DATA"]), Path(temporary))
