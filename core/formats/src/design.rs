//! From what is said of some samples, in a sheet or beside a matrix, to their times and series.

mod arms;
mod column;
mod names;
mod times;

use fepflow_base::Result;

pub use arms::BASELINE_COLUMN;
pub use column::{Annotations, Choices, Column, numbered};
pub use names::{InNames, in_names};

/// The times and series, and the columns to carry beside them.
///
/// `fault` makes the error for a cell, from its column, its row and the cause.
pub(crate) fn interpret(
    mut columns: Vec<Column>,
    choices: Choices,
    notes: &mut Vec<String>,
    fault: &dyn Fn(usize, usize, &str) -> fepflow_base::Error,
) -> Result<(Annotations, Vec<Column>)> {
    let times = times::find(&columns, choices, notes, fault)?;
    let (series, baselines) = arms::find(&columns, times.as_ref(), choices, notes, fault)?;
    // A result has these two under the same names.
    columns.retain(|column| !["time", "series"].contains(&column.name.as_str()));
    columns.extend(baselines.filter(|_| columns.iter().all(|column| column.name != BASELINE_COLUMN)));
    Ok((Annotations { times, series }, columns))
}
