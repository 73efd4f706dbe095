//! A contrast that ends in `in COLUMN=*` is asked within each level of that column.

use std::collections::BTreeMap;

use fepflow_base::text::{clipped, some_of};
use fepflow_base::{Error, Result};
use fepflow_formats::contrast::EACH;

use super::request::Request;
use super::roles::levels;
use super::sides::{Part, Sides};
use crate::messages::Study;

/// The column that says how many cells each pool has.
pub const CELLS: &str = "n_cells";
/// A pool of fewer cells is mostly zeros, and tools for pooled cells usually leave it out.
pub const FEW_CELLS: usize = 10;
const REPLICATED: usize = 2;

pub struct Asked {
    pub contrast: String,
    /// Empty unless it is one of a contrast that was asked within each level.
    pub level: String,
}

#[derive(Default)]
pub struct Expanded {
    pub asked: Vec<Asked>,
    /// The levels that have too few cells or samples.
    pub left_out: Vec<String>,
}

/// A level needs two samples on each side, each of enough cells. Where no level has two, one will do.
pub fn expand(contrasts: &[String], study: &Study) -> Result<Expanded> {
    let mut expanded = Expanded::default();
    for contrast in contrasts {
        let Some(stem) = contrast.strip_suffix(EACH).filter(|stem| stem.trim_end().ends_with('=')) else {
            expanded.asked.push(Asked { contrast: contrast.clone(), level: String::new() });
            continue;
        };
        let place = format!("the contrast `{}`", clipped(contrast));
        let request = Request::of(contrast, study).map_err(|error| error.at(&place))?;
        let column = &request
            .within
            .last()
            .ok_or_else(|| Error::usage("`*` can only follow `in COLUMN=`").at(&place))?
            .column;
        let mut all = levels(column, &study.with_values());
        all.remove("");
        let sizes = Vec::from_iter(all.iter().map(|level| smallest_side(&format!("{stem}{level}"), study)));
        let needed = sizes.iter().copied().max().unwrap_or(0).min(REPLICATED);
        if needed == 0 {
            let message = format!(
                "none of {} has enough cells on both sides; pool by fewer columns",
                some_of(&Vec::from_iter(all), 12)
            );
            return Err(Error::data(message).at(place));
        }
        for (level, size) in all.into_iter().zip(sizes) {
            if size >= needed {
                expanded.asked.push(Asked { contrast: format!("{stem}{level}"), level: level.into() });
            } else if !expanded.left_out.iter().any(|known| known == level) {
                expanded.left_out.push(level.into());
            }
        }
    }
    Ok(expanded)
}

/// Its samples, without the pools of few cells.
fn smallest_side(contrast: &str, study: &Study) -> usize {
    let Ok(sides) = Sides::of(contrast, study) else { return 0 };
    let cells = study.columns.iter().find(|column| column.name == CELLS);
    let is_enough = |sample: usize| {
        cells
            .and_then(|cells| cells.cells[sample].parse::<usize>().ok())
            .is_none_or(|cells| cells >= FEW_CELLS)
    };
    let mut sizes = BTreeMap::new();
    for member in &sides.members {
        *sizes.entry(Part::of(member)).or_insert(0) += usize::from(is_enough(member.sample));
    }
    sizes.into_values().min().unwrap_or(0)
}
