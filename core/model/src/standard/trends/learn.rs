//! Learns the trends by probabilistic principal components.

use ndarray::{Array2, Axis};
use rand::Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::Trends;
use crate::numeric::dense::{add_product, product, rows_of};
use crate::numeric::rows::Rows;
use crate::numeric::simd::{add_scaled, dot};
use crate::numeric::{BLOCK, eigen, random_stream};

/// A fixed limit keeps the cost linear in the samples.
pub const MOST_TRENDS: usize = 20;
/// The trends may take one dimension in this many. The rest measure the independent noise.
const DIMENSIONS_A_TREND: usize = 3;
/// The independent noise is at least this share of the whole, so that data with none stay finite.
const LEAST_NOISE: f64 = 1e-6;
/// Rows in one piece of parallel work. It is fixed, so that sums do not depend on the threads.
const PIECE: usize = 8 * BLOCK;

/// With up to this many columns for each candidate, the whole covariance costs about as much as one step of iteration.
const COLUMNS_A_CANDIDATE: usize = 3;

/// How a pass over the rows improves the candidates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Method {
    /// One step of subspace iteration.
    Iteration,
    /// The eigenvectors themselves where the columns are few, since iteration is slow to part trends of like strength.
    Quickest,
}

/// The present estimate of the leading eigenvectors of the rows' covariance.
#[derive(Debug, Clone)]
pub struct Learner {
    /// Candidates by columns.
    pub basis: Array2<f64>,
    /// Each candidate's λ. It is 0 unless the candidate stands out from what independent noise would give.
    pub strength: Vec<f64>,
}

impl Learner {
    /// Up to `most` random candidates, for centred rows that are measured in these columns.
    pub fn new(rows: usize, measured: &[bool], most: usize) -> Self {
        let columns = measured.iter().filter(|&&measured| measured).count();
        Self::with_candidates(most.min(rows.min(columns).saturating_sub(1) / DIMENSIONS_A_TREND), measured)
    }

    pub(crate) fn with_candidates(count: usize, measured: &[bool]) -> Self {
        let mut rng = random_stream(0, 0);
        let mut basis = Array2::from_shape_fn((count, measured.len()), |(_, column)| {
            f64::from(measured[column]) * rng.sample::<f64, _>(StandardNormal)
        });
        centre(&mut basis, measured);
        eigen::orthonormalise(&mut basis);
        Self { basis, strength: vec![0.0; count] }
    }

    /// Starts from the longest of some centred rows, so that the order of their columns does not matter. There are fewer
    /// candidates than `count` if the rows span fewer dimensions.
    pub(crate) fn from_largest(rows: Rows, row_count: usize, count: usize) -> Self {
        let mut by_length = Vec::from_iter((0..row_count).map(|row| (rows.square(row), row)));
        by_length.sort_by(|(a, _), (b, _)| b.total_cmp(a));
        let mut basis = Vec::<f64>::new();
        for (square, row) in by_length {
            if basis.len() == count * rows.length() {
                break;
            }
            let mut left = rows.row(row).to_vec();
            for earlier in basis.chunks(rows.length()) {
                let along = dot(&left, earlier);
                add_scaled(&mut left, -along, earlier);
            }
            let square_left = dot(&left, &left);
            if square_left > f64::EPSILON.sqrt() * square {
                basis.extend(left.iter().map(|value| value / square_left.sqrt()));
            }
        }
        let found = basis.len() / rows.length();
        let basis = Array2::from_shape_vec((found, rows.length()), basis).expect("it has whole rows");
        Self { basis, strength: vec![0.0; found] }
    }

    pub fn trends(&self) -> Trends {
        Trends::new(self.basis.view(), &self.strength)
    }

    /// One pass over the rows, which `fill` gives centred, with NaN for a missing value.
    pub fn step(&mut self, rows: usize, measured: &[bool], fill: impl Fn(usize, &mut [f64]) + Sync) {
        self.step_by(Method::Iteration, rows, measured, fill);
    }

