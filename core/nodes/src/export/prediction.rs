use fepflow_base::{Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Pipeline, Typed};
use fepflow_formats::h5::{Tree, Writer};
use schemars::JsonSchema;
use serde::Deserialize;

use super::study::study_tree;
use super::tables::{Digits, write_tidy};
use crate::messages::{Files, Study, Summary};

const FILE: &str = "prediction.h5";
const PAGE: &str = "prediction.html";
/// Each table, with the axis that its rows have beside the samples.
const TABLES: [(&str, &str); 2] = [("predicted_states.tsv", "tf"), ("predicted_expression.tsv", "gene")];
/// What a study has and a prediction has no use for.
const LEFT_OUT: [&str; 4] = ["expression", "edge_tf", "edge_gene", "edge_sign"];

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<ExportPrediction>("export.prediction", Files::KIND).takes::<Study>().takes::<Summary>()
}

/// Writes a prediction as `prediction.h5`, as two tidy tables and as a page of plots.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ExportPrediction {}

impl Node for ExportPrediction {
    fn files(&self, _: &Pipeline) -> Vec<String> {
        [FILE, PAGE].into_iter().chain(TABLES.map(|table| table.0)).map(String::from).collect()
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
        call.write(PAGE, |path| {
            std::fs::write(path, fepflow_report::prediction::page(&prediction)?)
                .map_err(|cause| Error::writing(path, cause))
        })?;
        Ok(Message::new(Files::KIND, prediction))
    }
}
