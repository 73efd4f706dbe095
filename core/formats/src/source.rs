//! Opens a file and tells what it is; undoes gzip, UTF-16 and every kind of line ending.

mod sections;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use fepflow_base::in_memory::{self, Contents};
use fepflow_base::{Error, Result};

use crate::known::FOREIGN;
use sections::Section;

const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";
const LONGEST_LINE: usize = 64 << 20;
const MOST_EMPTY_LINES: usize = 2_000_000;

/// Refuses a decompression bomb. Real tables, even sparse grids, shrink less than this.
pub(crate) fn check_expansion(packed: u64, unpacked: u64) -> Result<()> {
    if unpacked > 64 << 20 && unpacked / 200 > packed {
        return Err(Error::data(
            "it unpacks to over 200 times its size, which no real table does; if it is one, unpack it first",
        ));
    }
    Ok(())
}

pub(crate) enum Source {
    Text(Lines),
    MatrixMarket(Lines),
    Workbook,
    Hdf5,
}

impl Source {
    pub fn into_text(self) -> Result<Lines> {
        match self {
            Self::Text(lines) => Ok(lines),
            _ => Err(Error::data("it is not plain text; save it as that")),
        }
    }
}

/// The first bytes of a stream, and the whole stream.
fn peek(mut stream: Box<dyn Read>) -> io::Result<(Vec<u8>, Box<dyn Read>)> {
    let mut head = Vec::new();
    stream.by_ref().take(1024).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(stream))))
}

pub(crate) fn open(path: &Path) -> Result<Source> {
    let unreadable = |cause| Error::reading(path, &cause);
    let refuse = |message: &str| Err(Error::data(message).at(path.display()));
    let (file, size): (Box<dyn Read>, u64) = match in_memory::find(path) {
        Some(Contents::Bytes(bytes)) => (Box::new(Cursor::new(bytes.clone())), bytes.len() as u64),
        _ => {
            let file = File::open(path).map_err(unreadable)?;
            let size =
                file.metadata().ok().filter(|metadata| metadata.is_file()).map(|metadata| metadata.len());
            (Box::new(file), size.unwrap_or(u64::MAX))
        }
    };
    let (mut head, mut stream) = peek(file).map_err(unreadable)?;
    let gzipped = head.starts_with(&[0x1f, 0x8b]);
    if gzipped {
        (head, stream) = peek(Box::new(flate2::read::MultiGzDecoder::new(stream)))
            .map_err(|cause| damaged(&cause).at(path.display()))?;
    }
    if let Some((_, remedy)) = FOREIGN.iter().find(|(start, _)| head.starts_with(start)) {
        return refuse(remedy);
    }
    let is_hdf5 = head.starts_with(HDF5) || (!gzipped && size != u64::MAX && has_user_block(path, size));
    let zeros = |parity: usize| {
        head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count() * 3 > head.len()
    };
    let encoding = match &head[..] {
        [] => return refuse("it is empty; check that it was saved whole"),
        _ if gzipped && (is_hdf5 || head.starts_with(b"PK\x03\x04")) => {
            return refuse("only text can be read gzipped; unpack it first");
        }
        _ if is_hdf5 => return Ok(Source::Hdf5),
        [b'P', b'K', 3, 4, ..] => return Ok(Source::Workbook),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return refuse("it is in UTF-32; save it as UTF-8");
        }
        _ if zeros(1) && !zeros(0) => Some(encoding_rs::UTF_16LE),
        _ if zeros(0) && !zeros(1) => Some(encoding_rs::UTF_16BE),
        _ => None,
    };
    let decoder = DecodeReaderBytesBuilder::new()
        .encoding(encoding)
        .bom_override(true)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(stream);
    let reader = BufReader::with_capacity(1 << 16, Box::new(decoder) as Box<dyn Read>);
    let kind = if head.starts_with(b"%%MatrixMarket") { Source::MatrixMarket } else { Source::Text };
    Ok(kind(Lines {
        section: Section::default(),
        reader,
        size,
        bytes_read: 0,
        number: 0,
        after_return: false,
        legacy: false,
        buffer: Vec::new(),
    }))
}

