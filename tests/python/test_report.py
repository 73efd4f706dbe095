"""The report in a real headless Chromium."""

import base64
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from one_node_slurm import wait_until
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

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


def text(browser, selector):
    return find(browser, selector)[0].get_attribute("textContent")


def visit(browser, path, fragment=""):
    browser.get("data:,")
    browser.get(Path(path).resolve().as_uri() + fragment)


def listed(browser):
    return [cell.get_attribute("textContent") for cell in find(browser, "#ranking td .link")]


def assert_sound(browser):
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = [e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"]
    assert all(".html" in url or url.startswith(("data:", "blob:")) for url in urls), urls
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
    saved = "".join(ElementTree.parse("TF20-over-time.svg").getroot().itertext())
    assert all(words in saved for words in ("TF20 over time", "P(on)", "95%"))
    assert "best shuffled network" in find(browser, "#facts")[0].text
    assert_sound(browser)


@pytest.mark.parametrize(
    "pipeline",
    [
        path.stem
        for path in [*ROOT.glob("pipelines/*.yaml"), *ROOT.glob("pipelines/compat/*.yaml")]
        if path.stem not in ("contrast", "fit", "load", "pack", "predict", "score", "simulate")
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
    assert not find(browser, "#inputs")[0].is_displayed()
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
    assert "Do not read a course into its plots" in find(browser, "#summary")[0].text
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
    assert text(browser, "#findings p").startswith("Differing between a and b")
    assert all(words in first for words in ("of 20 TFs", "first switches"))
    assert "Unmatched samples" in first
    assert find(browser, "#timeline svg") and len(find(browser, "#arms svg")) == 3
    find(browser, "#contrast option")[1].click()
    assert "between time 5 and time 0" in find(browser, "#contrast-summary")[0].text
    assert "time 5 less time 0" in find(browser, "#differences")[0].text
    assert_sound(browser)


def test_a_call_that_rests_on_one_time_and_a_partial_response_are_marked(browser):
    genes = [f"g{gene}" for gene in range(300)]
    samples = pd.DataFrame({"series": np.repeat(["high", "low"], 6), "time": np.tile(range(6), 2)})
    values = np.random.default_rng(0).normal(0, 0.2, (300, 12))
    values[:10] += [0, 0, 0, 4, 4, 4, 0, 0, 0, 1.2, 1.2, 1.2]
    values[10:20, 2] += 4
    pd.DataFrame(values, genes).add_prefix("s").to_csv("e.csv", index_label="gene")
    samples.rename(lambda row: f"s{row}").to_csv("s.csv", index_label="sample")
    sources = [f"T{gene // 10}" for gene in range(300)]
    pd.DataFrame({"source": sources, "target": genes, "weight": 1}).to_csv("n.csv", index=False)
    files = "--expression e.csv --network n.csv --samples s.csv"
    fepflow(f"fit {files} --contrast series=high,low --stability --out out")
    visit(browser, "out/report.html", "#tf=T1")
    assert all(words in text(browser, "#findings") for words in ("T1 rests on time 2", "T0 goes"))
    assert all(words in text(browser, "#ranking") for words in ("rests on time 2", "partial"))
    assert "below one half without time 2" in text(browser, "#summary")
    assert "differs, but rests on time 2" in text(browser, "#differing")
    visit(browser, "out/report.html", "#tf=T0")
    assert all(words in text(browser, "#summary") for words in ("100% of the refits", "of the way on in low"))
    assert_sound(browser)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """A fit of 120 TFs, from which `Lost` has no measured target."""
    folder = tmp_path_factory.mktemp("large")
    program = ROOT / "target/release/fepflow"
    simulate = "simulate --out . --genes 900 --tfs 120 --times 40 --signs --tables"
    subprocess.run([program, *simulate.split()], cwd=folder, check=True)
    with open(folder / "network.tsv", "a") as network:
        network.write("Lost\tunmeasured\t1\n")
    files = [f"--{name}={name}.tsv" for name in ("expression", "network", "samples", "inputs")]
    subprocess.run([program, "fit", *files, "--period=20", "--out=out"], cwd=folder, check=True)
    return folder / "out"


def test_the_address_names_the_tf_and_back_returns(browser, large):
    visit(browser, large / "report.html")
    link = find(browser, "#ranking td .link")[3]
    name = link.text
    link.send_keys(Keys.ENTER)
    assert browser.current_url.endswith(f"#tf={name}") and name in browser.switch_to.active_element.text
    browser.back()
    wait_until(lambda: browser.switch_to.active_element == link, 20)
    link.send_keys(Keys.ARROW_DOWN)
    assert browser.switch_to.active_element.text == listed(browser)[4]
    assert len(find(browser, "#ranking tbody button:not([tabindex='-1'])")) <= 2
    visit(browser, large / "report.html", f"#tf={name}")
    assert text(browser, "#chosen") == name == text(browser, "#choice :checked")
    assert_sound(browser)
    visit(browser, large / "report.html", "#tf=Lost")
    assert text(browser, "#absent") == "Lost is absent because none of its targets was measured."


def test_every_target_every_pair_and_the_earliest_switch_are_shown(browser, large):
    visit(browser, large / "report.html")
    tables = {
        name: pd.read_csv(large / f"{name}.tsv", sep="\t")
        for name in ("weights", "input_weights", "switches")
    }
    targets = tables["weights"][tables["weights"].tf == text(browser, "#chosen")].gene
    genes = find(browser, "#target-table td .link")
    assert sorted(gene.get_attribute("textContent") for gene in genes) == sorted(targets)
    genes[-1].send_keys(Keys.ENTER)
    assert text(browser, "#fits text[font-weight]") == genes[-1].text
    assert text(browser, "#pair-count").endswith(f": {(tables['input_weights'].effector_q <= 0.1).sum()}.")
    when = next(line.text for line in find(browser, "#findings p") if line.text.startswith("When"))
    assert abs(float(re.search(r"at ([\d.]+)", when)[1]) - tables["switches"].time.min()) < 0.06
    assert "cycle of 20" in text(browser, "#findings")
    assert_sound(browser)


def test_it_prints_every_named_tf_and_no_other(browser, large):
    visit(browser, large / "report.html")
    a4 = {"paperWidth": 8.27, "paperHeight": 11.69}
    Path("report.pdf").write_bytes(base64.b64decode(browser.execute_cdp_cmd("Page.printToPDF", a4)["data"]))
    printed = subprocess.check_output(["pdftotext", "-layout", "report.pdf", "-"], text=True)
    assert re.search(r"Rank.*TF.*P\(acts\)", printed)
    tfs = pd.read_csv(large / "tfs.tsv", sep="\t")
    table = printed.split("Which TFs act, and when?")[1].split("Activity of the TFs")[0]
    assert set(re.findall(r"TF\d+", table)) == set(tfs.tf[(tfs.p_acts >= 0.9) | tfs.acting_group.notna()])
    assert "part 3 of 3" in printed


def test_a_condition_has_its_own_page_and_its_own_value_on_the_heat_map(browser):
    fepflow("simulate --out . --genes 200 --tfs 12 --times 700 --signs --tables")
    pd.read_csv("samples.tsv", sep="\t")[["sample"]].to_csv("names.tsv", index=False)
    fepflow("fit --expression expression.tsv --network network.tsv --samples names.tsv --out out")
    activity = pd.read_csv("out/states.tsv", sep="\t").set_index(["tf", "sample"]).activity
    call = pd.read_csv("out/condition_tfs.tsv", sep="\t").iloc[0]
    visit(browser, "out/report.html", f"#sample={call['sample']}")
    assert text(browser, "#chosen-sample") == call["sample"] and call.tf in text(browser, "#sample-summary")
    calls = pd.read_csv("out/condition_tfs.tsv", sep="\t").set_index("sample").loc[[call["sample"]]]
    labels = [label.get_attribute("textContent") for label in find(browser, "#leading text title")]
    scores = dict(zip(labels, find(browser, "#leading circle"), strict=True))
    for _, row in calls.iterrows():
        assert scores[row.tf].get_attribute("textContent").startswith("−") == (row.direction == "down")
    assert f"P = {call.p_acts:.2f}" in text(browser, "#leading")
    box = find(browser, "#sample-choice")[0]
    for typed, shown in [("S012", "s012"), ("699", "s699"), ("nowhere", "this sample")]:
        box.clear()
        box.send_keys(typed)
        assert text(browser, "#chosen-sample") == shown
    assert "no such sample" in text(browser, "#sample-summary") and not find(browser, "#leading svg")
    tips = browser.execute_script(
        "return [...document.querySelectorAll('#heat rect title')].map(t => t.textContent)"
    )
    assert 0 < len(tips) < len(activity)
    for tf, sample, value in (re.split(", |: ", tip) for tip in tips):
        assert abs(activity[tf, sample] - float(value)) < 0.01
    assert_sound(browser)


def test_a_batch_has_a_row_for_each_job_and_a_prediction_has_a_page(browser):
    fepflow("simulate --out heat.h5 --genes 30 --tfs 5 --times 10")
    Path("torn.h5").write_bytes(Path("heat.h5").read_bytes()[:5000])
    grid = "grid: {pipeline: [standard, paper-sig]}"
    Path("b.yaml").write_text(f"out: r\nstudies: '*.h5'\nseeds: [7]\nset: {{held_out: true}}\n{grid}")
    assert subprocess.run(["fepflow", "batch", "b.yaml"]).returncode == 65
    visit(browser, "r/report.html")
    rows = [row.text for row in find(browser, "#jobs tbody tr")]
    assert len(rows) == 4 and sum("failed" in row and "cut short" in row for row in rows) == 2
    scores = pd.read_csv("r/summary.tsv", sep="\t").held_out_score.dropna()
    first, second = (row.text for row in find(browser, "#settings tr")[1:])
    assert "±" not in first and f"{scores.iloc[1] - scores.iloc[0]:+.4f} ±" in second
    find(browser, "#jobs a")[0].click()
    assert text(browser, "#subtitle").startswith("heat · seed 7")
    assert_sound(browser)
    fepflow(f"predict {min(Path('r/jobs').glob('*/result.h5'))} --hold TF1=on --out held")
    visit(browser, "held/prediction.html")
    assert text(browser, "h1") == "What if TF1=on?" and text(browser, "figcaption").startswith("TF1 (held")
    first = pd.read_csv("held/predicted_changes.tsv", sep="\t").gene[0]
    assert text(browser, "#changes td") == first and len(find(browser, "figure:last-of-type polyline")) == 2


def two_arms():
    """T0 follows the drug."""
    genes = [f"g{gene}" for gene in range(300)]
    values = np.random.default_rng(0).normal(0, 0.2, (300, 8))
    values[:10, 1::2] += 2
    samples = pd.DataFrame({"arm": ["control", "drug"] * 4}, [f"SRR{run}" for run in range(8)])
    Path("trial").mkdir()
    pd.DataFrame(values, genes, samples.index).to_csv("trial/e.csv", index_label="gene")
    samples.to_csv("s.csv", index_label="sample")
    sources = [f"T{gene // 10}" for gene in range(300)]
    pd.DataFrame({"source": sources, "target": genes, "weight": 1}).to_csv("n.csv", index=False)
    fepflow(
        "fit --expression trial/e.csv --network n.csv --samples s.csv --contrast arm=drug,control --out out"
    )


def test_two_arms_are_shown_by_arm_in_the_summarys_own_words(browser):
    two_arms()
    visit(browser, "out/report.html")
    assert browser.title.startswith("trial/e.csv · arm=drug,control")
    with h5py.File("out/result.h5") as result:
        findings = result.attrs["findings"]
    shown = "".join(text(browser, "#findings").split())
    assert shown == "".join(findings.split())
    assert [section.get_attribute("id") for section in find(browser, "section:not([hidden])")][
        1
    ] == "contrasts"
    assert all(words in text(browser, "#heat svg") for words in ("control", "drug", "SRR7"))
    arms = {}
    for dot in find(browser, "#differences [data-arm]"):
        value = float(dot.get_attribute("textContent").split(": ")[1].replace("−", "-"))
        arms.setdefault(dot.get_attribute("data-arm"), []).append(value)
    change = float(find(browser, "#differing td")[3].text.split()[0])
    assert abs(np.mean(arms["drug"]) - np.mean(arms["control"]) - change) < 0.05 and abs(change - 2) < 0.2
    printed = subprocess.check_output(["fepflow", "report", "out", "--tf", "T0"], text=True)
    assert [line.get_attribute("textContent") for line in find(browser, "#summary p")] == printed.splitlines()
    assert text(browser, "#methods") in subprocess.check_output(
        ["fepflow", "report", "out", "--methods"], text=True
    )
    assert_sound(browser)


def test_a_phone_has_each_verdict_on_screen(browser):
    two_arms()
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        visit(browser, "out/report.html")
        for table in find(browser, "#differing, #ranking, #findings, body"):
            assert table.get_property("scrollWidth") <= table.get_property("clientWidth")
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
