//! Finds which column of a sample sheet holds the samples' ids, and leaves one row for each sample.

use std::collections::{BTreeSet, HashMap};

use fepflow_base::text::{clipped, count};
use fepflow_base::{Error, Result};
use fepflow_engine::Call;
use fepflow_formats::design::{Annotations, Column};
use fepflow_formats::samples::Samples;
use fepflow_formats::time::Times;

use super::names::Names;
use super::spelling;
use crate::messages::picked;

/// What the column of ids is carried as, once another has taken its place.
const FORMER_IDS: &str = "sample";

/// `measured` are the expression's samples.
pub(super) fn settle(
    (sheet, columns): &mut (Samples, Vec<Column>),
    measured: &[String],
    call: &mut Call,
) -> Result<()> {
    let found = |ids: &[String]| {
        let ids = Vec::from_iter(BTreeSet::from_iter(ids).into_iter().cloned());
        Names::new(&ids).matches(measured) + spelling::of_samples(measured, &ids).iter().flatten().count()
    };
    let own = found(&sheet.ids);
    if 2 * own <= measured.len() {
        let better = columns
            .iter()
            .enumerate()
            .rev()
            .map(|(place, column)| (found(&column.cells), place))
            .max_by_key(|pair| pair.0);
        if let Some((_, place)) = better.filter(|better| better.0 > own) {
            call.note(format!(
                "{}: `{}` matches the expression's samples, and gives the ids",
                sheet.source,
                clipped(&columns[place].name)
            ));
            std::mem::swap(&mut sheet.ids, &mut columns[place].cells);
            columns[place].name = FORMER_IDS.into();
        }
    }
    merge_runs(sheet, columns, call)
}

/// A sample with a row for each lane or run keeps what its rows agree in.
fn merge_runs(sheet: &mut Samples, columns: &mut Vec<Column>, call: &mut Call) -> Result<()> {
    let mut seen = HashMap::new();
    let firsts = Vec::from_iter(sheet.ids.iter().enumerate().map(|(row, id)| *seen.entry(id).or_insert(row)));
    let kept = Vec::from_iter((0..firsts.len()).filter(|&row| firsts[row] == row));
    if kept.len() == firsts.len() {
        return Ok(());
    }
    let Annotations { times, series } = &sheet.annotations;
    let place = |row: usize| {
        (times.as_ref().map(|times| times.values[row]), series.as_ref().map(|series| &series[row]))
    };
    if let Some(row) = (0..firsts.len()).find(|&row| place(row) != place(firsts[row])) {
        let message = format!(
            "sample `{}` has two rows with different times or arms; give each sample one",
            clipped(&sheet.ids[row])
        );
        return Err(Error::data(message).at(&sheet.source));
    }
    call.note(format!(
        "{}: merged {} of further lanes or runs of the same samples",
        sheet.source,
        count(firsts.len() - kept.len(), "row")
    ));
    columns.retain(|column| column.cells == picked(&column.cells, &firsts));
    columns.iter_mut().for_each(|column| column.cells = picked(&column.cells, &kept));
    sheet.annotations = Annotations {
        times: times.as_ref().map(|times| Times { values: picked(&times.values, &kept), ..*times }),
        series: series.as_ref().map(|series| picked(series, &kept)),
    };
    sheet.ids = picked(&sheet.ids, &kept);
    Ok(())
}
