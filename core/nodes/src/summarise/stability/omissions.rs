//! The parts of a study that are left out in turn.

use fepflow_base::text::some_of;
use fepflow_formats::design::Column;
use fepflow_formats::known::names_subjects;

use crate::design::roles::{as_covariate, conditions, levels};
use crate::messages::Study;

/// With fewer blocks than this, a refit would have no replicates.
const FEWEST_BLOCKS: usize = 3;
/// The parts that the name of an omission lists.
const NAMED: usize = 3;

/// What one refit goes without.
pub(super) struct Omission {
    /// As in "donor A".
    pub name: String,
    pub samples: Vec<usize>,
}

/// Each block or subject. With none it is each sample, or in a course with no replicates, each time in all series. Where
/// those are more than `most`, each omission has every `most`-th of them.
pub(super) fn of(study: &Study, most: usize) -> Vec<Omission> {
    let mut samples = study.with_values();
    samples.retain(|&sample| Some(sample) != study.control());
    samples.sort_by(|&a, &b| study.samples[a].time.total_cmp(&study.samples[b].time));
    let column = parts(study, &samples);
    let mut parts = Vec::<&str>::new();
    for &sample in &samples {
        if !parts.contains(&column.cells[sample].as_str()) {
            parts.push(&column.cells[sample]);
        }
    }
    // A study of changes can be fitted with one sample, and any other needs two.
    let fewest_left = if study.changes { 1 } else { 2 };
    let omission = |first: usize| {
        let left_out = Vec::from_iter(parts.iter().copied().skip(first).step_by(most));
        let omitted =
            samples.iter().copied().filter(|&sample| left_out.contains(&column.cells[sample].as_str()));
        Omission {
            name: format!("{} {}", column.name, some_of(&left_out, NAMED)),
            samples: omitted.collect(),
        }
    };
    let omissions = (0..parts.len().min(most)).map(omission);
    omissions.filter(|omission| omission.samples.len() + fewest_left <= samples.len()).collect()
}

/// The column whose levels are the parts.
fn parts(study: &Study, samples: &[usize]) -> Column {
    let has_blocks = |column: &Column| {
        (FEWEST_BLOCKS..samples.len()).contains(&levels(column, samples).len())
            && as_covariate(column, study, samples).is_none()
    };
    let blocks = study.blocks.iter().filter_map(|name| study.column(name).ok());
    let subjects = study.columns.iter().filter(|column| names_subjects(&column.name)).cloned();
    if let Some(column) = blocks.chain(subjects).find(has_blocks) {
        return column;
    }
    let mut in_order = samples.to_vec();
    in_order.sort_unstable();
    let has_replicates = conditions(study, &in_order).windows(2).any(|pair| pair[0] == pair[1]);
    if study.independent || has_replicates {
        return Column {
            name: "sample".into(),
            cells: study.samples.iter().map(|sample| sample.id.clone()).collect(),
        };
    }
    Column {
        name: "time".into(),
        cells: study.samples.iter().map(|sample| sample.time.to_string()).collect(),
    }
}
