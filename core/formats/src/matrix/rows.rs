//! Reads the rows of a wide table, once its layout is known.

use fepflow_base::limits::afford_matrix;
use fepflow_base::remark::{Notes, Remark};
use fepflow_base::text::count;
use fepflow_base::{Error, Result};
use ndarray::Array2;

use super::labelled::{BELOW_DETECTION, Matrix, Role};
use super::layout::Layout;
use crate::design::Column;
use crate::table::{Row, Table, below_detection};

/// Reads values, and counts those that were below a stated limit of detection.
pub(super) struct Cells {
    role: Role,
    at_limit: usize,
}

impl Cells {
    pub fn new(role: Role) -> Self {
        Self { role, at_limit: 0 }
    }

    #[inline]
    pub fn value(&mut self, table: &Table, row: &Row, column: usize) -> Result<f64> {
        table.number(row, column).or_else(|error| {
            match below_detection(row.cell(column)).filter(|_| self.role == Role::Inputs) {
                Some("") => Ok(BELOW_DETECTION),
                Some(limit) => table.number_in(limit).inspect(|_| self.at_limit += 1).ok_or(error),
                None => Err(error),
            }
        })
    }

    pub fn remark(&self, table: &Table) -> Option<Remark> {
        let cells = count(self.at_limit, "value");
        (self.at_limit > 0).then(|| {
            Remark::warning(
                "below-detection",
                format!("{}: {cells} below detection, written as <x, taken as x", table.name),
                "",
            )
        })
    }
}

pub(super) fn read(mut table: Table, layout: Layout, role: Role, notes: &mut dyn Notes) -> Result<Matrix> {
    let Layout {
        header,
        id_column,
        value_columns,
        samples,
        alias_columns,
        annotations,
        described,
        declared_rows,
        ..
    } = layout;
    let width = value_columns.len();
    let needed = value_columns.iter().max().map_or(0, |last| last + 1);
    let mut aliases: Vec<Column> = alias_columns
        .iter()
        .map(|&column| Column { name: header.cell(column).into(), cells: Vec::new() })
        .collect();
    let mut ids = Vec::new();
    let mut lines = Vec::new();
    let mut values = Vec::new();
    let mut cells = Cells::new(role);
    let mut nameless = 0;
    let mut row = Row::default();
    while table.next(&mut row)? {
        table.check_width(&row, needed, header.width().max(id_column + 1))?;
        // An input with no name is still worth having under its accession or its formula.
        let others = alias_columns.iter().filter(|_| role == Role::Inputs);
        let Some(id) =
            [&id_column].into_iter().chain(others).map(|&column| row.cell(column)).find(|id| !id.is_empty())
        else {
            nameless += 1;
            continue;
        };
        afford_matrix(ids.len() + 1, width).map_err(|error| error.at(table.place(&row)))?;
        if values.capacity() - values.len() < width {
            // Growing copies the values, so ask once for all that seem to be coming, if the limit allows it.
            let hoped = (table.expected_rows() / 8 * 9).max(2 * ids.len());
            let room = if afford_matrix(hoped, width).is_ok() { hoped } else { ids.len() / 4 * 5 };
            values.reserve_exact((room.max(ids.len() + 4) - ids.len()) * width);
        }
        for &column in &value_columns {
            values.push(cells.value(&table, &row, column)?);
        }
        aliases
            .iter_mut()
            .zip(&alias_columns)
            .for_each(|(alias, &column)| alias.cells.push(row.cell(column).into()));
        ids.push(id.to_owned());
        lines.push(row.line);
    }
    if ids.is_empty() {
        return Err(table.no_rows());
    }
    if ids.len() + nameless < declared_rows {
        let message = format!(
            "it has {} of the {declared_rows} rows that its second line declares; fetch it again, or if you removed rows, correct that line",
            ids.len() + nameless
        );
        return Err(Error::data(message).at(&table.name));
    }
    notes.extend((nameless > 0).then(|| {
        Remark::warning(
            "rows-with-no-id",
            format!("{}: left out {} with no id", table.name, count(nameless, "row")),
            "",
        )
    }));
    notes.extend(table.remark_on_skipped().into_iter().chain(cells.remark(&table)));
    Ok(Matrix {
        unread: Vec::new(),
        values: Array2::from_shape_vec((ids.len(), width), values)
            .expect("each row gave a value for each column"),
        columns: samples,
        corner: header.cell(id_column).into(),
        source: table.name,
        rows: ids,
        lines,
        annotations,
        described,
        aliases,
    })
}
