//! Corrected marginals for EP's weights: the factorised correction of Cseke and Heskes (2011),
//!
//! p(c_i) ∝ q(c_i) ε_i(c_i) Π_j≠i ∫ q(c_j | c_i) ε_j(c_j) dc_j, where ε = prior / site.
//!
//! It is exact for a gene with one or two regulators.

use rayon::prelude::*;

use super::WeightsView;
use crate::numeric::ep::Site;
use crate::numeric::linear::{cholesky, solve};
use crate::numeric::simd::dot;
use crate::{Pattern, Prior};

/// How far the quadrature reaches, in EP's standard deviations. A tail is exponential at worst.
const REACH: f64 = 16.0;
/// Simpson's intervals on each side of 0, where a prior may have a corner or an edge.
const INTERVALS: usize = 128;

/// The corrected mean and variance of each of one gene's weights, from EP's Gaussian and its sites.
pub fn corrected(mean: &[f64], covariance: &[f64], priors: &[Prior], sites: &[Site]) -> Vec<(f64, f64)> {
    let k = mean.len();
    let of_weight = |i: usize| {
        let variance_i = covariance[i * k + i];
        let log_density = |x: f64| {
            let away = x - mean[i];
            let of_weight = priors[i].log_density(x) + 0.5 * sites[i][0] * x * x
                - sites[i][1] * x
                - 0.5 * away * away / variance_i;
            let of_other = |j: usize| {
                let slope = covariance[i * k + j] / variance_i;
                let centre = mean[j] + slope * away;
                let precision = 1.0 / (covariance[j * k + j] - slope * covariance[i * k + j]);
                let tilted = priors[j].tilted(
                    (precision - sites[j][0]).max(0.0),
                    precision * centre - sites[j][1],
                    1.0,
                )?;
                Some(tilted.log_mass - 0.5 * precision * centre * centre)
            };
            Some(of_weight + (0..k).filter(|&j| j != i).map(of_other).sum::<Option<f64>>()?)
        };
        let reach = REACH * variance_i.sqrt();
        moments(priors[i], [mean[i] - reach, mean[i] + reach], log_density).unwrap_or((mean[i], variance_i))
    };
    (0..k).map(of_weight).collect()
}

/// By Simpson's rule, on each half-line that the prior allows.
fn moments(
    prior: Prior,
    [low, high]: [f64; 2],
    log_density: impl Fn(f64) -> Option<f64>,
) -> Option<(f64, f64)> {
    let side = match prior {
        Prior::Truncated { sign, .. } | Prior::Exponential { sign, .. } => sign,
        _ => 0.0,
    };
    let halves = [(side <= 0.0, low, high.min(0.0)), (side >= 0.0, low.max(0.0), high)];
    let mut nodes = Vec::new();
    for (_, from, to) in halves.into_iter().filter(|&(is_allowed, from, to)| is_allowed && from < to) {
        let width = (to - from) / INTERVALS as f64;
        for node in 0..=INTERVALS {
            let weight = if node % INTERVALS == 0 { 1.0 } else { 2.0 + 2.0 * (node % 2) as f64 };
            let x = from + width * node as f64;
            nodes.push((x, (weight * width).ln() + log_density(x)?));
        }
    }
    let top = nodes.iter().map(|(_, log_density)| *log_density).fold(f64::MIN, f64::max);
    let total =
        |term: &dyn Fn(f64) -> f64| nodes.iter().map(|&(x, log)| term(x) * (log - top).exp()).sum::<f64>();
    let mass = total(&|_| 1.0);
    let mean = total(&|x| x) / mass;
    Some((mean, total(&|x| (x - mean).powi(2)) / mass)).filter(|(_, variance)| *variance > 0.0)
}

/// All genes' weights with their marginals corrected, and their correlations as they were.
#[doc(hidden)]
pub struct Corrected {
    pub mean: Vec<f64>,
    pub covariance: Vec<f64>,
    pub baseline_mean: Option<Vec<f64>>,
    /// The most that a mean has moved, in its standard deviations.
    pub largest_shift: f64,
    /// The largest relative change of a standard deviation.
    pub largest_change: f64,
}

impl Corrected {
    /// `priors` and `sites` are by edge.
    pub fn new(pattern: &Pattern, weights: WeightsView, priors: &[Prior], sites: &[Site]) -> Self {
        let of_gene = |gene: usize| {
            let edges = pattern.edges(gene);
            corrected(
                &weights.mean[edges.clone()],
                &weights.covariance[pattern.block(gene)],
                &priors[edges.clone()],
                &sites[edges],
            )
        };
        let (mean, variances): (Vec<f64>, Vec<f64>) =
            (0..pattern.gene_count()).into_par_iter().flat_map_iter(of_gene).unzip();
        let before = weights.variances(pattern);
        let ratios = Vec::from_iter(variances.iter().zip(&before).map(|(new, old)| (new / old).sqrt()));
        let shifts = Vec::from_iter(mean.iter().zip(weights.mean.iter()).map(|(new, old)| new - old));
        let largest_shift = shifts
            .iter()
            .zip(&before)
            .map(|(shift, variance)| shift.abs() / variance.sqrt())
            .fold(0.0, f64::max);
        let largest_change = ratios.iter().map(|ratio| (ratio - 1.0).abs()).fold(0.0, f64::max);
        let mut covariance = weights.covariance.to_vec();
        let mut baseline_mean = weights.baseline.map(|baseline| baseline.mean.to_vec());
        for gene in 0..pattern.gene_count() {
            let edges = pattern.edges(gene);
            let block = &mut covariance[pattern.block(gene)];
            let mut factor = block.to_vec();
            // The baseline follows the weights by its regression on them.
            if let Some((means, shared)) =
                baseline_mean.as_mut().zip(weights.baseline.map(|baseline| baseline.covariance))
                && cholesky(&mut factor, edges.len()).is_some()
            {
                let mut slopes = shared[edges.clone()].to_vec();
                solve(&factor, &mut slopes);
                means[gene] += dot(&slopes, &shifts[edges.clone()]);
            }
            let scales = edges.clone().flat_map(|e| edges.clone().map(move |f| (e, f)));
            block.iter_mut().zip(scales).for_each(|(cell, (e, f))| *cell *= ratios[e] * ratios[f]);
        }
        Self { mean, covariance, baseline_mean, largest_shift, largest_change }
    }
}
