"""Fits one study by each bundled pipeline with two builds, and lists the arrays that differ by any bit."""

import argparse
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from harness import FEPFLOW, load, simulate

# The default's numbers may be corrected, so it is not among these.
PIPELINES = [
    "standard-0.2",
    "standard-binary",
    "calibrated-binary",
    "paper-tp-scaled",
    "paper-sig",
    "paper-tp-exp",
    "paper-coupled",
    "variational-em",
    "mixed-schedule",
    "fractional-bp",
    "admm",
]
# These describe the run, and are no result of it.
PROVENANCE = {"pipeline", "graph", "plugin_hashes", "fepflow_version", "version", "notes", "warnings"}


def differences(earlier: Path, pipeline: str, flags: list[str], scratch: Path) -> list[str]:
    results: list[dict[str, Any]] = []
    for program in (earlier, FEPFLOW):
        out = scratch / f"{pipeline}-{len(results)}"
        subprocess.run(
            [program, "-q", "fit", "--pipeline", pipeline, "--out", out, *flags],
            check=True,
            capture_output=True,
        )
        results.append(load(out / "result.h5"))
    old, new = results
    return [name for name in old.keys() - PROVENANCE if not np.array_equal(old[name], new.get(name, []))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "earlier", type=Path, help="the program of release 0.3 or later, with its plugins beside it"
    )
    earlier = parser.parse_args().earlier
    differing = False
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        study = simulate(
            scratch, 1, None, "--genes", 300, "--tfs", 60, "--times", 30, "--signs", "--trends", 1
        )
        (scratch / "groups.tsv").write_text("gene\toperon\ng001\ta\ng002\ta\n")
        extras = [
            "--controls",
            "--set",
            "held_out=true",
            "--set",
            f"truth={study}",
            "--contrast",
            "time=20,3",
        ]
        for pipeline in PIPELINES:
            groups = ["--set", f"groups={scratch / 'groups.tsv'}"] if pipeline == "paper-coupled" else []
            for flags in ([], extras):
                flags = ["--study", str(study), "--set", "max_sweeps=40", *groups, *flags]
                found = differences(earlier, pipeline, flags, scratch)
                print(
                    pipeline, "differs in " + ", ".join(found) if found else "gives the same bits", flush=True
                )
                differing |= bool(found)
    raise SystemExit(differing)


if __name__ == "__main__":
    main()
