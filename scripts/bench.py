"""Times fepflow beside its peers, and prints the table of docs/speed.md. Each time is the best of several."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Iterator
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
from harness import FEPFLOW, ROOT, load, measure, print_table, run, simulate
from peers import CHAINS, TIMES
from scipy.sparse import csr_matrix

DATA = Path(os.environ["FEPFLOW_DATA"]) if "FEPFLOW_DATA" in os.environ else None
PEERS = [sys.executable, str(ROOT / "scripts/peers.py")]
CONDITIONS = 137
Row = tuple[str, str, str, str]


def process(*command: object, repeats: int = 3) -> tuple[float, float]:
    """A whole process's seconds and megabytes."""
    costs = [measure(*command) for _ in range(repeats)]
    if any(cost.code for cost in costs):
        raise SystemExit(f"this failed: {command}")
    return min((cost.seconds, cost.megabytes) for cost in costs)


def fit(study: Path, *flags: object, repeats: int = 3) -> tuple[float, float]:
    return process(FEPFLOW, "fit", "--study", study, "--out", study.parent / "fit", *flags, repeats=repeats)


def megabytes_in(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.iterdir()) / 1e6


def kernel(name: str) -> float:
    """The seconds of one of criterion's benchmarks."""
    cargo = ["sh", "scripts/with-hdf5", "bench", "--quiet", "--locked", "--bench", "kernels"]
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


def beside_ulm(name: str, files: dict[str, Path], scratch: Path, *flags: str, repeats: int = 3) -> Row:
    """The two take turns, so that drift affects both."""
    tables = [f"--{table}={path}" for table, path in files.items()]
    peer = [*PEERS, str(files["expression"]), str(files["network"]), str(scratch / "ulm.tsv")]
    ours, theirs = [], []
    for _ in range(repeats):
        shutil.rmtree(scratch / "out", ignore_errors=True)
        ours.append(process(FEPFLOW, "fit", *tables, *flags, "--out", scratch / "out", repeats=1))
        theirs.append([float(seconds) for seconds in subprocess.check_output(peer).split()])
    seconds, memory = min(ours)
    cold, warm = np.min(theirs, axis=0)
    sweeps = len(load(scratch / "out/result.h5")["free_energy"])
    written = megabytes_in(scratch / "out")
    costs = f"{seconds:.2f} s, {memory:.0f} MB, {sweeps} sweeps, {written:.0f} MB written"
    return (
        name,
        costs,
        f"ULM {warm:.2f} s; cold, {cold:.2f} s",
        f"{warm / seconds:.2f}x; {cold / seconds:.2f}x its speed",
    )


def real_studies(data: Path, scratch: Path) -> Iterator[Row]:
    collectri = data / "wild/collectri.csv"

    def human(folder: Path, suffix: str = ".gz") -> dict[str, Path]:
        expression = folder / f"expression.tsv{suffix}"
        return {"expression": expression, "network": collectri, "samples": folder / "samples.tsv"}

    yield beside_ulm("T cells, 48 samples", human(data / "human-tcell"), scratch)
    perturbations = human(data / "mammal-perturbations")
    some = pd.read_csv(perturbations["expression"], sep="\t", index_col=0).iloc[:, :CONDITIONS]
    some.to_csv(scratch / "expression.tsv.gz", sep="\t")
    pd.DataFrame({"sample": some.columns}).to_csv(scratch / "samples.tsv", index=False)
    yield beside_ulm(f"{CONDITIONS} gains and losses", human(scratch), scratch)
    yield beside_ulm("the same on one thread", human(scratch), scratch, "--threads=1")
    yield beside_ulm("all 932 gains and losses", perturbations, scratch, repeats=1)
    tables = ("expression", "network", "samples", "inputs")
    ecoli = {table: data / f"ecoli-starvation/{table}.tsv" for table in tables}
    yield beside_ulm("E. coli", ecoli, scratch)


