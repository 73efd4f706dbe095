//! A matrix of numbers with ids on both sides: expression, inputs, or a network as a grid.

mod anndata;
mod cells;
mod changes;
mod codecs;
mod containers;
mod folder;
mod hdf;
mod labelled;
mod layout;
mod lent;
mod libraries;
mod listing;
mod long;
mod measures;
mod pivot;
mod rows;
mod sparse;
mod store;
#[doc(hidden)]
pub mod stream;
mod zarr;

use std::path::{Path, PathBuf};

use fepflow_base::Result;
use fepflow_base::in_memory::{self, Contents};
use fepflow_base::remark::Notes;

pub(crate) use labelled::Role;
pub use labelled::{BELOW_DETECTION, Gathering, Matrix, Options};

use crate::source::{self, Source};
use crate::table::Table;

/// Reads expression, or any table of plain numbers.
pub fn read(path: &Path, options: &Options, notes: &mut dyn Notes) -> Result<Matrix> {
    read_as(path, Role::Expression, options, notes)
}

/// Reads inputs. A cell such as `<0.05` takes its limit, and one such as `n.d.` becomes [`BELOW_DETECTION`].
pub fn read_inputs(path: &Path, options: &Options, notes: &mut dyn Notes) -> Result<Matrix> {
    read_as(path, Role::Inputs, options, notes)
}

fn read_as(path: &Path, role: Role, options: &Options, notes: &mut dyn Notes) -> Result<Matrix> {
    if let Some(Contents::Matrix(arrays)) = in_memory::find(path) {
        return lent::read(&arrays, path, options, notes);
    }
    if zarr::is_store(path) {
        return hdf::described(path, notes, |notes| anndata::read(&zarr::Zarr(path.into()), options, notes));
    }
    if path.is_dir() {
        return match listing::matrix_market_in(path) {
            Some(file) => read_as(&file, role, options, notes),
            None => folder::read(path, options, notes),
        };
    }
    match source::open(path)? {
        Source::MatrixMarket(lines) => cells::read_matrix_market(lines, path, &options.gathering, notes),
        Source::Hdf5 => hdf::read(path, options, notes),
        source => from_table(Table::of_source(source, path, &options.table, notes)?, role, options, notes),
    }
}

pub(crate) fn from_table(
    mut table: Table,
    role: Role,
    options: &Options,
    notes: &mut dyn Notes,
) -> Result<Matrix> {
    if table.is_geo_platform() {
        let message = "it is a GEO family or platform file; download the series matrix of the same series, and give this file as --id-map";
        return Err(fepflow_base::Error::data(message).at(&table.name));
    }
    let mut long = None;
    let has_changes = options.changes == Some(true) && options.columns.is_none();
    if let Some(header) = measures::header_of_results(&table).filter(|_| has_changes) {
        table.read_all()?;
        long = notes.at(&table.name, |notes| changes::stacked(&table, header, options, notes))?;
    }
    if let Some(columns) = long.or_else(|| long::find(&table, role, options)) {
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
    if zarr::is_store(path) {
        return listing::all_files_in(path);
    }
    if path.is_dir() {
        let samples = || {
            listing::samples_in(path, &mut Vec::new()).unwrap_or_default().into_iter().map(|file| file.path)
        };
        let files = listing::matrix_market_in(path).map_or_else(|| samples().collect(), |file| vec![file]);
        let with_own_lists = |file: PathBuf| {
            with_lists(&file).filter(|_| listing::has_cells(&file)).chain([file.clone()]).collect::<Vec<_>>()
        };
        return files.into_iter().flat_map(with_own_lists).collect();
    }
    match source::open(path) {
        Ok(Source::MatrixMarket(_)) => with_lists(path).collect(),
        Ok(Source::Hdf5) => crate::h5::linked_files(path),
        _ => Vec::new(),
    }
}
