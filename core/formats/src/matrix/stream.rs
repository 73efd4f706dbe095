//! A matrix as blocks of samples, so that one of any size can be gone through in a fixed memory.

use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Seek, Write};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use fepflow_base::{Error, Result};

use super::cells;
use super::labelled::Matrix;
use super::sparse::Compressed;
use super::store::{Cursor, Numbers};

/// A block ends at this many samples or entries.
const MOST_SAMPLES: usize = 8192;
const MOST_ENTRIES: usize = 1 << 21;
/// The temporary files that are open at once, which is well within the usual limit of 1,024.
const MOST_FILES: usize = 500;
/// A sample's number, a gene's and a value.
const ENTRY_BYTES: usize = 16;

/// Some samples' values that are not 0.
#[derive(Debug)]
pub struct Block {
    /// Where each sample's entries begin, and where the last one's end.
    pub starts: Vec<usize>,
    pub rows: Vec<u32>,
    pub values: Vec<f64>,
}

impl Default for Block {
    fn default() -> Self {
        Self { starts: vec![0], rows: Vec::new(), values: Vec::new() }
    }
}

#[derive(Debug)]
pub(super) enum Layout {
    Compressed(Compressed),
    /// Samples by genes.
    Dense(Arc<dyn Numbers>),
    MatrixMarket {
        path: PathBuf,
        entries: usize,
    },
}

/// Values that are still in their file.
#[derive(Debug)]
pub struct Unread {
    layout: Layout,
    genes: usize,
    samples: usize,
    /// By the file's row, if some are left out: its place among those that are kept.
    pub(super) places: Option<Vec<Option<u32>>>,
    sorted: OnceLock<Result<Sorted>>,
}

/// Takes one sample's rows and values.
type Sample<'a> = &'a mut dyn FnMut(&[u32], &[f64]) -> Result<()>;

impl Unread {
    pub(super) fn new(layout: Layout, [genes, samples]: [usize; 2]) -> Self {
        Self { layout, genes, samples, places: None, sorted: OnceLock::new() }
    }

    fn each_sample(&self, sample: Sample) -> Result<()> {
        match &self.layout {
            Layout::Compressed(matrix) if matrix.by_sample => {
                matrix.each_line(&mut |_, rows, values| sample(rows, values))
            }
            Layout::Dense(array) => {
                let (mut cursor, mut values) = (Cursor::new(&**array), Vec::new());
                (0..self.samples).try_for_each(|_| {
                    values.clear();
                    cursor.take(self.genes, &mut values, |value| value)?;
                    without_zeros(values.iter().copied(), sample)
                })
            }
            Layout::Compressed(matrix) => self.through_files(matrix.entries(), sample, |add| {
                matrix.each_line(&mut |gene, samples, values| {
                    samples
                        .iter()
                        .zip(values)
                        .try_for_each(|(&sample, &value)| add(gene, sample as usize, value))
                })
            }),
            Layout::MatrixMarket { path, entries } => self.through_files(*entries, sample, |add| {
                cells::each_entry_of(path, [self.genes, self.samples], add)
            }),
        }
    }

    /// Entries that are not in the order of their samples are sorted once, through temporary files.
    fn through_files(
        &self,
        entries: usize,
        sample: Sample,
        read: impl FnOnce(cells::Entry) -> Result<()>,
    ) -> Result<()> {
        let fitting = (MOST_ENTRIES as f64 * self.samples as f64 / entries.max(1) as f64) as usize;
        let width = fitting.min(MOST_SAMPLES).max(self.samples.div_ceil(MOST_FILES)).max(1);
        let sorted = self.sorted.get_or_init(|| Sorted::new(self.samples, width, read));
        sorted
            .as_ref()
            .map_err(|error| Error::new(error.fault, &error.message))?
            .each_sample(self.samples, sample)
    }
}

