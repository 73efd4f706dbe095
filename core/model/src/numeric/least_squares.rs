//! Weighted least squares that is solved again and again on the same regressors, under other weights.

use std::ops::Range;

use rayon::prelude::*;

use super::dense::{product, rows_of};
use super::rows::Rows;
use super::simd::{add_scaled, vectorised};

/// The rows of a triangular matrix that one dense product takes.
const BAND: usize = 16;
/// The most points in one piece of parallel work. It is fixed, so that sums do not depend on the threads.
const PIECE: usize = 256;

/// The matrix X, as regressors by points.
pub(crate) struct LeastSquares {
    rows: Vec<f64>,
    /// Xᵀ.
    columns: Vec<f64>,
    /// Each regressor's number.
    all: Vec<usize>,
    points: usize,
}

/// L⁻¹, where L Lᵀ is a precision matrix.
pub(crate) struct InverseFactor {
    /// Each row holds that of Lᵀ, and then that of L⁻¹.
    values: Vec<f64>,
    size: usize,
}

impl LeastSquares {
    pub fn new(rows: Vec<f64>, points: usize) -> Self {
        let count = rows.len() / points;
        let mut columns = Vec::with_capacity(rows.len());
        (0..points).for_each(|point| columns.extend((0..count).map(|row| rows[row * points + point])));
        Self { rows, columns, all: (0..count).collect(), points }
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn replace(&mut self, regressor: usize, values: &[f64]) {
        self.rows[regressor * self.points..][..self.points].copy_from_slice(values);
        self.columns
            .chunks_mut(self.all.len())
            .zip(values)
            .for_each(|(column, value)| column[regressor] = *value);
    }

    fn by_pieces(&self, work: &(dyn Fn(Range<usize>) -> Vec<f64> + Sync)) -> Vec<Vec<f64>> {
        let pieces = self.points.div_ceil(PIECE);
        let start = |piece: usize| piece * self.points / pieces;
        (0..pieces).into_par_iter().map(|piece| work(start(piece)..start(piece + 1))).collect()
    }

    /// The upper triangle of X diag(weights) Xᵀ, row-major.
    pub fn gram(&self, weights: &[f64]) -> Vec<f64> {
        let count = self.count();
        let of_piece = |points: Range<usize>| {
            let mut gram = vec![0.0; count * count];
            let mut weighted = Vec::with_capacity(BAND * points.len());
            for band in self.all.chunks(BAND) {
                weighted.clear();
                for row in band.iter().map(|&row| &self.rows[row * self.points..][points.clone()]) {
                    weighted.extend(row.iter().zip(&weights[points.clone()]).map(|(x, weight)| x * weight));
                }
                let (first, width) = (band[0], count - band[0]);
                let later = rows_of(&self.columns, count).submatrix(points.start, first, points.len(), width);
                for (row, products) in
                    band.iter().zip(product(rows_of(&weighted, points.len()), later).chunks(width))
                {
                    gram[row * count + first..][..width].copy_from_slice(products);
                }
            }
            gram
        };
        let added = |mut sum: Vec<f64>, piece: Vec<f64>| {
            add_scaled(&mut sum, 1.0, &piece);
            sum
        };
        self.by_pieces(&of_piece).into_iter().reduce(added).unwrap_or_default()
    }

    /// X y.
    pub fn times(&self, y: &[f64]) -> Vec<f64> {
        let mut products = vec![0.0; self.count()];
        Rows::new(&self.rows, self.points).dots(&self.all, y, &mut products);
        products
    }

    /// Takes from y the part of the regressors from `first` on.
    pub fn subtract(&self, first: usize, coefficients: &[f64], y: &mut [f64]) {
        Rows::new(&self.rows, self.points).add(&self.all[first..], -1.0, &coefficients[first..], y);
    }

    /// By point: the posterior variance of that part, which is |L⁻¹ x|² with the earlier entries of x at 0.
    pub fn variances(&self, first: usize, factor: &InverseFactor) -> Vec<f64> {
        let of_piece = |points: Range<usize>| {
            let mut variances = vec![0.0; points.len()];
            for band in self.all[first..].chunks(BAND) {
                let width = band[0] + band.len() - first;
                let lower = rows_of(&factor.values, 2 * factor.size);
                let lower = lower.submatrix(band[0], factor.size + first, band.len(), width);
                let x = rows_of(&self.rows, self.points).submatrix(first, points.start, width, points.len());
                let images = product(lower, x);
                vectorised(
                    #[inline(always)]
                    || {
                        for image in images.chunks(points.len()) {
                            variances.iter_mut().zip(image).for_each(|(sum, value)| *sum += value * value);
                        }
                    },
                );
            }
            variances
        };
        self.by_pieces(&of_piece).concat()
    }
}

impl InverseFactor {
    /// Gaussian elimination turns [A I] into [Lᵀ L⁻¹]. Only the upper triangle of A is read. Gives `None` unless it is
    /// positive definite.
    pub fn new(precision: &[f64], size: usize) -> Option<Self> {
        let mut values = vec![0.0; 2 * size * size];
        let all = Vec::from_iter(0..size);
        let mut column = Vec::with_capacity(size);
        for i in 0..size {
            let (earlier, row) = values.split_at_mut(2 * size * i);
            column.clear();
            column.extend((0..i).map(|j| earlier[2 * size * j + i]));
            // The earlier rows are 0 beyond this stretch.
            let row = &mut row[i..=size + i];
            row[..size - i].copy_from_slice(&precision[i * size + i..(i + 1) * size]);
            row[size] = 1.0;
            Rows::new(&earlier[i..], 2 * size).add(&all[..i], -1.0, &column, &mut row[..size]);
            let scale = row[0].sqrt().recip();
            scale.is_normal().then(|| row.iter_mut().for_each(|value| *value *= scale))?;
        }
        Some(Self { values, size })
    }

