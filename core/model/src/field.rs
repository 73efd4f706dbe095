//! What the expression data say about one TF's activity, given the weights and the other TFs.

use ndarray::ArrayView2;

use crate::numeric::simd::add_scaled;
use crate::weights::WeightsView;
use crate::{Data, row};

/// The expected log-likelihood as a function of one TF's activity z at one point,
/// `linear · z − ½ quadratic · z²`.
#[derive(Debug)]
pub(crate) struct Field<'a> {
    data: &'a Data,
    weights: WeightsView<'a>,
    precision: &'a [f64],
    /// Σ_g v_g <c_gi c_gj>, by pair.
    coupling: Vec<f64>,
}

impl<'a> Field<'a> {
    pub fn new(data: &'a Data, weights: WeightsView<'a>, precision: &'a [f64]) -> Self {
        let pattern = &data.pattern;
        let mut coupling = vec![0.0; pattern.pair_count()];
        for gene in 0..pattern.gene_count() {
            for edge in pattern.edges(gene) {
                for (cell, other) in pattern.block_row(gene, edge).zip(pattern.edges(gene)) {
                    let second_moment = weights.covariance[cell] + weights.mean[edge] * weights.mean[other];
                    coupling[pattern.cell_pairs()[cell] as usize] += precision[gene] * second_moment;
                }
            }
        }
        Self { data, weights, precision, coupling }
    }

    /// <c · baseline> for one edge.
    #[inline(always)]
    fn with_baseline(&self, gene: usize, edge: usize) -> f64 {
        let product =
            |b: crate::weights::Baseline<&[f64]>| b.covariance[edge] + b.mean[gene] * self.weights.mean[edge];
        self.weights.baseline.map_or(0.0, product)
    }

    /// Fills in both coefficients at every point, given every TF's mean activity.
    #[inline(always)]
    pub fn fill(&self, tf: usize, activities: ArrayView2<f64>, linear: &mut [f64], quadratic: &mut [f64]) {
        let (data, pattern, weights) = (self.data, &self.data.pattern, self.weights);
        linear.fill(
            -pattern
                .targets(tf)
                .map(|(gene, edge)| self.precision[gene] * self.with_baseline(gene, edge))
                .sum::<f64>(),
        );
        let mut own = 0.0;
        for (pair, other) in pattern.pairs(tf) {
            if other == tf {
                own = self.coupling[pair];
            } else {
                add_scaled(linear, -self.coupling[pair], row(activities, other));
            }
        }
        for ((linear, quadratic), n) in linear.iter_mut().zip(quadratic.iter_mut()).zip(data.replicates()) {
            *linear *= n;
            *quadratic = own * n;
        }
        for (gene, edge) in pattern.targets(tf) {
            add_scaled(linear, self.precision[gene] * weights.mean[edge], data.sums(gene));
            // The sums above counted every cell; give back those that are missing.
            for &(point, missing) in &data.genes()[gene].holes {
                let weight = missing * self.precision[gene];
                linear[point] += weight * self.with_baseline(gene, edge);
                for (cell, other) in pattern.block_row(gene, edge).zip(pattern.edges(gene)) {
                    let product =
                        weight * (weights.covariance[cell] + weights.mean[edge] * weights.mean[other]);
                    if other == edge {
                        quadratic[point] -= product;
                    } else {
                        linear[point] += product * activities[[pattern.edge_tfs()[other], point]];
                    }
                }
            }
        }
    }
}
