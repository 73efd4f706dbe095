//! The update of each gene's half-life, given the courses of its regulators.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::{CLASSES, HalfLife, Lags};
use crate::numeric::normalise_logs;
use crate::numeric::simd::{add_scaled, dot};
use crate::standard::expression::Common;
use crate::standard::profiles::by_sample;
use crate::{Data, Pattern, row};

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
    /// By TF.
    pub hastes: &'a [f64],
    /// By edge.
    pub weights: &'a [f64],
    /// By gene.
    pub precision: &'a [f64],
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
        let by_class = self.lags.by_class(row(self.courses, tf), self.hastes[tf]);
        let rows = (0..CLASSES).flat_map(|class| by_sample(self.data, row(by_class.view(), class)));
        let mut rows = Vec::from_iter(rows);
        self.common.trends.whiten_rows(&mut rows);
        rows
    }

    /// How far the data move ln half-life, and the share of its variance that they leave.
    ///
    /// A slower mRNA needs larger weights to move as far. So the weights have a common factor, with the prior N(1, 1).
    fn of_gene(&self, gene: usize, by_tf: &[Vec<f64>]) -> [f64; 2] {
        let pattern = &self.data.pattern;
        let y = row(self.genes.view(), gene);
        let edges = || pattern.edges(gene).filter(|&edge| self.weights[edge] != 0.0);
        if edges().next().is_none() {
            return [0.0, 1.0];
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
            let logs = &self.lags.log_half_lives;
            let mean = dot(shares, logs);
            [mean, shares.iter().zip(logs).map(|(share, log)| share * (log - mean).powi(2)).sum()]
        });
        [after[0] - before[0], (after[1] / before[1].max(f64::MIN_POSITIVE)).min(1.0)]
    }

    /// Slower mRNAs under a faster TF look the same as faster ones under a slower TF. So the data may reorder the genes,
    /// but the mean of their shifts is taken out, from each gene as far as the data speak of it.
    fn on_the_given_scale(&self, moves: Vec<[f64; 2]>) -> Vec<HalfLife> {
        let informed: f64 = moves.iter().map(|[_, left]| 1.0 - left).sum();
        let drift = moves.iter().map(|[shift, _]| shift).sum::<f64>() / informed.max(1.0);
        let moved = |(prior, [shift, left]): (&HalfLife, [f64; 2])| HalfLife {
            median: prior.median * (shift - drift * (1.0 - left)).exp(),
            spread: prior.spread * left.sqrt(),
        };
        self.priors.iter().zip(moves).map(moved).collect()
    }
}

/// Each gene's half-life, shortened by its regulators' hastes. Each of those counts by its squared weight.
pub fn hastened(
    half_lives: &[HalfLife],
    pattern: &Pattern,
    weights: &[f64],
    hastes: &[f64],
) -> Vec<HalfLife> {
    let of_gene = |(gene, own): (usize, &HalfLife)| {
        let weights = &weights[pattern.edges(gene)];
        let sum: f64 = weights.iter().zip(pattern.regulators(gene)).map(|(c, &tf)| c * c * hastes[tf]).sum();
        HalfLife { median: own.median * (-sum / dot(weights, weights).max(f64::MIN_POSITIVE)).exp(), ..*own }
    };
    half_lives.iter().enumerate().map(of_gene).collect()
}
