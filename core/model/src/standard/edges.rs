//! The update of C under a spike-and-slab prior on each edge, by EP with a site for each weight.

use rayon::prelude::*;

use super::Constants;
use super::acting::Acting;
use super::expression::Whitened;
use super::prior::EdgePrior;
use crate::numeric::dense::to_moments;
use crate::numeric::simd::{add_scaled, dot, vectorised};
use crate::numeric::{ep, normalise_logs};
use crate::paper::weights::WeightsView;
use crate::{Data, Error, Pattern, Result, row};

/// A weight's posterior under its own prior and a Gaussian cavity.
#[derive(Debug, Clone, Copy)]
struct Tilted {
    works: f64,
    mean: f64,
    variance: f64,
    /// ln of the prior's expectation of the cavity.
    log_mass: f64,
}

/// The cavity is exp(linear · c − ½ precision · c²).
#[inline(always)]
fn tilted(prior: &EdgePrior, precision: f64, linear: f64) -> Tilted {
    let slab = prior.slab_variance();
    let variance = slab / (1.0 + precision * slab);
    let centres = [prior.slab_mean, -prior.slab_mean];
    let means = centres.map(|centre| variance * (linear + centre / slab));
    let narrowing = (variance / slab).ln();
    let gain = |way: usize| 0.5 * (means[way].powi(2) / variance - centres[way].powi(2) / slab + narrowing);
    let mut shares = [
        (prior.works * prior.raises).ln() + gain(0),
        (prior.works * (1.0 - prior.raises)).ln() + gain(1),
        (1.0 - prior.works).ln(),
    ];
    let log_mass = normalise_logs(&mut shares);
    let works = (shares[0] + shares[1]).min(1.0);
    let mean = dot(&shares[..2], &means);
    let between = dot(&shares, &[means[0], means[1], 0.0].map(|own| (own - mean).powi(2)));
    Tilted { works, mean, variance: works * variance + between, log_mass }
}

/// The posterior of one gene's weights.
#[derive(Debug, Clone)]
pub struct Regression {
    pub mean: Vec<f64>,
    /// Row-major.
    pub covariance: Vec<f64>,
    /// The probability that each edge works.
    pub works: Vec<f64>,
    /// The KL divergence from the prior.
    pub divergence: f64,
}

/// EP for the likelihood exp(linearᵀ c − ½ cᵀ precision c), from the Gaussians with the priors' moments.
#[inline(always)]
pub fn regress(precision: &[f64], linear: &[f64], priors: &[EdgePrior], passes: usize) -> Result<Regression> {
    let k = priors.len();
    let mut sites =
        Vec::from_iter(priors.iter().map(|prior| [1.0, prior.mean()].map(|term| term / prior.variance())));
    let step = ep::Options::default().step;
    let mut passes_left = if k > 1 { passes } else { 0 };
    loop {
        let mut covariance = precision.to_vec();
        let mut mean = linear.to_vec();
        for (edge, site) in sites.iter().enumerate() {
            covariance[edge * (k + 1)] += site[0];
            mean[edge] += site[1];
        }
        to_moments(&mut covariance, &mut mean).ok_or(Error::Improper)?;
        let cavity = |edge: usize| {
            let own = 1.0 / covariance[edge * (k + 1)];
            [(own - sites[edge][0]).max(0.0), own * mean[edge] - sites[edge][1]]
        };
        let cavities = Vec::from_iter((0..k).map(cavity));
        let mut marginals = Vec::with_capacity(k);
        for (prior, own) in priors.iter().zip(&cavities) {
            marginals.push(tilted(prior, own[0], own[1]));
        }
        if passes_left == 0 {
            return Ok(with_marginals(covariance, &marginals, &cavities));
        }
        passes_left -= 1;
        for ((site, cavity), marginal) in sites.iter_mut().zip(&cavities).zip(&marginals) {
            // A site is never wider than a working weight, which keeps the Gaussian proper. The mean is matched anyway.
            let own = (1.0 / marginal.variance.max(f64::EPSILON) - cavity[0]).max(1.0);
            let new = [own, marginal.mean * (own + cavity[0]) - cavity[1]];
            site.iter_mut().zip(new).for_each(|(old, new)| *old += step * (new - *old));
        }
    }
}

/// Gives each weight its tilted mean and variance, and keeps the Gaussian's correlations.
fn with_marginals(mut covariance: Vec<f64>, marginals: &[Tilted], cavities: &[[f64; 2]]) -> Regression {
    let k = marginals.len();
    let scales =
        Vec::from_iter((0..k).map(|edge| (marginals[edge].variance / covariance[edge * (k + 1)]).sqrt()));
    covariance.iter_mut().enumerate().for_each(|(cell, value)| *value *= scales[cell / k] * scales[cell % k]);
    let divergence = |(own, cavity): (&Tilted, &[f64; 2])| {
        cavity[1] * own.mean - 0.5 * cavity[0] * (own.mean.powi(2) + own.variance) - own.log_mass
    };
    Regression {
        mean: marginals.iter().map(|own| own.mean).collect(),
        works: marginals.iter().map(|own| own.works).collect(),
        divergence: marginals.iter().zip(cavities).map(divergence).sum(),
        covariance,
    }
}

/// What the update reads.
#[derive(Debug, Clone, Copy)]
pub struct Update<'a> {
    pub data: &'a Data,
    pub constants: &'a Constants,
    pub acting: &'a Acting,
    pub whitened: &'a Whitened,
    /// By TF: the root mean square of a working weight, in the data's units.
    pub step: &'a [f64],
    /// By gene.
    pub precision: &'a [f64],
}

