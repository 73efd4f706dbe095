//! The part that each column of the sample sheet has in the design.

use std::collections::{BTreeMap, BTreeSet};

use fepflow_formats::design::{BASELINE_COLUMN, Column, numbered};
use fepflow_formats::known::{self, ARMS, REPEATS};

use crate::messages::Study;

/// The different cells that a column has at some samples.
pub fn levels<'a>(column: &'a Column, samples: &[usize]) -> BTreeSet<&'a str> {
    samples.iter().map(|&sample| column.cells[sample].as_str()).collect()
}

/// A number for each of these samples that its replicates share: its point, or among independent samples, its arms. In a
/// course, the numbers follow the times of each series.
pub fn conditions(study: &Study, samples: &[usize]) -> Vec<usize> {
    if !study.independent {
        let when = |at: usize| (&study.samples[samples[at]].series, study.samples[samples[at]].time);
        return numbered((0..samples.len()).scan(0, |point, at| {
            *point += usize::from(at > 0 && when(at) != when(at - 1));
            Some(*point)
        }));
    }
    let mut arms = study.all_columns();
    arms.retain(|column| ARMS.has(&column.name) && levels(column, samples).len() > 1);
    let key = |&sample: &usize| {
        (Vec::from_iter(arms.iter().map(|arm| &arm.cells[sample])), arms.is_empty().then_some(sample))
    };
    numbered(samples.iter().map(key))
}

/// For samples with no times: a number for each, from 0, which its replicates share. It is `None` if there are no replicates,
/// or nothing else. The columns `compared` count as arms whatever their names.
pub fn replicate_sets(study: &Study, compared: &[String]) -> Option<Vec<usize>> {
    let samples = study.given_order();
    let mut arms = study.all_columns();
    let is_arm = |column: &Column| {
        (ARMS.has(&column.name) && !study.blocks.contains(&column.name)) || compared.contains(&column.name)
    };
    arms.retain(|column| is_arm(column) && levels(column, &samples).len() > 1);
    let control = study.control();
    let key =
        |sample: usize| (Vec::from_iter(arms.iter().map(|arm| &arm.cells[sample])), Some(sample) == control);
    let sets = numbered((0..study.samples.len()).map(key));
    let has_replicates = BTreeSet::from_iter(&sets).len() < sets.len();
    (study.independent && !arms.is_empty() && has_replicates).then_some(sets)
}

/// Whether a column is part of the design: it has a usual name, or goes with the series.
pub fn is_factor(column: &Column, study: &Study) -> bool {
    let measured = study.measured();
    let pairs = BTreeSet::from_iter(
        measured.iter().map(|&sample| (&study.samples[sample].series, &column.cells[sample])),
    );
    let goes_with_series = !study.independent && pairs.len() == study.series().len();
    let is_nuisance =
        REPEATS.has(&column.name) || study.blocks.contains(&column.name) || column.name == BASELINE_COLUMN;
    (ARMS.has(&column.name) || goes_with_series) && !is_nuisance
}

/// The standardised values of a column that measures something, such as an age. Numbers that only label, as the batches
/// 1, 2 and 3 or the numbers of cages do, give `None`.
pub fn as_covariate(column: &Column, study: &Study, samples: &[usize]) -> Option<Vec<f64>> {
    let number = |&sample: &usize| column.cells[sample].parse::<f64>().ok().filter(|value| value.is_finite());
    let values: Vec<f64> = samples.iter().map(number).collect::<Option<_>>()?;
    let count = levels(column, samples).len();
    let counts_up = values.iter().all(|&value| value.fract() == 0.0 && (0.0..=count as f64).contains(&value));
    let is_label = REPEATS.has(&column.name)
        || known::names_subjects(&column.name)
        || counts_up
        || only_groups(column, study);
    if count < 3 || (is_label && count < samples.len()) {
        return None;
    }
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let spread =
        (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt();
    spread.is_normal().then(|| values.iter().map(|value| (value - mean) / spread).collect())
}

/// Whether a column has whole numbers, nearly every one of which several subjects share. Measurements seldom repeat so.
fn only_groups(column: &Column, study: &Study) -> bool {
    let samples = study.given_order();
    let holds_it = |subject: &&Column| {
        let pairs = BTreeSet::from_iter(
            samples.iter().map(|&sample| [&subject.cells[sample], &column.cells[sample]]),
        );
        known::names_subjects(&subject.name) && pairs.len() == levels(subject, &samples).len()
    };
    let subjects = study.columns.iter().find(holds_it);
    let mut members = BTreeMap::<&str, BTreeSet<&String>>::new();
    for &sample in &samples {
        let member = subjects.map_or(&study.samples[sample].id, |subjects| &subjects.cells[sample]);
        members.entry(&column.cells[sample]).or_default().insert(member);
    }
    // One group may have lost all but one sample.
    let alone = members.values().filter(|members| members.len() == 1).count();
    let are_whole = members.keys().all(|level| level.parse::<u64>().is_ok());
    are_whole && alone <= usize::from(members.len() > 4) && !known::key(&column.name).starts_with("age")
}

/// Whether each level of `inner` lies within one of several groups, and some group holds more than one.
pub fn is_nested<Group: Ord>(inner: &Column, samples: impl Iterator<Item = (usize, Group)>) -> bool {
    let mut groups = BTreeMap::<Group, BTreeSet<&str>>::new();
    samples.for_each(|(sample, group)| _ = groups.entry(group).or_default().insert(&inner.cells[sample]));
    let all = BTreeSet::from_iter(groups.values().flatten()).len();
    groups.len() > 1 && all > groups.len() && all == groups.values().map(BTreeSet::len).sum::<usize>()
}

/// The arms that hold a column's levels, as a genotype holds mice that were each sampled several times. The columns
/// `compared` count as arms whatever their names.
pub fn arms_holding(column: &Column, study: &Study, compared: &[String]) -> Option<String> {
    let samples = study.given_order();
    let mut times = BTreeMap::<&str, BTreeSet<u64>>::new();
    for &sample in &samples {
        times.entry(&column.cells[sample]).or_default().insert(study.samples[sample].time.to_bits());
    }
    let lasts = times.values().any(|of_level| of_level.len() > 1);
    let is_subject = known::names_subjects(&column.name) || REPEATS.has(&column.name);
    let repeats = times.len() < samples.len() && (is_subject || lasts) && !ARMS.has(&column.name);
    let is_arm = |arm: &Column| (ARMS.has(&arm.name) || compared.contains(&arm.name)) && arm.name != "time";
    let holds = |arm: &Column| is_nested(column, samples.iter().map(|&sample| (sample, &arm.cells[sample])));
    study.all_columns().into_iter().rev().find(|arm| repeats && is_arm(arm) && holds(arm)).map(|arm| arm.name)
}
