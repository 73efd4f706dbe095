//! A matrix of numbers with ids on both sides: expression, inputs, or a network as a grid.

mod anndata;
mod containers;
mod hdf;
mod labelled;
mod layout;
mod lent;
mod long;
mod measures;
mod rows;

use std::path::Path;

use fepflow_base::Result;
use fepflow_base::in_memory::{self, Contents};

pub(crate) use labelled::Role;
pub use labelled::{BELOW_DETECTION, Matrix, Options};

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
    match source::open(path)? {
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
    if let Some(columns) = long::find(&table, role, options) {
        return long::read(table, columns, role, options, notes);
    }
    let layout = layout::find(&mut table, role, options, notes)?;
    rows::read(table, layout, role, notes)
}
