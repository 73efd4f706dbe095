//! EP for the weights of a gene under equation 12 of docs/model.md, with a gene in each lane.

use crate::numeric::lanes::{Lanes, Symmetric, normalise_lanes};
use crate::numeric::simd::{LANES, ln, vectorised};
use crate::standard::constants::SITE_STEP;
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
    /// By lane: the edges that have been set.
    counts: [usize; LANES],
}

impl Priors {
    /// A prior that is never set is harmless.
    pub fn new(edges: usize, slab_mean: f64) -> Self {
        let standard = Gaussian { precision: [1.0; LANES], linear: [0.0; LANES] };
        Self {
            chances: vec![[[1.0 / 3.0; LANES]; 3]; edges],
            first_sites: vec![standard; edges],
            slab_mean,
            counts: [0; LANES],
        }
    }

    #[inline(always)]
    pub fn set(&mut self, edge: usize, lane: usize, prior: EdgePrior) {
        self.counts[lane] += 1;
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
fn update_site(site: &mut Gaussian, cavity: &Gaussian, marginal: &Tilted) {
    for lane in 0..LANES {
        let variance = marginal.variance[lane];
        let precision =
            1.0 / if variance > f64::EPSILON { variance } else { f64::EPSILON } - cavity.precision[lane];
        let precision = if precision > 1.0 { precision } else { 1.0 };
        let linear = marginal.mean[lane] * (precision + cavity.precision[lane]) - cavity.linear[lane];
        site.precision[lane] += SITE_STEP * (precision - site.precision[lane]);
        site.linear[lane] += SITE_STEP * (linear - site.linear[lane]);
    }
}

/// The posteriors of some genes' weights.
pub(super) struct Regressions {
    /// By edge.
    pub marginals: Vec<Tilted>,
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
            let means = covariance.times(&linear);
            for (edge, &mean) in means.iter().enumerate() {
                let cavity = cavity(mean, covariance[[edge, edge]], &sites[edge]);
                marginals[edge] = tilted(log_chances[edge], priors.slab_mean, &cavity);
                update_site(&mut sites[edge], &cavity, &marginals[edge]);
            }
            if passes_left == 0 {
                return Ok(Self::of_gaussian(covariance, &means, marginals, priors.counts));
            }
            passes_left -= 1;
        }
    }

    /// Until EP has settled, two alike regulators may each claim one effect, or each leave it to the other. The Gaussian
    /// fits the gene even then, so its moments are the answer. A gene with one regulator keeps its exact ones.
    #[inline(always)]
    fn of_gaussian(
        mut covariance: Symmetric,
        means: &[Lanes],
        mut marginals: Vec<Tilted>,
        counts: [usize; LANES],
    ) -> Self {
        for (lane, count) in counts.into_iter().enumerate() {
            if count == 1 {
                covariance[[0, 0]][lane] = marginals[0].variance[lane];
            } else {
                marginals.iter_mut().zip(means).for_each(|(marginal, mean)| marginal.mean[lane] = mean[lane]);
            }
        }
        Self { marginals, covariance }
    }
}
