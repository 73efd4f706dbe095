//! Splits lines into cells, at a delimiter found from the first of them.

use std::collections::{BTreeMap, VecDeque};

use csv_core::ReadFieldResult;
use fepflow_base::limits::MOST_IDS;
use fepflow_base::{Error, Result};

use super::{HEAD_BYTES, Options, Row};
use crate::known::{GEO_LINES, SPREADSHEET_ERRORS};
use crate::source::Lines;

/// The most lines that one quoted cell may span.
const MOST_LINES_IN_CELL: usize = 50;

pub(super) struct Reader {
    pub lines: Lines,
    /// Lines read ahead, with their numbers.
    ahead: VecDeque<(usize, String)>,
    pub delimiter: u8,
    quoted: csv_core::Reader,
    line: String,
    number: usize,
    /// A GEO table has begun and not ended.
    geo_open: bool,
}

fn is_remark(line: &str) -> bool {
    let is_error = SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error));
    (line.trim_start().starts_with('#') && !is_error) || GEO_LINES.iter().any(|start| line.starts_with(start))
}

/// Tabs if most lines have one; else whichever mark cuts the most lines into the same number of cells; else spaces.
fn find_delimiter(lines: &[&str]) -> u8 {
    let counts = |mark: u8| {
        let outside_quotes = move |line: &&str| {
            line.split('"').step_by(2).map(|part| part.bytes().filter(|&byte| byte == mark).count()).sum()
        };
        lines.iter().map(outside_quotes).filter(|&count: &usize| count > 0)
    };
    let agreeing = |mark: u8| {
        let mut tally = BTreeMap::<usize, usize>::new();
        counts(mark).for_each(|count| *tally.entry(count).or_default() += 1);
        tally.into_values().max().unwrap_or(0)
    };
    if 2 * counts(b'\t').count() >= lines.len() {
        return b'\t';
    }
    let best = [b'|', b',', b';', b'\t'].into_iter().max_by_key(|&mark| agreeing(mark)).unwrap_or(b'\t');
    let spaced = agreeing(b' ') + 1 >= lines.len()
        || counts(b' ').count() == lines.len() && lines.iter().all(|line| line.contains("  "));
    if 2 * agreeing(best) < lines.len() && (spaced || 2 * agreeing(b' ') > lines.len()) { b' ' } else { best }
}

impl Reader {
    pub fn new(mut lines: Lines, options: &Options) -> Result<Self> {
        let mut ahead = VecDeque::new();
        let mut line = String::new();
        let mut rows = 0;
        let mut bytes = 0;
        while (rows < 4 || (rows < 60 && bytes < HEAD_BYTES))
            && bytes < 64 * HEAD_BYTES
            && lines.next(&mut line)?
        {
            rows += usize::from(!is_remark(&line));
            bytes = bytes + line.len() + 64;
            ahead.push_back((lines.number, line.clone()));
        }
        let delimiter = match options.delimiter.as_deref() {
            None => find_delimiter(
                &ahead
                    .iter()
                    .map(|(_, text)| text.as_str())
                    .filter(|line| !is_remark(line))
                    .collect::<Vec<_>>(),
            ),
            Some("tab" | "\\t") => b'\t',
            Some("space") => b' ',
            Some(mark) if mark.len() == 1 && mark != "\"" => mark.as_bytes()[0],
            Some(mark) => {
                return Err(Error::pipeline(format!(
                    "`{mark}` is no delimiter; give one character, `tab` or `space`"
                )));
            }
        };
        let quoted = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
        Ok(Self { lines, ahead, delimiter, quoted, line, number: 0, geo_open: false })
    }

    /// The line being read.
    pub fn line(&self) -> usize {
        self.number
    }

    fn next_line(&mut self) -> Result<bool> {
        if let Some(ahead) = self.ahead.pop_front() {
            (self.number, self.line) = ahead;
            return Ok(true);
        }
        let more = self.lines.next(&mut self.line);
        self.number = self.lines.number;
        more
    }

    /// Reads the next row that is not empty.
    pub fn next(&mut self, row: &mut Row) -> Result<bool> {
        while self.next_line()? {
            row.clear(self.number);
            row.is_quoted = self.line.starts_with('"');
            if self.line.starts_with("!series_matrix_table_") || self.line.starts_with("!dataset_table_") {
                self.geo_open = self.line.contains("begin");
            }
            if self.line.len() > 2 * MOST_IDS
                && memchr::memchr_iter(self.delimiter, self.line.as_bytes()).count() > MOST_IDS
            {
                return Err(Error::data("this row has millions of cells; check that it is the right file"));
            }
            if self.line.contains('"') && !is_remark(&self.line) {
                self.split_quoted(row)?;
            } else {
                self.split_plain(row);
            }
            if row.width() > 0 {
                return Ok(true);
            }
        }
        if self.geo_open {
            return Err(Error::data(
                "the file ends before the line that ends its table, such as `!series_matrix_table_end`, so it is cut short; fetch it again",
            ));
        }
        Ok(false)
    }

    fn split_plain(&mut self, row: &mut Row) {
        std::mem::swap(&mut row.text, &mut self.line);
        let text = row.text.as_str();
        let mut start = 0;
        for end in memchr::memchr_iter(self.delimiter, text.as_bytes()).chain([text.len()]) {
            let cell = &text[start..end];
            let bare = matches!(cell.as_bytes(), [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic());
            let (from, length) =
                if bare { (start, cell.len()) } else { (end - cell.trim_start().len(), cell.trim().len()) };
            if length > 0 || self.delimiter != b' ' {
                row.cells.push(from..from + length);
            }
            start = end + 1;
        }
    }

    fn split_quoted(&mut self, row: &mut Row) -> Result<()> {
        let mut field = Vec::new();
        let mut filled = 0;
        let first_line = self.number;
        self.quoted.reset();
        for _ in 0..MOST_LINES_IN_CELL {
            self.line.push('\n');
            field.resize(filled + self.line.len() + 1, 0);
            let mut input = self.line.as_bytes();
            while !input.is_empty() {
                // A quote opens a cell only at its very start, so the spaces before one are passed over.
                let spaces = input.iter().take_while(|&&byte| byte == b' ').count();
                if filled == 0 && (self.delimiter == b' ' || input.get(spaces) == Some(&b'"')) {
                    input = &input[spaces..];
                }
                let (result, read, written) = self.quoted.read_field(input, &mut field[filled..]);
                input = &input[read..];
                filled += written;
                if let ReadFieldResult::Field { record_end } = result {
                    let cell = String::from_utf8_lossy(&field[..std::mem::take(&mut filled)]);
                    // Excel keeps an id from becoming a date by writing ="id".
                    row.push(
                        cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')).unwrap_or(&cell),
                    );
                    if record_end {
                        return Ok(());
                    }
                }
            }
            if !self.next_line()? {
                break;
            }
        }
        self.number = first_line;
        Err(Error::data("a quote opens here and never closes; close it or remove it"))
    }
}
