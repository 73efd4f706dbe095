//! Gives every sample a value of every input.
//!
//! Measurements at one time of a series are averaged. Between times, values are interpolated
//! linearly, and beyond the first and last they are held. A series with no measurement of an
//! input, or an independent sample without one, gets that input's mean.

use fepflow_base::remark::Remark;
use fepflow_base::text::{count, some_of};
use fepflow_base::{Error, Result};
use fepflow_engine::Call;
use fepflow_formats::design::in_names;
use fepflow_formats::known::{self, IDS, TOTALS};
use fepflow_formats::matrix::BELOW_DETECTION;
use ndarray::Array2;

use super::names::Names;
use super::parts::Duplicates;
use super::placing::{Placing, place, times_among};
use super::{genes, spelling};
use crate::messages::{Study, Table};

pub(super) fn attach(
    study: &mut Study,
    table: Table,
    timed: bool,
    duplicates: Duplicates,
    call: &mut Call,
) -> Result<()> {
    let ids: Vec<String> = study.samples.iter().map(|sample| sample.id.clone()).collect();
    let table = tidy(table, &ids, call);
    genes::refuse_repeats(&table, |_| true, "input", duplicates, call)?;
    let placing = place(study, &table, &ids, timed, call).map_err(|error| error.at(&table.source))?;
    let groups = genes::group_rows(&table, table.rows.iter().map(String::as_str));
    let mut values = Vec::new();
    let mut filled = 0;
    for (id, rows) in &groups {
        let value = |column: usize| genes::merged(&table.values, rows, column, duplicates);
        let measured = |series: std::ops::Range<usize>| -> Vec<Knot> {
            let all: Vec<Knot> = match &placing {
                Placing::BySample(columns) => series
                    .filter_map(|sample| {
                        Some(Knot { time: study.samples[sample].time, value: value(columns[sample]?) })
                    })
                    .collect(),
                Placing::ByTime { times, series: of_columns } => {
                    let name = &study.samples[series.start].series;
                    let is_own =
                        |column: &usize| of_columns.as_ref().is_none_or(|names| names[*column] == *name);
                    (0..times.len())
                        .filter(is_own)
                        .map(|column| Knot { time: times[column], value: value(column) })
                        .collect()
                }
            };
            averaged(all.into_iter().filter(|point| !point.value.is_nan()).collect())
        };
        let stretches = if study.independent {
            (0..ids.len()).map(|sample| sample..sample + 1).collect()
        } else {
            study.series()
        };
        let knots: Vec<Vec<Knot>> = stretches.iter().cloned().map(measured).collect();
        let mean = knots.iter().flatten().map(|knot| knot.value).sum::<f64>()
            / knots.iter().flatten().count() as f64;
        if mean.is_nan() {
            continue;
        }
        for (stretch, knots) in stretches.into_iter().zip(knots) {
            for time in study.samples[stretch].iter().map(|sample| sample.time) {
                filled += usize::from(knots.binary_search_by(|knot| knot.time.total_cmp(&time)).is_err());
                values.push(interpolate(&knots, time).unwrap_or(mean));
            }
        }
        study.input_ids.push((*id).into());
    }
    let empty: Vec<&String> =
        table.rows.iter().filter(|id| study.input_ids.binary_search(id).is_err()).collect();
    if !empty.is_empty() {
        call.tell(Remark::warning(
            "empty-inputs",
            format!(
                "{}: dropped {} with no values: {}",
                table.source,
                count(empty.len(), "input"),
                some_of(&empty, 6)
            ),
            "",
        ));
    }
    if filled > 0 {
        let rule = if study.independent {
            "with each input's mean"
        } else {
            "by linear interpolation in time within each series, held level beyond the ends"
        };
        call.tell(format!("{}: filled in {} {rule}", table.source, count(filled, "value")));
    }
    study.inputs = Array2::from_shape_vec((study.input_ids.len(), ids.len()), values)
        .map_err(Error::internal)?
        .into_shared();
    Ok(())
}

