use fepflow_base::Result;
use fepflow_base::slot::{Integers, Matrix, Reals, Texts};
use fepflow_engine::{Message, Typed};
use fepflow_formats::design::Column;
use fepflow_formats::matrix;
use fepflow_formats::samples::Annotations;
use ndarray::{ArcArray2, Axis};

use super::columns::picked;
use super::columns::{ALIASES, DESCRIBED, columns_of, with_columns};
use super::declare::kind;
use super::samples::{annotation_arrays, annotations};

kind! {
    /// A matrix with ids, as a file had it. What else the file says goes with it, as `column/NAME` and `alias/NAME`.
    TableArrays = "table", axes Free {
        /// the file
        source: String;
        /// the header's cell above the ids
        corner: Option<String>;
        /// the rows' ids
        row[row]: Texts;
        /// the columns' ids
        column[column]: Texts;
        /// each row's line in the file
        line[row]: Option<Integers>;
        /// NaN where missing
        values[row, column]: Matrix;
        /// present if `values` has no columns since `study.join` is to read them: their layer in `source`, or nothing for the usual one
        unread: Option<String>;
        /// where the file gives the columns' times
        time[column]: Option<Reals>;
        /// present, though it may be empty, if the file says anything of its columns
        time_unit: Option<String>;
        /// where the file gives the columns' series
        series[column]: Option<Texts>;
    }
}

/// A matrix as its file had it.
#[derive(Debug, Clone, Default)]
pub struct Table {
    pub source: String,
    pub corner: String,
    pub rows: Vec<String>,
    pub columns: Vec<String>,
    /// The line of each row; empty if the rows are not lines.
    pub lines: Vec<i64>,
    pub values: ArcArray2<f64>,
    /// The layer of the file from which the values are still to be read.
    pub unread: Option<String>,
    pub annotations: Option<Annotations>,
    /// What else the file says of its columns.
    pub described: Vec<Column>,
    /// Other ids of its rows.
    pub aliases: Vec<Column>,
}

impl Typed for Table {
    const KIND: &'static str = TableArrays::KIND;

    fn of(message: &Message) -> Result<Self> {
        let arrays = TableArrays::of(message)?;
        Ok(Self {
            source: arrays.source,
            corner: arrays.corner.unwrap_or_default(),
            rows: arrays.row.to_vec(),
            columns: arrays.column.to_vec(),
            lines: arrays.line.unwrap_or_default().to_vec(),
            values: arrays.values,
            unread: arrays.unread,
            annotations: arrays.time_unit.map(|unit| annotations(&arrays.time, &unit, &arrays.series)),
            described: columns_of(message, DESCRIBED),
            aliases: columns_of(message, ALIASES),
        })
    }
}

impl Table {
    pub fn message(matrix: matrix::Matrix) -> Message {
        Self::with_unread(matrix, None)
    }

    pub fn with_unread(matrix: matrix::Matrix, unread: Option<String>) -> Message {
        let annotated = matrix.annotations.is_some();
        let (time, time_unit, series) = annotation_arrays(matrix.annotations.unwrap_or_default());
        let message = Message::from(TableArrays {
            source: matrix.source,
            corner: Some(matrix.corner),
            row: matrix.rows.into(),
            column: matrix.columns.into(),
            line: Some(matrix.lines.into_iter().map(|line| line as i64).collect()),
            values: matrix.values.into(),
            unread,
            time,
            time_unit: annotated.then_some(time_unit),
            series,
        });
        let message = with_columns(message, DESCRIBED, "column", &matrix.described);
        with_columns(message, ALIASES, "row", &matrix.aliases)
    }

    pub fn transposed(self) -> Self {
        Self {
            rows: self.columns,
            columns: self.rows,
            values: self.values.reversed_axes(),
            source: self.source,
            corner: self.corner,
            described: self.aliases,
            ..Self::default()
        }
    }

    /// Takes out the rows with these ids, and gives each id with its values.
    pub fn take_rows(&mut self, is_taken: impl Fn(&str) -> bool) -> Vec<(String, Vec<f64>)> {
        let (taken, kept): (Vec<usize>, Vec<usize>) =
            (0..self.rows.len()).partition(|&row| is_taken(&self.rows[row]));
        let taken = Vec::from_iter(
            taken.into_iter().map(|row| (self.rows[row].clone(), self.values.row(row).to_vec())),
        );
        if !taken.is_empty() {
            self.rows = picked(&self.rows, &kept);
            self.lines = kept.iter().filter_map(|&row| self.lines.get(row).copied()).collect();
            self.values = self.values.select(Axis(0), &kept).into_shared();
            self.aliases.iter_mut().for_each(|alias| alias.cells = picked(&alias.cells, &kept));
        }
        taken
    }

    /// Where a row is, for a message.
    pub fn place(&self, row: usize) -> String {
        self.lines.get(row).map_or(format!("place {}", row + 1), |line| format!("line {line}"))
    }
}
