//! From `COLUMN=A,B` to the samples that a contrast compares.

use std::collections::BTreeSet;

use fepflow_base::text::{clipped, some_of};
use fepflow_base::{Error, Result};
use fepflow_formats::contrast::FORM as CONTRAST_FORM;
use fepflow_formats::design::{Column, numbered};
use fepflow_model::compat::contrast::Member;

use crate::design::sides::{Candidate, matched};
use crate::messages::Study;

/// Two arms, matched in time and in the design's other factors.
pub struct Arms {
    /// The levels of A and B.
    pub levels: [String; 2],
    pub members: Vec<Member>,
    /// The times that the members count by.
    pub times: Vec<f64>,
    /// Each member's level in each of the study's blocks.
    pub blocks: Vec<Vec<usize>>,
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
            Some(Candidate::new(sample, crate::design::sides::Part { side: arm, is_subtracted: false }))
        };
        let chosen = samples.iter().filter_map(candidate).collect();
        let columns = study.all_columns();
        let time = columns.iter().find(|time| time.name == "time" && column.name != "time");
        let (chosen, times) = matched(chosen, levels.len(), time, &columns, study)?;
        let members = chosen
            .iter()
            .map(|compared| Member {
                sample: compared.sample,
                first_arm: compared.side == 0,
                stratum: compared.stratum,
                time: compared.time,
            })
            .collect();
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
