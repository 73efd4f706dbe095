//! One table of levels by TFs: for contrasts that were asked within each level, and for a table of several changes alike.

use fepflow_base::Arrays;
use fepflow_formats::{contrast, result as out};
use fepflow_model::summary::differences::Estimate;
use fepflow_model::summary::differences::targets::WorkingTargets;
use ndarray::{Array2, Axis};

use crate::messages::Study;

/// A table of more changes than this is a compendium, which has its table of calls.
const MOST_CHANGES: usize = 100;

pub(super) fn of_contrasts(result: &mut Arrays) -> Option<()> {
    let (levels, names) = (out::CONTRAST_LEVEL.find(result)?, out::CONTRAST.find(result)?);
    let rows = Vec::from_iter((0..levels.len()).filter(|&row| !levels[row].is_empty()));
    let question = |&row: &usize| {
        let level = contrast::clauses_in_result(result, &names[row]).pop();
        level.map_or("", |clause| clause.preceding).to_owned()
    };
    let questions = Vec::from_iter(rows.iter().map(question));
    result.extend(out::EACH_CONTRAST.of(questions));
    result.extend(out::EACH_LEVEL.of(Vec::from_iter(rows.iter().map(|&row| levels[row].clone()))));
    result.extend(out::EACH_GROUP.of(out::CONTRAST_GROUP.find(result)?.select(Axis(0), &rows)));
    for (array, source) in [
        (out::EACH_P_ACTS, out::CONTRAST_P_ACTS),
        (out::EACH_CHANGE, out::CONTRAST_CHANGE),
        (out::EACH_CHANGE_LOW, out::CONTRAST_CHANGE_LOW),
        (out::EACH_CHANGE_HIGH, out::CONTRAST_CHANGE_HIGH),
    ] {
        result.extend(array.of(source.find(result)?.select(Axis(0), &rows)));
    }
    Some(())
}

/// `samples` are the result's, as places in the study.
pub(super) fn of_changes(
    result: &mut Arrays,
    targets: &WorkingTargets,
    study: &Study,
    samples: &[usize],
) -> Option<()> {
    let control = study.control().filter(|_| (2..=MOST_CHANGES).contains(&samples.len()))?;
    let p_acts = out::CONDITION_P_ACTS.find(result)?.t().as_standard_layout().into_owned();
    let ids = Vec::from_iter(samples.iter().map(|&sample| study.samples[sample].id.clone()));
    let mut groups = Array2::from_elem(p_acts.dim(), String::new());
    for (sample, group) in out::CALL_SAMPLE.find(result)?.iter().zip(out::CALL_GROUP.find(result)?.iter()) {
        let row = ids.iter().position(|id| id == sample)?;
        let members = group.split("; ").filter_map(|name| study.tfs.iter().position(|tf| tf == name));
        members.for_each(|tf| groups[[row, tf]].clone_from(group));
    }
    let changes =
        Array2::from_shape_fn(p_acts.dim(), |(row, tf)| targets.between(tf, &[samples[row]], &[control]));
    result.extend(out::EACH_CHANGE.of(changes.map(|change| change.value)));
    result.extend(out::EACH_CHANGE_LOW.of(changes.map(Estimate::low)));
    result.extend(out::EACH_CHANGE_HIGH.of(changes.map(Estimate::high)));
    result.extend(out::EACH_CONTRAST.of(vec!["change".to_owned(); ids.len()]));
    result.extend(out::EACH_LEVEL.of(ids));
    result.extend(out::EACH_GROUP.of(groups));
    result.extend(out::EACH_P_ACTS.of(p_acts));
    Some(())
}
