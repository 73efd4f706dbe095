//! Chooses among columns that each give ids, by how many of another file's they match.

use std::collections::BTreeSet;

use fepflow_base::Result;
use fepflow_base::choice::{Candidate, Choice};
use fepflow_base::remark::Notes;

/// A column's name and its cells.
pub struct IdColumn<'a> {
    pub name: &'a str,
    pub cells: &'a [String],
}

/// The place of the column that matches most. `find` gives what each cell matches. The first keeps its place in a tie if
/// it `is_usual`. Two others agree unless some row matches differently in them.
pub fn best<'a>(
    choice: Choice<'a>,
    columns: &[IdColumn<'a>],
    is_usual: bool,
    find: impl Fn(&[String]) -> Vec<Option<usize>>,
    notes: &mut dyn Notes,
) -> Result<Option<usize>> {
    let found = Vec::from_iter(columns.iter().map(|column| find(column.cells)));
    let candidate = |place: usize| {
        let matches = BTreeSet::from_iter(found[place].iter().flatten()).len();
        (matches > 0).then(|| {
            Candidate::new(columns[place].name, 2 * matches + usize::from(is_usual && place == 0), place)
        })
    };
    let agree = |&a: &usize, &b: &usize| {
        found[a].iter().zip(&found[b]).all(|(a, b)| a.is_none() || b.is_none() || a == b)
    };
    let choice = if is_usual { choice.usually(columns[0].name) } else { choice };
    choice.among((0..columns.len()).filter_map(candidate), agree, notes)
}

/// Gives the rows the ids of another column, where it has one.
pub(super) fn replace<'a>(ids: impl Iterator<Item = &'a mut String>, others: &[String]) {
    ids.zip(others).filter(|(_, other)| !other.is_empty()).for_each(|(id, other)| id.clone_from(other));
}

/// The usual column, and then the others.
pub(super) fn with_usual<'a>(
    usual: &'a [String],
    others: &'a [fepflow_formats::design::Column],
) -> Vec<IdColumn<'a>> {
    let others = others.iter().map(|column| IdColumn { name: &column.name, cells: &column.cells });
    std::iter::once(IdColumn { name: "the usual column", cells: usual }).chain(others).collect()
}
