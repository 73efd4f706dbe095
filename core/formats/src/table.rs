//! Rows of text cells, from delimited text or a workbook.

mod delimited;
mod number;
mod workbook;

use std::collections::VecDeque;
use std::path::Path;

use fepflow_base::limits::afford;
use fepflow_base::remark::{Notes, Remark};
use fepflow_base::text::{clipped, count, some_of, suggest};
use fepflow_base::{Error, Result};
use schemars::JsonSchema;
use serde::Deserialize;

pub use number::Decimal;
pub use number::is_missing;
pub(crate) use number::{below_detection, is_number};

use crate::known::{GEO_LINES, SPREADSHEET_ERRORS, Words, key};
use crate::source::{self, Source};

/// Rows that are read ahead, to recognise the layout from.
const HEAD_ROWS: usize = 200;
const HEAD_BYTES: usize = 2 << 20;

/// How to read a table, where its content does not tell.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Options {
    /// A workbook's sheet, by name or by number from 1.
    pub sheet: Option<String>,
    /// The line or row of the header, from 1.
    #[schemars(range(min = 1))]
    pub header_row: Option<usize>,
    /// The character between cells, or `tab` or `space`.
    pub delimiter: Option<String>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
}

/// One row. Its cells have no surrounding spaces.
#[derive(Debug, Clone, Default)]
pub(crate) struct Row {
    /// Its line in the file, or its row in the sheet, from 1.
    pub line: usize,
    text: String,
    cells: Vec<std::ops::Range<usize>>,
    /// In a workbook: the columns that hold true numbers, in order. No decimal mark applies to them.
    numeric: Vec<usize>,
    /// Its first cell was in quotes.
    is_quoted: bool,
}

impl Row {
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// A cell, or nothing beyond the row's end.
    #[inline]
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |range| &self.text[range.clone()])
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.len()).map(|column| self.cell(column))
    }

    /// The cells that were written as text, and not stored as numbers.
    fn written_cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.len())
            .filter(|column| self.numeric.binary_search(column).is_err())
            .map(|column| self.cell(column))
    }

    /// Its length without trailing empty cells.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|range| !range.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|range| !range.is_empty()).count()
    }

    /// `#` begins a comment, unless it is in one quoted word that has cells beside it. `!` begins a line of GEO's metadata.
    pub fn is_comment(&self) -> bool {
        let first = self.cell(0);
        let is_id = || self.is_quoted && !first.contains(' ') && self.width() > 1;
        (first.starts_with('#') && !is_id() && !SPREADSHEET_ERRORS.contains(&first))
            || GEO_LINES.iter().any(|start| first.starts_with(start))
    }

    /// This row with an empty cell in front: R writes no header over its row names.
    pub fn shifted(mut self) -> Self {
        self.cells.insert(0, 0..0);
        self
    }

    fn bytes(&self) -> usize {
        self.text.len() + 16 * self.len() + 64
    }

    fn clear(&mut self, line: usize) {
        self.line = line;
        self.text.clear();
        self.cells.clear();
    }

    fn push(&mut self, cell: &str) {
        let start = self.text.len();
        self.text.push_str(cell.trim());
        self.cells.push(start..self.text.len());
    }

    /// The column that a setting names: by its header, its number from 1, or its letters.
    pub fn column(&self, name: &str, setting: &str) -> Result<usize> {
        let by_header = self
            .cells()
            .position(|cell| cell == name)
            .or_else(|| self.cells().position(|cell| cell.eq_ignore_ascii_case(name)));
        by_header.or_else(|| column_number(name).filter(|&column| column < self.len())).ok_or_else(|| {
            Error::data(format!(
                "there is no column `{name}`, which `{setting}` names; {}",
                suggest(name, self.cells())
            ))
        })
    }

    /// The column whose header comes first in `names`, whatever its case, spacing and numbering.
    pub fn find(&self, names: Words) -> Option<usize> {
        let keys: Vec<String> = self.cells().take(200).map(key).collect();
        names.iter().find_map(|name| keys.iter().position(|key| key == name))
    }
}

