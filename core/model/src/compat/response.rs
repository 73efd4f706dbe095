//! The test of each TF's response in release 0.2, on residuals in which a TF is given back its own part of the fit.

pub use super::discovery::responding;
use super::residuals::Residuals;
use crate::compat::regulons::{Credit, Whitened};
pub use crate::compat::regulons::{Decoys, Regulons, Response};
use crate::numeric::by_blocks;
pub use crate::numeric::false_discovery::benjamini_hochberg;
use crate::row;
use crate::standard::trends::Trends;
pub use crate::summary::response::RESPONDS;

/// Each gene is scaled to length 1, so that no wild one decides. This share of the median squared length is added
/// first, so that a flat gene stays short.
const FLAT: f64 = 0.05;

impl<'a> Regulons<'a> {
    /// `variances` are those of the weights, by edge.
    pub fn new(residuals: &Residuals<'a>, variances: &[f64], trends: &Trends) -> Self {
        let pattern = &residuals.data.pattern;
        let whitened = Whitened::new(residuals, trends);
        let weights = whitened.discounted_weights(residuals, variances);
        Self::of_profiles(Credit { pattern, weights: &weights, trust: residuals.trust }, whitened)
    }
}

impl Whitened {
    fn new(residuals: &Residuals, trends: &Trends) -> Self {
        let data = residuals.data;
        let points = data.point_count();
        let samples = data.measured().len();
        let whitened = |rows: usize, fill: &(dyn Fn(usize, &mut [f64]) + Sync)| {
            let of_block = |first: usize, by_point: &mut [f64]| {
                let mut by_sample = vec![0.0; by_point.len() / points * samples];
                for (place, gene_row) in by_sample.chunks_mut(samples).enumerate() {
                    fill(first + place, gene_row);
                    trends.fill_holes(gene_row);
                }
                trends.whiten_rows(&mut by_sample);
                by_sample
                    .chunks(samples)
                    .zip(by_point.chunks_mut(points))
                    .for_each(|(gene_row, pooled)| data.pool(gene_row, pooled));
            };
            by_blocks((rows, points), of_block)
        };
        let activity = whitened(data.pattern.tf_count(), &|tf, by_sample| {
            let of_tf = row(residuals.activity.view(), tf);
            by_sample
                .iter_mut()
                .zip(&data.design.sample_points)
                .for_each(|(value, &point)| *value = of_tf[point]);
        });
        let genes = whitened(data.genes().len(), &|gene, by_sample| residuals.fill(gene, by_sample));
        Self::of(genes, activity, FLAT, data.variance())
    }

    /// The weights, each over √(1 + D / |r|²), where D = ρ² Σ var(c) |a|² over its gene's regulators.
    ///
    /// A gene with about as many regulators as samples is fitted almost exactly, and shared among them almost at
    /// will. Against so short a residual r, any TF's share would look like a response.
    fn discounted_weights(&self, residuals: &Residuals, variances: &[f64]) -> Vec<f64> {
        let pattern = &residuals.data.pattern;
        let activity_squares = Vec::from_iter(self.activity.rows().into_iter().map(|a| a.dot(&a)));
        let mut weights = residuals.weights.to_vec();
        for gene in 0..pattern.gene_count() {
            let regulators = variances[pattern.edges(gene)].iter().zip(pattern.regulators(gene));
            let doubt: f64 = regulators.map(|(variance, &tf)| variance * activity_squares[tf]).sum();
            let relative_doubt = doubt * (residuals.trust * self.scales[gene]).powi(2);
            let discount = 1.0 / (1.0 + relative_doubt).sqrt();
            weights[pattern.edges(gene)].iter_mut().for_each(|weight| *weight *= discount);
        }
        weights
    }
}
