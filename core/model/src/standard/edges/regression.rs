//! EP for the weights of a gene under equation 12 of docs/model.md, with a gene in each lane.

use crate::numeric::ep;
use crate::numeric::lanes::{Lanes, Symmetric, normalise_lanes};
use crate::numeric::simd::{LANES, ln, vectorised};
use crate::standard::prior::EdgePrior;
use crate::standard::subnetwork::NormalEquations;
use crate::{Error, Result};

/// exp(linear · c − ½ precision · c²).
#[derive(Debug, Clone, Copy, Default)]
struct Gaussian {
    precision: Lanes,
    linear: Lanes,
}

/// By edge.
pub(super) struct Priors {
    /// The chances that it raises its gene, that it lowers it, and that it does nothing.
    chances: Vec<[Lanes; 3]>,
    /// The Gaussians with the priors' moments.
    first_sites: Vec<Gaussian>,
    slab_mean: f64,
}

impl Priors {
    /// Those that are never set are harmless.
    pub fn new(edges: usize, slab_mean: f64) -> Self {
        let standard = Gaussian { precision: [1.0; LANES], linear: [0.0; LANES] };
        Self { chances: vec![[[1.0 / 3.0; LANES]; 3]; edges], first_sites: vec![standard; edges], slab_mean }
    }

    #[inline(always)]
    pub fn set(&mut self, edge: usize, lane: usize, prior: EdgePrior) {
        let [raises, lowers, idle] = &mut self.chances[edge];
        raises[lane] = prior.works * prior.raises;
        lowers[lane] = prior.works * (1.0 - prior.raises);
        idle[lane] = 1.0 - prior.works;
        let site = &mut self.first_sites[edge];
        site.precision[lane] = 1.0 / prior.variance();
        site.linear[lane] = prior.mean() * site.precision[lane];
    }
}

/// A weight's posterior under its own prior and a Gaussian cavity.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tilted {
    pub works: Lanes,
    pub mean: Lanes,
    variance: Lanes,
    /// The KL divergence from the prior.
    pub divergence: Lanes,
}

#[inline(always)]
fn tilted(log_chances: [Lanes; 3], slab_mean: f64, cavity: &Gaussian) -> Tilted {
    let slab_precision = 1.0 / (1.0 - slab_mean * slab_mean);
    let pull = slab_mean * slab_precision;
    let mut shares = log_chances;
    let [mut raised, mut lowered, mut within] = [[0.0; LANES]; 3];
    for lane in 0..LANES {
        let linear = cavity.linear[lane];
        within[lane] = 1.0 / (slab_precision + cavity.precision[lane]);
        raised[lane] = within[lane] * (linear + pull);
        lowered[lane] = within[lane] * (linear - pull);
        let common = ln(within[lane] * slab_precision) - slab_mean * pull;
        shares[0][lane] += 0.5 * (raised[lane] * (linear + pull) + common);
        shares[1][lane] += 0.5 * (lowered[lane] * (linear - pull) + common);
    }
    let log_mass = normalise_lanes(&mut shares);
    let mut tilted = Tilted::default();
    for lane in 0..LANES {
        let [up, down, idle] = [shares[0][lane], shares[1][lane], shares[2][lane]];
        let works = if up + down < 1.0 { up + down } else { 1.0 };
        let mean = up * raised[lane] + down * lowered[lane];
        let between =
            up * (raised[lane] - mean).powi(2) + down * (lowered[lane] - mean).powi(2) + idle * mean * mean;
        let variance = works * within[lane] + between;
        tilted.works[lane] = works;
        tilted.mean[lane] = mean;
        tilted.variance[lane] = variance;
        tilted.divergence[lane] = cavity.linear[lane] * mean
            - 0.5 * cavity.precision[lane] * (mean * mean + variance)
            - log_mass[lane];
    }
    tilted
}

