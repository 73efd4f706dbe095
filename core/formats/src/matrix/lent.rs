//! Reads a matrix that the caller holds in memory, as its .h5ad would be read.

use std::path::Path;

use fepflow_base::limits::afford_matrix;
use fepflow_base::remark::Notes;
use fepflow_base::text::suggest;
use fepflow_base::{Arrays, Error, Result};

use super::anndata::{annotated, is_alias};
use super::labelled::{Matrix, Options};
use crate::design::Column;
use crate::h5::read::refuse_infinite;

pub(super) fn read(arrays: &Arrays, path: &Path, options: &Options, notes: &mut dyn Notes) -> Result<Matrix> {
    let source = path.display().to_string();
    let matrix = unpack(arrays, options).map_err(|error| error.at(&source))?;
    let matrix = if arrays.has("annotated") { annotated(matrix, options, notes) } else { Ok(matrix) };
    Ok(Matrix { source: source.clone(), ..matrix.map_err(|error| error.at(&source))? })
}

fn unpack(arrays: &Arrays, options: &Options) -> Result<Matrix> {
    let frame = |prefix: &str| {
        Vec::from_iter(arrays.iter().filter_map(|(name, array)| {
            Some(Column { name: name.strip_prefix(prefix)?.into(), cells: array.as_slice()?.to_vec() })
        }))
    };
    let mut aliases = frame("var/");
    let rows = match &options.id_column {
        None => arrays.slice::<String>("row")?.to_vec(),
        Some(name) => {
            aliases.iter().find(|column| column.name == *name).map(|column| column.cells.clone()).ok_or_else(
                || {
                    let hint = suggest(name, aliases.iter().map(|column| column.name.as_str()));
                    Error::data(format!("`var` has no column `{name}`; {hint}"))
                },
            )?
        }
    };
    aliases.retain(|column| is_alias(&column.name, options));
    let columns = arrays.slice::<String>("column")?.to_vec();
    let values = arrays.matrix("values")?.reversed_axes();
    if values.dim() != (rows.len(), columns.len()) || values.is_empty() || options.layer.is_some() {
        return Err(Error::data(
            "it must have a value for each sample and gene; to choose a layer, give `layer=`",
        ));
    }
    afford_matrix(rows.len(), columns.len())?;
    refuse_infinite(values, &rows, &columns)?;
    let values = values.as_standard_layout().into_owned();
    Ok(Matrix { rows, columns, values, described: frame("obs/"), aliases, ..Matrix::default() })
}
