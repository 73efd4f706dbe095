//! Long, or tidy, tables: a row for each value.

use std::collections::HashSet;

use fepflow_base::Result;
use fepflow_base::remark::{Notes, Remark};
use fepflow_base::text::{clipped, some_of};

use super::containers::design_of;
use super::labelled::{Matrix, Options, Role};
use super::pivot::Pivot;
use super::rows::Cells;
use crate::design::{Annotations, Column};
use crate::known::{self, ARMS, COMPARISONS, IDS, REPEATS, SAMPLE_IDS, VALUES};
use crate::table::{Row, Table, is_missing, is_number};

pub(super) struct Columns {
    pub header: Row,
    pub id: usize,
    /// The columns with other ids.
    pub aliases: Vec<usize>,
    /// The columns that together name a sample.
    pub sample: Vec<usize>,
    pub value: usize,
}

/// A table is long if it has a column of samples or times beside its ids, and either repeats.
pub(super) fn find(table: &Table, role: Role, options: &Options) -> Option<Columns> {
    if role == Role::Grid || options.columns.is_some() {
        return None;
    }
    let names_samples = |name: &str| {
        let names_comparisons = options.changes == Some(true) && COMPARISONS.has(name) && !ARMS.has(name);
        (SAMPLE_IDS.has(name) && !IDS.has(name)) || known::key(name) == "variable" || names_comparisons
    };
    let header = table.header_with(|row| {
        row.filled() > 2 && row.cells().any(|name| names_samples(name) || known::is_time(name))
    })?;
    let rows: Vec<&Row> = table.below(&header).collect();
    let is_numeric = |column: usize| {
        2 * rows.iter().filter(|row| is_number(row.cell(column)) || is_missing(row.cell(column))).count()
            > rows.len()
    };
    let describes = |name: &str| known::is_time(name) || ARMS.has(name) || REPEATS.has(name);
    let columns = || (0..header.width()).filter(|&column| !header.cell(column).is_empty());
    let named = options.id_column.as_ref().and_then(|name| header.column(name, "").ok());
    let is_word = |&column: &usize| {
        !is_numeric(column) && !names_samples(header.cell(column)) && !describes(header.cell(column))
    };
    let id = named.or(header.find(IDS)).or_else(|| columns().find(is_word))?;
    let sample = match header.cells().position(names_samples) {
        Some(sample) => vec![sample],
        None => columns().filter(|&column| column != id && describes(header.cell(column))).collect(),
    };
    let others: Vec<usize> = columns()
        .filter(|column| *column != id && !sample.contains(column) && !describes(header.cell(*column)))
        .collect();
    let only = Some(Vec::from_iter(others.iter().copied().filter(|&column| is_numeric(column))))
        .filter(|numeric| numeric.len() == 1);
    let value = header.find(VALUES).or(only.map(|only| only[0]))?;
    let repeats =
        |column: usize| rows.iter().map(|row| row.cell(column)).collect::<HashSet<_>>().len() < rows.len();
    let is_long = repeats(id) || (repeats(*sample.first()?) && !repeats(id) && is_word(&id));
    is_long.then_some(Columns { header, id, aliases: Vec::new(), sample, value })
}

pub(super) fn read(
    mut table: Table,
    columns: Columns,
    role: Role,
    options: &Options,
    notes: &mut dyn Notes,
) -> Result<Matrix> {
    let Columns { header, id, aliases, sample, value } = columns;
    let are_changes = options.changes == Some(true);
    table.skip_to(header.line);
    let mut pivot = Pivot::new(&table.name, aliases.iter().map(|&column| header.cell(column)));
    // Each sample's first row, and for each column whether all its rows agree with that.
    let mut first_rows: Vec<Row> = Vec::new();
    let mut of_sample = vec![true; header.width()];
    let mut cells = Cells::new(role);
    let mut row = Row::default();
    while table.next(&mut row)? {
        table.check_width(&row, 1 + value.max(id), header.width())?;
        let name = Vec::from_iter(sample.iter().map(|&column| row.cell(column))).join("_");
        if row.cell(id).is_empty() || name.is_empty() {
            return Err(
                table.error(&row, "this value lacks its id or its sample; fill it in or remove the row")
            );
        }
        let place = pivot.sample(&name);
        first_rows.extend((first_rows.len() == place).then(|| row.clone()));
        for (column, is_same) in of_sample.iter_mut().enumerate() {
            *is_same &= row.cell(column) == first_rows[place].cell(column);
        }
        let ids = [&id].into_iter().chain(&aliases).map(|&column| row.cell(column));
        let repeated = pivot.add(ids, row.line, place, cells.value(&table, &row, value)?);
        if repeated.map_err(|error| error.at(table.place(&row)))? && !are_changes {
            let message = format!(
                "`{}` has a value for `{}` on an earlier line too; remove one, or tell them apart by a column `sample` or `replicate`",
                clipped(row.cell(id)),
                clipped(&name)
            );
            return Err(table.error(&row, message));
        }
    }

    let others = (0..header.width())
        .filter(|&column| column != id && column != value && !header.cell(column).is_empty());
    let others = others.filter(|&column| sample != [column] || known::is_time(header.cell(column)));
    let (described, unused): (Vec<usize>, Vec<usize>) = others.partition(|&column| of_sample[column]);
    notes.push(format!(
        "{}: read as a long table, with its values in `{}`",
        table.name,
        clipped(header.cell(value))
    ));
    notes.extend((!unused.is_empty() && !are_changes).then(|| {
        let names = Vec::from_iter(unused.iter().map(|&column| header.cell(column)));
        Remark::warning(
            "columns-left-out",
            format!("{}: columns that are left out: {}", table.name, some_of(&names, 6)),
            "",
        )
        .chosen()
    }));
    notes.extend(table.remark_on_skipped().into_iter().chain(cells.remark(&table)));
    let column = |column: usize| Column {
        name: header.cell(column).into(),
        cells: first_rows.iter().map(|row| row.cell(column).into()).collect(),
    };
    let names = Vec::from_iter(pivot.matrix.columns.iter().map(String::as_str));
    let (annotations, described) =
        design_of(&table.name, &names, described.into_iter().map(column).collect(), options, notes)?;
    // Numbers that name comparisons, as those of clusters do, are no times.
    let are_labels = are_changes && names.iter().all(|name| is_number(name));
    let annotations = annotations.or(are_labels.then(Annotations::default));
    Ok(Matrix {
        corner: header.cell(id).into(),
        annotations,
        described,
        ..pivot.finish().map_err(|error| error.at(&table.name))?
    })
}
