//! Gives a result each TF's effect in the data's units, once it is settled which TFs are named.

use std::collections::HashMap;

use fepflow_base::slot::Matrix;
use fepflow_base::{Arrays, Result};
use fepflow_formats::result::{self as out, Output};
use fepflow_model::Data;
use fepflow_model::summary::differences::targets::WorkingTargets;
use fepflow_model::summary::differences::{Estimate, Fitted};
use ndarray::{Array2, Axis};
use rayon::prelude::*;

use super::each;
use crate::design::Sides;
use crate::design::roles::{is_factor, levels};
use crate::infer::questions::nuisance;
use crate::messages::{Study, picked};
use crate::views::verdicts;

/// The value and the ends of its interval.
const PARTS: [fn(&Estimate) -> f64; 3] = [|change| change.value, Estimate::low, Estimate::high];
/// Samples are grouped by a column with up to this many levels.
const MOST_ARMS: usize = 12;
const NO_ARM: &str = "others";

/// `result` has its samples as its file has them. One whose model does not say which TFs act is given only its arms.
pub(super) fn add(result: &mut Arrays, study: &Study, data: &Data) -> Result<()> {
    let places: HashMap<&String, usize> =
        study.given_order().into_iter().map(|at| (&study.samples[at].id, at)).collect();
    let samples = result.slice::<String>("sample")?.iter().map(|id| places.get(id).copied());
    // A pipeline of the user's own may have dropped samples since the fit.
    let Some(samples) = samples.collect::<Option<Vec<usize>>>() else { return Ok(()) };
    let mut contrasts = Vec::new();
    for name in out::CONTRAST.find(result).iter().flat_map(|names| names.iter()) {
        contrasts.extend(out::CONTRAST_P_ACTS.find(result).map(|_| Sides::of(name, study)).transpose()?);
    }
    let arms = Vec::from_iter(contrasts.iter().map(|sides| picked(&arms(sides, study), &samples)));
    if !arms.is_empty() {
        let shape = (arms.len(), samples.len());
        result.extend(out::CONTRAST_ARM.of(Array2::from_shape_fn(shape, |(row, at)| arms[row][at].clone())));
    }
    if study.independent {
        result.extend(
            sample_arms(contrasts.first(), study, &samples).and_then(|arms| out::SAMPLE_ARM.of(arms)),
        );
    }

    let by_edge =
        [verdicts::p_edge(result, &data.pattern), out::WEIGHT_MEAN.find(result), out::WEIGHT_SD.find(result)];
    let ([Some(p_edge), Some(weight_mean), Some(weight_sd)], Some(p_acts), Some(stored)) =
        (&by_edge, out::P_ACTS.find(result), out::ACTIVITY.find(result))
    else {
        return Ok(());
    };
    if p_edge.len() != study.edges.len() {
        return Ok(());
    }
    let is_named = verdicts::named(result).unwrap_or_default();
    let mut activity = Array2::from_elem((p_acts.len(), study.samples.len()), f64::NAN);
    study.control().into_iter().for_each(|control| activity.column_mut(control).fill(0.0));
    samples
        .iter()
        .zip(stored.columns())
        .for_each(|(&sample, values)| activity.column_mut(sample).assign(&values));
    let fit = Fitted { p_acts: &p_acts, p_edge, weight_mean, weight_sd };
    let targets = WorkingTargets::new(data, fit, &is_named, activity.view(), study.control());

    let p_on = out::P_ON.get(result)?;
    let on_change = |tf: usize| {
        let split = |is_on: &dyn Fn(usize) -> bool| {
            let side = |on: bool| {
                Vec::from_iter((0..samples.len()).filter(|&at| is_on(at) == on).map(|at| samples[at]))
            };
            // Changes that all go one way are measured from their control.
            let [on, off] = [true, false]
                .map(side)
                .map(|side| if side.is_empty() { Vec::from_iter(study.control()) } else { side });
            (!on.is_empty() && !off.is_empty()).then(|| targets.between(tf, &on, &off))
        };
        // A partial response changes no state.
        split(&|at| p_on[[tf, at]] > 0.5).or_else(|| split(&|at| stored[[tf, at]] > 0.0))
    };
    let on_changes: Vec<Estimate> = (0..p_acts.len())
        .into_par_iter()
        .map(|tf| is_named[tf].then(|| on_change(tf)).flatten().unwrap_or_default())
        .collect();
    for (array, part) in [out::ON_CHANGE, out::ON_CHANGE_LOW, out::ON_CHANGE_HIGH].into_iter().zip(PARTS) {
        result.extend(array.of(Vec::from_iter(on_changes.iter().map(part))));
    }
    add_contrasts(result, &targets, &contrasts, study)?;
    if study.independent {
        each::of_changes(result, &targets, study, &samples);
    }
    each::of_contrasts(result);
    result.extend(out::WORKING_TARGETS.of(Vec::from_iter(targets.counts.iter().map(|&count| count as i64))));
    result.extend(
        out::TARGET_DIRECTION
            .of(Vec::from_iter(targets.directions.iter().map(|&direction| direction as i64))),
    );
    result.extend(
        out::TARGET_CHANGE.of(targets.changes.select(Axis(1), &samples).as_standard_layout().into_owned()),
    );
    result.extend(out::TARGET_CORRELATION.of(targets.correlations));
    Ok(())
}

