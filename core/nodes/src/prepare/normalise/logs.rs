use fepflow_base::text::clipped;
use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use schemars::JsonSchema;
use serde::Deserialize;

use super::rows::{Part, changed};
use crate::messages::{Step, Study};
use crate::prepare::scale::{self, Scale};

pub(super) fn specs() -> [NodeSpec; 2] {
    [
        NodeSpec::of::<Log2>("normalise.log2", Study::KIND),
        NodeSpec::of::<LogCpm>("normalise.log_cpm", Study::KIND),
    ]
}

/// Takes log2(value + pseudocount), as for TPM or intensities.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Log2 {
    /// Added before the logarithm.
    #[schemars(range(min = 0))]
    pseudocount: f64,
    /// What to change.
    of: Part,
}

impl Default for Log2 {
    fn default() -> Self {
        Self { pseudocount: 1.0, of: Part::Expression }
    }
}

/// Turns counts into log2(counts per million + 1). A library's size counts all genes, in the network or not.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct LogCpm {}

fn take_logs(study: &mut Study, part: Part, pseudocount: f64, scales: &[f64], node: &str) -> Result<()> {
    let bad = part
        .of(study)
        .indexed_iter()
        .find(|(_, value)| **value < 0.0 || **value + pseudocount == 0.0)
        .map(|(cell, value)| (cell, *value));
    if let Some(((row, sample), value)) = bad {
        let id = clipped(if part == Part::Expression { &study.genes[row] } else { &study.input_ids[row] });
        let remedy = if value < 0.0 {
            format!("the data seem to be logs already, so leave out `{node}`")
        } else {
            format!("give it a pseudocount, as with --set {node}.pseudocount=1")
        };
        return Err(Error::data(format!(
            "node `{node}` cannot take the log of {value}, the value of `{id}` in `{}`; {remedy}",
            clipped(&study.samples[sample].id)
        )));
    }
    part.for_each_row(study, |mut row| {
        row.iter_mut().zip(scales).for_each(|(value, scale)| *value = (*value * scale + pseudocount).log2())
    });
    Ok(())
}

pub(super) fn log2(study: &mut Study, part: Part, pseudocount: f64, node: &str) -> Result<()> {
    part.record(study).take(Step::Log2(pseudocount));
    take_logs(study, part, pseudocount, &vec![1.0; study.samples.len()], node)
}

pub(super) fn log_cpm(study: &mut Study, node: &str) -> Result<()> {
    Part::Expression.record(study).take(Step::LogCpm);
    // An empty library measured nothing, so its cells become missing.
    let scales: Vec<f64> = study
        .samples
        .iter()
        .map(|sample| if sample.library_size > 0.0 { 1e6 / sample.library_size } else { f64::NAN })
        .collect();
    take_logs(study, Part::Expression, 1.0, &scales, node)
}

fn warn_of_logs(study: &Study, call: &mut Call) {
    if let Scale::Logs(most) = scale::of(&study.expression) {
        call.warn(format!(
            "expression reaches only {most:.1}, so it looks like logs already; if it is, leave out `{}`, which takes them again",
            call.name()
        ));
    }
}

impl Node for Log2 {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, call| {
            if self.of == Part::Expression {
                warn_of_logs(study, call);
            }
            log2(study, self.of, self.pseudocount, call.name())
        })
    }
}

impl Node for LogCpm {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, call| {
            warn_of_logs(study, call);
            if scale::of(&study.expression) == Scale::Ratios {
                call.warn("expression looks like fold changes, and not counts; use --set log2=true --set log2.pseudocount=0 instead");
            }
            log_cpm(study, call.name())
        })
    }
}
