//! Do samples that are pooled as replicates differ by some label?
//!
//! The statistic sums, over genes, the square of the share of the replicates' scatter that the label explains. Squaring
//! lets a few genes that differ clearly count. Its null comes from shuffling the labels among the replicates of each point.

use std::collections::BTreeMap;

use ndarray::{Array2, ArrayView2};
use rand::seq::SliceRandom;

use crate::numeric::random_stream;
use crate::numeric::simd::{add_scaled, dot};
use crate::row;

/// Evenly spaced genes stand for all where there are more than this.
const MOST_GENES: usize = 1000;
const SHUFFLES: u64 = 100;
/// The shuffles that may explain more than the true labels do.
const MOST_BEYOND: usize = 2;
/// The least that the label must explain, over what shuffled ones do on average. Less is no reason to change a design.
const LEAST_RATIO: f64 = 1.5;

/// How each sample departs from the others of its point.
#[derive(Debug, Clone)]
pub struct Replicates {
    /// Samples by genes. Each gene has length 1, and a missing cell is 0.
    residuals: Array2<f64>,
    points: Vec<usize>,
}

impl Replicates {
    /// Takes these columns of the expression, whose points are in order.
    pub fn new(expression: ArrayView2<f64>, samples: &[usize], points: &[usize]) -> Self {
        let genes = Vec::from_iter((0..expression.nrows()).step_by(expression.nrows().div_ceil(MOST_GENES)));
        let mut residuals = Array2::zeros((samples.len(), genes.len()));
        for (mut residual, gene) in residuals.columns_mut().into_iter().zip(genes) {
            let mut values = Vec::from_iter(samples.iter().map(|&sample| expression[[gene, sample]]));
            crate::numeric::blocks::centre_within(&mut values, points);
            let length = dot(&values, &values).sqrt().max(f64::MIN_POSITIVE);
            residual.iter_mut().zip(values).for_each(|(residual, value)| *residual = value / length);
        }
        Self { residuals, points: points.to_vec() }
    }

    /// Whether they differ by the label, in the same way at every point or in another way at each.
    pub fn differ_by(&self, levels: &[usize]) -> bool {
        let shuffled = |shuffle: u64| {
            let mut rng = random_stream(0, shuffle);
            let mut levels = levels.to_vec();
            let mut rest = &mut levels[..];
            for same in self.points.chunk_by(|a, b| a == b) {
                rest.split_off_mut(..same.len()).into_iter().for_each(|stratum| stratum.shuffle(&mut rng));
            }
            levels
        };
        let shuffles: Vec<Vec<usize>> = (0..SHUFFLES).map(shuffled).collect();
        [false, true].into_iter().any(|by_point| {
            let observed = self.explained(levels, by_point);
            let null = Vec::from_iter(shuffles.iter().map(|levels| self.explained(levels, by_point)));
            let beyond = null.iter().filter(|&&other| other > observed * (1.0 + f64::EPSILON.sqrt())).count();
            beyond <= MOST_BEYOND && observed > LEAST_RATIO * null.iter().sum::<f64>() / SHUFFLES as f64
        })
    }

    /// Σ_genes (Σ_groups n mean²)²
    fn explained(&self, levels: &[usize], by_point: bool) -> f64 {
        let mut groups = BTreeMap::new();
        for (sample, &level) in levels.iter().enumerate() {
            let group = (level, by_point.then_some(self.points[sample]));
            let (count, sum) =
                groups.entry(group).or_insert_with(|| (0.0, vec![0.0; self.residuals.ncols()]));
            *count += 1.0;
            add_scaled(sum, 1.0, row(self.residuals.view(), sample));
        }
        let mut shares = vec![0.0; self.residuals.ncols()];
        for (count, sums) in groups.values() {
            shares.iter_mut().zip(sums).for_each(|(share, sum)| *share += sum * sum / count);
        }
        dot(&shares, &shares)
    }
}