/// A weight's marginal with its site divided out.
#[inline(always)]
fn cavity(mean: Lanes, variance: Lanes, site: &Gaussian) -> Gaussian {
    let mut cavity = Gaussian::default();
    for lane in 0..LANES {
        let precision = 1.0 / variance[lane];
        let left = precision - site.precision[lane];
        cavity.precision[lane] = if left > 0.0 { left } else { 0.0 };
        cavity.linear[lane] = precision * mean[lane] - site.linear[lane];
    }
    cavity
}

/// Equation 5. A site is never wider than a working weight, which keeps the Gaussian proper. The mean is matched anyway.
#[inline(always)]
fn update_site(site: &mut Gaussian, cavity: &Gaussian, marginal: &Tilted, step: f64) {
    for lane in 0..LANES {
        let variance = marginal.variance[lane];
        let precision =
            1.0 / if variance > f64::EPSILON { variance } else { f64::EPSILON } - cavity.precision[lane];
        let precision = if precision > 1.0 { precision } else { 1.0 };
        let linear = marginal.mean[lane] * (precision + cavity.precision[lane]) - cavity.linear[lane];
        site.precision[lane] += step * (precision - site.precision[lane]);
        site.linear[lane] += step * (linear - site.linear[lane]);
    }
}

/// The posteriors of some genes' weights.
pub(super) struct Regressions {
    /// By edge.
    pub marginals: Vec<Tilted>,
    /// It has the marginals' variances, and the Gaussian's correlations.
    pub covariance: Symmetric,
}

impl Regressions {
    /// The likelihood is exp(crossᵀ c − ½ cᵀ gram c), in the first `used` lanes.
    pub fn new(likelihood: &NormalEquations, priors: &Priors, used: usize, passes: usize) -> Result<Self> {
        vectorised(
            #[inline(always)]
            || Self::propagate(likelihood, priors, used, passes),
        )
    }

    #[inline(always)]
    fn propagate(likelihood: &NormalEquations, priors: &Priors, used: usize, passes: usize) -> Result<Self> {
        let size = likelihood.cross.len();
        let mut sites = priors.first_sites.clone();
        let mut log_chances = priors.chances.clone();
        for chance in log_chances.as_flattened_mut().as_flattened_mut() {
            *chance = ln(*chance);
        }
        let step = ep::Options::default().step;
        let mut marginals = vec![Tilted::default(); size];
        // One weight's cavity is its likelihood, so the first pass is exact.
        let mut passes_left = if size > 1 { passes } else { 0 };
        loop {
            let mut covariance = likelihood.gram.clone();
            let mut linear = likelihood.cross.clone();
            for (edge, site) in sites.iter().enumerate() {
                let diagonal = &mut covariance[[edge, edge]];
                for lane in 0..LANES {
                    diagonal[lane] += site.precision[lane];
                    linear[edge][lane] += site.linear[lane];
                }
            }
            if !covariance.invert(used) {
                return Err(Error::Improper);
            }
            for (edge, mean) in covariance.times(&linear).into_iter().enumerate() {
                let cavity = cavity(mean, covariance[[edge, edge]], &sites[edge]);
                marginals[edge] = tilted(log_chances[edge], priors.slab_mean, &cavity);
                update_site(&mut sites[edge], &cavity, &marginals[edge], step);
            }
            if passes_left == 0 {
                return Ok(Self::with_marginals(covariance, marginals));
            }
            passes_left -= 1;
        }
    }

    #[inline(always)]
    fn with_marginals(mut covariance: Symmetric, marginals: Vec<Tilted>) -> Self {
        let mut scales = vec![[0.0; LANES]; marginals.len()];
        for (i, marginal) in marginals.iter().enumerate() {
            let variance = covariance[[i, i]];
            for lane in 0..LANES {
                scales[i][lane] = (marginal.variance[lane] / variance[lane]).sqrt();
            }
            for (cell, other) in covariance.row_mut(i).iter_mut().zip(&scales) {
                for lane in 0..LANES {
                    cell[lane] *= scales[i][lane] * other[lane];
                }
            }
        }
        Self { marginals, covariance }
    }
}