    pub(crate) fn step_by(
        &mut self,
        method: Method,
        rows: usize,
        measured: &[bool],
        fill: impl Fn(usize, &mut [f64]) + Sync,
    ) {
        if self.strength.is_empty() {
            return;
        }
        let is_exact =
            method == Method::Quickest && measured.len() <= COLUMNS_A_CANDIDATE * self.strength.len();
        let (mut image, total) = self.times_covariance(is_exact, rows, fill);
        if is_exact {
            self.take_eigenvectors(&image);
            image = self.basis.dot(&image);
        }
        if total <= 0.0 {
            return self.strength.fill(0.0);
        }
        // Rayleigh-Ritz: the covariance within the span of the candidates.
        let (variances, mut rotation) = eigen::symmetric(image.dot(&self.basis.t()).view());
        for (k, mut vector) in rotation.rows_mut().into_iter().enumerate() {
            // Each candidate keeps its sign from pass to pass.
            let sign = vector[k].signum();
            vector *= sign;
        }
        let dimensions = measured.iter().filter(|&&measured| measured).count() as f64 - 1.0;
        let left = (total - variances.iter().sum::<f64>()) / (dimensions - variances.len() as f64);
        let noise = left.max(LEAST_NOISE * total / dimensions);
        // Marchenko and Pastur's edge: the largest eigenvalue that independent noise gives.
        let edge = (1.0 + (dimensions / rows as f64).sqrt()).powi(2);
        self.strength = variances.iter().map(|variance| (variance / noise - edge).max(0.0)).collect();
        // The shift keeps a candidate alive where the rows have no variance.
        self.basis = rotation.dot(&(image + LEAST_NOISE * noise * &self.basis));
        centre(&mut self.basis, measured);
        eigen::orthonormalise(&mut self.basis);
    }

    /// Each keeps the sign of the candidate that it replaces.
    fn take_eigenvectors(&mut self, covariance: &Array2<f64>) {
        let vectors = eigen::symmetric(covariance.view()).1;
        for (mut candidate, vector) in self.basis.rows_mut().into_iter().zip(vectors.rows()) {
            let sign = candidate.dot(&vector).signum();
            candidate.assign(&(sign * &vector));
        }
    }

    /// The candidates times the rows' covariance, or the `whole` covariance, and its trace.
    fn times_covariance(
        &self,
        whole: bool,
        rows: usize,
        fill: impl Fn(usize, &mut [f64]) + Sync,
    ) -> (Array2<f64>, f64) {
        let trends = self.trends();
        let n = self.basis.ncols();
        let count = if whole { n } else { self.basis.nrows() };
        let basis = self.basis.as_standard_layout();
        let basis = rows_of(crate::flat(basis.view()), n);
        let of_piece = |piece: usize| {
            let mut image = vec![0.0; count * n];
            let mut total = 0.0;
            let mut buffer = vec![0.0; BLOCK.min(rows) * n];
            for first in (piece * PIECE..rows.min((piece + 1) * PIECE)).step_by(BLOCK) {
                let block = &mut buffer[..BLOCK.min(rows - first) * n];
                for (place, values) in block.chunks_mut(n).enumerate() {
                    fill(first + place, values);
                    let mut square = dot(values, values);
                    if square.is_nan() {
                        trends.fill_holes(values);
                        square = dot(values, values);
                    }
                    total += square;
                }
                let along = (!whole).then(|| product(rows_of(block, n), basis.transpose()));
                let along = rows_of(along.as_deref().unwrap_or(block), count);
                add_product(&mut image, 1.0, along.transpose(), rows_of(block, n));
            }
            (image, total)
        };
        let pieces: Vec<_> = (0..rows.div_ceil(PIECE)).into_par_iter().map(of_piece).collect();
        let mut image = Array2::zeros((count, n));
        let sums = image.as_slice_mut().expect("new arrays are contiguous");
        pieces.iter().for_each(|(of_piece, _)| add_scaled(sums, 1.0 / rows as f64, of_piece));
        (image, pieces.iter().map(|(_, squares)| *squares).sum::<f64>() / rows as f64)
    }
}

/// Makes each row 0 where nothing is measured, and sum to 0 elsewhere.
fn centre(basis: &mut Array2<f64>, measured: &[bool]) {
    let mask = ndarray::Array1::from_iter(measured.iter().map(|&measured| f64::from(measured)));
    for mut profile in basis.axis_iter_mut(Axis(0)) {
        profile *= &mask;
        let mean = profile.sum() / mask.sum();
        profile.scaled_add(-mean, &mask);
    }
}
