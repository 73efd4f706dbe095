"""Times fepflow beside its peers, and prints the table of docs/speed.md. Each time is the best of several."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
from harness import FEPFLOW, ROOT, print_table, run, simulate
from peers import CHAINS, TIMES

DATA = Path(os.environ["FEPFLOW_DATA"]) if "FEPFLOW_DATA" in os.environ else None
PEERS = [sys.executable, str(ROOT / "scripts/peers.py")]
Row = tuple[str, str, str, str]


def process(*command: object, repeats: int = 3) -> tuple[float, float]:
    """A whole process's seconds and megabytes."""
    measured = []
    for _ in range(repeats):
        started = time.perf_counter()
        child = subprocess.Popen(
            list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise SystemExit(f"this failed: {command}")
        measured.append((time.perf_counter() - started, usage.ru_maxrss / 1024))
    return min(measured)


def fit(study: Path, *flags: object, repeats: int = 3) -> tuple[float, float]:
    return process(FEPFLOW, "fit", "--study", study, "--out", study.parent / "fit", *flags, repeats=repeats)


def kernel(name: str) -> float:
    """The seconds of one of criterion's benchmarks."""
    cargo = ["sh", "scripts/with-hdf5", "bench", "--quiet", "--locked", "--workspace", "--bench", "kernels"]
    subprocess.run([*cargo, "--", f"^{name}$"], cwd=ROOT, check=True, capture_output=True)
    sample = json.loads((ROOT / "target/criterion" / name / "new/sample.json").read_text())
    return 1e-9 * float(np.min(np.divide(sample["times"], sample["iters"])))


def smoothing() -> Iterator[Row]:
    rounds = [
        [kernel("forward-backward"), *map(float, subprocess.check_output(PEERS).split())] for _ in range(3)
    ]
    ours, hmmlearn, dynamax = 1e9 * np.min(rounds, axis=0) / (CHAINS * TIMES)
    beside = f"hmmlearn {hmmlearn:.0f} ns, dynamax {dynamax:.0f} ns"
    yield "forward-backward, a step", f"{ours:.1f} ns", beside, f"{min(hmmlearn, dynamax) / ours:.1f}x faster"


def real_study(data: Path, scratch: Path) -> Iterator[Row]:
    folder = data / "ecoli-starvation"
    tables = [f"--{name}={folder / name}.tsv" for name in ("expression", "network", "samples", "inputs")]
    peer = process(*PEERS, folder, scratch / "ulm.tsv")[0]
    for pipeline in ("standard", "calibrated"):
        ours, memory = process(FEPFLOW, "fit", *tables, "--pipeline", pipeline, "--out", scratch / "ecoli")
        yield (
            f"E. coli, `{pipeline}`",
            f"{ours:.2f} s, {memory:.0f} MB",
            f"ULM {peer:.2f} s",
            f"{peer / ours:.1f}x its speed",
        )
    ours, memory = fit(
        simulate(scratch / "collectri", 0, str(data / "wild/collectri.csv"), "--times", 50, "--signs")
    )
    yield "CollecTRI, 50 times", f"{ours:.1f} s, {memory:.0f} MB", "", ""


def human_size(scratch: Path) -> Iterator[Row]:
    size = ["--genes", 20_000, "--tfs", 1200, "--edges", 45_000, "--times", 1000]
    study, sweeps = simulate(scratch / "human", 0, None, *size, "--signs"), []
    for threads in (1, 2) * 3:
        settings = [f"--set={setting}" for setting in ("tolerance=0", "max_sweeps=40", "search=false")]
        fit(study, "--threads", threads, *settings, repeats=1)
        with h5py.File(study.parent / "fit/result.h5") as file:
            # In runs of four sweeps, each of which has one update of W.
            sweeps.append(1e3 * file["trace/seconds"][8:].sum(axis=1).reshape(-1, 4).mean(axis=1).min())
    sweeps = [min(sweeps[::2]), min(sweeps[1::2])]
    passes = 1e3 * kernel("two plain passes")
    yield (
        "a sweep at human size",
        f"{sweeps[0]:.0f} ms",
        f"two passes {passes:.1f} ms",
        f"{sweeps[0] / passes:.1f}x as long",
    )
    yield (
        "the same on two threads",
        f"{sweeps[1]:.0f} ms",
        "one thread",
        f"{sweeps[0] / sweeps[1]:.2f}x faster",
    )
    whole, memory = fit(study, repeats=1)
    report = (study.parent / "fit/report.html").stat().st_size / 1e6
    yield "a whole fit at human size", f"{whole:.1f} s, {memory:.0f} MB", f"report {report:.0f} MB", ""


def scaling(scratch: Path) -> Iterator[Row]:
    sizes = {"base": [], "samples": ["--times", 1000], "genes": ["--genes", 13_880]}
    base, *larger = (fit(simulate(scratch / name, 0, None, "--signs", *sizes[name])) for name in sizes)
    for name, (seconds, memory) in zip(["samples", "genes"], larger, strict=True):
        ratios = f"{seconds / base[0]:.1f}x the time, {memory / base[1]:.1f}x the memory"
        yield (
            f"ten times the {name}",
            f"{seconds:.2f} s, {memory:.0f} MB",
            f"{base[0]:.2f} s, {base[1]:.0f} MB",
            ratios,
        )


def batch(scratch: Path) -> Iterator[Row]:
    """The jobs are so small that nearly all their time is overhead, and all of it is counted as such."""
    simulate(scratch / "tiny", 0, None, "--genes", 10, "--tfs", 3, "--times", 5)
    (scratch / "b.yaml").write_text(f"studies: tiny/study.h5\nseeds: {list(range(1000))}")
    seconds = run("batch", scratch / "b.yaml")
    shutil.rmtree(scratch / "b-results")
    yield "1,000 tiny jobs, collected", f"{seconds:.1f} s", "", f"{seconds:.1f} ms a job"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        real = [real_study(DATA, folder)] if DATA else []
        parts = [smoothing(), *real, human_size(folder), scaling(folder), batch(folder)]
        print_table(["work", "fepflow", "beside", "ratio"], (row for part in parts for row in part))
