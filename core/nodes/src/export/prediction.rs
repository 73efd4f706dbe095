use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Pipeline, Typed};
use fepflow_formats::h5::{Tree, Writer};
use fepflow_formats::result as out;
use fepflow_report::prediction::{INTERVAL_END, Largest, largest_changes};
use schemars::JsonSchema;
use serde::Deserialize;

use super::study::study_tree;
use super::tables::{Digits, write_tidy};
use crate::messages::{Files, Study, Summary};

const FILE: &str = "prediction.h5";
const CHANGES: &str = "predicted_changes.tsv";
const PAGE: &str = "prediction.html";
/// Each table, with the axis that its rows have beside the samples.
const TABLES: [(&str, &str); 2] = [("predicted_states.tsv", "tf"), ("predicted_expression.tsv", "gene")];
/// What a study has and a prediction has no use for.
const LEFT_OUT: [&str; 4] = ["expression", "edge_tf", "edge_gene", "edge_sign"];

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<ExportPrediction>("export.prediction", Files::KIND).takes::<Study>().takes::<Summary>()
}

/// Writes a prediction as `prediction.h5`, as two tidy tables and as a page of plots. With a hold, a third table ranks
/// the genes that it changes.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ExportPrediction {}

impl Node for ExportPrediction {
    fn files(&self, _: &Pipeline) -> Vec<String> {
        [FILE, PAGE, CHANGES].into_iter().chain(TABLES.map(|table| table.0)).map(String::from).collect()
    }

    fn run(&self, call: &mut Call) -> Result<Message> {
        let study: Study = call.get()?;
        let mut flat = study_tree(&study, &call.input(Study::KIND)?).flatten();
        LEFT_OUT.iter().for_each(|name| _ = flat.remove(name));
        flat.extend(call.get::<Summary>()?.flattened().select(
            "point",
            &study.design()?.sample_points,
            "sample",
        ));
        let mut tree = Tree::unflatten(&flat.select("sample", &study.given_order(), "sample"));
        tree.set_text("pipeline", call.pipeline().resolved_yaml());
        for (name, level) in [("warnings", Level::Warning), ("findings", Level::Finding)] {
            tree.set_text(name, Vec::from_iter(call.record().said(level)).join("\n"));
        }
        tree.set_text("remarks", serde_json::to_string(&call.record().remarks).map_err(Error::internal)?);
        call.write(FILE, |path| Writer::save(path, &tree))?;
        for (name, axis) in TABLES {
            call.write(name, |path| {
                write_tidy(
                    path,
                    &tree.arrays,
                    &[axis, "sample"],
                    &[axis, "sample", "series", "time"],
                    Digits::Sensible,
                )
            })?;
        }
        let prediction = tree.flatten();
        if let Some(changes) = ranked_changes(&prediction) {
            let first = ["gene", "change", "change_sd", "change_low", "change_high", "sample"];
            call.write(CHANGES, |path| write_tidy(path, &changes, &["gene"], &first, Digits::Sensible))?;
        }
        call.write(PAGE, |path| {
            std::fs::write(path, fepflow_report::prediction::page(&prediction)?)
                .map_err(|cause| Error::writing(path, cause))
        })?;
        Ok(Message::new(Files::KIND, prediction))
    }
}

/// A row for each gene that a hold changes, in the sample in which it changes most, with the largest first.
pub fn ranked_changes(prediction: &Arrays) -> Option<Arrays> {
    let (changes, deviations) =
        (out::EXPRESSION_CHANGE.find(prediction)?, out::EXPRESSION_CHANGE_SD.find(prediction)?);
    let ranked = largest_changes(changes.view());
    let column = |value: &dyn Fn([usize; 2]) -> f64| {
        Array::vector("gene", ranked.iter().map(|row| value([row.gene, row.sample])))
    };
    let of_axis = |name: &str, axis: &str, place: fn(&Largest) -> usize| {
        Some(prediction.get(name)?.select(axis, &Vec::from_iter(ranked.iter().map(place)), "gene"))
    };
    let mut table = Arrays::new()
        .with("gene", of_axis("gene", "gene", |row| row.gene)?)
        .with("change", column(&|cell| changes[cell]))
        .with("change_sd", column(&|cell| deviations[cell]))
        .with("change_low", column(&|cell| changes[cell] - INTERVAL_END * deviations[cell]))
        .with("change_high", column(&|cell| changes[cell] + INTERVAL_END * deviations[cell]))
        .with("mean_change", column(&|[gene, _]| changes.row(gene).mean().unwrap_or(0.0)));
    for name in ["sample", "series", "time"] {
        table.insert(name, of_axis(name, "sample", |row| row.sample)?);
    }
    Some(table)
}
