//! Each regulon's score: x_i = Σ_g u_gi (y_g − ρ Σ_{j≠i} c_gj a_j), with Σ u² = 1.

use ndarray::Array2;
use rayon::prelude::*;

use super::Update;
use crate::numeric::median;
use crate::numeric::simd::{add_scaled, vectorised};
use crate::residuals::Residuals;
use crate::{row, row_mut};

/// With fewer TFs, what most genes do is their doing, and not a level of the sample.
const FEWEST_FOR_LEVELS: usize = 20;
/// Evenly spaced genes stand for all in a sample's median, where there are more than this.
const MOST_GENES: usize = 4096;
/// A point where the observed targets hold less than this share of Σ u² has no score.
const LEAST_OBSERVED: f64 = 1e-6;

/// One TF's score.
pub(super) struct Score {
    /// By point, centred.
    pub values: Vec<f64>,
    /// By point: the variance from independent noise. It is infinite where no target was observed.
    pub noise: Vec<f64>,
    /// The same for one complete sample.
    pub sample_noise: f64,
    /// The variance that its rivals would add if their weights were known only from their prior.
    pub rivals_variance: f64,
}

pub(super) struct Scorer<'a> {
    fit: &'a Residuals<'a>,
    /// By gene.
    precision: &'a [f64],
    /// Genes by points: the replicates' mean residual, less the sample's level. It is 0 where none was observed.
    residuals: Array2<f64>,
    /// The u of each edge.
    loadings: Vec<f64>,
    /// By edge: the prior variance of c a.
    doubts: Vec<f64>,
    /// Their sum for each gene.
    gene_doubts: Vec<f64>,
}

impl<'a> Scorer<'a> {
    pub fn new(fit: &'a Residuals<'a>, update: &'a Update) -> Self {
        let pattern = &fit.data.pattern;
        let spreads = Vec::from_iter(fit.activity.rows().into_iter().map(|a| a.dot(&a) / a.len() as f64));
        let doubts = pattern.edge_tfs().iter().zip(update.prior_variance);
        let doubts: Vec<f64> = doubts.map(|(&tf, variance)| variance * spreads[tf]).collect();
        let gene_doubts =
            (0..pattern.gene_count()).map(|gene| doubts[pattern.edges(gene)].iter().sum()).collect();
        Self {
            fit,
            precision: update.precision,
            residuals: point_residuals(fit),
            loadings: loadings(fit, update),
            doubts,
            gene_doubts,
        }
    }

    pub fn loadings(&self) -> &[f64] {
        &self.loadings
    }

    pub fn score(&self, tf: usize) -> Score {
        let data = self.fit.data;
        let points = data.point_count();
        let mut values = vec![0.0; points];
        // The share of Σ u² that is observed, and what missing replicates change in Σ u² / (v n).
        let mut observed = vec![1.0; points];
        let mut noise = vec![0.0; points];
        let mut own = 0.0;
        let mut sample_noise = 0.0;
        let mut rivals_variance = 0.0;
        vectorised(
            #[inline(always)]
            || {
                for (gene, edge) in data.pattern.targets(tf) {
                    let loading = self.loadings[edge];
                    let variance = loading * loading / self.precision[gene];
                    add_scaled(&mut values, loading, row(self.residuals.view(), gene));
                    own += loading * self.fit.trust * self.fit.weights[edge];
                    sample_noise += variance;
                    rivals_variance += loading * loading * (self.gene_doubts[gene] - self.doubts[edge]);
                    for &(point, missing) in &data.genes()[gene].holes {
                        let replicates = data.replicates()[point];
                        noise[point] -= variance / replicates;
                        if missing < replicates {
                            noise[point] += variance / (replicates - missing);
                        } else {
                            observed[point] -= loading * loading;
                        }
                    }
                }
            },
        );
        for (point, &replicates) in data.replicates().iter().enumerate() {
            if replicates > 0.0 && observed[point] > LEAST_OBSERVED {
                values[point] = values[point] / observed[point] + own * self.fit.activity[[tf, point]];
                noise[point] = (noise[point] + sample_noise / replicates) / observed[point].powi(2);
            } else {
                values[point] = 0.0;
                noise[point] = f64::INFINITY;
            }
        }
        Score { values, noise, sample_noise, rivals_variance: rivals_variance.max(0.0) }
    }

    /// Takes a TF's new activity, centred, out of its targets' residuals in place of the old.
    pub fn replace(&mut self, tf: usize, activity: &[f64]) {
        let data = self.fit.data;
        if self.fit.trust == 0.0 {
            return;
        }
        let mut change = activity.to_vec();
        add_scaled(&mut change, -1.0, row(self.fit.activity.view(), tf));
        vectorised(
            #[inline(always)]
            || {
                for (gene, edge) in data.pattern.targets(tf) {
                    let residual = row_mut(&mut self.residuals, gene);
                    add_scaled(residual, -self.fit.trust * self.fit.weights[edge], &change);
                    data.unobserved(gene).for_each(|point| residual[point] = 0.0);
                }
            },
        );
    }
}

/// u ∝ (1 − ρ) direction + ρ v c. Fitted weights follow whatever varies most among the targets, which is the TF
/// only if the network is right.
fn loadings(fit: &Residuals, update: &Update) -> Vec<f64> {
    let pattern = &fit.data.pattern;
    let ends = pattern.ends().iter().zip(fit.weights);
    let mut loadings: Vec<f64> =
        ends.map(|(&[gene, _], weight)| update.precision[gene as usize] * weight).collect();
    pattern.normalise_regulons(&mut loadings);
    for (loading, direction) in loadings.iter_mut().zip(update.direction) {
        *loading = fit.trust * *loading + (1.0 - fit.trust) * direction;
    }
    pattern.normalise_regulons(&mut loadings);
    loadings
}

fn point_residuals(fit: &Residuals) -> Array2<f64> {
    let data = fit.data;
    let points = data.point_count();
    let mut residuals = Array2::zeros((data.genes().len(), points));
    let rows = residuals.as_slice_mut().expect("new arrays are contiguous").par_chunks_mut(points);
    let buffer = || vec![0.0; data.measured().len()];
    rows.enumerate().with_min_len(64).for_each_init(buffer, |by_sample, (gene, by_point)| {
        vectorised(
            #[inline(always)]
            || fit.fill(gene, by_sample),
        );
        for (residual, &point) in by_sample.iter().zip(&data.design.sample_points) {
            by_point[point] += if residual.is_nan() { 0.0 } else { *residual };
        }
        // A point with no observation becomes NaN, for the medians to pass over.
        by_point.iter_mut().zip(data.counts(gene)).for_each(|(sum, count)| *sum /= count);
    });
    if data.pattern.tf_count() >= FEWEST_FOR_LEVELS {
        residuals -= &ndarray::aview1(&levels(fit, &residuals));
    }
    residuals.mapv_inplace(|residual| if residual.is_nan() { 0.0 } else { residual });
    residuals
}

/// The median gene's residual at each point, centred.
fn levels(fit: &Residuals, residuals: &Array2<f64>) -> Vec<f64> {
    let stride = residuals.nrows().div_ceil(MOST_GENES);
    let level = |point: usize| {
        let column = residuals.column(point);
        median(column.iter().step_by(stride).copied().filter(|residual| !residual.is_nan())).unwrap_or(0.0)
    };
    let mut levels: Vec<f64> = (0..residuals.ncols()).into_par_iter().with_min_len(8).map(level).collect();
    fit.data.centre(&mut levels);
    levels
}
