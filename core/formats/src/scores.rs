//! Writes the samples' scores a block at a time, in single precision.

use std::path::Path;

use fepflow_base::Result;
use fepflow_base::text::rounded;
use ndarray::Array2;

use crate::{h5, h5ad, tsv};

pub const ANNDATA: &str = "scores.h5ad";
pub const TABLE: &str = "scores.tsv";
/// The samples that are gathered before they are written. Each TF is a dataset, and HDF5 is slow to write a small part of one.
const GATHERED: usize = 8192;
const DIGITS: usize = 6;

enum Target {
    AnnData { writer: h5::Writer, columns: Vec<hdf5::Dataset> },
    Table(tsv::Writer),
}

pub struct Writer<'a> {
    target: Target,
    samples: &'a [String],
    written: usize,
    waiting: Vec<Array2<f32>>,
}

impl<'a> Writer<'a> {
    pub fn create(
        path: &Path,
        is_table: bool,
        samples: &'a [String],
        tfs: &[String],
        pipeline: &str,
    ) -> Result<Self> {
        let target = if is_table {
            let mut table = tsv::Writer::create(path)?;
            table
                .row(std::iter::once("sample").chain(tfs.iter().map(String::as_str)).map(tsv::Cell::Text))?;
            Target::Table(table)
        } else {
            let (writer, columns) = h5ad::begin_scores(path, samples, tfs, pipeline)?;
            Target::AnnData { writer, columns }
        };
        Ok(Self { target, samples, written: 0, waiting: Vec::new() })
    }

    /// TFs by the next samples.
    pub fn add(&mut self, scores: Array2<f32>) -> Result<()> {
        self.waiting.push(scores);
        if self.waiting.iter().map(Array2::ncols).sum::<usize>() >= GATHERED { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        let blocks = std::mem::take(&mut self.waiting);
        let places = self.written..self.written + blocks.iter().map(Array2::ncols).sum::<usize>();
        self.written = places.end;
        match &mut self.target {
            Target::AnnData { .. } if places.is_empty() => Ok(()),
            Target::AnnData { writer, columns } => columns.iter().enumerate().try_for_each(|(tf, column)| {
                let rows = Vec::from_iter(blocks.iter().filter_map(|block| block.row(tf).to_slice()));
                writer.checked(column.write_slice(&rows.concat(), places.clone()))
            }),
            Target::Table(table) => {
                let by_sample = Vec::from_iter(blocks.iter().flat_map(|block| block.columns()));
                let samples = &self.samples[places];
                table.rows(samples.len(), |at| {
                    let scores =
                        by_sample[at].iter().map(|&score| tsv::Cell::Number(rounded(score.into(), DIGITS)));
                    std::iter::once(tsv::Cell::Text(&samples[at])).chain(scores)
                })
            }
        }
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        match self.target {
            Target::AnnData { writer, columns } => {
                drop(columns);
                writer.finish()
            }
            Target::Table(table) => table.finish(),
        }
    }
}
