//! Gives every sample a value of every input.
//!
//! Measurements at one time of a series are averaged. Between times, values are interpolated
//! linearly, and beyond the first and last they are held. A series with no measurement of an
//! input, or an independent sample without one, gets that input's mean.

use fepflow_base::text::{count, some_of};
use fepflow_base::{Error, Result};
use fepflow_engine::Call;
use fepflow_formats::time::{self, Times};
use ndarray::Array2;

use super::genes;
use super::names::Names;
use super::parts::Duplicates;
use crate::messages::{Study, Table};

/// Where the columns of the table belong.
enum Placing {
    /// The column of each sample, if it has one.
    BySample(Vec<Option<usize>>),
    /// The time of each column, the same for every series.
    ByTime(Vec<f64>),
}

pub(super) fn attach(
    study: &mut Study,
    mut table: Table,
    timed: bool,
    duplicates: Duplicates,
    call: &mut Call,
) -> Result<()> {
    let ids: Vec<String> = study.samples.iter().map(|sample| sample.id.clone()).collect();
    let samples = Names::new(&ids);
    let times_in_rows = time::parse_all(&table.rows).is_ok()
        && time::parse_all(&table.columns).is_err()
        && samples.matches(&table.columns) == 0;
    if samples.matches(&table.rows) > samples.matches(&table.columns)
        || (times_in_rows && table.annotations.is_none())
    {
        call.note(format!("{}: the inputs are its columns, so it is read transposed", table.source));
        table = table.transposed();
    }
    genes::refuse_repeats(&table, "input", duplicates, call)?;
    let placing = place(study, &table, &ids, timed, call).map_err(|error| error.at(&table.source))?;
    let groups = genes::group_rows(&table, table.rows.iter().map(String::as_str));
    let mut values = Vec::new();
    let mut filled = 0;
    for (id, rows) in &groups {
        let value = |column: usize| genes::merged(&table.values, rows, column, duplicates);
        let measured = |series: std::ops::Range<usize>| -> Vec<(f64, f64)> {
            let all: Vec<(f64, f64)> = match &placing {
                Placing::BySample(columns) => series
                    .filter_map(|sample| Some((study.samples[sample].time, value(columns[sample]?))))
                    .collect(),
                Placing::ByTime(times) => {
                    times.iter().enumerate().map(|(column, &time)| (time, value(column))).collect()
                }
            };
            averaged(all.into_iter().filter(|point| !point.1.is_nan()).collect())
        };
        let stretches = if study.independent {
            (0..ids.len()).map(|sample| sample..sample + 1).collect()
        } else {
            study.series()
        };
        let knots: Vec<Vec<(f64, f64)>> = stretches.iter().cloned().map(measured).collect();
        let mean =
            knots.iter().flatten().map(|knot| knot.1).sum::<f64>() / knots.iter().flatten().count() as f64;
        if mean.is_nan() {
            continue;
        }
        for (stretch, knots) in stretches.into_iter().zip(knots) {
            for time in study.samples[stretch].iter().map(|sample| sample.time) {
                filled += usize::from(knots.binary_search_by(|knot| knot.0.total_cmp(&time)).is_err());
                values.push(interpolate(&knots, time).unwrap_or(mean));
            }
        }
        study.input_ids.push((*id).into());
    }
    let empty: Vec<&String> =
        table.rows.iter().filter(|id| study.input_ids.binary_search(id).is_err()).collect();
    if !empty.is_empty() {
        call.warn(format!(
            "{}: dropped {} with no values: {}",
            table.source,
            count(empty.len(), "input"),
            some_of(&empty, 6)
        ));
    }
    if filled > 0 {
        let rule = if study.independent {
            "with each input's mean"
        } else {
            "by linear interpolation in time within each series, held level beyond the ends"
        };
        call.note(format!("{}: filled in {} {rule}", table.source, count(filled, "value")));
    }
    study.inputs = Array2::from_shape_vec((study.input_ids.len(), ids.len()), values)
        .map_err(Error::internal)?
        .into_shared();
    Ok(())
}

