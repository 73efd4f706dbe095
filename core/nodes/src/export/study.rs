use std::path::Path;

use fepflow_base::{Arrays, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Pipeline, Typed};
use fepflow_formats::h5::{Tree, Writer};
use fepflow_formats::tsv::{self, Cell};
use schemars::JsonSchema;
use serde::Deserialize;

use super::tables::{Digits, Stage, write_tidy};
use crate::messages::{Files, Normalising, Study};

pub(super) const TABLES: [&str; 8] = [
    "expression.tsv",
    "inputs.tsv",
    "samples.tsv",
    "network.tsv",
    "half_lives.tsv",
    "truth_states.tsv",
    "truth_weights.tsv",
    "truth_input_weights.tsv",
];

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<ExportStudy>("export.study", Files::KIND).takes::<Study>()
}

/// Writes a study as HDF5, with its truth if it was simulated.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct ExportStudy {
    /// Its name in the output folder.
    file: String,
    /// Also write it as the tables that `fit` takes, and its truth as tidy tables.
    tables: bool,
}

impl Default for ExportStudy {
    fn default() -> Self {
        Self { file: "study.h5".into(), tables: false }
    }
}

impl Node for ExportStudy {
    fn files(&self, _: &Pipeline) -> Vec<String> {
        let tables = TABLES.iter().filter(|_| self.tables);
        [self.file.clone()].into_iter().chain(tables.map(|name| name.to_string())).collect()
    }

    fn run(&self, call: &mut Call) -> Result<Message> {
        let message = call.input(Study::KIND)?;
        let study = Study::of(&message)?;
        let mut tree = study_tree(&study, &message);
        if !study.absent_genes.is_empty() {
            tree.set_text("absent_genes", study.absent_genes.join("\n"));
        }
        let mut flat = tree.flatten();
        flat.extend(study.sources.stated());
        flat.extend(
            message
                .iter()
                .filter(|(name, _)| name.starts_with("truth/"))
                .map(|(name, array)| (name, array.clone())),
        );
        if study.independent {
            flat.remove("time");
        }
        let tree = Tree::unflatten(&flat.select("sample", &study.given_order(), "sample"));
        call.write(&self.file, |path| Writer::save(path, &tree))?;
        if self.tables && call.writes_files() {
            write_tables(&tree, &mut |name| call.stage(name))?;
        }
        Ok(Message::new(Files::KIND, tree.flatten()))
    }
}

pub(super) fn write_tables(tree: &Tree, stage: Stage) -> Result<()> {
    let arrays = &tree.arrays;
    write_wide(&stage("expression.tsv")?, arrays, "expression", "gene")?;
    if arrays.length("input") > Some(0) {
        write_wide(&stage("inputs.tsv")?, arrays, "inputs", "input")?;
    }
    write_exactly(&stage("samples.tsv")?, arrays, &["sample"], &["sample", "time", "series"])?;
    let headers = [("source", "edge_tf"), ("target", "edge_gene"), ("weight", "edge_sign")];
    let network =
        headers.iter().filter_map(|(header, name)| Some((*header, arrays.get(name)?.clone()))).collect();
    write_exactly(&stage("network.tsv")?, &network, &["edge"], &headers.map(|(name, _)| name))?;
    if let (Some(genes), Some(half_lives)) = (arrays.get("gene"), arrays.get("half_life")) {
        let header = format!("half_life_{}", tree.flatten().scalar::<String>("@time_unit")?);
        let table = Arrays::new().with("gene", genes.clone()).with(&header, half_lives.clone());
        write_exactly(&stage("half_lives.tsv")?, &table, &["gene"], &["gene"])?;
    }
    let Some(truth) = tree.groups.get("truth") else { return Ok(()) };
    let mut labelled = truth.arrays.clone();
    labelled.extend(
        ["tf", "sample", "input", "edge_tf", "edge_gene"]
            .into_iter()
            .filter_map(|name| Some((name, arrays.get(name)?.clone()))),
    );
    write_exactly(&stage("truth_states.tsv")?, &labelled, &["tf", "sample"], &["tf", "sample"])?;
    write_exactly(&stage("truth_weights.tsv")?, &labelled, &["edge"], &["edge_tf", "edge_gene"])?;
    write_exactly(&stage("truth_input_weights.tsv")?, &labelled, &["tf", "input"], &["tf", "input"])
}

fn write_wide(path: &Path, arrays: &Arrays, name: &str, axis: &str) -> Result<()> {
    let mut writer = tsv::Writer::create(path)?;
    writer.row(
        [Cell::Text(axis)]
            .into_iter()
            .chain(arrays.slice::<String>("sample")?.iter().map(|id| Cell::Text(id))),
    )?;
    for (id, row) in arrays.slice::<String>(axis)?.iter().zip(arrays.matrix(name)?.rows()) {
        writer.row([Cell::Text(id)].into_iter().chain(row.iter().map(|&value| Cell::Number(value))))?;
    }
    writer.finish()
}

/// What the files of a study and of its result both hold.
pub(super) fn study_tree(study: &Study, message: &Message) -> Tree {
    let mut tree = Tree::unflatten(&Normalising::arrays(&study.normalising, true));
    tree.arrays.extend(study.file_arrays(message));
    tree.set_text("design", if study.independent { "independent" } else { "time-course" });
    tree.set_text("time_unit", &study.time_unit);
    if study.changes {
        tree.set_text("changes", "yes");
    }
    if !study.blocks.is_empty() {
        tree.set_text("block", study.blocks.join("\n"));
    }
    tree.set_text("fepflow_version", env!("CARGO_PKG_VERSION"));
    tree
}

/// A study must read back as it was drawn.
fn write_exactly(path: &std::path::Path, arrays: &Arrays, axes: &[&str], first: &[&str]) -> Result<()> {
    write_tidy(path, arrays, axes, first, Digits::All)
}
