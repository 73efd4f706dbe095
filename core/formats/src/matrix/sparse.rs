//! A compressed sparse matrix in an HDF5 group, as AnnData and 10x Genomics store it.

use fepflow_base::limits::afford_matrix;
use fepflow_base::{Error, Result};
use hdf5::Group;
use ndarray::{Array2, ArrayViewMut1, ShapeBuilder};

use super::Gathering;
use crate::h5::read::{self, Checked};
use crate::h5::stored;

/// The values that are read at once, so that the sparse form is never in memory beside the dense one.
const PIECE: usize = 1 << 18;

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
    let (columns, pools) = match gathering {
        Gathering::Each => (samples, None),
        Gathering::Unread => return afford_matrix(genes.max(samples), 1).map(|()| Array2::zeros((genes, 0))),
        Gathering::Summed(pools) if pools.len() != samples => {
            return Err(damaged(sparse, "it changed while it was read"));
        }
        Gathering::Summed(pools) => (pools.iter().flatten().max().map_or(0, |last| last + 1), Some(pools)),
    };
    afford_matrix(genes, columns)?;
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
    let mut values = Array2::zeros((genes, columns).set_f(by_sample && pools.is_some()));
    // A sample that is out of range gets a column that is too.
    let column_of =
        |sample: usize| pools.and_then(|pools| pools.get(sample).copied()).unwrap_or(Some(sample));
    let mut outer = 0;
    for from in (0..data.size()).step_by(PIECE) {
        let piece = from..data.size().min(from + PIECE);
        let inner = indices
            .read_slice_1d::<i64, _>(piece.clone())
            .map_err(|cause| read::unreadable(&indices, cause))?;
        let entries =
            data.read_slice_1d::<f64, _>(piece.clone()).map_err(|cause| read::unreadable(&data, cause))?;
        let mut position = from;
        while position < piece.end {
            while starts[outer + 1] as usize <= position {
                outer += 1;
            }
            let end = piece.end.min(starts[outer + 1] as usize);
            let own = ndarray::s![position - from..end - from];
            let line = inner
                .slice(own)
                .into_iter()
                .zip(entries.slice(own))
                .map(|(&at, &value)| (at as usize, value));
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
    Ok(if values.is_standard_layout() { values } else { values.as_standard_layout().into_owned() })
}

/// Gives `None` if a place is out of range.
fn add(mut line: ArrayViewMut1<f64>, mut entries: impl Iterator<Item = (usize, f64)>) -> Option<()> {
    entries.try_for_each(|(place, value)| line.get_mut(place).map(|sum| *sum += value))
}
