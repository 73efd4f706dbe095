//! Looks for faults in the values as they were read, which normalising would hide or spread.

use fepflow_base::Result;
use fepflow_base::remark::Remark;
use fepflow_base::text::{clipped, count, some_of, some_phrases};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::scale::is_standardised;
use fepflow_model::numeric::median;
use foldhash::{HashMap, HashSet};
use ndarray::ArrayView1;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

use super::remedies::{dropping, named};
use super::scale::{self, LARGEST_LOG, Scale, Spread};
use crate::messages::Study;

/// A library with less than this share of the usual reads has failed.
const SHALLOW: f64 = 0.1;
/// With more samples than this they are cells, of which many are shallow.
const MOST_LIBRARIES: usize = 400;
/// A table of logs is unfiltered if this share of its targets is near-empty.
const NEAR_EMPTY: f64 = 0.05;
/// Columns that agree in fewer genes than this may do so by chance.
const FEWEST_GENES: usize = 20;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<Vet>("study.vet", Study::KIND).takes::<Study>()
}

/// Passes a study on, with a warning for each sample or gene that is empty, shallow, copied or on another scale than the rest.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Vet {
    /// The values are changes against a control, which may be of any size.
    changes: Option<bool>,
}

impl Node for Vet {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let study: Study = call.get()?;
        let samples = study.with_values();
        let mut warnings = Vec::from_iter(copies(&study, &samples));
        if !study.changes && self.changes != Some(true) && samples.len() > 2 {
            let spread = |&sample: &usize| Spread::of(study.expression.column(sample));
            let (spreads, scale): (Vec<_>, _) =
                rayon::join(|| samples.par_iter().map(spread).collect(), || scale::of(&study.expression));
            let is_linear = matches!(scale, Scale::Linear(_));
            warnings.extend(libraries(&study, &samples, &spreads, is_linear));
            warnings.extend(unlogged_samples(&study, &samples, &spreads));
            warnings.extend(unlogged_genes(&study, &spreads, is_linear));
            warnings.extend(near_empty_genes(&study, &samples).filter(|_| matches!(scale, Scale::Logs(_))));
        }
        let is_said = call.record().with_code(&["standardised"]).next().is_some();
        if !is_said && is_standardised(study.expression.view()) {
            let cause = "each gene has been scaled to unit variance, which hides how far it moves";
            warnings.push(Remark::warning("standardised", cause, "give the values before that"));
        }
        warnings.into_iter().for_each(|warning| call.tell(warning));
        call.input(Study::KIND)
    }
}

/// Columns with the same values. The first samples of a study may be copied into each of its series.
fn copies(study: &Study, samples: &[usize]) -> Option<Remark> {
    let start = samples.iter().map(|&sample| study.samples[sample].time).fold(f64::MAX, f64::min);
    let mut seen = HashMap::<Vec<u64>, Vec<usize>>::default();
    let mut pairs = Vec::new();
    for &sample in samples.iter().filter(|_| samples.len() <= MOST_LIBRARIES) {
        let values = Vec::from_iter(study.expression.column(sample).iter().map(|y| y.to_bits()));
        let mut distinct = HashSet::default();
        if values.iter().filter(|&&y| distinct.insert(y)).nth(FEWEST_GENES - 1).is_none() {
            continue;
        }
        let is_shared_start = |other: usize| {
            let [one, other] = [sample, other].map(|at| &study.samples[at]);
            !study.independent && one.series != other.series && one.time == start && other.time == start
        };
        let earlier = seen.entry(values).or_default();
        pairs.extend(earlier.iter().find(|&&other| !is_shared_start(other)).map(|&other| [other, sample]));
        earlier.push(sample);
    }
    let phrases = Vec::from_iter(
        pairs
            .iter()
            .map(|pair| format!("{} is a copy of {}", named(study, &pair[1..]), named(study, &pair[..1]))),
    );
    let later = Vec::from_iter(pairs.iter().map(|pair| pair[1]));
    (!pairs.is_empty()).then(|| {
        let cause = format!(
            "{}, so it counts twice and makes the answer look surer than it is",
            some_phrases(&phrases, 4)
        );
        dropping("copied-samples", cause, "correct the table, or ", study, &later)
    })
}