/// The weights of all edges, in the data's units. Those of a TF outside the fit are 0.
#[derive(Debug, Clone)]
pub struct Edges {
    pub mean: Vec<f64>,
    /// Each gene's block in turn.
    pub covariance: Vec<f64>,
    pub works: Vec<f64>,
    pub divergence: f64,
}

impl Update<'_> {
    /// A gene's edges from the TFs in the fit, and their regression in the priors' units.
    #[inline(always)]
    fn of_gene(&self, gene: usize) -> Result<(Vec<usize>, Regression)> {
        let pattern = &self.data.pattern;
        let edges =
            Vec::from_iter(pattern.edges(gene).filter(|&edge| self.acting.in_fit[pattern.edge_tfs()[edge]]));
        let tfs = Vec::from_iter(edges.iter().map(|&edge| pattern.edge_tfs()[edge]));
        let activity = |place: usize| self.whitened.activity.of_edge(edges[place]);
        let v = self.precision[gene];
        let k = tfs.len();
        let mut precision = vec![0.0; k * k];
        for (i, j) in (0..k).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let spread = if i == j { self.whitened.spread[tfs[i]] } else { 0.0 };
            let cell = v * self.step[tfs[i]] * self.step[tfs[j]] * (dot(activity(i), activity(j)) + spread);
            [precision[i * k + j], precision[j * k + i]] = [cell; 2];
        }
        let y = row(self.whitened.genes.view(), gene);
        let linear = Vec::from_iter((0..k).map(|i| v * self.step[tfs[i]] * dot(y, activity(i))));
        let priors =
            Vec::from_iter(edges.iter().map(|&edge| self.acting.prior(pattern, edge, self.constants)));
        Ok((edges, regress(&precision, &linear, &priors, self.constants.passes)?))
    }

    pub fn run(&self) -> Result<Edges> {
        let pattern = &self.data.pattern;
        let of_gene = |gene: usize| {
            vectorised(
                #[inline(always)]
                || self.of_gene(gene),
            )
        };
        let is_driven = |&gene: &usize| pattern.regulators(gene).iter().any(|&tf| self.acting.in_fit[tf]);
        let driven = Vec::from_iter((0..pattern.gene_count()).filter(is_driven));
        let genes = driven.par_iter().map(|&gene| of_gene(gene));
        let by_edge = vec![0.0; pattern.edge_count()];
        let covariance = vec![0.0; pattern.cell_count()];
        let mut all = Edges { mean: by_edge.clone(), covariance, works: by_edge, divergence: 0.0 };
        let step = |edge: usize| self.step[pattern.edge_tfs()[edge]];
        for (&gene, (edges, own)) in driven.iter().zip(genes.collect::<Result<Vec<_>>>()?) {
            all.divergence += own.divergence;
            for (i, &edge) in edges.iter().enumerate() {
                all.mean[edge] = step(edge) * own.mean[i];
                all.works[edge] = own.works[i];
                let cells = &mut all.covariance[pattern.block_row(gene, edge)];
                for (j, &other) in edges.iter().enumerate() {
                    cells[other - pattern.edges(gene).start] =
                        step(edge) * step(other) * own.covariance[i * edges.len() + j];
                }
            }
        }
        Ok(all)
    }
}

/// By edge: the fitted weights, in units in which those of each TF that work have the mean square 1. A TF that has no
/// weights keeps its `otherwise`.
pub fn loadings(pattern: &Pattern, weights: WeightsView, works: &[f64], otherwise: &[f64]) -> Vec<f64> {
    let variances = weights.variances(pattern);
    let mut loadings = otherwise.to_vec();
    for tf in 0..pattern.tf_count() {
        let edges = || pattern.targets(tf).map(|(_, edge)| edge);
        let squares: f64 = edges().map(|edge| weights.mean[edge].powi(2) + variances[edge]).sum();
        let working: f64 = edges().map(|edge| works[edge]).sum();
        if squares > 0.0 && working > 0.0 {
            edges().for_each(|edge| loadings[edge] = weights.mean[edge] * (working / squares).sqrt());
        }
    }
    loadings
}

/// By gene: the expectation of (y − Aᵀc)ᵀ Ω⁻¹ (y − Aᵀc), which is equation 3 of docs/model.md.
pub fn squared_errors(data: &Data, whitened: &Whitened, weights: WeightsView) -> Vec<f64> {
    let pattern = &data.pattern;
    let activity = |edge: usize| whitened.activity.of_edge(edge);
    let of_gene = |gene: usize| {
        let first = pattern.edges(gene).start;
        let covariance =
            |edge: usize, other: usize| weights.covariance[pattern.block_row(gene, edge)][other - first];
        let is_used = |edge: &usize| weights.mean[*edge] != 0.0 || covariance(*edge, *edge) > 0.0;
        let edges = Vec::from_iter(pattern.edges(gene).filter(is_used));
        let mut residual = row(whitened.genes.view(), gene).to_vec();
        let mut uncertain = 0.0;
        for &edge in &edges {
            add_scaled(&mut residual, -weights.mean[edge], activity(edge));
            uncertain += (weights.mean[edge].powi(2) + covariance(edge, edge))
                * whitened.spread[pattern.edge_tfs()[edge]];
            uncertain += edges
                .iter()
                .map(|&other| covariance(edge, other) * dot(activity(edge), activity(other)))
                .sum::<f64>();
        }
        // The baseline's own variance adds one sample's worth.
        let count = data.genes()[gene].count;
        (dot(&residual, &residual) + uncertain.max(0.0)) * count / (count - 1.0).max(1.0)
    };
    (0..pattern.gene_count()).into_par_iter().with_min_len(64).map(of_gene).collect()
}
