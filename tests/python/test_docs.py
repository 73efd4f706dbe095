"""Runs the manual: each page's `sh`, `python` and `r` blocks in order, after writing its `yaml` blocks to the
files that their first lines name. `console` blocks need a checkout, a cluster or published data."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNERS = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"], "r": ["Rscript", "-e"]}


def blocks(page):
    return re.findall(rf"^```(yaml|{'|'.join(RUNNERS)})\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_commands_run_and_the_yaml_is_valid(page, request, monkeypatch):
    size = ["--genes", "60", "--tfs", "8", "--times", "12"]
    subprocess.run(["fepflow", "simulate", *size, "--signs", "--tables", "--out", "."], check=True)
    for language, text in blocks(page):
        if language == "yaml":
            name = re.match(r"# (\S+\.yaml)\n", text)[1]
            Path(name).write_text(text)
            check = ["batch", name, "--list"] if "studies:" in text else ["validate", name]
            subprocess.run(["fepflow", *check], check=True)
        else:
            if language == "r":
                monkeypatch.setenv("R_LIBS", str(request.getfixturevalue("r_library")))
            subprocess.run(
                [*RUNNERS[language], text.replace("target/release/fepflow", "fepflow")], check=True
            )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)', page.read_text()):
        target = page.parent / path
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