    /// A⁻¹ b.
    pub fn solve(&self, b: &[f64]) -> Vec<f64> {
        let inverse = Rows::new(&self.values[self.size..], 2 * self.size);
        let all = Vec::from_iter(0..self.size);
        let [mut image, mut solution] = [(); 2].map(|()| vec![0.0; self.size]);
        inverse.dots(&all, b, &mut image);
        inverse.add(&all, 1.0, &image, &mut solution);
        solution
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    #[test]
    fn it_matches_the_normal_equations_in_bands_and_pieces() {
        for (count, points) in [(2, 3), (17, 40), (40, 2 * PIECE + 5)] {
            let x = DMatrix::from_fn(count, points, |i, t| ((i * i * 7 + t * t + i * t) as f64).sin());
            let weights = DVector::from_fn(points, |t, _| 1.0 + (t % 3) as f64);
            let y = DVector::from_fn(points, |t, _| (t as f64).cos());
            let covariance = (&x * DMatrix::from_diagonal(&weights) * x.transpose()).try_inverse().unwrap();

            let mut problem =
                LeastSquares::new(x.transpose().as_slice().iter().map(|x| x + 1.0).collect(), points);
            (0..count).for_each(|row| problem.replace(row, x.row(row).transpose().as_slice()));
            let factor = InverseFactor::new(&problem.gram(weights.as_slice()), count).unwrap();
            let solution = DVector::from_vec(factor.solve(&problem.times(y.as_slice())));
            assert!((solution - &covariance * &x * &y).amax() < 1e-10);
            let mut part = x.clone();
            part.row_mut(0).fill(0.0);
            let expected = (part.transpose() * covariance * part).diagonal();
            assert!((DVector::from_vec(problem.variances(1, &factor)) - expected).amax() < 1e-10);
        }
        assert!(InverseFactor::new(&[1.0, 2.0, 2.0, 1.0], 2).is_none());
    }
}
