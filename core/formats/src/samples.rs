//! The sample sheet: each sample's time, series and other columns.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use fepflow_base::Result;
use fepflow_base::limits::afford_matrix;
use fepflow_base::remark::{Notes, Remark};
use fepflow_base::text::clipped;
use schemars::JsonSchema;
use serde::Deserialize;

pub use crate::design::Annotations;
use crate::design::{self, Choices, Column};
use crate::known::{self, ARMS, SAMPLE_IDS};
use crate::table::{self, Row, Table, column_letters};

/// How to read a sample sheet, where its header does not tell.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Options {
    #[serde(flatten)]
    pub table: table::Options,
    /// The column of the samples' ids; by default `sample`, or the first.
    pub sample_column: Option<String>,
    /// The column of times, or `none`; by default `time`, or one such as `timepoint`, `day` or `ZT`.
    pub time_column: Option<String>,
    /// The columns that tell the series apart, with commas between, or `none`; by default `series`, crossed with any such
    /// as `condition`, `treatment` or `genotype`.
    pub series_column: Option<String>,
    /// The level whose samples at the first time begin every series that lacks that time, or `none`.
    pub baseline: Option<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Samples {
    pub source: String,
    pub ids: Vec<String>,
    pub annotations: Annotations,
}

pub fn read(path: &Path, options: &Options, notes: &mut dyn Notes) -> Result<Samples> {
    Ok(read_with_columns(path, options, notes)?.0)
}

/// The samples, and the sheet's other columns.
pub fn read_with_columns(
    path: &Path,
    options: &Options,
    notes: &mut dyn Notes,
) -> Result<(Samples, Vec<Column>)> {
    let mut table = Table::open(path, &options.table, notes)?;
    let widest = table.body().map(Row::filled).max().unwrap_or(1);
    let is_full = |row: &Row| row.filled() >= widest.min(2);
    let is_known = |row: &Row| {
        is_full(row) && (row.find(SAMPLE_IDS).is_some() || row.cells().any(known::is_plainly_time))
    };
    let header =
        table.header_with(is_known).or_else(|| table.header_with(is_full)).ok_or_else(|| table.no_rows())?;
    let place = table.place(&header);
    let named =
        |name: &Option<String>, setting| name.as_ref().map(|name| header.column(name, setting)).transpose();
    let sample = named(&options.sample_column, "sample_column").map_err(|error| error.at(&place))?;
    let sample = sample.or(header.find(SAMPLE_IDS)).unwrap_or(0);
    let rows = rows(&mut table, &header, sample)?;

    let label = |column: usize| match header.cell(column) {
        "" => column_letters(column),
        name => name.trim_start_matches(['#', ' ']).to_owned(),
    };
    // A setting may give a column's number or letter.
    let by_header =
        |name: &Option<String>| Some(header.column(name.as_ref()?, "").map_or(name.clone()?, label));
    let time_column = by_header(&options.time_column);
    let series_column = by_header(&options.series_column);
    let is_time = |column: usize| known::is_time(header.cell(column)) || time_column == Some(label(column));
    let is_used = |column: usize| {
        !header.cell(column).is_empty() || rows.iter().any(|row| !row.cell(column).is_empty())
    };
    let kept: Vec<usize> = (0..header.width())
        .filter(|&column| (column != sample || is_time(column)) && is_used(column))
        .collect();
    let text = |row: &Row, column: usize| {
        let number =
            is_time(column).then(|| table.number(row, column).ok()).flatten().filter(|time| !time.is_nan());
        number.map_or(row.cell(column).into(), |time| time.to_string())
    };
    let columns = kept.iter().map(|&column| Column {
        name: label(column),
        cells: rows.iter().map(|row| text(row, column)).collect(),
    });
    let choices = Choices {
        time_column: time_column.as_deref(),
        series_column: series_column.as_deref(),
        baseline: options.baseline.as_deref(),
    };
    let fault = |column: usize, row: usize, cause: &str| table.cell_error(&rows[row], kept[column], cause);
    let (annotations, columns) =
        notes.at(&table.name, |notes| design::interpret(columns.collect(), choices, notes, &fault))?;
    notes.extend(table.remark_on_skipped());
    for &column in kept.iter().filter(|&&column| is_time(column) && options.table.decimal.is_none()) {
        notes.extend(remark_on_thousands(&table, &rows, column));
    }
    let ids = rows.iter().map(|row| row.cell(sample).to_owned()).collect();
    Ok((Samples { ids, annotations, source: table.name }, columns))
}

/// Among whole numbers, a time such as 1.440 may well mean 1440.
fn remark_on_thousands(table: &Table, rows: &[Row], column: usize) -> Option<Remark> {
    let cells = Vec::from_iter(rows.iter().map(|row| row.cell(column)));
    let row = &rows[crate::thousands::may_group_thousands(&cells, '.')?];
    let time = table.number(row, column).ok().filter(|&time| time < 1000.0)?;
    let cause = format!("the time `{}` is read as {time}", row.cell(column));
    let remark =
        Remark::warning("thousands-mark", cause, "if its point parts thousands, set `decimal` to comma");
    Some(remark.node_setting("decimal", "comma").at(table.place(row)).chosen())
}

/// The rows below the header, each with an id.
fn rows(table: &mut Table, header: &Row, sample: usize) -> Result<Vec<Row>> {
    table.skip_to(header.line);
    let is_needed = |name: &str| known::is_time(name) || known::key(name) == "series";
    let needed = 1
        + (0..header.width())
            .rfind(|&column| column == sample || is_needed(header.cell(column)))
            .unwrap_or(0);
    let mut rows = Vec::new();
    let mut row = Row::default();
    while table.next(&mut row)? {
        afford_matrix(rows.len(), 8 * row.len()).map_err(|error| error.at(&table.name))?;
        table.check_width(&row, needed, header.width())?;
        let id = row.cell(sample);
        if id.is_empty() {
            return Err(
                table.error(&row, format!("its `{}` is empty; fill it in", clipped(header.cell(sample))))
            );
        }
        rows.push(row.clone());
    }
    refuse_conflicts(table, header, sample, &rows)?;
    if rows.is_empty() { Err(table.no_rows()) } else { Ok(rows) }
}

/// A sample may have a row for each of its lanes or runs, if they agree in their time and arm. Otherwise some other
/// column must tell the rows apart, and may turn out to hold the ids.
fn refuse_conflicts(table: &Table, header: &Row, sample: usize, rows: &[Row]) -> Result<()> {
    let is_design = |&column: &usize| known::is_time(header.cell(column)) || ARMS.has(header.cell(column));
    let (design, others): (Vec<usize>, Vec<usize>) = (0..header.width()).partition(is_design);
    let is_unique = |&column: &usize| {
        HashSet::<&str>::from_iter(rows.iter().map(|row| row.cell(column))).len() == rows.len()
    };
    let mut firsts = HashMap::new();
    for row in rows {
        let first: &Row = firsts.entry(row.cell(sample)).or_insert(row);
        if design.iter().any(|&column| first.cell(column) != row.cell(column))
            && !others.iter().any(is_unique)
        {
            let id = clipped(row.cell(sample));
            return Err(table.error(
                row,
                format!("sample `{id}` is on line {} too; give each sample one row", first.line),
            ));
        }
    }
    Ok(())
}
