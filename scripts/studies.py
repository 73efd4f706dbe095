"""A study as tables, and the activities that fepflow and decoupler give it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import decoupler
import numpy as np
import pandas as pd
from harness import load, run

# MLM cannot be solved with many small regulons, and ranks are taken among the same TFs.
LEAST_TARGETS = 5


def read(path: Path, **options: Any) -> pd.DataFrame:
    """A genotype may be called `null`."""
    return pd.read_csv(path, sep="\t", keep_default_na=False, na_values=["", "NA"], **options)


@dataclass(frozen=True)
class Study:
    name: str
    expression: pd.DataFrame
    samples: pd.DataFrame
    network: pd.DataFrame
    inputs: pd.DataFrame | None

    @classmethod
    def of(cls, folder: Path, variant: str = "") -> "Study":
        """A folder with no network of its own uses CollecTRI."""
        network = folder / "network.tsv"
        inputs = folder / "inputs.tsv"
        data = next(parent for parent in folder.parents if (parent / "wild").exists() or network.exists())
        return cls(
            folder.name,
            read(next(folder.glob(f"expression{variant}.tsv*")), index_col=0),
            read(folder / f"samples{variant}.tsv", index_col=0),
            read(network) if network.exists() else pd.read_csv(data / "wild/collectri.csv"),
            read(inputs, index_col=0) if inputs.exists() and not variant else None,
        )

    def shuffled(self, seed: int) -> "Study":
        """The genes with one another's names, which leaves nothing to find."""
        names = np.random.default_rng(seed).permutation(self.expression.index)
        return replace(self, expression=self.expression.set_axis(names))

    def of_samples(self, ids: pd.Index) -> "Study":
        return replace(self, expression=self.expression[ids], samples=self.samples.loc[ids])

    def regulon_sizes(self) -> pd.Series:
        measured = self.network[self.network.target.isin(self.expression.index)]
        return measured.groupby("source").target.nunique()

    def halves(self) -> list["Study"]:
        """The first replicate of each time that has two, and the second."""
        paired = self.samples[self.samples.duplicated("time", keep=False)]
        return [self.of_samples(paired.groupby("time").nth(half).index) for half in (0, 1)]

    def files(self, scratch: Path) -> list[str]:
        """Writes the tables, and gives the flags that name them."""
        tables = {"expression": self.expression, "samples": self.samples, "inputs": self.inputs}
        given = {name: table for name, table in tables.items() if table is not None}
        for name, table in given.items():
            table.to_csv(scratch / f"{name}.tsv", sep="\t", na_rep="NA", index_label=table.index.name or "id")
        self.network.to_csv(scratch / "network.tsv", sep="\t", index=False)
        return [f"--{name}={scratch / name}.tsv" for name in [*given, "network"]]

    def fit(self, scratch: Path, *flags: object) -> dict[str, Any]:
        run("fit", *self.files(scratch), "--out", scratch / "out", *flags)
        return load(scratch / "out/result.h5")

    def peers(self, centred: bool) -> dict[str, pd.DataFrame]:
        """ULM's and MLM's scores, as TFs by samples."""
        expression = self.expression.dropna().T.astype(float)
        if centred:
            expression -= expression.mean()
        # decoupler fails on a sample that is all zeros.
        expression += np.random.default_rng(0).normal(0, 1e-6, expression.shape)
        network = self.network.drop_duplicates(["source", "target"])
        network = network.assign(weight=network["weight"].replace(0, 1) if "weight" in network else 1)
        network = network[network.target.isin(expression.columns)]
        # MLM cannot be solved with TFs that have the same targets.
        regulons = network.sort_values("target").groupby("source").target.agg(tuple)
        distinct = network[network.source.isin(regulons.drop_duplicates().index)]
        return {
            "ULM": decoupler.mt.ulm(expression, network, tmin=1, empty=False)[0].T,
            "MLM": decoupler.mt.mlm(expression, distinct, tmin=LEAST_TARGETS, empty=False)[0].T,
        }


def by_sample(result: dict[str, Any], name: str) -> pd.DataFrame:
    return pd.DataFrame(result[name], result["tf"], result["sample"])
