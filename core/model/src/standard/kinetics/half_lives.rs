//! The update of each gene's half-life, given the courses of its regulators.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::{CLASSES, HalfLife, Lags};
#[expect(deprecated, reason = "this was its path in release 0.3")]
pub use crate::compat::kinetics::hastened;
use crate::numeric::normalise_logs;
use crate::numeric::simd::{add_scaled, dot, sum};
use crate::standard::expression::Common;
use crate::standard::profiles::by_sample;
use crate::{Data, row};

/// What the update reads.
#[derive(Debug, Clone, Copy)]
pub struct Update<'a> {
    pub data: &'a Data,
    /// By gene: what was known before the fit.
    pub priors: &'a [HalfLife],
    /// The lags under those priors.
    pub lags: &'a Lags,
    pub common: &'a Common,
    /// Genes by samples, whitened.
    pub genes: &'a Array2<f64>,
    /// TFs by nodes.
    pub courses: ArrayView2<'a, f64>,
    #[deprecated(note = "it has no effect")]
    pub hastes: &'a [f64],
    /// By edge.
    pub weights: &'a [f64],
    /// By gene.
    pub precision: &'a [f64],
}

/// What the data do to one gene's ln half-life.
#[derive(Clone, Copy, Default)]
struct Move {
    shift: f64,
    /// The share of its variance that they take away.
    informed: f64,
}

impl Update<'_> {
    pub fn run(&self) -> Vec<HalfLife> {
        let pattern = &self.data.pattern;
        let drives = |tf: usize| pattern.targets(tf).any(|(_, edge)| self.weights[edge] != 0.0);
        let by_tf: Vec<Vec<f64>> = (0..pattern.tf_count())
            .into_par_iter()
            .map(|tf| if drives(tf) { self.whitened_classes(tf) } else { Vec::new() })
            .collect();
        let genes = (0..pattern.gene_count()).into_par_iter().with_min_len(32);
        self.on_the_given_scale(genes.map(|gene| self.of_gene(gene, &by_tf)).collect())
    }

    /// Classes by samples, row-major.
    fn whitened_classes(&self, tf: usize) -> Vec<f64> {
        let by_class = self.lags.of_classes(row(self.courses, tf));
        let rows = (0..CLASSES).flat_map(|class| by_sample(self.data, row(by_class.view(), class)));
        let mut rows = Vec::from_iter(rows);
        self.common.trends.whiten_rows(&mut rows);
        rows
    }

    /// A slower mRNA needs larger weights to move as far. So the weights have a common factor, with the prior N(1, 1).
    fn of_gene(&self, gene: usize, by_tf: &[Vec<f64>]) -> Move {
        let pattern = &self.data.pattern;
        let y = row(self.genes.view(), gene);
        let edges = || pattern.edges(gene).filter(|&edge| self.weights[edge] != 0.0);
        if edges().next().is_none() {
            return Move::default();
        }
        let mut drives = vec![0.0; CLASSES * y.len()];
        edges()
            .for_each(|edge| add_scaled(&mut drives, self.weights[edge], &by_tf[pattern.edge_tfs()[edge]]));
        let mut prior = self.lags.log_density(self.priors[gene]);
        let mut posterior = prior.clone();
        for (log, drive) in posterior.iter_mut().zip(drives.chunks(y.len())) {
            let precision = 1.0 + self.precision[gene] * dot(drive, drive);
            let linear = 1.0 + self.precision[gene] * dot(drive, y);
            *log += 0.5 * (linear * linear / precision - precision.ln());
        }
        let [before, after] = [&mut prior, &mut posterior].map(|shares| {
            normalise_logs(shares);
            self.lags.moments(shares)
        });
        let left = (after[1] / before[1].max(f64::MIN_POSITIVE)).min(1.0);
        Move { shift: after[0] - before[0], informed: 1.0 - left * left }
    }

    /// Slower mRNAs under a faster TF look the same as faster ones under a slower TF. So the data may reorder a TF's
    /// targets, but the mean of their shifts is taken out, from each as far as the data speak of it. A gene is shared among
    /// its regulators by their squared weights.
    fn on_the_given_scale(&self, moves: Vec<Move>) -> Vec<HalfLife> {
        let pattern = &self.data.pattern;
        let mut shares = Vec::from_iter(self.weights.iter().map(|weight| weight * weight));
        for gene in 0..moves.len() {
            let of_gene = &mut shares[pattern.edges(gene)];
            let total = sum(of_gene).max(f64::MIN_POSITIVE);
            of_gene.iter_mut().for_each(|share| *share /= total);
        }
        let drift = |tf: usize| {
            let total = |of: fn(Move) -> f64| -> f64 {
                pattern.targets(tf).map(|(gene, edge)| shares[edge] * of(moves[gene])).sum()
            };
            total(|moved| moved.shift) / total(|moved| moved.informed).max(1.0)
        };
        let drifts = Vec::from_iter((0..pattern.tf_count()).map(drift));
        let moved = |(gene, prior): (usize, &HalfLife)| {
            let Move { shift, informed } = moves[gene];
            let drift: f64 =
                pattern.edges(gene).map(|edge| shares[edge] * drifts[pattern.edge_tfs()[edge]]).sum();
            HalfLife {
                median: prior.median * (shift - drift * informed).exp(),
                spread: prior.spread * (1.0 - informed).sqrt(),
            }
        };
        self.priors.iter().enumerate().map(moved).collect()
    }
}