fn without_zeros(values: impl Iterator<Item = f64>, sample: Sample) -> Result<()> {
    let (rows, values): (Vec<u32>, Vec<f64>) = (0..).zip(values).filter(|(_, value)| *value != 0.0).unzip();
    sample(&rows, &values)
}

/// A file for each `width` samples.
#[derive(Debug)]
struct Sorted {
    width: usize,
    files: Vec<File>,
}

fn no_room(cause: std::io::Error) -> Error {
    Error::writing(
        &std::env::temp_dir(),
        format!(
            "{cause}; a matrix that is stored by gene is sorted there, so set TMPDIR to a folder with room"
        ),
    )
}

impl Sorted {
    fn new(samples: usize, width: usize, read: impl FnOnce(cells::Entry) -> Result<()>) -> Result<Self> {
        let files = (0..samples.div_ceil(width)).map(|_| tempfile::tempfile().map(BufWriter::new));
        let mut files: Vec<BufWriter<File>> = files.collect::<std::io::Result<_>>().map_err(no_room)?;
        read(&mut |gene, sample, value| {
            let entry =
                (u128::from(value.to_bits()) << 64) | ((gene as u128) << 32) | (sample % width) as u128;
            files[sample / width].write_all(&entry.to_le_bytes()).map_err(no_room)
        })?;
        let files =
            files.into_iter().map(|file| file.into_inner().map_err(|cause| no_room(cause.into_error())));
        Ok(Self { width, files: files.collect::<Result<_>>()? })
    }

    fn each_sample(&self, samples: usize, sample: Sample) -> Result<()> {
        let mut by_sample = vec![(Vec::new(), Vec::new()); self.width];
        for (mut file, first) in self.files.iter().zip((0..samples).step_by(self.width)) {
            let entries = file.metadata().map_err(no_room)?.len() as usize / ENTRY_BYTES;
            file.rewind().map_err(no_room)?;
            let (mut reader, mut bytes) = (BufReader::new(file), [0; ENTRY_BYTES]);
            for _ in 0..entries {
                reader.read_exact(&mut bytes).map_err(no_room)?;
                let entry = u128::from_le_bytes(bytes);
                let (rows, values) = &mut by_sample[entry as u32 as usize];
                rows.push((entry >> 32) as u32);
                values.push(f64::from_bits((entry >> 64) as u64));
            }
            for (rows, values) in by_sample.iter_mut().take(samples - first) {
                sample(&std::mem::take(rows), &std::mem::take(values))?;
            }
        }
        Ok(())
    }
}

/// Goes through a matrix that was read with [`super::Gathering::Streamed`], in the order of its columns.
pub fn each_block(matrix: &Matrix, take: &mut dyn FnMut(Block) -> Result<()>) -> Result<()> {
    let mut block = Block::default();
    let mut add = |rows: &[u32], values: &[f64], places: Option<&Vec<Option<u32>>>| {
        if let Some(places) = places {
            for (row, &value) in
                rows.iter().zip(values).filter_map(|(&row, value)| Some((places[row as usize]?, value)))
            {
                block.rows.push(row);
                block.values.push(value);
            }
        } else {
            block.rows.extend(rows);
            block.values.extend(values);
        }
        block.starts.push(block.rows.len());
        if block.starts.len() <= MOST_SAMPLES && block.rows.len() < MOST_ENTRIES {
            return Ok(());
        }
        let room = block.rows.len() + block.rows.len() / 8;
        let next =
            Block { rows: Vec::with_capacity(room), values: Vec::with_capacity(room), ..Block::default() };
        take(std::mem::replace(&mut block, next))
    };
    for part in &matrix.unread {
        part.each_sample(&mut |rows, values| add(rows, values, part.places.as_ref()))
            .map_err(|error| error.at(&matrix.source))?;
    }
    for values in matrix.values.columns() {
        without_zeros(values.iter().copied(), &mut |rows, values| add(rows, values, None))?;
    }
    if block.starts.len() > 1 { take(block) } else { Ok(()) }
}
