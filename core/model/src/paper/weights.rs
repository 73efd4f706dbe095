//! The update of C: a Bayesian regression for each gene on its regulators' activities.

pub mod corrections;
mod priors;
mod regression;

use rayon::prelude::*;

pub use priors::{Family, Scale};

use crate::numeric::ep::{Counts, Options, Site};
use crate::numeric::linear::quadratic;
use crate::numeric::simd::{add_scaled, dot, vectorised};
use crate::numeric::{split_at_offsets, zeros};
use crate::{Data, Prior, Result, Statistics, row};
use regression::GeneRegression;

/// The approximate posterior of the weights and baselines, owned (`Vec<f64>`) or borrowed (`&[f64]`).
#[derive(Debug, Clone, Copy)]
pub struct Weights<Values = Vec<f64>> {
    /// By edge.
    pub mean: Values,
    /// A block for each gene.
    pub covariance: Values,
    pub baseline: Option<Baseline<Values>>,
    /// This factor's share of the free energy: −entropy − `<ln prior>`.
    pub divergence: f64,
}

/// Each gene's expression with all its regulators off.
#[derive(Debug, Clone, Copy)]
pub struct Baseline<Values = Vec<f64>> {
    pub mean: Values,
    pub variance: Values,
    /// The covariance of each weight with its gene's baseline, by edge.
    pub covariance: Values,
}

pub type WeightsView<'a> = Weights<&'a [f64]>;

impl Weights {
    pub fn view(&self) -> WeightsView<'_> {
        let baseline = self.baseline.as_ref().map(|baseline| Baseline {
            mean: &baseline.mean[..],
            variance: &baseline.variance[..],
            covariance: &baseline.covariance[..],
        });
        Weights { mean: &self.mean, covariance: &self.covariance, baseline, divergence: self.divergence }
    }
}

impl WeightsView<'_> {
    /// The variance of each weight.
    pub fn variances(&self, pattern: &crate::Pattern) -> Vec<f64> {
        let diagonal =
            |gene| self.covariance[pattern.block(gene)].iter().step_by(pattern.edges(gene).len() + 1);
        (0..pattern.gene_count()).flat_map(diagonal).copied().collect()
    }

    /// <Σ (y − baseline − cᵀz)²> for each gene, with the variances of both C and S: equation 3 of docs/model.md.
    pub fn squared_errors(&self, data: &Data, statistics: &Statistics) -> Vec<f64> {
        let error = |(gene, y): (usize, &crate::GeneSummary)| {
            let edges = data.pattern.edges(gene);
            let block = data.pattern.block(gene);
            let mean = &self.mean[edges.clone()];
            let gram = &statistics.gram[block.clone()];
            let sum = &statistics.sum[edges.clone()];
            let (level, level_variance, shared) = self.baseline.map_or((0.0, 0.0, 0.0), |baseline| {
                (baseline.mean[gene], baseline.variance[gene], dot(&baseline.covariance[edges.clone()], sum))
            });
            let about_level = y.scatter + y.count * ((y.mean - level).powi(2) + level_variance);
            let cross = dot(mean, &statistics.cross[edges]) - level * dot(mean, sum) - shared;
            let (fitted, uncertain) = vectorised(
                #[inline(always)]
                || (quadratic(gram, mean), dot(&self.covariance[block], gram)),
            );
            (about_level - 2.0 * cross + fitted + uncertain).max(0.0)
        };
        data.genes().par_iter().enumerate().with_min_len(64).with_max_len(256).map(error).collect()
    }
}

/// How a gene's weights are inferred.
#[derive(Debug, Clone, Copy)]
pub enum Method {
    /// The posterior: in closed form under Gaussian priors, and by EP otherwise.
    Posterior(Options),
    /// The posterior's mode.
    Mode,
}

/// How a gene's Gaussian is solved. The two differ only by rounding.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// The binary models' moves can turn on the last bit, so their released numbers rest on this one.
    #[default]
    Plain,
    /// Several times faster for genes with dozens of regulators.
    Blocked,
}

