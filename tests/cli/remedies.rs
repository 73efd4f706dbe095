//! A warning's remedy, as the flags that it stores, makes that warning go away.

use std::collections::BTreeMap;

use crate::folder::*;
use crate::ordinary::{ALL, COUNTS, clean, network};

/// The warnings of a command, each by the columns of `--remarks`.
#[track_caller]
pub fn warnings(folder: &Folder, command: &str) -> Vec<BTreeMap<String, String>> {
    folder.run(&format!("{command} --remarks remarks.tsv")).expect(0, &[]);
    let rows = fepflow_formats::table::records(&folder.path("remarks.tsv")).unwrap();
    rows.into_iter().map(BTreeMap::from_iter).filter(|remark| remark["level"] == "warning").collect()
}

/// The command with a warning's flags after it. A table guards a cell that begins with a dash by an apostrophe.
pub fn with_remedy(command: &str, warning: &BTreeMap<String, String>) -> String {
    let flags = warning["flags"].trim_start_matches('\'').split("; ").map(|word| word.replace(' ', "␣"));
    format!("{command} {}", Vec::from_iter(flags).join(" "))
}

#[track_caller]
pub fn assert_remedied(folder: &Folder, command: &str, code: &str) {
    let find = |command: &str| warnings(folder, command).into_iter().find(|warning| warning["code"] == code);
    let warning = find(command).unwrap_or_else(|| panic!("`{code}` is not in:\n{}", folder.run(command).0));
    assert!(warning["text"].contains(warning["remedy"].trim_start_matches('\'')));
    assert_eq!(find(&with_remedy(command, &warning)), None);
}

#[test]
fn a_readers_guess_can_be_overruled() {
    let check = format!("check {ALL}");
    let with_sheet = |sheet: &str, code| assert_remedied(&clean().with("s.tsv", sheet), &check, code);
    with_sheet("sample\ttime\na\t0\nb\t30\nc\t60\nd\t1.440\n", "thousands-mark");
    with_sheet("sample\tage\na\t8 weeks\nb\t8 weeks\nc\t20 weeks\nd\t20 weeks\n", "guessed-times");
    with_sheet("sample\ttime\ttreatment\na\t0\tnone\nb\t1\tx\nc\t2\tx\nd\t1\ty\n", "shared-start");
    let with_network = |network: &str, code| assert_remedied(&clean().with("n.tsv", network), &check, code);
    let scores = network("source\ttarget\tweight", |tf, gene, _| format!("{tf}\t{gene}\t0.{}", &gene[1..]));
    with_network(&scores, "scores-for-signs");
    with_network("x\tg1\tg2\tg3\ng1\t0\t1\t0\ng2\t0\t0\t1\ng3\t1\t0\t0\n", "grid-direction");
    let synonyms = clean().with(
        "e.tsv",
        format!("{}ENSG00000000002|g1\t1\t2\t3\t4\n", COUNTS.replace("g1", "ENSG00000000001|g1")),
    );
    assert_remedied(&synonyms, &check, "averaged-rows");
    let markers = "gene\tcluster\tlogFC\ng1\ta\t1\ng2\ta\t2\ng3\ta\t-1\ng4\tb\t2\ng5\tb\t-2\ng6\tb\t1\n";
    assert_remedied(
        &Folder::new().with("e.tsv", markers),
        &format!("check {TABLES} --changes"),
        "disjoint-comparisons",
    );
}

#[test]
fn a_wrong_scale_can_be_put_right() {
    let logs = Folder::new()
        .with("e.tsv", EXPRESSION.replace("\t-", "\t").replace("\t0.", "\t7.").replace("\t1.", "\t8."));
    assert_remedied(&logs, &format!("check {TABLES} --set log2=true"), "logs-again");
    let rows =
        String::from_iter((1..=6).map(|gene| format!("g{gene}\t1\t0.9\t1.1\t{}\n", f64::from(gene) / 2.0)));
    let ratios = Folder::new().with("e.tsv", format!("gene\t0\t1\t2\t4\n{rows}"));
    assert_remedied(&ratios, &format!("check {TABLES}"), "ratios");
    assert_remedied(&ratios, &format!("check {TABLES} --set counts=true"), "ratios-as-counts");
    assert_remedied(&logs, &format!("fit {TABLES} --pipeline paper-tp-scaled --out out"), "no-baseline");
    let large = Folder::new().with("e.tsv", EXPRESSION.replace('.', "0"));
    assert_remedied(&large, &format!("fit {TABLES} --pipeline paper-tp-scaled --out out"), "narrow-prior");
    let pooled = logs.with("s.tsv", "sample\tdonor\n0\tp\n1\tp\n2\tq\n4\tq\n");
    assert_remedied(
        &pooled,
        &format!("check {TABLES} --samples s.tsv --pool donor --set counts=true"),
        "logs-as-counts",
    );
}

#[test]
fn a_regulator_of_most_genes_can_be_dropped() {
    let edges = (0..50)
        .map(|tf| format!("T{tf}\tg{}\t1\n", 1 + tf % 6))
        .chain((1..=6).map(|gene| format!("RNAP\tg{gene}\t1\n")));
    let folder = Folder::new().with("n.tsv", format!("{NETWORK}{}", String::from_iter(edges)));
    assert_remedied(&folder, &format!("check {TABLES}"), "ubiquitous-tfs");
}

#[test]
fn a_result_stores_its_remarks_as_values() {
    let folder = clean().with("s.tsv", "sample\thours\na\t0\nb\t1\nc\t2\nx\t3\n");
    let result = folder
        .result(&format!("fit {ALL}"), &["How your files were read:", "s.tsv: `hours` gives the times"]);
    let remarks: Vec<serde_json::Value> =
        serde_json::from_str(&result.scalar::<String>("@remarks").unwrap()).unwrap();
    let unmatched = remarks.iter().find(|remark| remark["code"] == "unmatched-samples").unwrap();
    assert_eq!(unmatched["samples"], serde_json::json!(["d", "x"]));
    assert_eq!(unmatched["remedy"], "correct any that are misspelt");
}
