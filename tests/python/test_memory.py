"""The memory estimate, against measured peaks and under `ulimit -v`."""

import sys
from pathlib import Path

import pytest
from conftest import ROOT

sys.path.insert(0, str(ROOT / "scripts"))
from memory import SHAPES, estimate, fit, least_admitted, study_of  # noqa: E402


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_fit_is_refused_at_once_or_runs_within_its_estimate(shape):
    study = study_of(shape, Path())
    megabytes = estimate(study)
    assert fit(study, "standard", 0.95 * least_admitted(megabytes)).code == 65
    cost = fit(study, "standard", least_admitted(megabytes))
    assert cost.code == 0
    assert megabytes / 3 < cost.megabytes < megabytes
