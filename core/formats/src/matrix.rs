//! A matrix of numbers with ids on both sides: expression, inputs, or a network as a grid.

mod anndata;
mod cells;
mod containers;
mod folder;
mod hdf;
mod labelled;
mod layout;
mod lent;
mod long;
mod measures;
mod rows;
mod sparse;

use std::path::{Path, PathBuf};

use fepflow_base::Result;
use fepflow_base::in_memory::{self, Contents};

pub(crate) use labelled::Role;
pub use labelled::{BELOW_DETECTION, Gathering, Matrix, Options};

use crate::source::{self, Source};
use crate::table::Table;

/// Reads expression, or any table of plain numbers.
pub fn read(path: &Path, options: &Options, notes: &mut Vec<String>) -> Result<Matrix> {
    read_as(path, Role::Expression, options, notes)
}

/// Reads inputs. A cell such as `<0.05` takes its limit, and one such as `n.d.` becomes [`BELOW_DETECTION`].
pub fn read_inputs(path: &Path, options: &Options, notes: &mut Vec<String>) -> Result<Matrix> {
    read_as(path, Role::Inputs, options, notes)
}

fn read_as(path: &Path, role: Role, options: &Options, notes: &mut Vec<String>) -> Result<Matrix> {
    if let Some(Contents::Matrix(arrays)) = in_memory::find(path) {
        return lent::read(&arrays, path, options, notes);
    }
    if path.is_dir() {
        return match folder::matrix_market_in(path) {
            Some(file) => read_as(&file, role, options, notes),
            None => folder::read(path, options, notes),
        };
    }
    match source::open(path)? {
        Source::MatrixMarket(lines) => cells::read_matrix_market(lines, path, notes),
        Source::Hdf5 => hdf::read(path, options, notes),
        source => from_table(Table::of_source(source, path, &options.table, notes)?, role, options, notes),
    }
}

pub(crate) fn from_table(
    mut table: Table,
    role: Role,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Matrix> {
    if table.is_geo_platform() {
        let message = "it is a GEO family or platform file; download the series matrix of the same series, and give this file as --id-map";
        return Err(fepflow_base::Error::data(message).at(&table.name));
    }
    if let Some(columns) = long::find(&table, role, options) {
        return long::read(table, columns, role, options, notes);
    }
    let layout = layout::find(&mut table, role, options, notes)?;
    let has_samples_as_rows = layout.has_samples_as_rows;
    let matrix = rows::read(table, layout, role, notes)?;
    if has_samples_as_rows { containers::turned(matrix, options, notes) } else { Ok(matrix) }
}

/// The other files that a path takes data from: those in a folder, the lists beside a Matrix Market file, and the targets
/// of an HDF5 file's links.
pub fn linked_files(path: &Path) -> Vec<PathBuf> {
    let with_lists = |file: &Path| cells::lists_beside(file).into_iter().flatten();
    if path.is_dir() {
        return match folder::matrix_market_in(path) {
            Some(file) => with_lists(&file).chain([file]).collect(),
            None => folder::samples_in(path).into_iter().map(|sample| sample.1).collect(),
        };
    }
    match source::open(path) {
        Ok(Source::MatrixMarket(_)) => with_lists(path).collect(),
        Ok(Source::Hdf5) => crate::h5::linked_files(path),
        _ => Vec::new(),
    }
}
