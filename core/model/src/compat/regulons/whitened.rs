//! The genes' profiles, each scaled to about length 1 so that no wild one decides.

use ndarray::Array2;
use rayon::prelude::*;

use crate::numeric::simd::{add_scaled, dot, vectorised};
use crate::numeric::{BLOCK, median};
use crate::row;

pub(crate) struct Whitened {
    /// Genes by points, less the mean gene.
    pub(super) genes: Array2<f64>,
    /// The squared length of each row of `genes`.
    pub(super) squares: Vec<f64>,
    /// What scales each gene to about length 1.
    pub scales: Vec<f64>,
    /// The mean of the scaled genes.
    pub(super) centre: Vec<f64>,
    /// TFs by points.
    pub activity: Array2<f64>,
}

impl Whitened {
    /// `flat` is the share of the median squared length that is added to each gene's, and `variance` is the data's.
    pub fn of(mut genes: Array2<f64>, activity: Array2<f64>, flat: f64, variance: f64) -> Self {
        let mean = mean_row(&genes, |_| 1.0);
        let centred_square = |gene: &mut [f64]| {
            vectorised(
                #[inline(always)]
                || {
                    add_scaled(gene, -1.0, &mean);
                    dot(gene, gene)
                },
            )
        };
        let rows = genes.as_slice_mut().expect("arrays are row-major").par_chunks_mut(mean.len());
        let squares: Vec<f64> = rows.with_min_len(BLOCK).map(centred_square).collect();
        let usual = median(squares.iter().copied()).unwrap_or(0.0);
        // With no noise at all, the data's own unit keeps rounding errors short.
        let flat = (flat * usual).max(f64::EPSILON * variance);
        let scales: Vec<f64> = squares.iter().map(|square| 1.0 / (square + flat).sqrt()).collect();
        let centre = mean_row(&genes, |gene| scales[gene]);
        Self { genes, squares, scales, centre, activity }
    }
}

/// The mean of the rows, each times its scale.
fn mean_row(rows: &Array2<f64>, scale: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
    const PIECE: usize = 8 * BLOCK;
    let (count, length) = rows.dim();
    let of_piece = |piece: usize| {
        let mut sum = vec![0.0; length];
        (piece * PIECE..count.min((piece + 1) * PIECE))
            .for_each(|at| add_scaled(&mut sum, scale(at), row(rows.view(), at)));
        sum
    };
    let pieces: Vec<Vec<f64>> = (0..count.div_ceil(PIECE)).into_par_iter().map(of_piece).collect();
    let mut mean = vec![0.0; length];
    pieces.iter().for_each(|sum| add_scaled(&mut mean, 1.0 / count as f64, sum));
    mean
}
