//! A compressed sparse matrix in an HDF5 group, as AnnData and 10x Genomics store it.

use std::ops::Range;

use fepflow_base::limits::afford_matrix;
use fepflow_base::{Error, Result};
use hdf5::types::TypeDescriptor;
use hdf5::{Dataset, Group, H5Type};
use ndarray::{Array2, ArrayViewMut1, ShapeBuilder};

use super::Gathering;
use crate::h5::read::{self, Checked};
use crate::h5::stored;

/// The values that are read at once, so that the sparse form is never in memory beside the dense one.
const PIECE: usize = 1 << 16;

pub(super) fn damaged(sparse: &Group, cause: &str) -> Error {
    Error::data(format!("the sparse matrix `{}` is damaged: {cause}; save it again", sparse.name()))
}

/// Genes by samples, or by what they are gathered into. What is not stored is 0. With `by_sample`, `indptr` runs over the samples.
pub(super) fn densify(
    sparse: &Group,
    [genes, samples]: [usize; 2],
    by_sample: bool,
    gathering: &Gathering,
) -> Result<Array2<f64>> {
    let columns = gathering.width(samples)?;
    afford_matrix(genes.max(samples), 1).and(afford_matrix(genes, columns))?;
    if matches!(gathering, Gathering::Unread) {
        return Ok(Array2::zeros((genes, 0)));
    }
    let starts = read::numbers::<i64>(&*read::dataset(sparse, "indptr")?)?
        .of_length(1 + if by_sample { samples } else { genes }, "indptr")?;
    let indices = read::dataset(sparse, "indices")?;
    let data = read::dataset(sparse, "data")?;
    if starts[0] != 0
        || !starts.is_sorted()
        || [&indices, &data].iter().any(|part| part.shape() != [starts[starts.len() - 1] as usize])
    {
        return Err(damaged(sparse, "`indptr` does not fit its data"));
    }
    [&indices, &data].into_iter().try_for_each(stored::check)?;
    if data.size() as f64 > 2.0 * samples as f64 * genes as f64 {
        return Err(damaged(sparse, "it stores more values than it has cells"));
    }
    // A cell adds to one pool, whose genes then lie side by side.
    let mut values =
        Array2::zeros((genes, columns).set_f(by_sample && matches!(gathering, Gathering::Summed(_))));
    let column_of = |sample: usize| gathering.column_of(sample);
    let mut matrix = Stored { sparse, starts: &starts, indices: &indices, data: &data, values: &mut values };
    // HDF5 converts types slowly, so the usual ones are read as they are stored.
    let is = |dataset: &Dataset, usual: TypeDescriptor| read::descriptor(dataset) == Some(usual);
    match (is(&indices, i32::type_descriptor()), is(&data, f32::type_descriptor())) {
        (true, true) => matrix.add::<i32, f32>(by_sample, &column_of),
        (false, true) => matrix.add::<i64, f32>(by_sample, &column_of),
        (true, false) => matrix.add::<i32, f64>(by_sample, &column_of),
        (false, false) => matrix.add::<i64, f64>(by_sample, &column_of),
    }?;
    Ok(if values.is_standard_layout() { values } else { values.as_standard_layout().into_owned() })
}

/// A sparse matrix's parts, and the dense one to which they are added.
struct Stored<'a> {
    sparse: &'a Group,
    starts: &'a [i64],
    indices: &'a Dataset,
    data: &'a Dataset,
    values: &'a mut Array2<f64>,
}

impl Stored<'_> {
    fn add<Index: H5Type + Copy + Into<i64>, Entry: H5Type + Copy + Into<f64>>(
        &mut self,
        by_sample: bool,
        column_of: &impl Fn(usize) -> Option<usize>,
    ) -> Result<()> {
        let Self { sparse, starts, indices, data, values } = self;
        let mut outer = 0;
        for from in (0..data.size()).step_by(PIECE) {
            let piece = from..data.size().min(from + PIECE);
            let inner: Vec<Index> = read_piece(indices, &piece)?;
            let entries: Vec<Entry> = read_piece(data, &piece)?;
            let mut position = from;
            while position < piece.end {
                while starts[outer + 1] as usize <= position {
                    outer += 1;
                }
                let end = piece.end.min(starts[outer + 1] as usize);
                let own = position - from..end - from;
                let line = inner[own.clone()].iter().zip(&entries[own]);
                let line = line.map(|(&at, &value)| (at.into() as usize, value.into()));
                let added = if by_sample {
                    column_of(outer).map_or(Some(()), |column| add(values.column_mut(column), line))
                } else {
                    add(
                        values.row_mut(outer),
                        line.filter_map(|(sample, value)| Some((column_of(sample)?, value))),
                    )
                };
                added.ok_or_else(|| damaged(sparse, "an index is out of range"))?;
                position = end;
            }
        }
        Ok(())
    }
}

fn read_piece<T: H5Type>(dataset: &Dataset, piece: &Range<usize>) -> Result<Vec<T>> {
    let values = dataset.read_slice_1d(piece.clone()).map_err(|cause| read::unreadable(dataset, cause))?;
    Ok(values.into_raw_vec_and_offset().0)
}

/// Gives `None` if a place is out of range.
fn add(mut line: ArrayViewMut1<f64>, mut entries: impl Iterator<Item = (usize, f64)>) -> Option<()> {
    entries.try_for_each(|(place, value)| line.get_mut(place).map(|sum| *sum += value))
}