/// From "5" or "E" to 4.
pub(crate) fn column_number(name: &str) -> Option<usize> {
    let lettered = (1..=3).contains(&name.len()) && name.bytes().all(|byte| byte.is_ascii_uppercase());
    let letters = || name.bytes().fold(0, |number, byte| 26 * number + usize::from(byte - b'A') + 1);
    name.parse().ok().or_else(|| lettered.then(letters))?.checked_sub(1)
}

/// From 4 to "E".
pub(crate) fn column_letters(column: usize) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    if column < 26 { last.into() } else { format!("{}{last}", column_letters(column / 26 - 1)) }
}

enum Rest {
    Text(Box<delimited::Reader>),
    Sheet(std::vec::IntoIter<Row>),
}

/// A stream of rows, with the first of them open to inspection.
pub(crate) struct Table {
    /// The file, and the sheet.
    pub name: String,
    /// The rows read ahead, comments included and empty rows not.
    pub head: VecDeque<Row>,
    /// The first cells of comments among the rows that are as wide as rows, and so may have been meant as data.
    skipped: Vec<String>,
    /// The width of the last row of data.
    width: usize,
    decimal: Option<Decimal>,
    rest: Rest,
}

impl Table {
    pub fn open(path: &Path, options: &Options, notes: &mut dyn Notes) -> Result<Self> {
        Self::of_source(source::open(path)?, path, options, notes)
    }

    pub fn of_source(source: Source, path: &Path, options: &Options, notes: &mut dyn Notes) -> Result<Self> {
        let mut name = path.display().to_string();
        let rest = match source {
            Source::Text(lines) => {
                Rest::Text(Box::new(delimited::Reader::new(lines, options).map_err(|error| error.at(&name))?))
            }
            Source::Workbook => {
                let (sheet, rows) =
                    notes.at(&name, |notes| workbook::read(path, options.sheet.as_deref(), notes))?;
                name += &format!(", sheet `{sheet}`");
                Rest::Sheet(rows.into_iter())
            }
            Source::MatrixMarket(_) => {
                return Err(Error::data(
                    "it is Matrix Market (.mtx), where a table is needed; save it as one",
                )
                .at(name));
            }
            Source::Hdf5 => {
                return Err(Error::data(
                    "it is an HDF5 file, where a table is needed; a whole study goes to --study",
                )
                .at(name));
            }
        };
        let mut table = Self {
            name,
            head: VecDeque::new(),
            skipped: Vec::new(),
            width: 0,
            decimal: options.decimal,
            rest,
        };
        let mut row = Row::default();
        let mut rows = 0;
        let mut bytes = 0;
        while (rows < 8 || (rows < HEAD_ROWS && bytes < HEAD_BYTES))
            && bytes < 64 * HEAD_BYTES
            && table.next_unread(&mut row)?
        {
            if options.header_row.is_none_or(|header| row.line >= header) {
                rows += usize::from(!row.is_comment());
                bytes += row.bytes();
                table.head.push_back(row.clone());
            }
        }
        if table.body().next().is_none() {
            return Err(table.no_rows());
        }
        if matches!(&table.rest, Rest::Text(reader) if reader.lines.legacy) {
            notes.push(
                Remark::warning(
                    "encoding",
                    format!("{}: it is not UTF-8, so it is read as Windows-1252", table.name),
                    "if ids look wrong, save it as UTF-8",
                )
                .chosen(),
            );
        }
        if table.decimal.is_none() {
            let semicolons = matches!(&table.rest, Rest::Text(reader) if reader.delimiter == b';');
            table.decimal = number::decimal_mark(table.body().flat_map(Row::written_cells), semicolons);
            if table.decimal == Some(Decimal::Comma)
                && table.body().flat_map(Row::cells).any(|cell| cell.contains(',') && is_number(cell))
            {
                notes.push(format!("{}: read with decimal commas", table.name));
            }
        }
        Ok(table)
    }

