//! Matrices cut into stretches of time, each short enough that all the TFs' rows stay in cache
//! while the genes' rows stream past.

use ndarray::ArrayView2;
use rayon::prelude::*;

/// Most of a usual second-level cache. It is fixed, since it sets the order of sums.
const CACHE_BYTES: usize = 900 << 10;
/// Four vectors.
const STEP: usize = 32;

/// Laid out by tile, then row, then point. The last tile is padded with zeros.
#[derive(Debug, Clone)]
pub(crate) struct Tiles {
    values: Vec<f64>,
    rows: usize,
    width: usize,
}

impl Tiles {
    /// The width of tiles for this many TFs and points.
    pub fn width_for(tfs: usize, points: usize) -> usize {
        let widest = (CACHE_BYTES / (8 * tfs.max(1)) / STEP).clamp(1, 8) * STEP;
        points.div_ceil(points.div_ceil(widest)).next_multiple_of(if points < STEP { 8 } else { STEP })
    }

    pub fn zeros(rows: usize, points: usize, width: usize) -> Self {
        Self { values: crate::numeric::zeros(rows * points.next_multiple_of(width)), rows, width }
    }

    pub fn of(matrix: ArrayView2<f64>, width: usize) -> Self {
        let mut tiles = Self::zeros(matrix.nrows(), matrix.ncols(), width);
        tiles.tiles_mut().enumerate().for_each(|(tile, values)| {
            for (values, row) in values.chunks_mut(width).zip(crate::flat(matrix).chunks(matrix.ncols())) {
                let stretch = &row[tile * width..row.len().min((tile + 1) * width)];
                values[..stretch.len()].copy_from_slice(stretch);
            }
        });
        tiles
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn count(&self) -> usize {
        self.values.len() / (self.rows * self.width).max(1)
    }

    #[inline(always)]
    pub fn row(&self, tile: usize, row: usize) -> &[f64] {
        &self.values[(tile * self.rows + row) * self.width..][..self.width]
    }

    pub fn tiles_mut(&mut self) -> rayon::slice::ChunksMut<'_, f64> {
        self.values.par_chunks_mut((self.rows * self.width).max(1))
    }
}
