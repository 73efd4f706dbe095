//! What every reader of a matrix is told, and what it gives.

use std::sync::Arc;

use fepflow_base::limits::afford_matrix;
use fepflow_base::{Error, Result};
use ndarray::Array2;
use schemars::JsonSchema;
use serde::Deserialize;

use super::stream::Unread;
use crate::design::{Annotations, Choices, Column};
use crate::table;

/// Stands for an input that was too low to measure, with no limit given.
pub const BELOW_DETECTION: f64 = f64::NEG_INFINITY;

/// What a table holds, which decides what else it may contain.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Expression,
    Inputs,
    /// A network, as genes by TFs.
    Grid,
}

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
    /// The values are changes against a control, so the results of a differential test are welcome.
    pub changes: Option<bool>,
    /// Where the table has several numbers for each sample or comparison: the one to read, such as `logFC` or `tpm`.
    pub measure: Option<String>,
    /// In a table of changes with one comparison below another: the columns that tell them apart, or `none`.
    pub comparison_column: Option<String>,
    /// In an .h5ad, the layer to read in place of X, or `raw`.
    pub layer: Option<String>,
    /// Where the file describes its samples (.h5ad, GCT, SOFT, a long table): as in `load.samples`.
    pub time_column: Option<String>,
    /// As in `load.samples`.
    pub series_column: Option<String>,
    /// As in `load.samples`.
    pub baseline: Option<String>,
    /// In any other HDF5 file, the path of the matrix. In Cell Ranger 2's, the genome.
    pub dataset: Option<String>,
    /// In any other HDF5 file, the path of the rows' ids.
    pub row_ids: Option<String>,
    /// In any other HDF5 file, the path of the columns' ids.
    pub column_ids: Option<String>,
    #[serde(skip)]
    pub gathering: Gathering,
}

/// What becomes of the cells of a sparse matrix, which may be far too many to hold one by one.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub enum Gathering {
    /// Each is a column of the values.
    #[default]
    Each,
    /// The values have no column yet.
    Unread,
    /// The values have a column of sums for each pool. This gives each cell's pool, if it has one.
    Summed(Vec<Option<usize>>),
    /// The values stay in their file, to be gone through a block at a time. What the file says of the cells is not read.
    #[doc(hidden)]
    Streamed,
}

impl Gathering {
    /// The columns of values that this many cells make.
    pub(super) fn width(&self, cells: usize) -> Result<usize> {
        match self {
            Self::Each => Ok(cells),
            Self::Unread | Self::Streamed => Ok(0),
            Self::Summed(pools) if pools.len() != cells => {
                Err(Error::data("it changed while it was read; run again"))
            }
            Self::Summed(pools) => Ok(pools.iter().flatten().max().map_or(0, |last| last + 1)),
        }
    }

    /// The columns of values that this many cells make, if the memory can hold them.
    pub(super) fn afforded_width(&self, genes: usize, cells: usize) -> Result<usize> {
        let width = self.width(cells)?;
        let advice = if matches!(self, Self::Each) {
            ". If they are cells, fit their pools with --pool COLUMN, or score each with `fepflow score`"
        } else {
            ""
        };
        afford_matrix(genes, width).map(|()| width).map_err(|error| Error::data(error.message + advice))
    }

    /// The column that a cell adds to. One that is out of range gets a column that is too.
    pub(super) fn column_of(&self, cell: usize) -> Option<usize> {
        if let Self::Summed(pools) = self {
            pools.get(cell).copied().unwrap_or(Some(cell))
        } else {
            Some(cell)
        }
    }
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
    /// The rest of what it says of them, with a cell for each column.
    pub described: Vec<Column>,
    /// Other ids of its rows, such as a gene's name beside its accession.
    pub aliases: Vec<Column>,
    /// The parts of a streamed matrix, side by side.
    pub(super) unread: Vec<Arc<Unread>>,
}

impl Options {
    pub(super) fn choices(&self) -> Choices<'_> {
        Choices {
            time_column: self.time_column.as_deref(),
            series_column: self.series_column.as_deref(),
            baseline: self.baseline.as_deref(),
        }
    }
}