/// HDF5's signature may follow a block of the user's own, of 512 bytes times a power of two.
fn has_user_block(path: &Path, size: u64) -> bool {
    let Ok(mut file) = File::open(path) else { return false };
    let mut signature = [0; HDF5.len()];
    (9..63).map(|power| 1u64 << power).take_while(|&offset| offset < size).any(|offset| {
        file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut signature)).is_ok()
            && signature == HDF5
    })
}

fn damaged(cause: &io::Error) -> Error {
    Error::data(format!("it is cut short or damaged ({cause}); fetch or save it again"))
}

pub(crate) struct Lines {
    reader: BufReader<Box<dyn Read>>,
    size: u64,
    bytes_read: u64,
    /// The number of the line last read.
    pub number: usize,
    /// A line so far was not UTF-8.
    pub legacy: bool,
    section: Section,
    after_return: bool,
    buffer: Vec<u8>,
}

impl Lines {
    /// The lines in all, if the rest are like those so far. It is too few for gzip, and 0 for a pipe.
    pub fn expected(&self) -> usize {
        if self.size == u64::MAX {
            0
        } else {
            (self.number as f64 * self.size as f64 / self.bytes_read.max(1) as f64) as usize
        }
    }

    /// Reads the next line that is not blank, and is no part of what surrounds a table.
    pub fn next(&mut self, line: &mut String) -> Result<bool> {
        while self.section != Section::Ended && self.next_filled(line)? {
            if self.section.passes(line) {
                return Ok(true);
            }
        }
        if self.section == Section::MwTabTable {
            return Err(Error::data("its table is cut short; fetch it again"));
        }
        Ok(false)
    }

    /// A line that is not UTF-8 is taken as Windows-1252.
    fn next_filled(&mut self, line: &mut String) -> Result<bool> {
        line.clear();
        for _ in 0..MOST_EMPTY_LINES {
            if !self.next_bytes()? {
                return Ok(false);
            }
            if memchr::memchr(0, &self.buffer).is_some() {
                return Err(Error::data(
                    "it holds zero bytes, so it is not text; save it as text, .xlsx or HDF5",
                ));
            }
            // Control-Z ends a file from DOS.
            if self.buffer.iter().all(|byte| byte.is_ascii_whitespace() || *byte == 0x1a) {
                continue;
            }
            match std::str::from_utf8(&self.buffer) {
                Ok(text) => line.push_str(text.trim_start_matches('\u{feff}')),
                Err(_) => {
                    self.legacy = true;
                    line.push_str(&encoding_rs::WINDOWS_1252.decode_without_bom_handling(&self.buffer).0)
                }
            }
            return Ok(true);
        }
        Err(Error::data("it holds millions of empty lines; check that it is the right file"))
    }

    fn next_bytes(&mut self) -> Result<bool> {
        self.buffer.clear();
        loop {
            let bytes = self.reader.fill_buf().map_err(|cause| damaged(&cause))?;
            if bytes.is_empty() {
                self.number += usize::from(!self.buffer.is_empty());
                return Ok(!self.buffer.is_empty());
            }
            let start = usize::from(std::mem::take(&mut self.after_return) && bytes[0] == b'\n');
            let end = memchr::memchr2(b'\n', b'\r', &bytes[start..]).map(|end| start + end);
            self.buffer.extend_from_slice(&bytes[start..end.unwrap_or(bytes.len())]);
            self.after_return = end.is_some_and(|end| bytes[end] == b'\r');
            let used = end.map_or(bytes.len(), |end| end + 1);
            self.reader.consume(used);
            self.bytes_read += used as u64;
            check_expansion(self.size, self.bytes_read)?;
            if self.buffer.len() > LONGEST_LINE {
                return Err(Error::data("a line is over 64 MB long; check that it is the right file"));
            }
            if end.is_some() {
                self.number += 1;
                return Ok(true);
            }
        }
    }
}
