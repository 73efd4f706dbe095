import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    """Each test runs in an empty folder, with the built program first on the path."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{ROOT / 'target/release'}:{os.environ['PATH']}")
    monkeypatch.setenv("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def r_library(tmp_path_factory):
    """A folder in which the R package is installed."""
    if not shutil.which("R"):
        pytest.skip("needs R")
    library = tmp_path_factory.mktemp("r")
    subprocess.run(["R", "CMD", "INSTALL", f"--library={library}", ROOT / "bindings/r"], check=True)
    return library
