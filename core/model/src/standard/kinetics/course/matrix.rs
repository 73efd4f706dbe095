//! The few operations that the filter needs. Each works on whole rows, and so fills vectors.

use crate::numeric::simd::add_scaled;

/// An entry of a sparse matrix.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub to: usize,
    pub from: usize,
    pub factor: f64,
}

/// A matrix X with a row for each place in the state.
pub(super) struct Matrix {
    values: Vec<f64>,
    /// Room for the next values.
    spare: Vec<f64>,
    columns: usize,
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { values: vec![0.0; rows * columns], spare: vec![0.0; rows * columns], columns }
    }

    #[inline(always)]
    pub fn row(&self, place: usize) -> &[f64] {
        &self.values[place * self.columns..][..self.columns]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, place: usize) -> &mut [f64] {
        &mut self.values[place * self.columns..][..self.columns]
    }

    /// X ← T X.
    #[inline(always)]
    pub fn premultiply(&mut self, transition: &[Entry]) {
        let n = self.columns;
        self.spare.fill(0.0);
        for &Entry { to, from, factor } in transition {
            add_scaled(&mut self.spare[to * n..][..n], factor, &self.values[from * n..][..n]);
        }
        std::mem::swap(&mut self.values, &mut self.spare);
    }

    /// X ← T X Tᵀ, for a symmetric X.
    #[inline(always)]
    pub fn transform(&mut self, transition: &[Entry]) {
        self.premultiply(transition);
        for i in 0..self.columns {
            for j in 0..i {
                self.values.swap(i * self.columns + j, j * self.columns + i);
            }
        }
        self.premultiply(transition);
    }

    /// X ← X + scale · a bᵀ.
    #[inline(always)]
    pub fn add_outer(&mut self, scale: f64, a: &[f64], b: &[f64]) {
        for (row, &value) in self.values.chunks_exact_mut(self.columns).zip(a) {
            if value != 0.0 {
                add_scaled(row, scale * value, b);
            }
        }
    }

    /// sum ← sum + scale · Xᵀ a.
    #[inline(always)]
    pub fn add_combined(&self, scale: f64, a: &[f64], sum: &mut [f64]) {
        for (row, &value) in self.values.chunks_exact(self.columns).zip(a) {
            if value != 0.0 {
                add_scaled(sum, scale * value, row);
            }
        }
    }

    /// Xᵀ a.
    #[inline(always)]
    pub fn combined(&self, a: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.columns];
        self.add_combined(1.0, a, &mut sum);
        sum
    }
}
