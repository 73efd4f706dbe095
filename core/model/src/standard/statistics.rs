//! Each gene's regression, reduced to what a prior on its weights needs.
//!
//! Up to a constant, the expected log likelihood of a gene's weights is hᵀc − ½ cᵀJc.

use ndarray::{Array2, ArrayView2, aview1};

use super::expression::Whitened;
use crate::numeric::simd::{dot, sum};
use crate::{Data, row};

pub struct Statistics {
    /// J = v ⟨A Ω⁻¹ Aᵀ⟩, each gene's block in turn.
    pub gram: Vec<f64>,
    /// By edge: h = v ⟨A⟩ Ω⁻¹ y.
    pub cross: Vec<f64>,
}

impl Statistics {
    /// `precision` is by gene. Both are 0 for a TF that is not `in_fit`.
    pub fn new(data: &Data, whitened: &Whitened, in_fit: &[bool], precision: &[f64]) -> Self {
        let pattern = &data.pattern;
        let mut gram = vec![0.0; pattern.cell_count()];
        let mut cross = vec![0.0; pattern.edge_count()];
        for (gene, &v) in precision.iter().enumerate() {
            let fitted =
                || pattern.edges(gene).enumerate().filter(|&(_, edge)| in_fit[pattern.edge_tfs()[edge]]);
            for (i, edge) in fitted() {
                let profile = whitened.activity.of_edge(edge);
                cross[edge] = v * dot(profile, row(whitened.genes.view(), gene));
                let products = &mut gram[pattern.block_row(gene, edge)];
                for (j, other) in fitted() {
                    products[j] = v * dot(profile, whitened.activity.of_edge(other));
                }
                products[i] += v * whitened.spread[pattern.edge_tfs()[edge]];
            }
        }
        Self { gram, cross }
    }
}

/// The distinct whitened profiles, and each edge's row among them.
pub fn profiles(whitened: &Whitened) -> (&Array2<f64>, &[usize]) {
    (&whitened.activity.rows, &whitened.activity.of_edges)
}

/// By edge: its TF's mean activity over the samples in which its gene was measured, or 0 if the TF is not `in_fit`.
/// `activity` is TFs by points.
pub fn mean_activities(data: &Data, activity: ArrayView2<f64>, in_fit: &[bool]) -> Vec<f64> {
    let pattern = &data.pattern;
    let mean_over = |counts: &[f64], tf: usize| {
        if in_fit[tf] { activity.row(tf).dot(&aview1(counts)) / sum(counts).max(1.0) } else { 0.0 }
    };
    let usual = Vec::from_iter((0..pattern.tf_count()).map(|tf| mean_over(data.replicates(), tf)));
    let samples = sum(data.replicates());
    let mut means = Vec::with_capacity(pattern.edge_count());
    for (gene, y) in data.genes().iter().enumerate() {
        if data.has_cell_weights() {
            let weighted_mean = |&tf: &usize| {
                let by_sample = data.design.sample_points.iter().map(|&point| activity[[tf, point]]);
                if in_fit[tf] { data.weighted_mean(gene, &Vec::from_iter(by_sample)) } else { 0.0 }
            };
            means.extend(pattern.regulators(gene).iter().map(weighted_mean));
            continue;
        }
        let counts = (y.count < samples).then(|| data.counts(gene));
        let mean_of = |&tf: &usize| counts.as_ref().map_or(usual[tf], |counts| mean_over(counts, tf));
        means.extend(pattern.regulators(gene).iter().map(mean_of));
    }
    means
}
