//! Finds which column of a sample sheet holds the samples' ids, and leaves one row for each sample.

use std::collections::{BTreeSet, HashMap};

use fepflow_base::choice::{Candidate, Choice};
use fepflow_base::remark::Notes;
use fepflow_base::text::{clipped, count};
use fepflow_base::{Error, Result};
use fepflow_engine::Call;
use fepflow_formats::design::{Annotations, Column};
use fepflow_formats::samples::Samples;

use super::names::Names;
use super::{id_columns, spelling};
use crate::messages::{Table, picked};

/// What the column of ids is carried as, once another has taken its place.
const FORMER_IDS: &str = "sample";

/// The sheet may describe the expression's samples, or the libraries that a column of the expression puts its cells in.
pub(super) fn settle(
    (sheet, columns): &mut (Samples, Vec<Column>),
    table: &Table,
    call: &mut Call,
) -> Result<()> {
    let source = sheet.source.clone();
    let choose_ids =
        |sheet: &mut Samples, columns: &mut [Column], measured: &[String], notes: &mut dyn Notes| {
            let find = |ids: &[String]| rows_as_samples(ids, measured);
            if 2 * BTreeSet::from_iter(find(&sheet.ids).into_iter().flatten()).len() > measured.len() {
                return Ok(true);
            }
            let choice = Choice::of("the samples' ids", "--set samples.sample_column=NAME");
            let candidates = id_columns::with_usual(&sheet.ids, columns);
            let best = notes.at(&source, |notes| id_columns::best(choice, &candidates, true, find, notes))?;
            if let Some(place) = best.and_then(|place| place.checked_sub(1)) {
                std::mem::swap(&mut sheet.ids, &mut columns[place].cells);
                columns[place].name = FORMER_IDS.into();
            }
            Ok::<_, Error>(best.is_some())
        };
    let names_samples = choose_ids(sheet, columns, &table.columns, call)?;
    merge_runs(sheet, columns, call)?;
    if !names_samples {
        spread_over_cells(sheet, columns, table, call)?;
    }
    Ok(())
}

/// For each row of a sheet, the sample that these ids make it.
fn rows_as_samples(ids: &[String], measured: &[String]) -> Vec<Option<usize>> {
    let samples = spelling::match_samples(measured, ids).into_iter().zip(0..);
    let by_id =
        HashMap::<&String, usize>::from_iter(samples.filter_map(|(row, sample)| Some((&ids[row?], sample))));
    ids.iter().map(|id| by_id.get(id).copied()).collect()
}

/// Gives each cell the row of its library.
fn spread_over_cells(
    sheet: &mut Samples,
    columns: &mut [Column],
    table: &Table,
    notes: &mut dyn Notes,
) -> Result<()> {
    let names = Names::new(&sheet.ids);
    let candidate = |column: &Column| {
        let rows = names.find_all(&column.cells);
        let matched = BTreeSet::from_iter(rows.iter().flatten()).len();
        (2 * rows.iter().flatten().count() > rows.len()).then(|| Candidate::new(&column.name, matched, rows))
    };
    let choice = Choice::of("each cell's row of the sample sheet", "a sheet that has a row for each cell");
    let rows = notes.at(&table.source, |notes| {
        choice.among(table.described.iter().filter_map(candidate), Vec::eq, notes)
    })?;
    if let Some(rows) = rows {
        let ids = table
            .columns
            .iter()
            .zip(&rows)
            .filter(|(_, found)| found.is_some())
            .map(|(cell, _)| cell.clone())
            .collect();
        keep_rows(sheet, columns, &Vec::from_iter(rows.into_iter().flatten()));
        sheet.ids = ids;
    }
    Ok(())
}

fn keep_rows(sheet: &mut Samples, columns: &mut [Column], rows: &[usize]) {
    columns.iter_mut().for_each(|column| column.cells = picked(&column.cells, rows));
    sheet.annotations.times.iter_mut().for_each(|times| times.values = picked(&times.values, rows));
    sheet.annotations.series.iter_mut().for_each(|series| *series = picked(series, rows));
    sheet.ids = picked(&sheet.ids, rows);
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
    call.tell(format!(
        "{}: merged {} of further lanes or runs of the same samples",
        sheet.source,
        count(firsts.len() - kept.len(), "row")
    ));
    columns.retain(|column| column.cells == picked(&column.cells, &firsts));
    keep_rows(sheet, columns, &kept);
    Ok(())
}
