//! The fit is made as if each of its TFs acts. These weigh its states and its weights by the probability that the TF does.

use ndarray::{Array2, ArrayView2, aview1};

use crate::Data;
use crate::numeric::simd::dot;
use crate::standard::statistics::mean_activities;

/// The result's `p_on`, from the probability of being on if the TF acts. A TF that does not act has no state.
pub fn p_on(state: f64, p_acts: f64) -> f64 {
    0.5 + p_acts * (state - 0.5)
}

/// The inverse of [`p_on`]. Rounding may take it beyond 0 or 1.
pub fn state_if_acting(p_on: f64, p_acts: f64) -> f64 {
    0.5 + (p_on - 0.5) / p_acts.max(f64::EPSILON.sqrt())
}

/// [`p_on`] for TFs by points.
pub fn all_p_on(states: ArrayView2<f64>, p_acts: &[f64]) -> Array2<f64> {
    Array2::from_shape_fn(states.dim(), |(tf, point)| p_on(states[[tf, point]], p_acts[tf]))
}

/// Whose path a TF has: that of the TF in the fit whose part it could have, or else its own.
#[derive(Clone, Copy)]
pub struct Source {
    pub tf: usize,
    /// It is on when that TF is off.
    pub is_opposite: bool,
}

/// [`p_on`] for TFs by points, from the states of each TF's source.
pub fn from_sources(states: ArrayView2<f64>, sources: &[Source], p_acts: &[f64]) -> Array2<f64> {
    Array2::from_shape_fn(states.dim(), |(tf, point)| {
        let sign = if sources[tf].is_opposite { -1.0 } else { 1.0 };
        p_on(states[[sources[tf].tf, point]], sign * p_acts[tf])
    })
}

/// The posterior of an edge's weight.
#[derive(Debug, Clone, Copy)]
pub struct Weight {
    /// The probability that it is not 0.
    pub works: f64,
    pub mean: f64,
    pub sd: f64,
}

impl Weight {
    /// The posterior of δ c, where this is that of c and δ is 1 with the probability `p_acts`.
    pub fn weighed(self, p_acts: f64) -> Self {
        let Self { works, mean, sd } = self;
        let variance = p_acts * (sd * sd + (1.0 - p_acts) * mean * mean);
        Self { works: (p_acts * works).min(1.0), mean: p_acts * mean, sd: variance.sqrt() }
    }
}

/// By gene: b = ȳ − cᵀā. `weights` are by edge, and `activities` are TFs by points.
pub fn baselines(data: &Data, weights: &[f64], activities: ArrayView2<f64>) -> Vec<f64> {
    let pattern = &data.pattern;
    if data.has_cell_weights() {
        let means = mean_activities(data, activities, &vec![true; pattern.tf_count()]);
        let of_gene = |gene: usize| {
            data.genes()[gene].mean - dot(&weights[pattern.edges(gene)], &means[pattern.edges(gene)])
        };
        return (0..pattern.gene_count()).map(of_gene).collect();
    }
    let samples: f64 = data.replicates().iter().sum();
    let means = activities.dot(&aview1(data.replicates())) / samples.max(1.0);
    let of_gene = |gene: usize| {
        let parts = pattern.edges(gene).map(|edge| weights[edge] * means[pattern.edge_tfs()[edge]]);
        data.genes()[gene].mean - parts.sum::<f64>()
    };
    (0..pattern.gene_count()).map(of_gene).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The weight is 1 or 3 if the TF acts, which it does a quarter of the time.
    #[test]
    fn a_weighed_weight_has_the_moments_of_the_mixture() {
        let weight = Weight { works: 1.0, mean: 2.0, sd: 1.0 }.weighed(0.25);
        assert_eq!([weight.works, weight.mean], [0.25, 0.5]);
        assert!((weight.sd.powi(2) - (0.125 * 1.0 + 0.125 * 9.0 - 0.25)).abs() < 1e-12);
    }
}
