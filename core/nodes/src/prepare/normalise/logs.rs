use fepflow_base::remark::Remark;
use fepflow_base::text::{clipped, count};
use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::data::size_factors::median_of_ratios;
use schemars::JsonSchema;
use serde::Deserialize;

use super::rows::{Part, changed};
use crate::messages::{Step, Study};
use crate::prepare::scale::{self, Scale};

/// With a larger share of negative values than this, the data are no counts.
const MOST_NEGATIVE: f64 = 0.25;

pub(super) fn specs() -> [NodeSpec; 4] {
    [
        NodeSpec::of::<MedianRatios>("normalise.median_ratios", Study::KIND),
        NodeSpec::of::<SignedFolds>("normalise.signed_folds", Study::KIND),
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

/// Turns counts into log2(counts per million + 1), with each library's size found by the median of ratios, as in DESeq2. A
/// few genes that take over a library then do not lower all the others.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct MedianRatios {}

/// Takes log2 of fold changes in which a halving is written as −2.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct SignedFolds {}

/// A correction for batches leaves a few counts below 0, and they stand for none.
fn clear_negative_counts(study: &mut Study, call: &mut Call) {
    let negative = study.expression.iter().filter(|&&y| y < 0.0).count();
    let are_few = (negative as f64) < MOST_NEGATIVE * study.expression.len() as f64;
    if negative > 0 && are_few && matches!(scale::of(&study.expression), Scale::Linear(_)) {
        study.expression.mapv_inplace(|y| if y < 0.0 { 0.0 } else { y });
        call.tell(Remark::warning(
            "negative-counts",
            format!("took {} as 0, since a count cannot be less", count(negative, "negative value")),
            "",
        ));
    }
}

fn take_logs(study: &mut Study, part: Part, pseudocount: f64, scales: &[f64], node: &str) -> Result<()> {
    let bad = part
        .of(study)
        .indexed_iter()
        .find(|(_, value)| **value < 0.0 || **value + pseudocount == 0.0)
        .map(|(cell, value)| (cell, *value));
    if let Some(((row, sample), value)) = bad {
        let id = clipped(if part == Part::Expression { &study.genes[row] } else { &study.input_ids[row] });
        let remedy = if value < 0.0 {
            match scale::of(part.of(study)) {
                Scale::SignedFolds if part == Part::Expression => {
                    "the data seem to be signed fold changes, so use --set signed_folds=true in its place"
                        .into()
                }
                _ => format!("the data seem to be logs already, so leave out `{node}`"),
            }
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

pub(super) fn median_ratios(study: &mut Study, node: &str) -> Result<()> {
    Part::Expression.record(study).take(Step::MedianRatios);
    let mut samples = study.with_values();
    samples.retain(|&sample| study.samples[sample].library_size > 0.0);
    let factors = median_of_ratios(study.expression.view(), &samples).ok_or_else(|| {
        Error::data("no gene is counted in every sample, so there are no ratios; use --counts in place of median_ratios")
    })?;
    // The factors are relative, so the libraries' geometric mean sets their scale.
    let log_sizes = samples
        .iter()
        .zip(&factors)
        .map(|(&sample, factor)| (study.samples[sample].library_size / factor).ln());
    let usual = (log_sizes.sum::<f64>() / samples.len() as f64).exp();
    let mut scales = vec![f64::NAN; study.samples.len()];
    samples.into_iter().zip(factors).for_each(|(sample, factor)| scales[sample] = 1e6 / (usual * factor));
    take_logs(study, Part::Expression, 1.0, &scales, node)
}

pub(super) fn signed_folds(study: &mut Study) -> Result<()> {
    if let Some(((gene, sample), value)) =
        study.expression.indexed_iter().find(|(_, value)| value.abs() < 1.0 && **value != 0.0)
    {
        let [gene, sample] = [&study.genes[gene], &study.samples[sample].id].map(|id| clipped(id));
        return Err(Error::data(format!(
            "`{gene}` in `{sample}` is {value}, which is no signed fold change; leave out `signed_folds`"
        )));
    }
    Part::Expression.record(study).take(Step::SignedFolds);
    study.expression.mapv_inplace(|fold| if fold == 0.0 { 0.0 } else { fold.signum() * fold.abs().log2() });
    Ok(())
}

impl Node for MedianRatios {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, call| {
            warn_of_logs(study, call);
            clear_negative_counts(study, call);
            median_ratios(study, call.name())
        })
    }
}

impl Node for SignedFolds {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, _| signed_folds(study))
    }
}

fn warn_of_logs(study: &Study, call: &mut Call) {
    if let Scale::Logs(most) = scale::of(&study.expression) {
        call.tell(
            Remark::warning(
                "logs-again",
                format!("expression reaches only {most:.1}, so it looks like logs already"),
                format!("if it is, leave out `{}`, which takes them again", call.name()),
            )
            .setting(format!("{}=false", call.name())),
        );
    }
}

impl Node for Log2 {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, call| {
            if self.of == Part::Expression {
                warn_of_logs(study, call);
                clear_negative_counts(study, call);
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
                call.tell(
                    Remark::warning(
                        "ratios-as-counts",
                        "expression looks like fold changes, and not counts",
                        "use --set log2=true --set log2.pseudocount=0 instead",
                    )
                    .setting("counts=false")
                    .setting("log2=true")
                    .setting("log2.pseudocount=0"),
                );
            }
            clear_negative_counts(study, call);
            log_cpm(study, call.name())
        })
    }
}