fn place(study: &Study, table: &Table, ids: &[String], timed: bool, call: &mut Call) -> Result<Placing> {
    let columns = Names::new(&table.columns);
    let samples = Names::new(ids);
    let matched = samples.matches(&table.columns);
    let all_match = matched == table.columns.len()
        && table.columns.iter().enumerate().all(|(column, id)| columns.exact(id) == Some(column));
    // `t3` may be the third sample and not the third hour, so such names count as times only if the samples have those times.
    let plainly_times = |times: &Times| {
        let among = |a: &[f64], b: &[f64]| a.iter().all(|time| b.contains(time));
        let own: Vec<f64> = study.samples.iter().map(|sample| sample.time).collect();
        let bare = table.columns.iter().all(|id| !id.starts_with(char::is_alphabetic));
        times.unit.is_some() || bare || among(&times.values, &own) || among(&own, &times.values)
    };
    let header_times =
        time::parse_all(&table.columns).ok().filter(|times| !all_match && plainly_times(times));
    let stated = table.annotations.as_ref().and_then(|annotations| annotations.times.clone());
    if let Some(times) =
        stated.filter(|_| study.series().len() == 1 || matched == 0).or(header_times).filter(|_| timed)
    {
        return by_time(study, times, table, call);
    }
    let strays: Vec<&String> = table.columns.iter().filter(|id| samples.find(id).is_none()).collect();
    let lacking: Vec<&String> = ids.iter().filter(|id| columns.find(id).is_none()).collect();
    let lists = format!(
        "its columns {} are no samples, and the samples {} have no column",
        some_of(&strays, 5),
        some_of(&lacking, 5)
    );
    if matched == 0 || matched < strays.len().min(lacking.len()) {
        return Err(Error::data(format!(
            "{lists}; head its columns with the samples' ids, or with plain times and give the samples times too"
        )));
    }
    if let Some(id) = table
        .columns
        .iter()
        .enumerate()
        .find(|(column, id)| columns.exact(id) != Some(*column))
        .map(|entry| entry.1)
    {
        return Err(Error::data(format!("two columns are called `{id}`; give each a name of its own")));
    }
    if !strays.is_empty() && !lacking.is_empty() {
        call.warn(format!("{}: {lists}; correct any that are misspelt", table.source));
    }
    Ok(Placing::BySample(ids.iter().map(|id| columns.find(id)).collect()))
}

fn by_time(study: &Study, times: Times, table: &Table, call: &mut Call) -> Result<Placing> {
    let scale = times
        .unit
        .and_then(time::unit)
        .zip(time::unit(&study.time_unit))
        .map_or(1.0, |(own, studys)| own.1 / studys.1);
    let times: Vec<f64> = times.values.iter().map(|time| time * scale + 0.0).collect();
    let span = |times: &mut dyn Iterator<Item = f64>| {
        times.fold((f64::MAX, f64::MIN), |(low, high), time| (low.min(time), high.max(time)))
    };
    let own = span(&mut times.iter().copied());
    let theirs = span(&mut study.samples.iter().map(|sample| sample.time));
    let spans = format!(
        "its times run from {} to {}, and the samples' from {} to {}",
        own.0, own.1, theirs.0, theirs.1
    );
    let shared = own.1.min(theirs.1) - own.0.max(theirs.0);
    if shared < 0.0 {
        return Err(Error::data(format!("{spans}; give both on one clock and in one unit")));
    }
    if 2.0 * shared < theirs.1 - theirs.0 || 20.0 * shared < own.1 - own.0 {
        call.warn(format!("{}: {spans}; check that both are in one unit", table.source));
    }
    let every = if study.series().len() > 1 { ", the same for every series" } else { "" };
    call.note(format!("{}: its columns are matched to the samples by time{every}", table.source));
    Ok(Placing::ByTime(times))
}

/// Sorted by time, with one value at each.
fn averaged(mut points: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    points.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let mean = |same: &[(f64, f64)]| {
        (same[0].0, same[0].1 + same.iter().map(|point| point.1 - same[0].1).sum::<f64>() / same.len() as f64)
    };
    points.chunk_by(|a, b| a.0 == b.0).map(mean).collect()
}

fn interpolate(knots: &[(f64, f64)], time: f64) -> Option<f64> {
    let after = knots.partition_point(|knot| knot.0 <= time);
    match (after.checked_sub(1).map(|before| knots[before]), knots.get(after)) {
        (Some(before), Some(after)) => {
            Some(before.1 + (after.1 - before.1) * (time - before.0) / (after.0 - before.0))
        }
        (before, after) => before.or(after.copied()).map(|knot| knot.1),
    }
}
