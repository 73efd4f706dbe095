use std::path::PathBuf;

use fepflow_base::Arrays;

use crate::folder::*;

const BARE: &str = "version: 1\nnodes:\n  raw: {use: load.study, with: {path: ../study.h5}}\n  start: {use: start.relaxed, in: {study: raw}}\n  \
    v: {use: update.v_gamma, in: {study: raw, weights: c, states: s}}\n  w: {use: update.w_map, in: {study: raw, states: s}}\n  \
    s: {use: update.s_mean_field, in: {study: raw, weights: c, transitions: w, noise: v}, from: start}\n  \
    c: {use: update.c_ep, in: {study: raw, states: s, noise: v}}\n  \
    out: {use: export.hdf5, in: {study: raw, weights: c, states: s, transitions: w, noise: v}}\n";

fn calls(result: &Arrays, node: &str) -> Vec<f64> {
    let column = result.slice::<String>("trace/node").unwrap().iter().position(|name| name == node);
    column.map_or(Vec::new(), |column| result.matrix("trace/calls").unwrap().column(column).to_vec())
}

fn run(text: &str) -> Arrays {
    Folder::simulated("--times 20").with("sub/p.yaml", text).result("run sub/p.yaml", &[])
}

#[test]
fn a_cycle_with_no_schedule_runs_c_s_w_v_and_never_raises_the_free_energy() {
    let result = run(BARE);
    assert_same_fit(&result, &run(&format!("{BARE}loops: {{main: {{schedule: [c, s, w, v]}}}}")));
    assert!(numbers(&result, "free_energy").windows(2).all(|pair| pair[1] <= pair[0] + 1e-8));
}

#[test]
fn steps_repeat_skip_and_nest() {
    let loops = "loops:\n  inner: {schedule: [c, v], until: {max_sweeps: 2, tolerance: 0}}\n  main: {schedule: [inner, {run: s, times: 3}, {run: w, every: 2}]}";
    let result = run(&format!("{BARE}{loops}"));
    assert_eq!(
        [&calls(&result, "c")[..3], &calls(&result, "s")[..3], &calls(&result, "w")[..3]],
        [[2.0; 3], [3.0; 3], [1.0, 0.0, 1.0]]
    );
    assert_eq!(status(&result), "converged");
}

#[test]
fn stages_follow_each_other() {
    let result = run(&format!(
        "{BARE}loops:\n  main: {{schedule: [c, s, w, v], after: warm}}\n  warm: {{schedule: [c, s], until: {{max_sweeps: 2}}}}"
    ));
    assert_eq!(result.slice::<String>("trace/loop").unwrap()[..3], ["warm", "warm", "main"]);
}

#[test]
fn a_node_can_be_frozen_replaced_or_damped() {
    let text = "extend: paper-tp-scaled\nnodes:\n  v: {use: fixed.noise, with: {precision: 7}}\n  known: {use: fixed.states, in: {study: data, truth: truth}}\n  s: {from: known, frozen: true}\nparams: {search: false}";
    let folder = Folder::simulated("--times 20").with("p.yaml", text);
    let result = folder.fit_study("p.yaml", "");
    assert_eq!(
        (numbers(&result, "noise_precision")[0], score(&result, "brier"), calls(&result, "s")),
        (7.0, 0.0, Vec::new())
    );
    let [plain, damped] = ["0", "0.5"].map(|share| {
        numbers(&folder.fit_study("paper-tp-scaled", &format!("--set v.damping={share}")), "free_energy")
            .to_vec()
    });
    assert!(damped.len() > plain.len() && (damped.last().unwrap() - plain.last().unwrap()).abs() < 0.1);
}

