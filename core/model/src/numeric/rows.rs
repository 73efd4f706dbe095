//! Products of one vector with chosen rows of a matrix, four rows at a time so that the vector is read a quarter as often.
//!
//! A row's product is the same to the bit, whichever rows are chosen with it.

use ndarray::Array2;
use pulp::{Simd, WithSimd};

use super::simd::ARCH;

const GROUP: usize = 4;

/// A row-major matrix. A product reads as much of each row as its vector is long.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rows<'a> {
    values: &'a [f64],
    length: usize,
}

impl<'a> Rows<'a> {
    pub fn new(values: &'a [f64], length: usize) -> Self {
        Self { values, length }
    }

    pub fn of(matrix: &'a Array2<f64>) -> Self {
        Self::new(crate::flat(matrix.view()), matrix.ncols())
    }

    pub fn length(self) -> usize {
        self.length
    }

    #[inline(always)]
    pub fn row(self, index: usize) -> &'a [f64] {
        &self.values[index * self.length..][..self.length]
    }

    /// out_i = row(chosen_i) · x.
    pub fn dots(self, chosen: &[usize], x: &[f64], out: &mut [f64]) {
        ARCH.dispatch(Dots { rows: self, chosen, x, out: &mut out[..chosen.len()] });
    }

    /// A row's squared length.
    pub fn square(self, index: usize) -> f64 {
        let mut square = [0.0];
        self.dots(&[index], self.row(index), &mut square);
        square[0]
    }

    /// sum += scale · Σ weights_i · row(chosen_i).
    pub fn add(self, chosen: &[usize], scale: f64, weights: &[f64], sum: &mut [f64]) {
        if !chosen.is_empty() {
            ARCH.dispatch(Sum { rows: self, chosen, scale, weights: &weights[..chosen.len()], sum });
        }
    }

    /// The start of a row, as whole vectors and a remainder.
    #[inline(always)]
    fn vectors<S: Simd>(self, index: usize, length: usize) -> (&'a [S::f64s], &'a [f64]) {
        S::as_simd_f64s(&self.values[index * self.length..][..length])
    }
}

struct Dots<'a> {
    rows: Rows<'a>,
    chosen: &'a [usize],
    x: &'a [f64],
    out: &'a mut [f64],
}

impl WithSimd for Dots<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (x, x_rest) = S::as_simd_f64s(self.x);
        let x_rest = simd.partial_load_f64s(x_rest);
        for (chosen, out) in self.chosen.chunks(GROUP).zip(self.out.chunks_mut(GROUP)) {
            let mut rows = [x; GROUP];
            let mut sums = [x_rest; GROUP];
            for place in 0..GROUP {
                // A short group repeats its last row.
                let (row, rest) = self.rows.vectors::<S>(chosen[place.min(chosen.len() - 1)], self.x.len());
                rows[place] = &row[..x.len()];
                sums[place] = simd.mul_f64s(simd.partial_load_f64s(rest), x_rest);
            }
            for at in 0..x.len() {
                for place in 0..GROUP {
                    sums[place] = simd.mul_add_e_f64s(rows[place][at], x[at], sums[place]);
                }
            }
            for place in 0..GROUP {
                if let Some(out) = out.get_mut(place) {
                    *out = simd.reduce_sum_f64s(sums[place]);
                }
            }
        }
    }
}

struct Sum<'a> {
    rows: Rows<'a>,
    chosen: &'a [usize],
    scale: f64,
    weights: &'a [f64],
    sum: &'a mut [f64],
}

impl Sum<'_> {
    /// Adds `N` rows from the place `first` on. The remainder stays in a register, since storing part of a vector is slow.
    #[inline(always)]
    fn add<S: Simd, const N: usize>(&mut self, simd: S, first: usize, rest: &mut S::f64s) {
        let length = self.sum.len();
        let sum = S::as_mut_simd_f64s(self.sum).0;
        let mut rows: [&[S::f64s]; N] = [&[]; N];
        let mut weights = [*rest; N];
        for place in 0..N {
            let (row, row_rest) = self.rows.vectors::<S>(self.chosen[first + place], length);
            rows[place] = &row[..sum.len()];
            weights[place] = simd.splat_f64s(self.scale * self.weights[first + place]);
            *rest = simd.mul_add_e_f64s(weights[place], simd.partial_load_f64s(row_rest), *rest);
        }
        for at in 0..sum.len() {
            let mut total = sum[at];
            for place in 0..N {
                total = simd.mul_add_e_f64s(weights[place], rows[place][at], total);
            }
            sum[at] = total;
        }
    }
}

impl WithSimd for Sum<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let mut rest = simd.partial_load_f64s(S::as_simd_f64s(self.sum).1);
        let grouped = self.chosen.len() / GROUP * GROUP;
        for group in 0..grouped / GROUP {
            self.add::<S, GROUP>(simd, group * GROUP, &mut rest);
        }
        for first in grouped..self.chosen.len() {
            self.add::<S, 1>(simd, first, &mut rest);
        }
        simd.partial_store_f64s(S::as_mut_simd_f64s(self.sum).1, rest);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_match_plain_loops_at_every_size() {
        for (length, count) in ndarray::indices((35, 11)) {
            let matrix = Array2::from_shape_fn((7, length + 2), |(i, j)| ((i * 31 + j * j) as f64).sin());
            let x = Vec::from_iter((0..length).map(|at| (at as f64).cos()));
            let chosen = Vec::from_iter((0..count).map(|place| place * 3 % 7));
            let weights = Vec::from_iter((0..count).map(|place| place as f64 - 2.5));
            let (mut dots, mut sum) = (vec![0.0; count], x.clone());
            Rows::of(&matrix).dots(&chosen, &x, &mut dots);
            Rows::of(&matrix).add(&chosen, -2.0, &weights, &mut sum);
            for place in 0..count {
                let plain: f64 = (0..length).map(|at| matrix[[chosen[place], at]] * x[at]).sum();
                assert!((dots[place] - plain).abs() < 1e-12);
                assert_eq!(dots[place], dots[place % 7]);
            }
            for at in 0..length {
                let plain: f64 = (0..count).map(|place| weights[place] * matrix[[chosen[place], at]]).sum();
                assert!((sum[at] - x[at] + 2.0 * plain).abs() < 1e-12);
            }
        }
    }
}