    /// The rows read ahead, without comments.
    pub fn body(&self) -> impl Iterator<Item = &Row> + Clone {
        self.head.iter().filter(|row| !row.is_comment())
    }

    /// Reads every row ahead, so that a choice can rest on whole columns.
    pub fn read_all(&mut self) -> Result<()> {
        let mut row = Row::default();
        let mut bytes = 0;
        while self.next_unread(&mut row)? {
            bytes += row.bytes();
            afford(2.0 * bytes as f64, || self.name.clone())?;
            self.head.push_back(row.clone());
        }
        Ok(())
    }

    /// The rows read ahead that come after a header.
    pub fn below(&self, header: &Row) -> impl Iterator<Item = &Row> + Clone {
        let line = header.line;
        self.body().filter(move |row| row.line > line)
    }

    /// Whether over half of a column's values among those rows are of some kind.
    pub fn mostly(&self, header: &Row, column: usize, is_such: impl Fn(&str) -> bool) -> bool {
        let cells = || self.below(header).map(|row| row.cell(column)).filter(|cell| !is_missing(cell));
        2 * cells().filter(|cell| is_such(cell)).count() > cells().count()
    }

    pub fn is_numeric(&self, header: &Row, column: usize) -> bool {
        self.mostly(header, column, is_number)
    }

    /// A column's values among those rows, with NaN for any other cell.
    pub fn numbers(&self, header: &Row, column: usize) -> Vec<f64> {
        self.below(header).map(|row| self.number(row, column).unwrap_or(f64::NAN)).collect()
    }

    /// A guess at the number of rows.
    pub fn expected_rows(&self) -> usize {
        match &self.rest {
            Rest::Text(reader) => reader.lines.expected(),
            Rest::Sheet(rows) => self.head.len() + rows.len(),
        }
    }

    /// It describes one of GEO's platforms, and so holds no samples.
    pub fn is_geo_platform(&self) -> bool {
        self.head.iter().any(|row| row.cell(0).starts_with("^PLATFORM"))
    }

    pub fn no_rows(&self) -> Error {
        let geo = self.head.iter().any(|row| row.cell(0).starts_with("!Series_"));
        let message = if geo {
            "this GEO series matrix has an empty table, as for most sequencing studies; use the series' supplementary file"
        } else {
            "it has no rows of data; check that it was saved whole"
        };
        Error::data(message).at(&self.name)
    }

    /// A sheet's rows end at their last value, while a line of text that is short has lost cells.
    pub fn is_text(&self) -> bool {
        matches!(self.rest, Rest::Text(_))
    }

    fn next_unread(&mut self, row: &mut Row) -> Result<bool> {
        match &mut self.rest {
            Rest::Text(reader) => reader
                .next(row)
                .map_err(|error| error.at(format!("{}, line {}", self.name, reader.line().max(1)))),
            Rest::Sheet(rows) => Ok(rows.next().map(|next| *row = next).is_some()),
        }
    }

    /// Drops the rows up to and including this line.
    pub fn skip_to(&mut self, line: usize) {
        self.width = self.head.iter().find(|row| row.line == line).map_or(0, Row::width);
        self.head.retain(|row| row.line > line);
    }

    /// Reads the next row that is not a comment.
    pub fn next(&mut self, row: &mut Row) -> Result<bool> {
        while self.head.pop_front().map(|next| *row = next).is_some() || self.next_unread(row)? {
            if !row.is_comment() {
                return Ok(true);
            }
            if row.cell(0).starts_with('#') && self.width > 1 && row.width() >= self.width {
                self.skipped.push(row.cell(0).into());
            }
        }
        Ok(false)
    }

    /// A warning of the rows that were passed over as comments, though they look like data.
    pub fn remark_on_skipped(&self) -> Option<Remark> {
        let rows = count(self.skipped.len(), "row");
        let ids = some_of(&self.skipped, 4);
        (!self.skipped.is_empty()).then(|| {
            Remark::warning(
                "commented-rows",
                format!("{}: left out {rows} that begin with # ({ids})", self.name),
                "if they are data, remove the # or put them in quotes",
            )
        })
    }

