//! The samples that a contrast compares, matched in time and in the design's other factors.

use std::collections::{BTreeMap, BTreeSet};

use fepflow_base::text::clipped;
use fepflow_base::{Error, Result};
use fepflow_formats::design::{BASELINE_COLUMN, Column, numbered};
use fepflow_model::summary::differences::contrast::ComparedSample;

use super::request::Request;
use super::roles::is_factor;
use crate::messages::Study;

pub struct Sides {
    pub request: Request,
    pub members: Vec<ComparedSample>,
    /// The times that the members count by. Where times are not matched, there is only 0.
    pub times: Vec<f64>,
    /// The number of times that either side has, where times are matched.
    pub all_times: usize,
}

/// One of the two groups of samples that a contrast compares, or of the four in an interaction.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Part {
    pub side: usize,
    pub is_subtracted: bool,
}

impl Part {
    pub fn of(member: &ComparedSample) -> Self {
        Self { side: member.side, is_subtracted: member.is_subtracted }
    }
}

/// A sample, its part in the contrast, and what it must share with another to be compared with it.
#[derive(Clone)]
pub struct Candidate<'a> {
    sample: usize,
    part: Part,
    stratum: Vec<&'a str>,
}

impl Candidate<'_> {
    pub fn new(sample: usize, part: Part) -> Self {
        Self { sample, part, stratum: Vec::new() }
    }
}

impl Sides {
    pub fn of(contrast: &str, study: &Study) -> Result<Self> {
        Self::find(contrast, study).map_err(|error| error.at(format!("the contrast `{}`", clipped(contrast))))
    }

    fn find(contrast: &str, study: &Study) -> Result<Self> {
        let request = Request::of(contrast, study)?;
        let parts = if request.by.is_some() { 4 } else { 2 };
        let chosen = candidates(&request, study);
        if BTreeSet::from_iter(chosen.iter().map(|candidate| candidate.part)).len() < parts {
            return Err(Error::data("no sample has one of these combinations of levels; name others"));
        }
        let columns = study.all_columns();
        let is_compared = |name: &str| {
            [&request.compared].into_iter().chain(&request.by).any(|term| term.column.name == name)
        };
        let time = columns
            .iter()
            .find(|time| time.name == "time" && !is_compared("time") && !are_phases(&chosen, study));
        let all_times = time.map_or(0, |time| {
            BTreeSet::from_iter(chosen.iter().map(|candidate| &time.cells[candidate.sample])).len()
        });
        let (members, times) = matched(chosen, parts, time, &columns, study)?;
        Ok(Self { members, request, times, all_times })
    }

    pub fn samples(&self) -> Vec<usize> {
        self.members.iter().map(|member| member.sample).collect()
    }
}

/// The candidates that have partners in all the parts, at their `time` if that is matched and in the factors among `columns`.
/// Also gives the times that they count by.
pub fn matched<'a>(
    mut chosen: Vec<Candidate<'a>>,
    parts: usize,
    time: Option<&'a Column>,
    columns: &'a [Column],
    study: &Study,
) -> Result<(Vec<ComparedSample>, Vec<f64>)> {
    if let Some(time) = time {
        chosen = without_copies(matched_on(&chosen, time, parts), study);
    }
    if chosen.is_empty() {
        let remedy = "to compare two times, use the column `time`";
        return Err(Error::data(format!(
            "the arms have no time in common at which their samples differ; {remedy}"
        )));
    }
    for factor in columns.iter().filter(|factor| is_factor(factor, study)) {
        // A factor that follows the arms, as dose follows drug, leaves few samples with a partner.
        let matched = matched_on(&chosen, factor, parts);
        if 2 * matched.len() >= chosen.len() {
            chosen = matched;
        }
    }
    let time_of =
        |candidate: &Candidate| if time.is_some() { study.samples[candidate.sample].time } else { 0.0 };
    let mut times = Vec::from_iter(chosen.iter().map(time_of));
    times.sort_by(f64::total_cmp);
    times.dedup();
    let strata = numbered(chosen.iter().map(|candidate| &candidate.stratum));
    let member = |(candidate, stratum): (&Candidate, usize)| ComparedSample {
        sample: candidate.sample,
        side: candidate.part.side,
        is_subtracted: candidate.part.is_subtracted,
        stratum,
        time: times.partition_point(|&time| time < time_of(candidate)),
    };
    Ok((chosen.iter().zip(strata).map(member).collect(), times))
}