def write_cells(path: Path, cells: int) -> Path:
    """Each cell has counts in 1,500 of 20,000 genes. This gives a network as large as CollecTRI."""
    genes, seen = 20_000, 1500
    size = ["--genes", 6000, "--tfs", 1200, "--edges", 43_000, "--times", 1]
    network = simulate(path.with_suffix(""), 0, None, *size, "--tables").parent / "network.tsv"
    targets = sorted(set(pd.read_csv(network, sep="\t").target))
    rng = np.random.default_rng(0)
    step = genes // seen
    places = np.arange(seen, dtype=np.int32) * step + rng.integers(0, step, (cells, seen), dtype=np.int32)
    values = rng.integers(1, 4, places.size, dtype=np.int8).astype(np.float32)
    counts = csr_matrix((values, places.ravel(), np.arange(cells + 1) * seen), (cells, genes))
    obs = pd.DataFrame(
        {"donor": rng.integers(0, 24, cells), "treatment": rng.choice(["a", "b"], cells)}
    ).rename(str)
    var = pd.DataFrame(index=[*targets, *(f"other{gene}" for gene in range(genes - len(targets)))])
    anndata.AnnData(counts, obs, var).write_h5ad(path)
    return network


def pooled_cells(scratch: Path) -> Iterator[Row]:
    path = scratch / "pooled.h5ad"
    network = write_cells(path, 100_000)
    reading = min(timeit.repeat(lambda: anndata.read_h5ad(path), number=1, repeat=3))
    flags = ["--expression", path, "--network", network, "--pool", "donor"]
    for command, more in [("check", []), ("fit", ["--out", scratch / "pooled-fit"])]:
        seconds, memory = process(FEPFLOW, command, *flags, *more)
        costs = f"{seconds:.1f} s, {memory:.0f} MB"
        yield (
            f"`{command}` on 100,000 cells, pooled",
            costs,
            f"anndata reads it in {reading:.1f} s",
            f"{seconds / reading:.1f}x",
        )
    path.unlink()


def each_cell(scratch: Path) -> Iterator[Row]:
    path = scratch / "each.h5ad"
    flags = ["--expression", path, "--network", write_cells(path, 10_000), "--set", "counts=true"]
    seconds, memory = process(FEPFLOW, "fit", *flags, "--out", scratch / "each-fit", repeats=1)
    written = megabytes_in(scratch / "each-fit")
    shutil.rmtree(scratch / "each-fit")
    yield "10,000 cells, each fitted", f"{seconds:.0f} s, {memory:.0f} MB, {written:.0f} MB written", "", ""


def human_size(scratch: Path) -> Iterator[Row]:
    size = ["--genes", 20_000, "--tfs", 1200, "--edges", 45_000, "--times", 1000]
    study = simulate(scratch / "human", 0, None, *size, "--signs")
    passes = 1e3 * kernel("two plain passes")

    def sweep(pipeline: str, threads: int) -> float:
        """In milliseconds: the mean of the last four, one of which updates W."""
        settings = ["--set=main.sweeps=16", "--set=search=false", "--set=tables.when=false"]
        fit(study, "--pipeline", pipeline, "--threads", threads, *settings, repeats=1)
        with h5py.File(study.parent / "fit/result.h5") as file:
            return float(1e3 * file["trace/seconds"][-4:].sum(axis=1).mean())

    for pipeline in ("standard", "standard-binary"):
        one, two = np.min([[sweep(pipeline, threads) for threads in (1, 2)] for _ in range(3)], axis=0)
        name = f"a sweep of `{pipeline}` at human size"
        yield name, f"{one:.0f} ms", f"two passes {passes:.1f} ms", f"{one / passes:.1f}x as long"
        yield "the same on two threads", f"{two:.0f} ms", "one thread", f"{one / two:.2f}x faster"
    whole, memory = fit(study, repeats=1)
    report = (study.parent / "fit/report.html").stat().st_size / 1e6
    yield "a whole fit at human size", f"{whole:.1f} s, {memory:.0f} MB", f"report {report:.0f} MB", ""


def scaling(scratch: Path) -> Iterator[Row]:
    sizes = {
        "base": [],
        "samples": ["--times", 1000],
        "genes": ["--genes", 13_880],
        "TFs": ["--tfs", 1810],
        "TFs and edges": ["--tfs", 1810, "--edges", 33_140],
    }
    base, *larger = (fit(simulate(scratch / name, 0, None, "--signs", *sizes[name])) for name in sizes)
    for name, (seconds, memory) in zip(list(sizes)[1:], larger, strict=True):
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
        real = [real_studies(DATA, folder)] if DATA else []
        simulated = [part(folder) for part in (pooled_cells, each_cell, human_size, scaling, batch)]
        parts = [smoothing(), *real, *simulated]
        print_table(["work", "fepflow", "beside", "ratio"], (row for part in parts for row in part))