fn libraries(study: &Study, samples: &[usize], spreads: &[Spread], is_linear: bool) -> Vec<Remark> {
    let are_amounts = median(spreads.iter().map(|spread| spread.negative)) < Some(scale::FEW);
    let (empty, filled): (Vec<usize>, Vec<usize>) =
        samples.iter().partition(|&&sample| study.is_all_zero(sample));
    let mut warnings = Vec::new();
    // Logs that are relative to a first time may all be 0 there, and rise after it.
    let is_start = |&sample: &usize| {
        !study.independent
            && study
                .series()
                .iter()
                .any(|of_series| study.samples[of_series.start].time == study.samples[sample].time)
    };
    let is_absolute =
        is_linear || median(spreads.iter().map(|spread| spread.middle)) > Some(scale::ABSOLUTE_LOGS);
    if are_amounts
        && !empty.is_empty()
        && samples.len() <= MOST_LIBRARIES
        && (is_absolute || !empty.iter().all(is_start))
    {
        let cause = format!("every value is 0 in {}, as in an empty library", named(study, &empty));
        warnings.push(dropping("empty-samples", cause, "", study, &empty));
    }
    let usual = median(filled.iter().map(|&sample| study.samples[sample].library_size)).unwrap_or(0.0);
    let shallow = Vec::from_iter(
        filled.into_iter().filter(|&sample| study.samples[sample].library_size < SHALLOW * usual),
    );
    if is_linear && !shallow.is_empty() && samples.len() <= MOST_LIBRARIES {
        let cause = format!(
            "the values of {} add up to under a tenth of the usual {usual:.0}, as in a library that failed or a column that was logged",
            named(study, &shallow)
        );
        warnings.push(dropping("shallow-samples", cause, "", study, &shallow));
    }
    warnings
}

/// In logs of counts, a gene with no reads has its sample's lowest value. One that has it in half of the samples, but not
/// in all, moves by whole reads.
fn near_empty_genes(study: &Study, samples: &[usize]) -> Option<Remark> {
    let lowest = |&sample: &usize| study.expression.column(sample).iter().copied().fold(f64::MAX, f64::min);
    let floors = Vec::from_iter(samples.iter().filter(|_| samples.len() <= MOST_LIBRARIES).map(lowest));
    let is_near_empty = |&gene: &usize| {
        let empty = samples
            .iter()
            .zip(&floors)
            .filter(|&(&sample, &floor)| study.expression[[gene, sample]] == floor)
            .count();
        2 * empty >= samples.len() && empty < samples.len()
    };
    let targets = Vec::from_iter(study.edges.chunk_by(|a, b| a.gene == b.gene).map(|edges| edges[0].gene));
    let near_empty = targets.iter().copied().filter(is_near_empty).count();
    (near_empty >= FEWEST_GENES && near_empty as f64 >= NEAR_EMPTY * targets.len() as f64).then(|| {
        let cause = format!(
            "the table has {} with no reads in half of the samples or more, whose logs are mostly noise",
            count(near_empty, "target")
        );
        Remark::warning(
            "near-empty-genes",
            cause,
            "give the raw counts with --counts, or filter such genes out",
        )
    })
}

/// Among logs, a sample of counts is far larger, and one of fold changes is never negative.
fn unlogged_samples(study: &Study, samples: &[usize], spreads: &[Spread]) -> Option<Remark> {
    let usual_high = median(spreads.iter().map(|spread| spread.high)).filter(|&high| high < LARGEST_LOG)?;
    let are_ratios = median(spreads.iter().map(|spread| spread.negative)) > Some(0.25)
        && study.genes.len() >= FEWEST_GENES;
    let is_unlogged = |spread: &Spread| {
        spread.high > LARGEST_LOG.max(3.0 * usual_high)
            || (are_ratios && spread.negative == 0.0 && spread.middle > 0.5)
    };
    let unlogged = Vec::from_iter(
        samples.iter().zip(spreads).filter(|(_, spread)| is_unlogged(spread)).map(|(sample, _)| *sample),
    );
    (!unlogged.is_empty()).then(|| {
        let cause = format!(
            "the values of {} do not look like logs, though the other samples' do",
            named(study, &unlogged)
        );
        dropping("unlogged-samples", cause, "take their log2 too, or ", study, &unlogged)
    })
}

fn unlogged_genes(study: &Study, spreads: &[Spread], is_linear: bool) -> Option<Remark> {
    let usual_high = median(spreads.iter().map(|spread| spread.high)).filter(|&high| high < LARGEST_LOG)?;
    let limit = LARGEST_LOG.max(2.0 * usual_high);
    let is_unlogged = |gene: ArrayView1<f64>| {
        gene.iter().any(|&y| y > limit) && median(gene.iter().copied().filter(|y| !y.is_nan())) > Some(limit)
    };
    let is_sparse_counts = is_linear || scale::are_counts(&study.expression);
    let unlogged = study.genes.iter().zip(study.expression.rows()).filter(|(_, values)| is_unlogged(*values));
    let unlogged = Vec::from_iter(unlogged.map(|(id, _)| id));
    (!unlogged.is_empty() && !is_sparse_counts).then(|| {
        let genes = some_of(&Vec::from_iter(unlogged.iter().map(|id| format!("`{}`", clipped(id)))), 6);
        let cause = format!("the values of {genes} do not look like logs, though the other genes' do");
        let shown = serde_json::json!(unlogged[..unlogged.len().min(20)]);
        let remark = Remark::warning(
            "unlogged-genes",
            cause,
            format!("take their log2 too, or add --set 'drop_genes={shown}'"),
        );
        remark.setting(format!("drop_genes={}", serde_json::json!(unlogged))).of_genes(unlogged)
    })
}