fn candidates<'a>(request: &Request, study: &Study) -> Vec<Candidate<'a>> {
    let is_within = |sample: &usize| request.within.iter().all(|term| term.place(*sample).is_some());
    let (mut samples, others): (Vec<usize>, Vec<usize>) =
        study.with_values().into_iter().partition(is_within);
    // A series that begins from another's first samples has those for its own first time.
    if let Some(starts) =
        study.column(BASELINE_COLUMN).ok().filter(|_| request.compared.column.name == "time")
    {
        let lenders = BTreeSet::from_iter(samples.iter().map(|&sample| &starts.cells[sample]));
        let first = study.samples.iter().map(|sample| sample.time).fold(f64::MAX, f64::min);
        let is_lent =
            |&at: &usize| study.samples[at].time == first && lenders.contains(&study.samples[at].series);
        samples.extend(others.into_iter().filter(is_lent));
    }
    let candidate = |sample: usize| {
        let level = request.compared.place(sample)?;
        let part = match &request.by {
            Some(by) => Part { side: by.place(sample)?, is_subtracted: level == 1 },
            None => Part { side: level, is_subtracted: false },
        };
        Some(Candidate::new(sample, part))
    };
    samples.into_iter().filter_map(candidate).collect()
}

/// Whether the compared levels follow each other within a series, as growth and starvation do, and never share a time.
fn are_phases(candidates: &[Candidate], study: &Study) -> bool {
    let mut by_time = BTreeMap::<u64, BTreeSet<_>>::new();
    let mut by_series = BTreeMap::<&str, BTreeSet<_>>::new();
    for Candidate { sample, part, .. } in candidates {
        by_time.entry(study.samples[*sample].time.to_bits()).or_default().insert(part);
        by_series.entry(&study.samples[*sample].series).or_default().insert(part);
    }
    let parts = BTreeSet::from_iter(by_time.values().flatten()).len();
    by_time.values().all(|present| present.len() < parts)
        && by_series.values().any(|present| present.len() > 1)
}

/// Splits the strata by a column, and keeps those that hold all the parts.
fn matched_on<'a>(candidates: &[Candidate<'a>], column: &'a Column, parts: usize) -> Vec<Candidate<'a>> {
    let mut split = candidates.to_vec();
    let mut present = BTreeMap::<Vec<&str>, BTreeSet<_>>::new();
    for candidate in &mut split {
        candidate.stratum.push(&column.cells[candidate.sample]);
        present.entry(candidate.stratum.clone()).or_default().insert(candidate.part);
    }
    split.retain(|candidate| present[&candidate.stratum].len() == parts);
    split
}

/// Leaves out a time at which the compared arms hold the very same samples, as when the untreated ones were copied into each.
fn without_copies<'a>(mut candidates: Vec<Candidate<'a>>, study: &Study) -> Vec<Candidate<'a>> {
    let mut strata = BTreeMap::<Vec<&str>, [BTreeSet<Vec<u64>>; 2]>::new();
    for Candidate { sample, part: Part { side, is_subtracted }, stratum } in &candidates {
        let values = study.expression.column(*sample).iter().map(|y| y.to_bits()).collect();
        strata.entry(stratum.clone()).or_default()[side ^ usize::from(*is_subtracted)].insert(values);
    }
    candidates.retain(|candidate| strata[&candidate.stratum][0] != strata[&candidate.stratum][1]);
    candidates
}
