"""Runs fepflow for the scripts that measure it."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import h5py

ROOT = Path(__file__).resolve().parent.parent
FEPFLOW = Path(os.environ.get("FEPFLOW", ROOT / "target/release/fepflow"))


def run(*arguments: object) -> float:
    """Runs one command, and gives its wall time in seconds."""
    started = time.perf_counter()
    done = subprocess.run([FEPFLOW, "-q", *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return time.perf_counter() - started


class Cost(NamedTuple):
    code: int
    seconds: float
    megabytes: float


def measure(*command: object, limit: float = 0) -> Cost:
    """What a whole process costs, within `limit` megabytes of address space if that is given."""
    launcher = [sys.executable, "-S", ROOT / "scripts/launch.py", int(1e6 * limit)]
    code, seconds, peak = subprocess.check_output(list(map(str, [*launcher, *command]))).split()
    return Cost(int(code), float(seconds), int(peak) / 1e6)


def load(path: Path) -> dict[str, Any]:
    """A file's root datasets and attributes, and its truth as `truth/name`."""
    with h5py.File(path) as file:
        names = [name for name in file if name not in ("truth", "trace")]
        names += [f"truth/{name}" for name in file.get("truth", [])]
        arrays = {n: file[n].asstr()[()] if file[n].dtype == object else file[n][()] for n in names}
        return arrays | dict(file.attrs)


def simulate(folder: Path, seed: int, network: str | None, *flags: object) -> Path:
    run("simulate", "--out", folder, "--seed", seed, *flags, *(["--network", network] if network else []))
    return folder / "study.h5"


def fit(study: Path, pipeline: object, settings: Iterable[str] = ()) -> dict[str, Any]:
    """Fits a simulated study on one thread and scores it. The result also holds `seconds`."""
    sets = [word for setting in [f"truth={study}", *settings] for word in ("--set", setting)]
    out = study.parent / "fit"
    seconds = run("fit", "--pipeline", pipeline, "--study", study, "--out", out, "--threads", 1, *sets)
    return load(out / "result.h5") | {"seconds": seconds}


def print_table(header: list[str], rows: Iterable[Iterable[object]]) -> None:
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
