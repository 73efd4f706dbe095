//! A table that says which ids name the same gene: probes, locus tags, symbols.

mod annotation;

use std::path::Path;

use fepflow_base::limits::afford_matrix;
use fepflow_base::remark::Notes;
use fepflow_base::text::suggest;
use fepflow_base::{Error, Result};
use ndarray::Array2;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::table::{self, Row, Table};

/// The most columns that are searched for ids.
const MOST_COLUMNS: usize = 40;

/// How to read an id map, where its content does not tell.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Options {
    #[serde(flatten)]
    pub table: table::Options,
    /// The column of the expression's ids; by default, the one that matches most of them.
    pub from_column: Option<String>,
    /// The column of the network's ids; by default, the one that matches most of them.
    pub to_column: Option<String>,
}

#[derive(Debug, Clone)]
pub struct IdMap {
    /// Every row, the header included: it matches no id, so it need not be told from the rest.
    pub cells: Array2<String>,
    pub from: Option<usize>,
    pub to: Option<usize>,
}

/// What GEO puts between the ids in one cell.
pub const BETWEEN_IDS: &str = " /// ";
/// A longer cell is a description or a sequence.
const LONGEST_CELL: usize = 200;

/// Affymetrix describes each of a probe's transcripts as `accession // symbol // description // …`. The symbols are kept.
fn shortened(cell: &str) -> String {
    let mut ids = Vec::from_iter(
        cell.split("///").map(|entry| entry.split(" // ").take(2).last().unwrap_or(entry).trim()),
    );
    ids.sort_unstable();
    ids.dedup();
    Some(ids.join(BETWEEN_IDS)).filter(|ids| ids.len() <= LONGEST_CELL).unwrap_or_default()
}

pub fn read(path: &Path, options: &Options, notes: &mut dyn Notes) -> Result<IdMap> {
    let mut table = Table::open(path, &options.table, notes)?;
    if annotation::is_annotation(&table) {
        notes.push(format!("{}: read as a genome's annotation, in GTF or GFF3", table.name));
        let name = table.name.clone();
        let cells = annotation::read(table)?;
        let column = |wanted: &Option<String>, setting: &str| {
            let Some(wanted) = wanted else { return Ok(None) };
            cells.row(0).iter().position(|header| header == wanted).map(Some).ok_or_else(|| {
                let hint = suggest(wanted, cells.row(0).into_iter().map(String::as_str));
                Error::data(format!("it has no ids `{wanted}`, which `{setting}` names; {hint}")).at(&name)
            })
        };
        let from = column(&options.from_column, "from_column")?;
        let to = column(&options.to_column, "to_column")?;
        return Ok(IdMap { cells, from, to });
    }
    let header = table.header_with(|row| row.filled() > 1);
    let header = header.ok_or_else(|| {
        Error::data("an id map needs two columns; check the file, or set `delimiter`").at(&table.name)
    })?;
    let column = |name: &Option<String>, setting| {
        name.as_ref()
            .map(|name| header.column(name, setting).map_err(|error| error.at(&table.name)))
            .transpose()
    };
    let from = column(&options.from_column, "from_column")?;
    let to = column(&options.to_column, "to_column")?;
    let width = header.width().min(MOST_COLUMNS).max(1 + from.max(to).unwrap_or(0));
    let mut cells = Vec::new();
    let mut row = Row::default();
    while table.next(&mut row)? {
        afford_matrix(cells.len() / width, 4 * width).map_err(|error| error.at(&table.name))?;
        cells.extend((0..width).map(|column| row.cell(column)).map(shortened));
    }
    Ok(IdMap {
        cells: Array2::from_shape_vec((cells.len() / width, width), cells)
            .expect("each row gave each column"),
        from,
        to,
    })
}