/// Turns the table so that its rows are inputs, and leaves out those that are not.
fn tidy(mut table: Table, ids: &[String], call: &mut Call) -> Table {
    let samples = Names::new(ids);
    let found =
        |given: &[String]| samples.matches(given) + spelling::of_samples(given, ids).iter().flatten().count();
    // Inputs called x1, x2 and x3 read as times too, so a first column that is headed `time` decides.
    let is_headed_time =
        known::is_time(&table.corner) && table.rows.iter().all(|id| !id.starts_with(char::is_alphabetic));
    let columns_may_be_times = in_names(&table.columns).is_some() && !is_headed_time;
    let times_in_rows = in_names(&table.rows).is_some()
        && !columns_may_be_times
        && found(&table.columns) == 0
        && !are_numbered(&table);
    let times_in_a_column =
        found(&table.columns) == 0 && table.columns.iter().any(|id| known::is_plainly_time(id));
    if found(&table.rows) > found(&table.columns)
        || ((times_in_rows || times_in_a_column) && table.annotations.is_none())
    {
        call.tell(format!("{}: the inputs are its columns, so it is read transposed", table.source));
        table = table.transposed();
    }
    let spellings = spelling::of_samples(&table.columns, ids);
    let told = spelling::respell(&mut table.columns, spellings, "sample");
    told.into_iter().for_each(|told| call.tell(format!("{}: {told}", table.source)));

    let others = table
        .take_rows(|id| known::is_bookkeeping(id) || (id.starts_with(char::is_alphabetic) && TOTALS.has(id)));
    if !others.is_empty() {
        let names = Vec::from_iter(others.iter().map(|(id, _)| id));
        call.tell(
            Remark::warning(
                "rows-left-out",
                format!("{}: these are no inputs, and are left out: {}", table.source, some_of(&names, 6)),
                "rename any that is one",
            )
            .chosen(),
        );
    }
    if samples.matches(&table.columns) == 0 {
        table.annotations = table.annotations.take().or_else(|| times_among(&others));
    }
    raise_to_lowest(&mut table, call);
    table
}

/// Rows 1, 2, 3 and so on are numbered features, unless they are headed as times.
fn are_numbered(table: &Table) -> bool {
    let counts_up = table
        .rows
        .iter()
        .zip(1..)
        .all(|(id, number)| id.trim_start_matches(char::is_alphabetic).parse() == Ok(number));
    !known::is_time(&table.corner) && (counts_up || IDS.has(&table.corner))
}

/// A value below detection is low, not missing. It takes the lowest that was measured of its input.
fn raise_to_lowest(table: &mut Table, call: &mut Call) {
    let low = table.values.iter().filter(|&&value| value == BELOW_DETECTION).count();
    if low == 0 {
        return;
    }
    call.tell(Remark::warning(
        "below-detection",
        format!(
            "{}: {} below detection, taken as the input's lowest measured value",
            table.source,
            count(low, "value")
        ),
        "",
    ));
    for mut row in table.values.rows_mut() {
        let lowest = row.iter().copied().filter(|value| value.is_finite()).fold(f64::NAN, f64::min);
        row.mapv_inplace(|value| if value == BELOW_DETECTION { lowest } else { value });
    }
}

/// A measurement of an input.
#[derive(Clone, Copy)]
struct Knot {
    time: f64,
    value: f64,
}

/// Sorted by time, with one value at each.
fn averaged(mut points: Vec<Knot>) -> Vec<Knot> {
    points.sort_by(|a, b| a.time.total_cmp(&b.time).then(a.value.total_cmp(&b.value)));
    let mean = |same: &[Knot]| {
        let Knot { time, value: first } = same[0];
        Knot {
            time,
            value: first + same.iter().map(|point| point.value - first).sum::<f64>() / same.len() as f64,
        }
    };
    points.chunk_by(|a, b| a.time == b.time).map(mean).collect()
}

fn interpolate(knots: &[Knot], time: f64) -> Option<f64> {
    let after = knots.partition_point(|knot| knot.time <= time);
    match (after.checked_sub(1).map(|before| knots[before]), knots.get(after)) {
        (Some(before), Some(after)) => Some(
            before.value + (after.value - before.value) * (time - before.time) / (after.time - before.time),
        ),
        (before, after) => before.or(after.copied()).map(|knot| knot.value),
    }
}
