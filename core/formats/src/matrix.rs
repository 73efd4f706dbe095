//! A matrix of numbers with ids on both sides: expression, inputs, or a network as a grid.

mod anndata;
mod hdf;
mod labelled;
mod layout;

use std::path::Path;

use fepflow_base::Result;
use fepflow_base::limits::afford_matrix;
use ndarray::Array2;

pub use labelled::{Matrix, Options};

use crate::source::{self, Source};
use crate::table::{Row, Table};
use layout::Layout;

pub fn read(path: &Path, options: &Options, notes: &mut Vec<String>) -> Result<Matrix> {
    match source::open(path)? {
        Source::Hdf5 => hdf::read(path, options, notes),
        source => from_table(Table::of_source(source, path, &options.table, notes)?, options, notes),
    }
}

pub(crate) fn from_table(mut table: Table, options: &Options, notes: &mut Vec<String>) -> Result<Matrix> {
    let Layout { header, id_column, value_columns, annotations } = layout::find(&mut table, options, notes)?;
    let mut rows = Vec::new();
    let mut lines = Vec::new();
    let mut values = Vec::new();
    let mut row = Row::default();
    let needed = value_columns.iter().max().map_or(0, |last| last + 1);
    let mut nameless = 0;
    while table.next(&mut row)? {
        table.check_width(&row, needed, header.width().max(id_column + 1))?;
        if row.cell(id_column).is_empty() {
            nameless += 1;
            continue;
        }
        afford_matrix(rows.len() + 1, value_columns.len()).map_err(|error| error.at(table.place(&row)))?;
        if values.capacity() - values.len() < value_columns.len() {
            // Growing copies the values, so ask once for all that seem to be coming, if the limit allows it.
            let hoped = (table.expected_rows() / 8 * 9).max(2 * rows.len());
            let room =
                if afford_matrix(hoped, value_columns.len()).is_ok() { hoped } else { rows.len() / 4 * 5 };
            values.reserve_exact((room.max(rows.len() + 4) - rows.len()) * value_columns.len());
        }
        for &column in &value_columns {
            values.push(table.number(&row, column)?);
        }
        rows.push(row.cell(id_column).to_owned());
        lines.push(row.line);
    }
    if rows.is_empty() {
        return Err(table.no_rows());
    }
    notes.extend((nameless > 0).then(|| {
        format!("{}: left out {} with no id", table.name, fepflow_base::text::count(nameless, "row"))
    }));
    Ok(Matrix {
        values: Array2::from_shape_vec((rows.len(), value_columns.len()), values)
            .expect("each row gave a value for each column"),
        columns: value_columns.iter().map(|&column| header.cell(column).to_owned()).collect(),
        corner: header.cell(id_column).into(),
        source: table.name,
        rows,
        lines,
        annotations,
    })
}
