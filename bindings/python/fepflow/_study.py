"""A study as frames, and what `check` says of one."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Arrays


@dataclass(frozen=True)
class Study:
    """A simulated study, which `fit` takes whole."""

    expression: pd.DataFrame
    """Samples by genes."""
    network: pd.DataFrame
    """`source`, `target` and `weight`."""
    samples: pd.DataFrame
    """Each sample's `time` and `series`."""
    inputs: pd.DataFrame
    """Samples by inputs."""
    states: pd.DataFrame
    """The truth: samples by TFs, with 1 for on."""
    weights: pd.DataFrame
    """The truth: each edge's `tf`, `gene` and `weight`."""
    half_lives: pd.DataFrame | None = None
    """If it was drawn with a `half_life`: each gene's, known to 30%."""
    time_unit: str = ""


@dataclass(frozen=True)
class Check:
    """What was read, what was guessed, and what looks wrong."""

    matched: list[str]
    notes: list[str]
    warnings: list[str]
    remarks: list[dict[str, Any]] = field(default_factory=list)
    """All of those as values, each with its `level`, `code`, `samples`, `genes`, `remedy` and `flags`."""

    def __repr__(self) -> str:
        choices = [remark["text"] for remark in self.remarks if remark["is_choice"]]
        listed = [f"  {text}" for text in self.notes if text in choices]
        how_read = ["How your files were read:", *listed] if listed else []
        notes = [f"note: {text}" for text in self.notes if text not in choices]
        warnings = [f"warning: {text}" for text in self.warnings] or ["Nothing looks wrong."]
        return "\n".join(how_read + self.matched + notes + warnings)


def by_sample(arrays: Arrays, name: str, axis: str) -> pd.DataFrame:
    """A matrix with the samples as its rows."""
    index = pd.Index(arrays["sample"], name="sample")
    return pd.DataFrame(np.array(arrays[name].T), index, pd.Index(arrays[axis], name=axis))


def study_of(arrays: Arrays) -> Study:
    expression = by_sample(arrays, "expression", "gene")
    unit = str(arrays["@time_unit"])
    known = {f"half_life_{unit}": arrays.half_life} if "half_life" in arrays else None
    return Study(
        half_lives=None if known is None else pd.DataFrame(known, expression.columns),
        time_unit=unit,
        expression=expression,
        network=pd.DataFrame(
            {"source": arrays.edge_tf, "target": arrays.edge_gene, "weight": arrays.edge_sign}
        ),
        samples=pd.DataFrame({"time": arrays.time, "series": arrays.series}, expression.index),
        inputs=by_sample(arrays, "inputs", "input"),
        states=by_sample(arrays, "truth/states", "tf"),
        weights=pd.DataFrame(
            {"tf": arrays.edge_tf, "gene": arrays.edge_gene, "weight": arrays["truth/weights"]}
        ),
    )