/// One update of C.
#[derive(Debug, Clone, Copy)]
pub struct Update<'a> {
    /// By edge.
    pub priors: &'a [Prior],
    /// Give each gene a baseline under a flat prior.
    pub baseline: bool,
    pub method: Method,
}

impl Update<'_> {
    /// Sites for a first update: each prior's own mean and variance.
    pub fn first_sites(&self) -> Vec<Site> {
        self.priors
            .iter()
            .map(|prior| prior.moments())
            .map(|(mean, variance)| [1.0 / variance, mean / variance])
            .collect()
    }

    /// Infers every gene's weights given its noise precision. `sites`, by edge, carry over between updates.
    pub fn run(
        &self,
        data: &Data,
        statistics: &Statistics,
        precision: &[f64],
        sites: &mut [Site],
    ) -> Result<(Weights, Counts)> {
        self.run_with(Solver::Plain, data, statistics, precision, sites)
    }

    /// [`Self::run`] with a choice of solver.
    pub fn run_with(
        &self,
        solver: Solver,
        data: &Data,
        statistics: &Statistics,
        precision: &[f64],
        sites: &mut [Site],
    ) -> Result<(Weights, Counts)> {
        let pattern = &data.pattern;
        let mut mean = vec![0.0; pattern.edge_count()];
        let mut covariance = zeros(pattern.cell_count());
        let rows = (
            split_at_offsets(&mut mean, pattern.edge_starts()),
            split_at_offsets(&mut covariance, pattern.block_starts()),
            split_at_offsets(sites, pattern.edge_starts()),
        );
        let rows = rows.into_par_iter().enumerate().with_min_len(32).with_max_len(128);
        let fits = rows.map_init(
            || GeneRegression::new(solver),
            |regression, (gene, (mean, covariance, sites))| {
                regression.load(data, statistics, gene, precision[gene], self.baseline);
                regression.infer(&self.priors[pattern.edges(gene)], self.method, sites, mean, covariance)
            },
        );
        let mut weights =
            Weights { baseline: None, divergence: 0.0, mean: Vec::new(), covariance: Vec::new() };
        let mut counts = Counts::default();
        for fit in fits.collect::<Vec<_>>() {
            let (divergence, gene_counts) = fit?;
            weights.divergence += divergence;
            counts += gene_counts;
        }
        weights.mean = mean;
        weights.covariance = covariance;
        if self.baseline {
            add_baselines(&mut weights, data, statistics, precision);
        }
        Ok((weights, counts))
    }
}

/// Given c, the baseline is N(ȳ − cᵀz̄, 1/(v n)).
fn add_baselines(weights: &mut Weights, data: &Data, statistics: &Statistics, precision: &[f64]) {
    let pattern = &data.pattern;
    let mut baseline = Baseline { mean: Vec::new(), variance: Vec::new(), covariance: Vec::new() };
    for (gene, y) in data.genes().iter().enumerate() {
        let edges = pattern.edges(gene);
        let count = y.count.max(1.0);
        let sum = &statistics.sum[edges.clone()];
        for edge in edges.clone() {
            baseline.covariance.push(-dot(&weights.covariance[pattern.block_row(gene, edge)], sum) / count);
        }
        let mean_variance = 1.0 / (precision[gene] * count);
        baseline.mean.push(y.mean - dot(&weights.mean[edges.clone()], sum) / count);
        baseline.variance.push(mean_variance - dot(&baseline.covariance[edges], sum) / count);
        weights.divergence -= 0.5 * (1.0 + crate::numeric::LN_2PI + mean_variance.ln());
    }
    weights.baseline = Some(baseline);
}

/// A gene's expected expression at each point.
pub fn fitted(
    data: &Data,
    gene: usize,
    baseline: f64,
    weights: &[f64],
    p_on: ndarray::ArrayView2<f64>,
) -> Vec<f64> {
    let mut fitted = vec![baseline; data.point_count()];
    vectorised(
        #[inline(always)]
        || {
            for (edge, &tf) in data.pattern.edges(gene).zip(data.pattern.regulators(gene)) {
                add_scaled(&mut fitted, weights[edge], row(p_on, tf));
            }
        },
    );
    fitted
}
