//! From what is said of some samples, in a sheet or beside a matrix, to their times and series.

mod arms;
mod column;
mod labels;
mod names;
mod times;

use fepflow_base::Result;
use fepflow_base::remark::Notes;

use crate::known;

pub use arms::BASELINE_COLUMN;
pub use column::{Annotations, Choices, Column, numbered};
pub use labels::folded;
pub use names::{InNames, in_names, read_names};

/// The times and series, and the columns to carry beside them.
///
/// `fault` makes the error for a cell, from its column, its row and the cause.
pub(crate) fn interpret(
    mut columns: Vec<Column>,
    choices: Choices,
    notes: &mut dyn Notes,
    fault: &dyn Fn(usize, usize, &str) -> fepflow_base::Error,
) -> Result<(Annotations, Vec<Column>)> {
    let written = columns.len();
    let is_new = |found: &Column| columns.iter().all(|column| !column.name.eq_ignore_ascii_case(&found.name));
    columns.extend(Vec::from_iter(labels::of_pairs(&columns).into_iter().filter(is_new)));
    notes.extend(
        columns.iter_mut().filter(|column| !known::is_time(&column.name)).filter_map(labels::merge_spellings),
    );
    // A fault in a new column is shown in the cell that it was taken from.
    let origin = |column: usize, row: usize| {
        let holds = |&source: &usize| {
            columns[source].cells[row].to_lowercase().contains(&columns[column].name.to_lowercase())
        };
        if column < written { column } else { (0..written).find(holds).unwrap_or(0) }
    };
    let fault = &|column: usize, row: usize, cause: &str| fault(origin(column, row), row, cause);
    let times = times::find(&columns, choices, notes, fault)?;
    let (series, baselines) = arms::find(&columns, times.as_ref(), choices, notes, fault)?;
    // A result has these two under the same names.
    columns.retain(|column| !["time", "series"].contains(&column.name.as_str()));
    columns.extend(baselines.filter(|_| columns.iter().all(|column| column.name != BASELINE_COLUMN)));
    Ok((Annotations { times, series }, columns))
}
