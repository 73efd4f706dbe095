//! A compressed sparse matrix, as AnnData and 10x Genomics store it.

use std::sync::Arc;

use fepflow_base::limits::{afford, afford_matrix};
use fepflow_base::{Error, Result};
use ndarray::{Array2, ShapeBuilder};

use super::Gathering;
use super::store::{Cursor, Numbers, Store};
use super::stream::{Layout, Unread};
use crate::h5::read::Checked;

pub(super) fn damaged(path: &str, cause: &str) -> Error {
    Error::data(format!(
        "the sparse matrix `/{}` is damaged: {cause}; save it again",
        path.trim_start_matches('/')
    ))
}

/// A matrix's values as a [`Gathering`] asks for them.
pub(super) struct Values {
    /// Genes by samples, or by what they are gathered into.
    pub dense: Array2<f64>,
    pub unread: Option<Unread>,
}

#[derive(Debug)]
pub(super) struct Compressed {
    path: String,
    /// `starts` runs over the samples, and not over the genes.
    pub by_sample: bool,
    starts: Vec<i64>,
    indices: Arc<dyn Numbers>,
    data: Arc<dyn Numbers>,
    inner: usize,
}

/// Takes a sample's or a gene's number, and the places and values of its entries.
pub(super) type Line<'a> = &'a mut dyn FnMut(usize, &[u32], &[f64]) -> Result<()>;

impl Compressed {
    fn open(store: &dyn Store, path: &str, [genes, samples]: [usize; 2], by_sample: bool) -> Result<Self> {
        let [outer, inner] = if by_sample { [samples, genes] } else { [genes, samples] };
        let starts = store.integers(&format!("{path}/indptr"))?.of_length(1 + outer, "indptr")?;
        let (indices, data) =
            (store.numbers(&format!("{path}/indices"))?, store.numbers(&format!("{path}/data"))?);
        let entries = starts[outer] as usize;
        if starts[0] != 0
            || !starts.is_sorted()
            || [&indices, &data].iter().any(|part| part.lengths() != [entries])
        {
            return Err(damaged(path, "`indptr` does not fit its data"));
        }
        if entries as f64 > 2.0 * samples as f64 * genes as f64 {
            return Err(damaged(path, "it stores more values than it has cells"));
        }
        let longest = starts.windows(2).map(|ends| ends[1] - ends[0]).max().unwrap_or(0);
        afford(24.0 * longest as f64, || format!("one line of `{path}`"))?;
        Ok(Self { path: path.into(), by_sample, starts, indices, data, inner })
    }

    pub fn entries(&self) -> usize {
        self.starts[self.starts.len() - 1] as usize
    }

    pub fn each_line(&self, line: Line) -> Result<()> {
        let (mut indices, mut data) = (Cursor::new(&*self.indices), Cursor::new(&*self.data));
        let (mut places, mut values) = (Vec::new(), Vec::new());
        for (outer, ends) in self.starts.windows(2).enumerate() {
            places.clear();
            values.clear();
            // A negative place wraps to one that is out of range.
            indices.take((ends[1] - ends[0]) as usize, &mut places, |place| place as i32 as u32)?;
            data.take(places.len(), &mut values, |value| value)?;
            if places.iter().max().is_some_and(|&place| place as usize >= self.inner) {
                return Err(damaged(&self.path, "an index is out of range"));
            }
            line(outer, &places, &values)?;
        }
        Ok(())
    }
}

/// What is not stored is 0. With `by_sample`, `indptr` runs over the samples.
pub(super) fn read(
    store: &dyn Store,
    path: &str,
    [genes, samples]: [usize; 2],
    by_sample: bool,
    gathering: &Gathering,
) -> Result<Values> {
    afford_matrix(genes.max(samples), 1)?;
    let columns = gathering.afforded_width(genes, samples)?;
    // A cell adds to one pool, whose genes then lie side by side.
    let mut dense =
        Array2::zeros((genes, columns).set_f(by_sample && matches!(gathering, Gathering::Summed(_))));
    if matches!(gathering, Gathering::Unread) {
        return Ok(Values { dense, unread: None });
    }
    let matrix = Compressed::open(store, path, [genes, samples], by_sample)?;
    if matches!(gathering, Gathering::Streamed) {
        return Ok(Values { dense, unread: Some(Unread::new(Layout::Compressed(matrix), [genes, samples])) });
    }
    matrix.each_line(&mut |outer, places, values| {
        let entries = places.iter().map(|&place| place as usize).zip(values);
        if !by_sample {
            let kept = entries.filter_map(|(sample, value)| Some((gathering.column_of(sample)?, value)));
            kept.for_each(|(column, value)| dense[[outer, column]] += value);
        } else if let Some(column) = gathering.column_of(outer) {
            let mut sums = dense.column_mut(column);
            entries.for_each(|(gene, value)| sums[gene] += value);
        }
        Ok(())
    })?;
    let dense = if dense.is_standard_layout() { dense } else { dense.as_standard_layout().into_owned() };
    Ok(Values { dense, unread: None })
}
