//! Each regulon's score: x_i = Σ_g u_gi (y_g − ρ Σ_{j≠i} c_gj a_j), with Σ u² = 1.

use ndarray::Array2;
use rayon::prelude::*;

use super::Update;
use crate::compat::regulons::blended_loadings;
use crate::compat::residuals::Residuals;
use crate::data::levels;
use crate::numeric::simd::{add_all_scaled, add_scaled, dot, vectorised};
use crate::numeric::{BLOCK, batch, by_blocks};
use crate::row;

/// A point where the observed targets hold less than this share of Σ u² has no score.
const LEAST_OBSERVED: f64 = 1e-6;
/// A TF whose subtracted activity moves by less than this is left as it was in the residuals. Every update makes them
/// afresh, so this changes no fixed point.
const LEAST_MOVE: f64 = 1e-3;

/// One TF's score.
pub(super) struct Score {
    /// By point, centred.
    pub values: Vec<f64>,
    /// By point: the variance from independent noise. It is infinite where no target was observed.
    pub noise: Vec<f64>,
    /// The variance from independent noise in one complete sample.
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
            loadings: blended_loadings(pattern, fit.weights, update.precision, update.direction, fit.trust),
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
        let mut fitted_part = 0.0;
        let mut sample_noise = 0.0;
        let mut rivals_variance = 0.0;
        vectorised(
            #[inline(always)]
            || {
                let targets = data.pattern.targets(tf);
                add_all_scaled(
                    &mut values,
                    targets.map(|(gene, edge)| (self.loadings[edge], row(self.residuals.view(), gene))),
                );
                for (gene, edge) in data.pattern.targets(tf) {
                    let loading = self.loadings[edge];
                    let variance = loading * loading / self.precision[gene];
                    fitted_part += loading * self.fit.trust * self.fit.weights[edge];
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
        let at_points = data.replicates().iter().zip(observed).zip(row(self.fit.activity.view(), tf));
        for ((value, noise), ((&replicates, observed), activity)) in
            values.iter_mut().zip(&mut noise).zip(at_points)
        {
            let has_score = replicates > 0.0 && observed > LEAST_OBSERVED;
            let share = 1.0 / observed;
            *value = if has_score { *value * share + fitted_part * activity } else { 0.0 };
            *noise =
                if has_score { (*noise + sample_noise / replicates) * share * share } else { f64::INFINITY };
        }
        Score { values, noise, sample_noise, rivals_variance: rivals_variance.max(0.0) }
    }

    /// Takes the new activities of some TFs, which share no target, out of the residuals in place of the old.
    pub fn replace<'z>(&mut self, activities: impl Iterator<Item = (usize, &'z [f64])>) {
        let fit = self.fit;
        let data = fit.data;
        let change = |(tf, activity): (usize, &[f64])| {
            let mut change = activity.to_vec();
            data.centre(&mut change);
            add_scaled(&mut change, -1.0, row(fit.activity.view(), tf));
            change.iter().any(|change| fit.trust * change.abs() > LEAST_MOVE).then_some((tf, change))
        };
        let changes = Vec::from_iter(activities.filter(|_| fit.trust > 0.0).filter_map(change));
        let mut due = Vec::new();
        for (tf, change) in &changes {
            due.extend(data.pattern.targets(*tf).map(|(gene, edge)| (gene, edge, &change[..])));
        }
        due.sort_unstable_by_key(|target| target.0);
        // In the order of the genes, so that each can be handed its own row.
        let mut rows =
            self.residuals.as_slice_mut().expect("arrays are row-major").chunks_mut(data.point_count());
        let mut next = 0;
        let with_row = |target: (usize, usize, &'_ [f64])| {
            rows.nth(target.0 - std::mem::replace(&mut next, target.0 + 1))
        };
        let rows = Vec::from_iter(due.iter().copied().filter_map(with_row));
        rows.into_par_iter().zip(due).with_min_len(batch(data.point_count())).for_each(
            |(residual, (gene, edge, change))| {
                vectorised(
                    #[inline(always)]
                    || add_scaled(residual, -fit.trust * fit.weights[edge], change),
                );
                data.unobserved(gene).for_each(|point| residual[point] = 0.0);
            },
        );
    }
}

fn point_residuals(fit: &Residuals) -> Array2<f64> {
    let data = fit.data;
    let points = data.point_count();
    let mut residuals = by_blocks((data.genes().len(), points), |first, block| {
        block
            .chunks_mut(points)
            .enumerate()
            .for_each(|(place, by_point)| mean_residual(fit, first + place, by_point));
    });
    let levels = levels::at_points(data, residuals.view()).unwrap_or_else(|| vec![0.0; points]);
    let rows = residuals.as_slice_mut().expect("new arrays are contiguous").par_chunks_mut(points);
    rows.with_min_len(BLOCK).for_each(|residuals| {
        for (residual, level) in residuals.iter_mut().zip(&levels) {
            *residual = if residual.is_nan() { 0.0 } else { *residual - level };
        }
    });
    residuals
}

/// The replicates' mean at each point, centred. A point with no observation becomes NaN, for the medians to pass over.
fn mean_residual(fit: &Residuals, gene: usize, by_point: &mut [f64]) {
    let data = fit.data;
    let summary = &data.genes()[gene];
    let own_counts = (!summary.holes.is_empty()).then(|| data.counts(gene));
    let counts = own_counts.as_deref().unwrap_or(data.replicates());
    fit.add_fitted(gene, -1.0, by_point);
    // The activities are centred over all samples, and not over those that this gene has.
    let missed = own_counts.as_ref().map_or(0.0, |counts| dot(by_point, counts) / summary.count.max(1.0));
    for ((residual, sum), count) in by_point.iter_mut().zip(data.sums(gene)).zip(counts) {
        *residual += sum / count - summary.mean - missed;
    }
}
