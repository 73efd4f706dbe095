"""Both packages, installed outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from conftest import ROOT

USE = """
import sys, fepflow
study = fepflow.simulate(genes=60, tfs=6, times=12)
for pipeline in ("standard", "admm", "fractional-bp"):
    assert fepflow.fit(study, pipeline=pipeline).p_on.shape == (12, 6)
assert not {"anndata", "matplotlib", "xarray"} & set(sys.modules)
"""
COMMANDS = """
fepflow simulate --genes 60 --tfs 6 --times 12 --out .
fepflow nodes --plugin winsorise winsorise
printf 'pipeline: admm\nstudies: study.h5\nseeds: [1, 2]' > b.yaml
fepflow batch b.yaml
fepflow fit --study absent.h5 --out out || code=$?
test $code = 74
"""


def install_and_use(requirement, environment=os.environ):
    subprocess.run([sys.executable, "-m", "venv", "fresh"], check=True)
    subprocess.run(["fresh/bin/pip", "install", "--quiet", requirement], check=True, env=environment)
    alone = {"PATH": f"{Path('fresh/bin').absolute()}:/usr/bin:/bin"}
    subprocess.run(["python", "-c", USE], check=True, env=alone)
    subprocess.run(["sh", "-ec", COMMANDS], check=True, env=alone)


def test_the_wheel():
    (wheel,) = (ROOT / "target/wheels").glob("*-cp310-abi3-*.whl")
    install_and_use(wheel)
    assert any(name.endswith("HDF5.txt") for name in zipfile.ZipFile(wheel).namelist())


def test_pip_from_the_source_distribution():
    """It links the installed HDF5 and reuses the compiled dependencies, which saves ten minutes."""
    subprocess.run(
        [Path(sys.executable).parent / "maturin", "sdist", "--out", Path.cwd()], cwd=ROOT, check=True
    )
    shared = {"CARGO_TARGET_DIR": str(ROOT / "target"), "MATURIN_PEP517_ARGS": "--features system-hdf5"}
    install_and_use(next(Path.cwd().glob("*.tar.gz")), os.environ | shared)


@pytest.mark.skipif(not shutil.which("R"), reason="needs R")
def test_r_cmd_check_runs_the_r_packages_tests():
    subprocess.run(["R", "CMD", "build", ROOT / "bindings/r"], check=True)
    check = ["R", "CMD", "check", "--no-manual", *Path().glob("*.tar.gz")]
    # An empty list of repositories keeps the check from asking CRAN for its index.
    Path("profile.R").write_text("options(repos = NULL)")
    offline = {"R_PROFILE_USER": str(Path("profile.R").absolute()), "_R_CHECK_FORCE_SUGGESTS_": "false"}
    said = subprocess.run(check, capture_output=True, text=True, env=os.environ | offline)
    assert "Status: OK" in said.stdout, said.stdout + said.stderr