fn add_contrasts(
    result: &mut Arrays,
    targets: &WorkingTargets,
    contrasts: &[Sides],
    study: &Study,
) -> Result<()> {
    if contrasts.is_empty() {
        return Ok(());
    }
    let tfs = study.tfs.len();
    let mut means = Vec::new();
    let mut by_time = vec![Vec::new(); tfs];
    for sides in contrasts {
        let found = targets.in_contrast(&sides.members, &nuisance::of_contrast(sides, study)?.0);
        for (times, mut changes) in by_time.iter_mut().zip(found) {
            means.extend(changes.pop());
            times.extend(changes);
        }
    }
    let mut add = |arrays: [Output<Matrix>; 3], rows: usize, changes: &[Estimate]| {
        let columns = changes.len() / rows;
        for (array, part) in arrays.into_iter().zip(PARTS) {
            let end = |(row, column)| part(&changes[row * columns + column]);
            result.extend(array.of(Array2::from_shape_fn((rows, columns), end)));
        }
    };
    add([out::CONTRAST_CHANGE, out::CONTRAST_CHANGE_LOW, out::CONTRAST_CHANGE_HIGH], contrasts.len(), &means);
    add([out::TIME_CHANGE, out::TIME_CHANGE_LOW, out::TIME_CHANGE_HIGH], tfs, &by_time.concat());
    Ok(())
}

/// By sample of the study: the name of its part in a contrast.
fn arms(sides: &Sides, study: &Study) -> Vec<String> {
    let (request, names) = (&sides.request, sides.request.side_names());
    let mut arms = vec![String::new(); study.samples.len()];
    for member in &sides.members {
        let compared = &request.compared.levels[usize::from(member.is_subtracted)].name;
        let of_interaction =
            request.by.as_ref().map(|by| format!("{compared} in {}", by.levels[member.side].name));
        arms[member.sample] = of_interaction.unwrap_or_else(|| names[member.side].clone());
    }
    arms
}

/// The columns of a contrast, or else the factors of the design, where they make a few groups.
fn sample_arms(contrast: Option<&Sides>, study: &Study, samples: &[usize]) -> Option<Vec<String>> {
    let mut columns = study.all_columns();
    columns.retain(|column| {
        let is_asked = |sides: &Sides| sides.request.columns().contains(&column.name);
        contrast.map_or_else(|| is_factor(column, study), is_asked) && levels(column, samples).len() > 1
    });
    let label = |&sample: &usize| {
        Vec::from_iter(columns.iter().map(|column| column.cells[sample].as_str())).join(", ")
    };
    let labels = Vec::from_iter(samples.iter().map(label));
    let count = std::collections::BTreeSet::from_iter(&labels).len();
    if (2..=MOST_ARMS).contains(&count) && count < samples.len() {
        return Some(labels);
    }
    let or_others = |arm: String| if arm.is_empty() { NO_ARM.into() } else { arm };
    Some(picked(&arms(contrast?, study), samples).into_iter().map(or_others).collect())
}
