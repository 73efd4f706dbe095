//! From `COLUMN=A,B` to the samples that a contrast compares.

use std::collections::{BTreeMap, BTreeSet};

use fepflow_base::text::{clipped, some_of};
use fepflow_base::{Error, Result};
use fepflow_formats::design::{Column, numbered};
use fepflow_model::compat::contrast::Member;

use crate::messages::roles::is_factor;
use crate::messages::{CONTRAST_FORM, Study};

/// Two arms, matched in time and in the design's other factors.
pub struct Arms {
    /// Those of A and B.
    pub levels: [String; 2],
    pub members: Vec<Member>,
    /// Those that the members count by.
    pub times: Vec<f64>,
    /// Each member's level in each of the study's blocks.
    pub blocks: Vec<Vec<usize>>,
}

/// A sample, whether it is in A, and what it must share with another to be compared with it.
#[derive(Clone)]
struct Candidate<'a> {
    sample: usize,
    first_arm: bool,
    stratum: Vec<&'a str>,
}

impl Arms {
    pub fn of(contrast: &str, study: &Study) -> Result<Self> {
        Self::find(contrast, study).map_err(|error| error.at(format!("the contrast `{}`", clipped(contrast))))
    }

    fn find(contrast: &str, study: &Study) -> Result<Self> {
        let (name, levels) = contrast.split_once('=').ok_or_else(|| Error::usage(CONTRAST_FORM))?;
        let column = study.column(name.trim())?;
        let samples = study.with_values();
        let levels = two_levels(levels, &column, &samples)?;
        let candidate = |&sample: &usize| {
            let arm = levels.iter().position(|level| *level == column.cells[sample])?;
            Some(Candidate { sample, first_arm: arm == 0, stratum: Vec::new() })
        };
        let mut chosen: Vec<Candidate> = samples.iter().filter_map(candidate).collect();
        let columns = study.all_columns();
        let time = columns.iter().find(|time| time.name == "time" && column.name != "time");
        if let Some(time) = time {
            chosen = without_copies(matched_on(&chosen, time), study);
        }
        if chosen.is_empty() {
            let remedy = "to compare two times, use the column `time`";
            return Err(Error::data(format!(
                "the arms have no time in common at which their samples differ; {remedy}"
            )));
        }
        for factor in columns.iter().filter(|factor| is_factor(factor, study)) {
            // A factor that follows the arms, as dose follows drug, leaves few samples with a partner.
            let matched = matched_on(&chosen, factor);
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
        let member = |(candidate, stratum): (&Candidate, usize)| Member {
            sample: candidate.sample,
            first_arm: candidate.first_arm,
            stratum,
            time: times.partition_point(|&time| time < time_of(candidate)),
        };
        let members = chosen.iter().zip(strata).map(member).collect();
        let blocks = columns.iter().filter(|block| study.blocks.contains(&block.name));
        let blocks = blocks
            .map(|block| numbered(chosen.iter().map(|candidate| &block.cells[candidate.sample])))
            .collect();
        Ok(Self { levels, members, times, blocks })
    }
}

/// A level may hold a comma itself, so every place to cut is tried.
fn two_levels(text: &str, column: &Column, samples: &[usize]) -> Result<[String; 2]> {
    let known =
        Vec::from_iter(BTreeSet::from_iter(samples.iter().map(|&sample| column.cells[sample].as_str())));
    let level = |word: &str| {
        let word = word.trim();
        let is_same_number =
            |level: &&&str| level.parse::<f64>().is_ok_and(|number| word.parse() == Ok(number));
        known
            .iter()
            .find(|level| **level == word)
            .or_else(|| known.iter().find(is_same_number))
            .map(|level| (*level).to_owned())
    };
    let cuts = || text.match_indices(',').map(|(at, _)| [&text[..at], &text[at + 1..]]);
    match cuts().find_map(|[first, second]| Some([level(first)?, level(second)?])) {
        Some([first, second]) if first == second => {
            Err(Error::data("it compares a level with itself; name two"))
        }
        Some(levels) => Ok(levels),
        None => {
            let unknown = cuts()
                .flatten()
                .find(|word| level(word).is_none())
                .ok_or_else(|| Error::usage(CONTRAST_FORM))?;
            let name = clipped(&column.name);
            Err(Error::data(format!(
                "`{name}` has no level `{}`; its levels are {}",
                clipped(unknown.trim()),
                some_of(&known, 40)
            )))
        }
    }
}

/// Splits the strata by a column, and keeps those that hold both arms.
fn matched_on<'a>(candidates: &[Candidate<'a>], column: &'a Column) -> Vec<Candidate<'a>> {
    let mut split = candidates.to_vec();
    split.iter_mut().for_each(|candidate| candidate.stratum.push(&column.cells[candidate.sample]));
    let present =
        BTreeSet::from_iter(split.iter().map(|candidate| (candidate.stratum.clone(), candidate.first_arm)));
    split.retain(|candidate| present.contains(&(candidate.stratum.clone(), !candidate.first_arm)));
    split
}

/// Leaves out a time at which both arms hold the very same samples, as when the untreated ones were copied into each.
fn without_copies<'a>(mut candidates: Vec<Candidate<'a>>, study: &Study) -> Vec<Candidate<'a>> {
    let mut strata = BTreeMap::<Vec<&str>, [BTreeSet<Vec<u64>>; 2]>::new();
    for candidate in &candidates {
        let values = study.expression.column(candidate.sample).iter().map(|y| y.to_bits()).collect();
        strata.entry(candidate.stratum.clone()).or_default()[usize::from(candidate.first_arm)].insert(values);
    }
    candidates.retain(|candidate| strata[&candidate.stratum][0] != strata[&candidate.stratum][1]);
    candidates
}
