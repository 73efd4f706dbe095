//! The couplings between chains, written out for methods that are not mean field.

use ndarray::Array2;

use crate::paper::field::Field;
use crate::paper::weights::WeightsView;
use crate::{Data, row_mut};

/// The expected log-likelihood as Σ field · z_i + Σ coupling · z_i z_j, at each point.
#[derive(Debug, Clone)]
pub struct Potentials {
    /// TFs by points.
    pub fields: Array2<f64>,
    /// The TFs that share a target, each pair once.
    pub pairs: Vec<[usize; 2]>,
    /// Pairs by points.
    pub couplings: Array2<f64>,
}

impl Potentials {
    pub fn new(data: &Data, weights: WeightsView, precision: &[f64]) -> Self {
        let pattern = &data.pattern;
        let n = data.point_count();
        let field = Field::new(data, weights, precision, None);
        let all_off = Array2::zeros((pattern.tf_count(), n));
        let mut fields = all_off.clone();
        let mut quadratic = vec![0.0; n];
        let mut pairs = Vec::new();
        for tf in 0..pattern.tf_count() {
            field.fill(tf, |_| crate::row(all_off.view(), 0), row_mut(&mut fields, tf), &mut quadratic);
            fields.row_mut(tf).scaled_add(-0.5, &ndarray::aview1(&quadratic));
            pairs.extend(
                pattern.neighbours(tf).filter(|&(other, _)| other > tf).map(|(other, _)| [tf, other]),
            );
        }
        let mut couplings = Array2::zeros((pairs.len(), n));
        for gene in 0..pattern.gene_count() {
            let counts = data.counts(gene);
            let tfs = pattern.edge_tfs();
            for edge in pattern.edges(gene) {
                for (cell, other) in
                    pattern.block_row(gene, edge).zip(pattern.edges(gene)).filter(|&(_, other)| other > edge)
                {
                    let product = weights.covariance[cell] + weights.mean[edge] * weights.mean[other];
                    let pair = pairs.partition_point(|&pair| pair < [tfs[edge], tfs[other]]);
                    couplings.row_mut(pair).scaled_add(-precision[gene] * product, &ndarray::aview1(&counts));
                }
            }
        }
        Self { fields, pairs, couplings }
    }
}
