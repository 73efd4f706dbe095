//! Tidy tab-separated tables.

use std::fmt::Write;
use std::fs::File;
use std::path::{Path, PathBuf};

use fepflow_base::{Error, Result};

#[derive(Debug, Clone, Copy)]
pub enum Cell<'a> {
    Text(&'a str),
    /// Written in full, so that it reads back to the same bits. NaN is written as `NA`.
    Number(f64),
}

pub struct Writer {
    path: PathBuf,
    writer: csv::Writer<File>,
    buffer: String,
}

impl Writer {
    /// Text that a spreadsheet would run as a formula gets a leading apostrophe.
    pub fn create(path: &Path) -> Result<Self> {
        let writer = csv::WriterBuilder::new().delimiter(b'\t').buffer_capacity(1 << 16).from_path(path);
        Ok(Self {
            writer: writer.map_err(|cause| Error::writing(path, cause))?,
            path: path.into(),
            buffer: String::new(),
        })
    }

    pub fn row<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) -> Result<()> {
        for cell in cells {
            self.buffer.clear();
            _ = match cell {
                Cell::Text(text)
                    if text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r', '\n']) =>
                {
                    write!(self.buffer, "'{text}")
                }
                Cell::Text(text) => self.buffer.write_str(text),
                Cell::Number(number) if number.is_nan() => self.buffer.write_str("NA"),
                Cell::Number(number) if number == 0.0 || (1e-5..1e15).contains(&number.abs()) => {
                    write!(self.buffer, "{}", number + 0.0)
                }
                Cell::Number(number) => write!(self.buffer, "{number:e}"),
            };
            self.writer.write_field(&self.buffer).map_err(|cause| Error::writing(&self.path, cause))?;
        }
        self.writer.write_record(None::<&[u8]>).map_err(|cause| Error::writing(&self.path, cause))
    }

    pub fn finish(mut self) -> Result<()> {
        self.writer.flush().map_err(|cause| Error::writing(&self.path, cause))
    }
}
