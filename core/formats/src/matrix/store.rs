//! A tree of arrays, which AnnData keeps alike in HDF5 and in zarr.

use std::fmt::Debug;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use fepflow_base::Result;
use fepflow_base::limits::afford;
use hdf5::types::TypeDescriptor;
use hdf5::{Dataset, Group, H5Type};
use ndarray::{Array2, s};

use crate::h5::{read, stored};

/// The values that are read at once, unless a compressed chunk holds more.
const PIECE: usize = 1 << 16;

pub(super) trait Store {
    fn has(&self, path: &str) -> bool;
    fn is_array(&self, path: &str) -> bool;
    fn members(&self, path: &str) -> Vec<String>;
    /// Text, or numbers written out.
    fn attribute(&self, path: &str, name: &str) -> Option<Vec<String>>;
    fn texts(&self, path: &str) -> Result<Vec<String>>;
    fn integers(&self, path: &str) -> Result<Vec<i64>>;
    fn matrix(&self, path: &str) -> Result<Array2<f64>>;
    fn numbers(&self, path: &str) -> Result<Arc<dyn Numbers>>;

    fn word(&self, path: &str, name: &str) -> Option<String> {
        self.attribute(path, name)?.pop()
    }
}

/// An array of one or two axes that is read some rows at a time.
pub(super) trait Numbers: Debug + Send + Sync + RefUnwindSafe {
    fn lengths(&self) -> Vec<usize>;
    /// The rows that can only be unpacked together.
    fn chunk_rows(&self) -> usize;
    fn rows(&self, rows: Range<usize>) -> Result<Piece>;
}

/// HDF5 converts types slowly, so the usual ones are read as they are stored.
pub(super) enum Piece {
    Integers(Vec<i32>),
    LongIntegers(Vec<i64>),
    Singles(Vec<f32>),
    Doubles(Vec<f64>),
}

/// Reads an array from its start to its end. Each chunk is unpacked once, however large it is.
pub(super) struct Cursor<'a> {
    array: &'a dyn Numbers,
    next_row: usize,
    piece: Piece,
    unread: Range<usize>,
}

impl<'a> Cursor<'a> {
    pub fn new(array: &'a dyn Numbers) -> Self {
        Self { array, next_row: 0, piece: Piece::Doubles(Vec::new()), unread: 0..0 }
    }

    /// Appends the next `count` values, which the array must have.
    pub fn take<T>(&mut self, mut count: usize, into: &mut Vec<T>, convert: impl Fn(f64) -> T) -> Result<()> {
        while count > 0 {
            if self.unread.is_empty() {
                self.refill()?;
            }
            let taken = self.unread.start..self.unread.end.min(self.unread.start + count);
            (self.unread.start, count) = (taken.end, count - taken.len());
            match &self.piece {
                Piece::Integers(values) => {
                    into.extend(values[taken].iter().map(|&value| convert(value.into())))
                }
                Piece::LongIntegers(values) => {
                    into.extend(values[taken].iter().map(|&value| convert(value as f64)))
                }
                Piece::Singles(values) => {
                    into.extend(values[taken].iter().map(|&value| convert(value.into())))
                }
                Piece::Doubles(values) => into.extend(values[taken].iter().map(|&value| convert(value))),
            }
        }
        Ok(())
    }

    fn refill(&mut self) -> Result<()> {
        let lengths = self.array.lengths();
        let width = lengths.get(1).copied().unwrap_or(1);
        let step = PIECE.div_ceil(width).next_multiple_of(self.array.chunk_rows().max(1));
        let rows = self.next_row..lengths[0].min(self.next_row + step);
        afford(16.0 * rows.len() as f64 * width as f64, || "one of its compressed chunks".into())?;
        (self.next_row, self.unread) = (rows.end, 0..rows.len() * width);
        // The last piece is let go first, since a chunk may be the whole array.
        self.piece = Piece::Doubles(Vec::new());
        self.piece = self.array.rows(rows)?;
        Ok(())
    }
}

impl Store for Group {
    fn has(&self, path: &str) -> bool {
        self.link_exists(path)
    }

    fn is_array(&self, path: &str) -> bool {
        self.dataset(path).is_ok()
    }

    fn members(&self, path: &str) -> Vec<String> {
        self.group(path).and_then(|group| group.member_names()).unwrap_or_default()
    }

    fn attribute(&self, path: &str, name: &str) -> Option<Vec<String>> {
        read::texts(&*self.group(path).ok()?.attr(name).ok()?).ok()
    }

    fn texts(&self, path: &str) -> Result<Vec<String>> {
        read::texts(&*read::dataset(self, path)?)
    }

    fn integers(&self, path: &str) -> Result<Vec<i64>> {
        read::numbers(&*read::dataset(self, path)?)
    }

    fn matrix(&self, path: &str) -> Result<Array2<f64>> {
        read::matrix(&read::dataset(self, path)?)
    }

    fn numbers(&self, path: &str) -> Result<Arc<dyn Numbers>> {
        let dataset = read::dataset(self, path)?;
        stored::check(&dataset)?;
        Ok(Arc::new(dataset))
    }
}

impl Numbers for Dataset {
    fn lengths(&self) -> Vec<usize> {
        self.shape()
    }

    fn chunk_rows(&self) -> usize {
        self.chunk().filter(|_| !self.filters().is_empty()).map_or(1, |chunk| chunk[0])
    }

    fn rows(&self, rows: Range<usize>) -> Result<Piece> {
        fn of_type<T: H5Type>(dataset: &Dataset, rows: Range<usize>) -> Result<Vec<T>> {
            let values = if dataset.ndim() == 1 {
                dataset.read_slice_1d(rows).map(|values| values.into_raw_vec_and_offset().0)
            } else {
                dataset.read_slice_2d(s![rows, ..]).map(|values| values.into_raw_vec_and_offset().0)
            };
            values.map_err(|cause| read::unreadable(dataset, cause))
        }
        let is = |usual: TypeDescriptor| read::descriptor(self) == Some(usual);
        Ok(match () {
            () if is(i32::type_descriptor()) => Piece::Integers(of_type(self, rows)?),
            () if is(i64::type_descriptor()) => Piece::LongIntegers(of_type(self, rows)?),
            () if is(f32::type_descriptor()) => Piece::Singles(of_type(self, rows)?),
            () => Piece::Doubles(of_type(self, rows)?),
        })
    }
}
