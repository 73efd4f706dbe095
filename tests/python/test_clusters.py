"""Batches through the real Slurm and the real Snakemake."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import xarray
import yaml
from conftest import ROOT
from one_node_slurm import slurm, wait_until

AWKWARD = Path("it's a $HOME `b`")
BATCH = str(AWKWARD / "b.yaml")


def prepare(batch):
    for name in ("a", "b"):
        flags = ["--genes", "60", "--tfs", "8", "--times", "20", "--seed", str(ord(name))]
        subprocess.run(["fepflow", "simulate", *flags, "--out", AWKWARD / f"{name}.h5"], check=True)
    (AWKWARD / "c.h5").write_text("not HDF5")
    jsonschema.validate(batch, json.loads((ROOT / "schemas/batch.schema.json").read_text()))
    Path(BATCH).write_text(yaml.safe_dump(batch))


@pytest.mark.skipif(os.geteuid() != 0 or not shutil.which("slurmd"), reason="needs root and Slurm")
def test_slurm_runs_a_batch_with_a_bad_job_and_a_requeued_one():
    slow = {"study": "a.h5", "sampler.sweeps": 10_000}
    asked = {"partition": "short", "time": "10", "memory": "500M", "throttle": 2}
    prepare({"pipeline": "calibrated", "out": "r", "studies": [slow, "c.h5", "b.h5"], "slurm": asked})
    with slurm() as run:
        said = run("fepflow", "batch", BATCH, "--slurm")
        assert "3 jobs in 2 arrays" in said.stdout, said.stderr
        assert "Nothing was submitted" in run("fepflow", "batch", BATCH, "--slurm").stdout
        wait_until(lambda: "\n0\trunning" in run("fepflow", "batch", BATCH, "--list").stdout)
        run("scancel", "--batch", "--signal=USR1", "1_0")
        wait_until(lambda: not run("squeue", "--noheader").stdout)
    assert "resuming from" in (AWKWARD / "r/slurm/1_0.log").read_text()
    collected = xarray.open_dataset(AWKWARD / "r/results.h5")
    assert list(collected.status.values) == ["converged", "failed", "converged"]
    assert "not HDF5" in collected.cause.values[1]
    flags = ["--pipeline", "calibrated", "--set", "sampler.sweeps=10000", "--out", "whole"]
    subprocess.run(["fepflow", "fit", "--study", AWKWARD / "a.h5", *flags], check=True)
    np.testing.assert_array_equal(collected.p_on[0], xarray.open_dataset("whole/result.h5").p_on)


@pytest.mark.skipif(os.geteuid() != 0 or not shutil.which("slurmd"), reason="needs root and Slurm")
def test_a_packed_task_is_requeued_through_a_wrapper_and_keeps_its_finished_jobs():
    # As in a container, the program gets no signal from the wrapper, and sees nothing of Slurm.
    Path("wrap").write_text('env -i "$@" &\ntrap : TERM\nwait\nwait $!\n')
    slow = {"study": "a.h5", "sampler.sweeps": 10_000}
    asked = {"partition": "short", "jobs_per_task": 3, "wrapper": 'sh "$WRAP"'}
    asked["setup"] = [f"WRAP={Path('wrap').absolute()}"]
    studies = ["b.h5", "c.h5", slow, "a.h5"]
    prepare({"pipeline": "calibrated", "out": "r", "studies": studies, "slurm": asked})
    with slurm() as run:
        said = run("fepflow", "batch", BATCH, "--slurm")
        assert "4 jobs in 1 array" in said.stdout, said.stderr
        wait_until(lambda: "\n2\trunning" in run("fepflow", "batch", BATCH, "--list").stdout)
        finished = next((AWKWARD / "r/jobs").glob("b*/result.h5"))
        written = finished.stat().st_mtime_ns
        run("scancel", "--batch", "--signal=USR1", "1_0")
        wait_until(lambda: not run("squeue", "--noheader").stdout)
    assert "interrupted" in (AWKWARD / "r/slurm/1_0.log").read_text()
    assert finished.stat().st_mtime_ns == written
    collected = xarray.open_dataset(AWKWARD / "r/results.h5")
    assert list(collected.status.values) == ["converged", "failed", "converged", "converged"]


def test_snakemake_reads_paths_beside_a_linked_batch_file():
    prepare({"out": "r", "studies": "a.h5"})
    Path("b.yaml").symlink_to(BATCH)
    shutil.copy(AWKWARD / "b.h5", "a.h5")
    workflow = ["-s", ROOT / "workflows/Snakefile", "--cores", "1", "--config", "batch=b.yaml"]
    subprocess.run([sys.executable, "-m", "snakemake", *workflow], timeout=120, check=True)
    assert Path("r/results.h5").exists() and not (AWKWARD / "r").exists()


@pytest.mark.parametrize(("version", "usable"), [("1.10.6", 0), ("1.10.10", 1), ("1.12.0", 0), ("1.12.1", 1)])
def test_an_hdf5_that_cannot_do_without_locks_is_not_used(version, usable):
    function = re.search(r"^recent\(\).*?^}", (ROOT / "scripts/with-hdf5").read_text(), re.M | re.S)[0]
    assert (subprocess.run(["sh", "-c", f"{function}; recent {version}"]).returncode == 0) == usable


def test_snakemake_runs_a_batch_and_then_what_was_mended():
    prepare({"out": "r", "studies": "*.h5"})
    workflow = ["-s", ROOT / "workflows/Snakefile", "--cores", "2", "--keep-going"]
    command = [sys.executable, "-m", "snakemake", *workflow, "--config", f"batch={BATCH}"]
    assert subprocess.run(command, timeout=120).returncode != 0
    first = xarray.load_dataset(AWKWARD / "r/results.h5")
    assert list(first.status.values) == ["converged", "converged", "failed"]
    shutil.copy(AWKWARD / "a.h5", AWKWARD / "c.h5")
    subprocess.run(command, timeout=120, check=True)
    second = xarray.load_dataset(AWKWARD / "r/results.h5")
    np.testing.assert_array_equal(second.p_on[2], first.p_on[0])
    np.testing.assert_array_equal(second.seconds[:2], first.seconds[:2])
