"""The report in a real headless Chromium."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import h5py
import pytest
from conftest import ROOT
from one_node_slurm import wait_until
from selenium import webdriver
from selenium.webdriver.common.by import By

NASTY = "</script><img src=//a.invalid onerror=alert(1)>&'/*DATA*/"


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromedriver"):
        pytest.skip("needs Chromium and its driver")
    options = webdriver.ChromeOptions()
    for flag in ("--headless=new", "--disable-dev-shm-usage", "--window-size=1300,900"):
        options.add_argument(flag)
    if os.geteuid() == 0:
        # Chromium's sandbox refuses to start as root.
        options.add_argument("--no-sandbox")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def fepflow(words):
    subprocess.run(["fepflow", *words.split()], check=True)


def find(browser, selector):
    return browser.find_elements(By.CSS_SELECTOR, selector)


def listed(browser):
    return [cell.get_attribute("textContent") for cell in find(browser, "#ranking td .link")]


def assert_sound(browser):
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = [e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"]
    assert all(url.endswith("report.html") or url.startswith(("data:", "blob:")) for url in urls), urls
    drawn = browser.execute_script("return document.querySelector('main').innerHTML")
    assert "NaN" not in drawn and "undefined" not in drawn and "Infinity" not in drawn
    assert all(find(browser, f"#{part} svg") for part in ("heat", "course", "targets", "fits", "graph"))


def test_a_reader_can_search_sort_open_a_tf_and_save_a_plot(browser):
    fepflow("simulate --out study.h5 --genes 200 --tfs 20 --times 20 --signs")
    fepflow("fit --study study.h5 --controls --out out")
    browser.get(Path("out/report.html").resolve().as_uri())
    with h5py.File("out/result.h5") as result:
        ranked = list(result["tf"].asstr()[()][result["rank"][()].argsort()])
    assert listed(browser) == ranked
    find(browser, "#ranking th button")[1].click()
    assert listed(browser) == sorted(ranked)
    find(browser, "#search")[0].send_keys("tf2")
    assert listed(browser) == ["TF20"]
    find(browser, "#ranking td .link")[0].click()
    assert find(browser, "#chosen")[0].text == "TF20"
    browser.execute_cdp_cmd(
        "Page.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(Path.cwd())}
    )
    find(browser, "#course button")[0].click()
    wait_until(Path("TF20-over-time.svg").exists, 20)
    assert "P(on)" in "".join(ElementTree.parse("TF20-over-time.svg").getroot().itertext())
    assert "best shuffled network" in find(browser, "#facts")[0].text
    assert_sound(browser)


@pytest.mark.parametrize(
    "pipeline",
    [
        path.stem
        for path in [*ROOT.glob("pipelines/*.yaml"), *ROOT.glob("pipelines/compat/*.yaml")]
        if path.stem not in ("contrast", "fit", "load", "pack", "simulate")
    ],
)
def test_every_pipeline_has_a_report_and_the_command_writes_the_same(browser, pipeline):
    fepflow("simulate --out study.h5 --genes 30 --tfs 5 --times 10")
    genes = h5py.File("study.h5")["gene"].asstr()[:2]
    Path("pairs.tsv").write_text("first\tsecond\n" + "\t".join(genes))
    needed = "--set groups=pairs.tsv" if pipeline == "paper-coupled" else ""
    fepflow(f"fit --study study.h5 --pipeline {pipeline} {needed} --out out")
    fepflow("report out/result.h5 --out again")
    assert Path("again/report.html").read_text() == Path("out/report.html").read_text()
    browser.get(Path("again/report.html").resolve().as_uri())
    assert find(browser, "#drivers svg")
    assert_sound(browser)


@pytest.mark.parametrize("samples", ["sample\na\nb\nc\n", "sample\ttime\na\t0\n"])
def test_one_tf_with_an_awkward_id_and_no_inputs_or_time(browser, samples):
    Path("e.tsv").write_text(f"gene\ta\tb\tc\n{NASTY}\t0\t2\tNA\ng2\t0\t1\t0\n")
    Path("n.tsv").write_text(f"source\ttarget\n{NASTY}\t{NASTY}\n{NASTY}\tg2\n")
    Path("s.tsv").write_text(samples)
    fepflow("fit --expression e.tsv --network n.tsv --samples s.tsv --out out")
    browser.get(Path("out/report.html").resolve().as_uri())
    assert find(browser, "#chosen")[0].text == NASTY and not find(browser, "img")
    assert not find(browser, "#effectors")[0].is_displayed()
    assert_sound(browser)


def test_a_damaged_or_foreign_file_is_refused():
    fepflow("simulate --out study.h5 --genes 30 --tfs 5 --times 10")
    fepflow("fit --study study.h5 --out out")
    Path("cut.h5").write_bytes(Path("out/result.h5").read_bytes()[:5000])
    with h5py.File("out/result.h5", "r+") as result:
        del result["activity"]
        result["activity"] = [[1.0]]
    for name, cause in [("study.h5", "not a fepflow result"), ("cut.h5", "cut short"), ("out", "`activity`")]:
        said = subprocess.run(["fepflow", "report", name], capture_output=True, text=True)
        assert said.returncode == 65 and cause in said.stderr, said.stderr


def test_with_nothing_to_find_the_report_says_so(browser):
    fepflow("simulate --out study.h5 --genes 300 --tfs 20 --times 20 --trends 2 --silent 1")
    fepflow("fit --study study.h5 --out out")
    browser.get(Path("out/report.html").resolve().as_uri())
    assert find(browser, "#findings")[0].text.startswith("No TF is shown to act")
    assert not any(find(browser, part)[0].is_displayed() for part in ("#order", "#contrasts"))
    assert "too little to say that it does" in find(browser, "#summary")[0].text
    assert "where it is on" not in find(browser, "#course")[0].text
    assert_sound(browser)


def test_it_opens_with_the_answer_and_shows_the_order_and_each_contrast(browser):
    fepflow("simulate --out . --genes 300 --tfs 20 --times 24 --signs --tables")
    rows = [f"s{at + 1:02}\t{at % 12 // 2}\t{'ab'[at // 12]}\n" for at in range(24)]
    Path("arms.tsv").write_text("sample\ttime\tgroup\n" + "".join(rows[:-1]))
    files = "--expression expression.tsv --network network.tsv --samples arms.tsv"
    fepflow(f"fit {files} --contrast group=a,b --contrast time=5,0 --out out")
    browser.get(Path("out/report.html").resolve().as_uri())
    first = find(browser, "section")[0].text
    assert all(words in first for words in ("of 20 TFs act", "first switches", "between a and b"))
    assert "Unmatched samples" in first
    assert find(browser, "#timeline svg") and len(find(browser, "#arms svg")) == 2
    find(browser, "#contrast option")[1].click()
    assert "between 5 and 0" in find(browser, "#contrast-summary")[0].text
    assert "5 less 0" in find(browser, "#differences")[0].text
    assert_sound(browser)
