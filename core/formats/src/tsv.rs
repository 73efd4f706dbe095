//! Tidy tab-separated tables.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use fepflow_base::{Error, Result};
use rayon::prelude::*;

/// The rows that one thread formats at a time, and the pieces that are held before they are written.
const PIECE: usize = 2048;
const PIECES_HELD: usize = 16;

#[derive(Debug, Clone, Copy)]
pub enum Cell<'a> {
    Text(&'a str),
    /// Written in full, so that it reads back to the same bits. NaN is written as `NA`.
    Number(f64),
}

pub struct Writer {
    path: PathBuf,
    file: BufWriter<File>,
}

impl Writer {
    /// Text that a spreadsheet would run as a formula gets a leading apostrophe.
    pub fn create(path: &Path) -> Result<Self> {
        let file = File::create(path).map_err(|cause| Error::writing(path, cause))?;
        Ok(Self { file: BufWriter::with_capacity(1 << 16, file), path: path.into() })
    }

    pub fn row<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) -> Result<()> {
        let mut line = Vec::new();
        format_row(&mut line, cells);
        self.write(&line)
    }

    /// Writes this many rows, formatting them on all threads.
    pub fn rows<'a, Row: IntoIterator<Item = Cell<'a>>>(
        &mut self,
        count: usize,
        row: impl Fn(usize) -> Row + Sync,
    ) -> Result<()> {
        let format_piece = |&first: &usize| {
            let mut lines = Vec::new();
            (first..count.min(first + PIECE)).for_each(|number| format_row(&mut lines, row(number)));
            lines
        };
        for firsts in Vec::from_iter((0..count).step_by(PIECE)).chunks(PIECES_HELD) {
            firsts
                .par_iter()
                .map(format_piece)
                .collect::<Vec<_>>()
                .iter()
                .try_for_each(|lines| self.write(lines))?;
        }
        Ok(())
    }

    fn write(&mut self, lines: &[u8]) -> Result<()> {
        self.file.write_all(lines).map_err(|cause| Error::writing(&self.path, cause))
    }

    pub fn finish(mut self) -> Result<()> {
        self.file.flush().map_err(|cause| Error::writing(&self.path, cause))
    }
}

fn format_row<'a>(line: &mut Vec<u8>, cells: impl IntoIterator<Item = Cell<'a>>) {
    let start = line.len();
    for (place, cell) in cells.into_iter().enumerate() {
        line.extend((place > 0).then_some(b'\t'));
        // Writing to memory cannot fail.
        _ = match cell {
            Cell::Text(text) => write_text(line, text),
            Cell::Number(number) if number.is_nan() => line.write_all(b"NA"),
            Cell::Number(number) if number == 0.0 || (1e-5..1e15).contains(&number.abs()) => {
                let mut digits = zmij::Buffer::new();
                let digits = digits.format_finite(number + 0.0);
                line.write_all(digits.strip_suffix(".0").unwrap_or(digits).as_bytes())
            }
            Cell::Number(number) => write!(line, "{number:e}"),
        };
    }
    // A reader would skip an empty line.
    line.extend(if line.len() == start { &b"\"\"\n"[..] } else { b"\n" });
}

fn write_text(line: &mut Vec<u8>, text: &str) -> std::io::Result<()> {
    // Text that has such an apostrophe already gets another, so that a reader can always take one off.
    let is_formula = text
        .trim_start_matches('\'')
        .trim_start_matches(' ')
        .starts_with(['=', '+', '-', '@', '\t', '\r', '\n']);
    let guard = if is_formula { "'" } else { "" };
    if text.bytes().any(|byte| b"\t\r\n\"".contains(&byte)) {
        return write!(line, "\"{guard}{}\"", text.replace('"', "\"\""));
    }
    line.write_all(guard.as_bytes()).and_then(|()| line.write_all(text.as_bytes()))
}
