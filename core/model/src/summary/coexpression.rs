//! How closely a network's targets go with their TFs' own mRNA.

use std::collections::BTreeSet;

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use crate::Edge;
use crate::numeric::rows::Rows;
use crate::numeric::simd::dot;
use crate::standard::constants::{FEWEST_GENES, FEWEST_TFS};

/// A target is close to its TF if it is among this share of the genes, by the size of their correlation with its mRNA.
pub const CLOSEST: f64 = 0.2;
/// So many genes stand for all.
const SAMPLED: usize = 400;
/// With fewer samples, correlations hardly differ.
const FEWEST_SAMPLES: usize = 4;

pub struct Coexpression {
    edge_tfs: Vec<usize>,
    /// By edge, unless either end is not measured or never varies.
    is_close: Vec<Option<bool>>,
}

impl Coexpression {
    /// `expression` is genes by samples, and `own_genes` is by TF.
    pub fn new(expression: ArrayView2<f64>, own_genes: &[Option<usize>], edges: &[Edge]) -> Self {
        let directions = directions(expression);
        let genes = Rows::of(&directions);
        let varying = Vec::from_iter((0..expression.nrows()).filter(|&gene| genes.square(gene) > 0.0));
        let sample = Vec::from_iter(varying.iter().copied().step_by((varying.len() / SAMPLED).max(1)));
        let is_enough = sample.len() >= FEWEST_GENES && expression.ncols() >= FEWEST_SAMPLES;
        let size = |a: usize, b: usize| dot(genes.row(a), genes.row(b)).abs();
        let least_close = |tf_gene: &Option<usize>| {
            let tf_gene = tf_gene.filter(|&gene| is_enough && genes.square(gene) > 0.0)?;
            let mut sizes = Vec::from_iter(sample.iter().map(|&gene| size(tf_gene, gene)));
            let place = (CLOSEST * sizes.len() as f64) as usize;
            Some(*sizes.select_nth_unstable_by(place, |a, b| b.total_cmp(a)).1)
        };
        let least: Vec<Option<f64>> = own_genes.par_iter().with_min_len(64).map(least_close).collect();
        let is_close = |&Edge { gene, tf, .. }: &Edge| {
            let tf_gene = own_genes[tf].filter(|&tf_gene| tf_gene != gene && genes.square(gene) > 0.0)?;
            Some(size(tf_gene, gene) > least[tf]?)
        };
        Self {
            edge_tfs: edges.iter().map(|edge| edge.tf).collect(),
            is_close: edges.par_iter().with_min_len(4096).map(is_close).collect(),
        }
    }

    /// The share of these edges whose targets are close. A few TFs may truly act through their mRNA, so it takes many.
    pub fn share(&self, edges: impl Iterator<Item = usize>) -> Option<f64> {
        let judged = Vec::from_iter(edges.filter(|&edge| self.is_close[edge].is_some()));
        let tfs = BTreeSet::from_iter(judged.iter().map(|&edge| self.edge_tfs[edge]));
        let close = judged.iter().filter(|&&edge| self.is_close[edge] == Some(true)).count();
        (tfs.len() >= FEWEST_TFS).then(|| close as f64 / judged.len() as f64)
    }
}

/// Each gene centred and scaled to the length 1, with 0 for a missing cell.
fn directions(expression: ArrayView2<f64>) -> Array2<f64> {
    let mut directions = expression.as_standard_layout().into_owned();
    for mut gene in directions.rows_mut() {
        let observed = || gene.iter().filter(|y| !y.is_nan());
        let first = observed().next().copied().unwrap_or(0.0);
        let mean = first + observed().map(|y| y - first).sum::<f64>() / observed().count().max(1) as f64;
        gene.mapv_inplace(|y| if y.is_nan() { 0.0 } else { y - mean });
        let length = gene.dot(&gene).sqrt();
        gene *= if length > 0.0 { 1.0 / length } else { 0.0 };
    }
    directions
}
