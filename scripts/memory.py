"""Sets each fit's memory estimate beside its measured peak, over many shapes of study."""

import re
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from harness import FEPFLOW, Cost, measure, print_table, run


class Shape(NamedTuple):
    genes: int
    tfs: int
    edges: int
    samples: int
    inputs: int = 3
    replicates: int = 1


SHAPES = [
    Shape(100, 10, 200, 10),
    Shape(200_000, 100, 300_000, 10),
    Shape(5000, 50, 10_000, 3000),
    Shape(5000, 50, 10_000, 3000, replicates=2),
    Shape(1000, 1000, 3000, 1000),
    Shape(20_000, 20_000, 40_000, 20),
    Shape(500, 1000, 50_000, 20),
    Shape(1000, 100, 2500, 8, inputs=20_000),
    Shape(500, 20, 1000, 300, inputs=2000),
    Shape(13_880, 1810, 33_000, 300),
]
# The peak is reached once the TFs have entered the fit.
BRIEF = ["--set", "main.sweeps=3", "--set", "h5ad=true"]


def study_of(shape: Shape, folder: Path) -> Path:
    path = folder / "study.h5"
    size = [f"--{name}={getattr(shape, name)}" for name in ("genes", "tfs", "edges")]
    run("simulate", "--out", path, *size, "--times", shape.samples, "--force")
    with h5py.File(path, "r+") as file:
        del file["input"], file["inputs"], file["truth"]
        file["input"] = [f"m{number}" for number in range(shape.inputs)]
        file["inputs"] = np.random.default_rng(0).random((shape.inputs, shape.samples))
        file["time"][...] //= shape.replicates
    return path


def estimate(study: Path) -> float:
    """In megabytes."""
    said = subprocess.check_output([FEPFLOW, "check", "--study", study], text=True)
    return float(re.findall(r"about ([\d,]+) MB", said)[0].replace(",", ""))


def least_admitted(megabytes: float) -> float:
    """The least `ulimit -v`, to within 2%, at which such a fit begins. See core/base/src/limits."""
    needed = 1.02 * megabytes / 0.9
    return min(needed / 0.55, (needed + 250) / 0.8)


def fit(study: Path, pipeline: str, limit: float = 0) -> Cost:
    out = study.parent / "fit"
    # Only the paper's W has this setting. Given to `standard`, it would select the default of release 0.2.
    flags = BRIEF if pipeline == "standard" else [*BRIEF, "--set", "w.iterations=1"]
    return measure(
        FEPFLOW, "fit", "--study", study, "--pipeline", pipeline, "--out", out, *flags, limit=limit
    )


if __name__ == "__main__":
    pipelines = ["standard", "standard-binary"]
    with tempfile.TemporaryDirectory() as temporary:

        def row(shape: Shape) -> list[object]:
            study = study_of(shape, Path(temporary))
            megabytes = estimate(study)
            peaks = (f"{fit(study, name).megabytes:.0f}" for name in pipelines)
            return [
                *shape,
                f"{megabytes:.0f}",
                *peaks,
                fit(study, "standard", least_admitted(megabytes)).code,
            ]

        print_table(
            [
                *Shape._fields,
                "estimate, MB",
                *(f"`{name}`" for name in pipelines),
                "exit code at the least `ulimit -v` admitted",
            ],
            map(row, SHAPES),
        )
