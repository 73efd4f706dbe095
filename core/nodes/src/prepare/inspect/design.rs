//! Warns of designs that cannot answer what is asked of them.

use std::collections::{BTreeMap, BTreeSet};

use fepflow_base::remark::Remark;
use fepflow_base::text::{clipped, count, some_of};
use fepflow_engine::Call;
use fepflow_formats::design::Column;
use fepflow_formats::known::{self, ARMS, BATCHES};
use fepflow_model::numeric::median;

use crate::design::Sides;
use crate::design::roles::{conditions, levels};
use crate::messages::Study;
use crate::prepare::remedies::quoted;

/// No one takes this many bulk samples from one subject at one time, so they are cells.
const MANY_CELLS: f64 = 10.0;
/// With no column of subjects, this many replicates in which most values are 0 are cells.
const MANY_REPLICATES: f64 = 30.0;

/// Whether the samples of each group share one level of a column.
fn follows<Group: Ord>(column: &Column, groups: impl Iterator<Item = (usize, Group)>) -> bool {
    let mut first = BTreeMap::new();
    groups
        .into_iter()
        .all(|(sample, group)| **first.entry(group).or_insert(&column.cells[sample]) == column.cells[sample])
}

/// A batch that never varies within a time and an arm cannot be told from them. Nor can an arm's only subject.
pub(super) fn warn_of_confounding(study: &Study, call: &mut Call) {
    let samples = study.with_values();
    let groups = conditions(study, &samples);
    let columns = study.all_columns();
    for column in
        study.columns.iter().filter(|column| (2..samples.len()).contains(&levels(column, &samples).len()))
    {
        let name = format!("`{}`", clipped(&column.name));
        let is_said =
            call.record().with_code(&["confounded"]).any(|said| said.columns.contains(&column.name));
        let holds =
            |other: &&Column| follows(column, samples.iter().map(|&sample| (sample, &other.cells[sample])));
        let is_arm = |other: &&Column| ARMS.has(&other.name) && other.name != column.name;
        let is_only_subject = |arm: &&Column| {
            arm.name != "series" && levels(arm, &samples).len() == levels(column, &samples).len()
        };
        let with = if BATCHES.has(&column.name) && follows(column, samples.iter().copied().zip(&groups)) {
            let with = columns.iter().rev().filter(|other| is_arm(other) || other.name == "time").find(holds);
            with.map(|other| format!("`{}`", clipped(&other.name)))
                .or((!study.independent).then(|| "the times and arms".into()))
        } else if known::names_subjects(&column.name) {
            columns
                .iter()
                .filter(is_arm)
                .filter(is_only_subject)
                .find(holds)
                .map(|arm| format!("`{}`", clipped(&arm.name)))
        } else {
            None
        };
        if let Some(with) = with.filter(|_| !is_said) {
            call.tell(Remark::warning("confounded", format!("{name} coincides with {with}, so a difference between its levels cannot be told from a response, and no setting can take it out"), "trust only what changes within one level of it").of_column(&column.name));
        }
    }
}

pub(super) fn warn_of_few_shared_times(study: &Study, contrast: &str, call: &mut Call) {
    let Ok(sides) = Sides::of(contrast, study) else { return };
    if 2 * sides.times.len() < sides.all_times {
        let times = some_of(&Vec::from_iter(sides.times.iter().map(f64::to_string)), 6);
        call.tell(Remark::warning("few-shared-times", format!("the arms of the contrast `{}` share only {} of their {} ({times}), and it says nothing of the others", clipped(contrast), sides.times.len(), count(sides.all_times, "time")), "to compare the times of one arm, write it as in 'time=LATE,EARLY in COLUMN=ARM'"));
    }
}

/// Cells from one subject are no repeats of the experiment.
pub(super) fn warn_of_cells(study: &Study, call: &mut Call) {
    let samples = study.with_values();
    let groups = conditions(study, &samples);
    let usual_size = |column: Option<&Column>| {
        let mut sizes = BTreeMap::new();
        for (&sample, group) in samples.iter().zip(&groups) {
            *sizes.entry((group, column.map(|column| &column.cells[sample]))).or_insert(0.0) += 1.0;
        }
        // Independent samples with no known arms are each a group of their own.
        if study.independent && BTreeSet::from_iter(&groups).len() == samples.len() {
            return samples.len() as f64 / column.map_or(1, |column| levels(column, &samples).len()) as f64;
        }
        median(sizes.into_values()).unwrap_or(0.0)
    };
    let mut subjects = study.columns.iter().filter(|column| known::names_subjects(&column.name));
    if let Some(subject) = subjects.find(|subject| usual_size(Some(subject)) >= MANY_CELLS) {
        call.tell(Remark::warning("cells-as-replicates", format!("each `{}` has many samples in one arm and time, which look like cells and are no independent replicates", clipped(&subject.name)), format!("pool them with --pool {}", quoted(&subject.name))).with_flags(["--pool", &subject.name]).of_column(&subject.name));
    } else if usual_size(None) >= MANY_REPLICATES
        && 2 * study.expression.iter().filter(|&&y| y == 0.0).count() > study.expression.len()
    {
        call.tell(Remark::warning("cells-as-replicates", "the samples look like cells, which are no independent replicates, so differences will seem surer than they are", "give each cell's donor or library in a column, and name it with --pool"));
    }
}