#[test]
fn the_authoring_tools_describe_a_pipeline_that_runs() {
    let folder = Folder::new().with("expression.tsv", EXPRESSION).with("network.tsv", NETWORK);
    folder.run("init mine").expect(0, &["mine.yaml"]);
    folder.run("init mine").expect(74, &["exists"]);
    assert_eq!(status(&folder.result("run mine.yaml", &[])), "converged");
    folder.run("graph mine.yaml").expect(0, &["digraph", "\"c\" -> \"v\" [label=\"weights\"]"]);
    folder.run("graph mine.yaml --format mermaid").expect(0, &["flowchart", "subgraph"]);
    folder.run("nodes update.c_ep").expect(0, &["step = 0.8", "in:  study, states, noise"]);
}

#[test]
fn generated_files_have_not_drifted() {
    for (command, file) in [
        ("schema", "schemas/pipeline.schema.json"),
        ("schema --batch", "schemas/batch.schema.json"),
        ("nodes --markdown", "docs/nodes.md"),
        ("arrays", "docs/arrays.md"),
    ] {
        assert!(
            Folder::new().run(command).0 == std::fs::read_to_string(repository().join(file)).unwrap(),
            "run `fepflow {command} > {file}`"
        );
    }
}

#[test]
fn every_shipped_pipeline_is_valid() {
    for entry in ["pipelines", "examples"]
        .iter()
        .flat_map(|folder| std::fs::read_dir(repository().join(folder)).unwrap())
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "yaml"))
        // It has no model of its own.
        .filter(|path| !path.ends_with("fit.yaml"))
    {
        let said = Folder::new().run(&format!("validate {}", entry.display())).expect(0, &["is valid"]);
        assert!(!said.0.contains("warning"), "{}", said.0);
    }
}

#[test]
fn validate_names_a_summary_that_is_missing_or_out_of_order() {
    let validate = |pipeline: &str, nodes: &str| {
        Folder::new().with("p.yaml", format!("extend: {pipeline}\nnodes: {nodes}")).run("validate p.yaml")
    };
    validate("standard-binary", "{effectors: {in: {extras: [inseparable]}}}")
        .expect(0, &["p.yaml:2", "a wire is missing", "add `activity`"]);
    validate("standard", "{drivers: {in: {trends: null}}}").expect(78, &["drivers.in.trends", "not wired"]);
    validate("standard-binary", "{out: {in: {extras: [inseparable, oriented]}}}")
        .expect(0, &["list `oriented` before `inseparable`"]);
}

#[test]
fn the_first_state_is_one_for_the_whole_model() {
    let folder = Folder::new().with("p.yaml", "extend: standard\nnodes: {w: {use: update.w_ep}}");
    let orientation = |flags: &str| {
        let result = folder.result(&format!("fit {TABLES} --pipeline p.yaml {flags}"), &[]);
        result.slice::<String>("orientation").unwrap()[0].clone()
    };
    assert_eq!(orientation(""), "network signs");
    assert_eq!(orientation("--set first_state=off"), "off at the start");
    folder.run("validate p.yaml --set w.first_state=off").expect(0, &["differs from that of `start`"]);
    folder.run("validate p.yaml --set first_state=of").expect(78, &["did you mean `off`"]);
}

#[track_caller]
fn assert_layered(source: &str, order: &[&str]) {
    for (place, folder) in order.iter().enumerate() {
        let pattern = format!("{}/{source}/{folder}/**/*.rs", repository().display());
        let files: Vec<PathBuf> = glob::glob(&pattern).unwrap().flatten().collect();
        assert!(!files.is_empty());
        for file in files {
            // A released item keeps its path by being exported again.
            let text = std::fs::read_to_string(&file).unwrap().replace("pub use crate::compat::", "");
            assert!(
                order[place + 1..].iter().all(|later| !text.contains(&format!("crate::{later}"))),
                "{file:?}"
            );
        }
    }
}

#[test]
fn each_folder_of_nodes_imports_only_earlier_ones() {
    assert_layered(
        "core/nodes/src",
        &["messages", "prepare", "infer", "summarise", "predict", "export", "compat"],
    );
}

#[test]
fn each_folder_of_the_model_imports_only_earlier_ones() {
    assert_layered(
        "core/model/src",
        &["numeric", "data", "paper", "standard", "attribution", "summary", "compat"],
    );
}
