//! The linear model y = group + blocks, for groups of samples that blocks such as donors or batches cut across.
//!
//! The groups' means are taken out first, which leaves a small system for the blocks (Frisch, Waugh and Lovell).
//! What the groups could explain as well stays with them.

use ndarray::Array2;

use crate::numeric::eigen;
use crate::numeric::simd::{add_scaled, dot};
use crate::{row, row_mut};

/// An eigenvalue of the blocks' Gram matrix counts samples, so one below this is rounding.
const CONFOUNDED: f64 = 1e-8;

/// Takes each group's mean from its values. A missing one becomes 0.
pub(crate) fn centre_within(values: &mut [f64], groups: &[usize]) {
    let mut sums = vec![0.0; groups.iter().max().map_or(0, |last| last + 1)];
    let mut counts = sums.clone();
    for (value, &group) in values.iter().zip(groups).filter(|(value, _)| !value.is_nan()) {
        sums[group] += value;
        counts[group] += 1.0;
    }
    for (value, &group) in values.iter_mut().zip(groups) {
        *value = if value.is_nan() { 0.0 } else { *value - sums[group] / counts[group] };
    }
}

/// A column of 0 and 1 for each level of a factor.
pub fn indicators(factor: &[usize]) -> Vec<Vec<f64>> {
    let levels = factor.iter().max().map_or(0, |last| last + 1);
    (0..levels).map(|level| factor.iter().map(|&of_sample| f64::from(of_sample == level)).collect()).collect()
}

#[derive(Debug, Clone)]
pub struct Blocks {
    groups: Vec<usize>,
    /// Orthonormal rows q_k that span what the blocks can do within the groups.
    within: Array2<f64>,
    /// The combinations b_k of the blocks that make `within`, before the groups' means were taken out.
    whole: Array2<f64>,
}

impl Blocks {
    /// Takes each sample's group, and its level in each of some factors. All count from 0.
    pub fn new(groups: &[usize], factors: &[Vec<usize>]) -> Self {
        Self::of_columns(groups, &Vec::from_iter(factors.iter().flat_map(|factor| indicators(factor))))
    }

    /// Takes each sample's group, and any columns whose values are of the order of 1, such as a standardised covariate.
    pub fn of_columns(groups: &[usize], columns: &[Vec<f64>]) -> Self {
        let indicators =
            Array2::from_shape_fn((columns.len(), groups.len()), |(column, sample)| columns[column][sample]);
        let mut centred = indicators.clone();
        (0..columns.len()).for_each(|column| centre_within(row_mut(&mut centred, column), groups));
        let (values, vectors) = eigen::symmetric(centred.dot(&centred.t()).view());
        let rank = values.iter().take_while(|&&value| value > CONFOUNDED).count();
        let rotation = Array2::from_shape_fn((rank, columns.len()), |(k, column)| {
            vectors[[k, column]] / values[k].sqrt()
        });
        let rotated = |rows: &Array2<f64>| rotation.dot(rows).as_standard_layout().into_owned();
        Self { groups: groups.to_vec(), within: rotated(&centred), whole: rotated(&indicators) }
    }

    /// The effects of blocks that can be told from the groups.
    pub fn rank(&self) -> usize {
        self.within.nrows()
    }

    /// The residual's degrees of freedom.
    pub fn freedom(&self) -> usize {
        self.groups.len() - std::collections::BTreeSet::from_iter(&self.groups).len() - self.rank()
    }

    /// Takes out the blocks' effects, Σ b_k (q_k · y). Missing values stay missing.
    pub fn remove(&self, values: &mut [f64]) {
        let mut centred = values.to_vec();
        centre_within(&mut centred, &self.groups);
        for k in 0..self.rank() {
            add_scaled(values, -dot(row(self.within.view(), k), &centred), row(self.whole.view(), k));
        }
    }

    pub(crate) fn residual(&self, values: &[f64]) -> Vec<f64> {
        let mut residual = values.to_vec();
        self.remove(&mut residual);
        centre_within(&mut residual, &self.groups);
        residual
    }

    /// The residual sum of squares.
    pub fn unexplained(&self, values: &[f64]) -> f64 {
        let residual = self.residual(values);
        dot(&residual, &residual)
    }

    /// The weights that give from y what these give from y after [`Blocks::remove`].
    pub(crate) fn adjusted(&self, weights: &[f64]) -> Vec<f64> {
        let mut adjusted = weights.to_vec();
        for k in 0..self.rank() {
            add_scaled(&mut adjusted, -dot(weights, row(self.whole.view(), k)), row(self.within.view(), k));
        }
        adjusted
    }

    /// The variance of c · y after [`Blocks::remove`], over that of one sample, for a c that is constant within groups.
    pub fn variance(&self, weights: &[f64]) -> f64 {
        dot(weights, weights)
            + (0..self.rank()).map(|k| dot(weights, row(self.whole.view(), k)).powi(2)).sum::<f64>()
    }
}
