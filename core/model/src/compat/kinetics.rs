//! With half-lives, release 0.3 let the targets of each TF move e^haste times sooner than those say, and scored them by
//! their fitted weights.

use ndarray::Array2;

use crate::Pattern;
use crate::numeric::simd::dot;
use crate::paper::weights::WeightsView;
use crate::standard::kinetics::{HalfLife, Lags};

impl Lags {
    /// Classes by points: the mRNA of each class under this activity, which is by node. Every half-life is e^`haste`
    /// times shorter.
    #[deprecated(note = "no fit has a haste")]
    pub fn by_class(&self, course: &[f64], haste: f64) -> Array2<f64> {
        let rows =
            self.rates.iter().map(|rate| self.grid.mrna(&self.grid.decays(rate * haste.exp()), course));
        let rows = Vec::from_iter(rows);
        Array2::from_shape_fn((rows.len(), self.grid.point_count()), |(class, point)| rows[class][point])
    }
}

/// Each gene's half-life, shortened by its regulators' hastes. Each of those counts by its squared weight.
#[deprecated(note = "no fit has a haste")]
pub fn hastened(
    half_lives: &[HalfLife],
    pattern: &Pattern,
    weights: &[f64],
    hastes: &[f64],
) -> Vec<HalfLife> {
    let of_gene = |(gene, half_life): (usize, &HalfLife)| {
        let weights = &weights[pattern.edges(gene)];
        let sum: f64 = weights.iter().zip(pattern.regulators(gene)).map(|(c, &tf)| c * c * hastes[tf]).sum();
        HalfLife {
            median: half_life.median * (-sum / dot(weights, weights).max(f64::MIN_POSITIVE)).exp(),
            ..*half_life
        }
    };
    half_lives.iter().enumerate().map(of_gene).collect()
}

/// By edge: the fitted weights, in units in which those of each TF that work have the mean square 1. A TF that has no
/// weights keeps its `otherwise`.
#[deprecated(note = "a score that is weighted by these holds whatever fit it starts from")]
pub fn loadings(pattern: &Pattern, weights: WeightsView, works: &[f64], otherwise: &[f64]) -> Vec<f64> {
    let variances = weights.variances(pattern);
    let mut loadings = otherwise.to_vec();
    for tf in 0..pattern.tf_count() {
        let edges = || pattern.targets(tf).map(|(_, edge)| edge);
        let squares: f64 = edges().map(|edge| weights.mean[edge].powi(2) + variances[edge]).sum();
        let working: f64 = edges().map(|edge| works[edge]).sum();
        if squares > 0.0 && working > 0.0 {
            edges().for_each(|edge| loadings[edge] = weights.mean[edge] * (working / squares).sqrt());
        }
    }
    loadings
}