    /// The first row, comments included, that has these columns; shifted if R wrote it.
    pub fn header_with(&self, is_header: impl Fn(&Row) -> bool) -> Option<Row> {
        let sound =
            |row: &&Row| !row.is_comment() || !row.cell(0).trim_start_matches(['#', ' ']).contains(' ');
        let plain = self.body().take(20).find(|row| is_header(row));
        let before_data = self.head.iter().take_while(|row| row.is_comment()).last();
        let header =
            plain.or(before_data.filter(sound).filter(|row| row.filled() > 1 && is_header(row)))?.clone();
        Some(self.completed(header))
    }

    /// A header that is one cell shorter than the rows below it lacks its first.
    pub fn completed(&self, header: Row) -> Row {
        let below = || self.below(&header);
        let wider = below().filter(|row| row.width() == header.width() + 1).count();
        let all_longer = below().all(|row| row.len() == header.len() + 1);
        let short = self.is_text() && wider > 0 && (all_longer || 2 * wider > below().count());
        if short && !header.cell(0).is_empty() { header.shifted() } else { header }
    }

    pub fn place(&self, row: &Row) -> String {
        format!("{}, {} {}", self.name, if self.is_text() { "line" } else { "row" }, row.line)
    }

    pub fn error(&self, row: &Row, message: impl std::fmt::Display) -> Error {
        Error::data(message).at(self.place(row))
    }

    pub fn cell_error(&self, row: &Row, column: usize, cause: &str) -> Error {
        let label = if self.is_text() { (column + 1).to_string() } else { column_letters(column) };
        Error::data(format!("`{}` {cause}", clipped(row.cell(column))))
            .at(format!("{}, column {label}", self.place(row)))
    }

    /// Refuses a row that has fewer cells than `needed`, or any beyond the header.
    pub fn check_width(&self, row: &Row, needed: usize, header: usize) -> Result<()> {
        if self.is_text() && (row.len() < needed || row.width() > header) {
            let cells = if row.len() < needed { row.len() } else { row.width() };
            return Err(self.error(row, format!("this row has {cells} cells, but the header has {header}; give every row a cell for each column")));
        }
        Ok(())
    }

    /// A number that is written in part of a cell.
    pub fn number_in(&self, text: &str) -> Option<f64> {
        number::parse(text, self.decimal).ok()
    }

    /// A cell's value, or NaN if it is missing.
    #[inline]
    pub fn number(&self, row: &Row, column: usize) -> Result<f64> {
        let decimal =
            if row.numeric.binary_search(&column).is_ok() { Some(Decimal::Point) } else { self.decimal };
        number::parse(row.cell(column), decimal).map_err(|cause| self.cell_error(row, column, cause))
    }
}

/// The cells of each row of a table that may have no header.
#[doc(hidden)]
pub fn cells(path: &Path, notes: &mut dyn Notes) -> Result<Vec<Vec<String>>> {
    let mut table = Table::open(path, &Options::default(), notes)?;
    table.read_all()?;
    Ok(table.body().map(|row| row.cells().map(String::from).collect()).collect())
}

/// Each row of a table with a header, as its filled cells with their columns' names.
pub fn records(path: &Path) -> Result<Vec<Vec<(String, String)>>> {
    let mut table = Table::open(path, &Options::default(), &mut Vec::new())?;
    let header = table.body().next().cloned().ok_or_else(|| table.no_rows())?;
    table.skip_to(header.line);
    let mut records = Vec::new();
    let mut row = Row::default();
    while table.next(&mut row)? {
        table.check_width(&row, 1, header.width())?;
        let filled = header.cells().zip(row.cells()).filter(|(_, cell)| !cell.is_empty());
        records.push(filled.map(|(name, cell)| (name.to_owned(), cell.to_owned())).collect());
    }
    Ok(records)
}
