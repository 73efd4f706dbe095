//! Warns of what looks wrong in a study that is about to be fitted.

mod design;
mod samples;
mod splits;

use std::collections::BTreeMap;

use fepflow_base::Result;
use fepflow_base::remark::Remark;
use fepflow_base::text::{count, some_of};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::standard::acting::has_background;
use ndarray::ArcArray2;
use schemars::JsonSchema;
use serde::Deserialize;

use super::normalise::wild_cells;
use super::scale;
use crate::messages::Study;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<Inspect>("study.inspect", Study::KIND).takes::<Study>()
}

/// Passes a study on, with a warning for whatever looks wrong: raw counts, outliers, swapped samples, a batch that
/// coincides with time, arms that are pooled.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Inspect {
    /// The contrasts that will be asked for.
    contrasts: Option<Vec<String>>,
}

impl Node for Inspect {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let message = call.input(Study::KIND)?;
        let study = Study::of(&message)?;
        match scale::warning(&study) {
            Some(warning) => call.tell(warning),
            None => {
                let is_said = call
                    .record()
                    .with_code(&["wild-cells", "unlogged-samples", "unlogged-genes", "logs-again"])
                    .next()
                    .is_some();
                wild_cells(&study).filter(|_| !is_said).into_iter().for_each(|warning| call.tell(warning));
                samples::warn_of_suspects(&study, call);
            }
        }
        design::warn_of_confounding(&study, call);
        self.contrasts
            .iter()
            .flatten()
            .for_each(|contrast| design::warn_of_few_shared_times(&study, contrast, call));
        if self.contrasts.is_some() || !study.independent {
            design::warn_of_cells(&study, call);
        }
        splits::account_for_columns(&study, call)?;
        for (noun, ids, values) in
            [("gene", &study.genes, &study.expression), ("input", &study.input_ids, &study.inputs)]
        {
            let constant = constant_rows(ids, values);
            if !constant.is_empty() && study.samples.len() > 1 && !study.changes {
                call.note(format!(
                    "constant across the samples: {} ({})",
                    count(constant.len(), noun),
                    some_of(&constant, 6)
                ));
            }
        }
        let blank = |sample: &usize| study.expression.column(*sample).iter().all(|y| y.is_nan());
        let blank: Vec<&String> =
            study.measured().into_iter().filter(blank).map(|sample| &study.samples[sample].id).collect();
        if !blank.is_empty() {
            call.tell(
                Remark::warning(
                    "missing-samples",
                    format!(
                        "wholly missing, so that their states rest on the times around them: {}",
                        some_of(&blank, 6)
                    ),
                    "",
                )
                .of_samples(blank),
            );
        }
        let pattern = study.pattern()?;
        let mut by_targets = BTreeMap::<Vec<usize>, Vec<&str>>::new();
        for (tf, id) in study.tfs.iter().enumerate() {
            by_targets.entry(pattern.targets(tf).map(|(gene, _)| gene).collect()).or_default().push(id);
        }
        let mut groups: Vec<String> =
            by_targets.values().filter(|tfs| tfs.len() > 1).map(|tfs| tfs.join(" = ")).collect();
        groups.sort();
        if !groups.is_empty() {
            // Every large network has some, and the result says so of any that act.
            let level = if has_background(&pattern) { Level::Note } else { Level::Warning };
            let text = format!(
                "TFs with the same targets are inseparable, and their results can be exchanged: {}",
                some_of(&groups, 6)
            );
            call.tell(Remark::new(level, "same-targets", text));
        }
        let ubiquitous = |&(tf, _): &(usize, &String)| {
            study.tfs.len() >= 50 && 2 * pattern.target_count(tf) > study.genes.len()
        };
        let ubiquitous: Vec<&String> =
            study.tfs.iter().enumerate().filter(ubiquitous).map(|(_, id)| id).collect();
        if !ubiquitous.is_empty() {
            call.tell(
                Remark::warning(
                    "ubiquitous-tfs",
                    "regulators of most genes absorb the main response, and can reverse the states of others",
                    format!("drop them with --set 'drop_tfs={}'", serde_json::json!(ubiquitous)),
                )
                .setting(format!("drop_tfs={}", serde_json::json!(ubiquitous))),
            );
        }
        if study.design()?.point_count() < 3 && !study.changes {
            call.tell(Remark::warning(
                "few-times",
                "with under three times or conditions, the result rests mostly on the priors",
                "",
            ));
        }
        Ok(message)
    }
}

fn constant_rows<'a>(ids: &'a [String], values: &ArcArray2<f64>) -> Vec<&'a String> {
    let constant = |row: ndarray::ArrayView1<f64>| {
        let mut observed = row.into_iter().filter(|value| !value.is_nan());
        observed.next().is_none_or(|first| observed.all(|value| value == first))
    };
    ids.iter().zip(values.rows()).filter(|(_, row)| constant(*row)).map(|(id, _)| id).collect()
}
