//! One gene's regression on its regulators.

use super::{Method, Solver};
use crate::numeric::dense;
use crate::numeric::ep::{Counts, EpGaussian, Factors, Projection, Site};
use crate::numeric::half_line::Moments;
use crate::numeric::linear::to_moments;
use crate::numeric::simd::{dot, vectorised};
use crate::{Data, Error, Prior, Result, Statistics};

/// The likelihood exp(−½ cᵀ precision c + linearᵀ c). Its buffers are reused from gene to gene.
#[derive(Debug, Default)]
pub(super) struct GeneRegression {
    precision: Vec<f64>,
    linear: Vec<f64>,
    posterior: EpGaussian,
    solver: Solver,
}

impl Factors for &[Prior] {
    fn projection(&self, site: usize) -> Projection<'_> {
        Projection::Coordinate(site)
    }

    fn tilted(&mut self, site: usize, [p, h]: Site, power: f64) -> Option<Moments> {
        self[site].tilted(p, h, power)
    }
}

impl GeneRegression {
    pub fn new(solver: Solver) -> Self {
        Self { solver, ..Self::default() }
    }

    /// Integrating out a flat baseline centres the statistics.
    pub fn load(
        &mut self,
        data: &Data,
        statistics: &Statistics,
        gene: usize,
        noise_precision: f64,
        baseline: bool,
    ) {
        let edges = data.pattern.edges(gene);
        let y = &data.genes()[gene];
        let (level, share) = if baseline { (y.mean, 1.0 / y.count.max(1.0)) } else { (0.0, 0.0) };
        let sum = &statistics.sum[edges.clone()];
        self.linear.clear();
        self.precision.clear();
        for (edge, sum_of_edge) in edges.zip(sum) {
            self.linear.push(noise_precision * (statistics.cross[edge] - level * sum_of_edge));
            let gram = &statistics.gram[data.pattern.block_row(gene, edge)];
            self.precision.extend(
                gram.iter().zip(sum).map(|(gram, sum)| noise_precision * (gram - share * sum_of_edge * sum)),
            );
        }
    }

    /// Fills in the mean and covariance, and gives the divergence from the prior.
    pub fn infer(
        &mut self,
        mut priors: &[Prior],
        method: Method,
        sites: &mut [Site],
        mean: &mut [f64],
        covariance: &mut [f64],
    ) -> Result<(f64, Counts)> {
        let mut counts = Counts::default();
        let gaussian = priors.iter().all(|prior| matches!(prior, Prior::Gaussian { .. }));
        let divergence = match method {
            Method::Posterior(_) if gaussian => self.closed_form(priors, mean, covariance)?,
            Method::Posterior(options) => {
                let likelihood = (&self.precision[..], &self.linear[..]);
                let divergence =
                    self.posterior.propagate(likelihood, &mut priors, sites, options, &mut counts)?;
                mean.copy_from_slice(&self.posterior.mean);
                covariance.copy_from_slice(&self.posterior.covariance);
                divergence
            }
            Method::Mode => {
                self.closed_form(priors, mean, covariance)?;
                covariance.fill(0.0);
                self.climb_to_mode(priors, mean);
                -priors.iter().zip(&*mean).map(|(prior, &c)| prior.log_density(c)).sum::<f64>()
            }
        };
        Ok((divergence, counts))
    }

    /// The posterior under Gaussians with the priors' moments, and its KL divergence from them: equation 4 of docs/model.md.
    fn closed_form(&self, priors: &[Prior], mean: &mut [f64], covariance: &mut [f64]) -> Result<f64> {
        let k = priors.len();
        covariance.copy_from_slice(&self.precision);
        for (i, prior) in priors.iter().enumerate() {
            let (centre, variance) = prior.moments();
            covariance[i * k + i] += 1.0 / variance;
            mean[i] = self.linear[i] + centre / variance;
        }
        let log_det = match self.solver {
            Solver::Blocked => dense::to_moments(covariance, mean),
            Solver::Plain => vectorised(
                #[inline(always)]
                || to_moments(covariance, mean),
            ),
        };
        let mut divergence = log_det.ok_or(Error::Improper)?;
        for (i, prior) in priors.iter().enumerate() {
            let (centre, variance) = prior.moments();
            divergence +=
                (covariance[i * k + i] + (mean[i] - centre).powi(2)) / variance + variance.ln() - 1.0;
        }
        Ok(0.5 * divergence)
    }

    /// Coordinate ascent, which gives exact zeros.
    fn climb_to_mode(&self, priors: &[Prior], weights: &mut [f64]) {
        let k = priors.len();
        for _ in 0..2000 {
            let mut largest_gain = 0.0f64;
            for (i, prior) in priors.iter().enumerate() {
                let row = &self.precision[i * k..][..k];
                let before = weights[i];
                weights[i] =
                    prior.mode(row[i].max(0.0), self.linear[i] - dot(row, weights) + row[i] * before);
                largest_gain = largest_gain.max(row[i] * (weights[i] - before).powi(2));
            }
            if largest_gain < 1e-14 {
                break;
            }
        }
    }
}
