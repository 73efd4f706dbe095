"""Fits one study by each bundled pipeline with two builds, and lists the arrays that differ by any bit."""

import argparse
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from harness import FEPFLOW, load, simulate

# The default's numbers may be corrected, so it is compared only on request.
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
PROVENANCE = {"pipeline", "graph", "plugin_hashes", "fepflow_version", "version"}
PROVENANCE |= {"notes", "warnings", "findings", "remarks", "matched"}
# A build that lacks one of these names has that model as its default.
FORMER_NAMES = {"standard-binary": "standard", "calibrated-binary": "calibrated", "standard-0.2": "standard"}


def accepts(program: Path, *arguments: str) -> bool:
    return subprocess.run([program, *arguments], capture_output=True).returncode == 0


def name_in(earlier: Path, pipeline: str) -> str | None:
    """What an earlier build calls a pipeline, if it has it."""
    if accepts(earlier, "validate", pipeline):
        return pipeline
    is_first_release = not accepts(earlier, "validate", "standard-binary")
    return FORMER_NAMES.get(pipeline) if is_first_release != (pipeline == "standard-0.2") else None


def differences(earlier: Path, former: str, pipeline: str, flags: list[str], scratch: Path) -> list[str]:
    results: list[dict[str, Any]] = []
    for program, name in ((earlier, former), (FEPFLOW, pipeline)):
        out = scratch / f"{pipeline}-{len(results)}"
        subprocess.run(
            [program, "-q", "fit", "--pipeline", name, "--out", out, *flags],
            check=True,
            capture_output=True,
        )
        results.append(load(out / "result.h5"))
    old, new = results
    return [name for name in old.keys() - PROVENANCE if not np.array_equal(old[name], new.get(name, []))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="any earlier build, with its plugins beside it")
    parser.add_argument("--default", action="store_true", help="also compare `standard` and `calibrated`")
    arguments = parser.parse_args()
    earlier = arguments.earlier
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
        for pipeline in PIPELINES + ["standard", "calibrated"] * arguments.default:
            former = name_in(earlier, pipeline)
            if former is None:
                print(pipeline, "is not in the earlier build")
                continue
            groups = ["--set", f"groups={scratch / 'groups.tsv'}"] if pipeline == "paper-coupled" else []
            for flags in ([], extras):
                flags = ["--study", str(study), "--set", "max_sweeps=40", *groups, *flags]
                if not accepts(earlier, "check", "--pipeline", former, *flags) and extras[0] in flags:
                    print(pipeline, "has no such summaries in the earlier build")
                    continue
                found = differences(earlier, former, pipeline, flags, scratch)
                print(
                    pipeline, "differs in " + ", ".join(found) if found else "gives the same bits", flush=True
                )
                differing |= bool(found)
    raise SystemExit(differing)


if __name__ == "__main__":
    main()
