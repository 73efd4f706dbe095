//! A matrix of numbers with ids on both sides: expression, inputs, or a network as a grid.

mod hdf;
mod layout;

use std::path::Path;

use fepflow_base::Result;
use fepflow_base::limits::afford_matrix;
use ndarray::Array2;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::samples::Annotations;
use crate::source::{self, Source};
use crate::table::{self, Row, Table};
use layout::Layout;

/// How to read a matrix, where its content does not tell.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Options {
    #[serde(flatten)]
    pub table: table::Options,
    /// The column of ids: its header, number or letter. In an .h5ad, a column of `var`.
    pub id_column: Option<String>,
    /// The columns of values, as a range of numbers or letters such as `E:BX`.
    pub columns: Option<String>,
    /// The line or row, below the header, that gives each column's time.
    #[schemars(range(min = 1))]
    pub time_row: Option<usize>,
    /// In an .h5ad, the layer to read in place of X, or `raw`.
    pub layer: Option<String>,
    /// In an .h5ad, the column of `obs` that gives the times.
    pub time_column: Option<String>,
    /// In an .h5ad, the column of `obs` that gives the series.
    pub series_column: Option<String>,
    /// In any other HDF5 file, the path of the matrix.
    pub dataset: Option<String>,
    /// In any other HDF5 file, the path of the rows' ids.
    pub row_ids: Option<String>,
    /// In any other HDF5 file, the path of the columns' ids.
    pub column_ids: Option<String>,
}

#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Matrix {
    /// The file, for messages.
    pub source: String,
    pub rows: Vec<String>,
    pub columns: Vec<String>,
    /// NaN where a cell is missing.
    pub values: Array2<f64>,
    /// Each row's line in the file, or its number, from 1.
    pub lines: Vec<usize>,
    /// The header's cell above the ids.
    pub corner: String,
    /// What the file itself says of its columns, beyond their ids.
    pub annotations: Option<Annotations>,
}

pub fn read(path: &Path, options: &Options, notes: &mut Vec<String>) -> Result<Matrix> {
    match source::open(path)? {
        Source::Hdf5 => hdf::read(path, options, notes),
        source => from_table(Table::of_source(source, path, &options.table, notes)?, options, notes),
    }
}

pub(crate) fn from_table(mut table: Table, options: &Options, notes: &mut Vec<String>) -> Result<Matrix> {
    let Layout { header, id_column, value_columns, annotations } = layout::find(&mut table, options, notes)?;
    let (mut rows, mut lines, mut values, mut row) = (Vec::new(), Vec::new(), Vec::new(), Row::default());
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
