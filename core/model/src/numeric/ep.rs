//! Expectation propagation for a Gaussian times factors that each see one projection of it (equation 5 of
//! docs/model.md).

use crate::numeric::LN_2PI;
use crate::numeric::half_line::{self, Moments};
use crate::numeric::linear::{quadratic, to_moments};
use crate::numeric::simd::{add_scaled, dot, vectorised};
use crate::{Error, Result};

/// How sites are updated.
#[derive(Debug, Clone, Copy)]
pub struct Options {
    /// The share of the way that a site moves to its new value.
    pub step: f64,
    /// The share of a site that is left out of its cavity; 1 is plain EP.
    pub power: f64,
    /// Refresh the posterior after each site, instead of after all of them.
    pub sequential: bool,
    /// Raise a negative site precision to zero and keep the mean, instead of skipping the update.
    pub clip: bool,
    /// Passes over the sites in one update.
    pub passes: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self { step: 0.8, power: 1.0, sequential: false, clip: true, passes: 2 }
    }
}

/// Site updates that could not be made as they stood.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Counts {
    pub skipped: u64,
    pub clipped: u64,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.skipped += other.skipped;
        self.clipped += other.clipped;
    }
}

/// The Gaussian exp(−½ p u² + h u) that stands for one factor, as `[p, h]`.
pub type Site = [f64; 2];

/// The projection u of the variables that a factor sees.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Projection<'a> {
    Coordinate(usize),
    Dense(&'a [f64]),
}

pub(crate) trait Factors {
    fn projection(&self, site: usize) -> Projection<'_>;

    /// The moments of cavity(u) · factor(u)^power.
    fn tilted(&mut self, site: usize, cavity: Site, power: f64) -> Option<Moments>;
}

/// The Gaussian approximation. Its buffers are reused from one problem to the next.
#[derive(Debug, Default)]
pub(crate) struct EpGaussian {
    pub mean: Vec<f64>,
    pub covariance: Vec<f64>,
    log_det_precision: f64,
    column: Vec<f64>,
}

impl EpGaussian {
    /// Updates the sites of exp(−½ xᵀ precision x + linearᵀ x) Π factors, and gives EP's
    /// estimate of −entropy − Σ <ln factor>.
    pub fn propagate(
        &mut self,
        (precision, linear): (&[f64], &[f64]),
        factors: &mut impl Factors,
        sites: &mut [Site],
        options: Options,
        counts: &mut Counts,
    ) -> Result<f64> {
        self.refresh(precision, linear, factors, sites)?;
        for _ in 0..options.passes {
            for index in 0..sites.len() {
                let before = sites[index];
                let (mean, variance) = self.marginal(factors.projection(index));
                let cavity = cavity(mean, variance, before, options.power);
                let tilted = factors.tilted(index, cavity, options.power);
                sites[index] = moved(before, cavity, tilted, options, counts);
                if options.sequential {
                    let change = [sites[index][0] - before[0], sites[index][1] - before[1]];
                    self.absorb(factors.projection(index), change, mean, variance);
                }
            }
            self.refresh(precision, linear, factors, sites)?;
        }
        Ok(self.divergence(factors, sites, options.power))
    }

    fn refresh(
        &mut self,
        precision: &[f64],
        linear: &[f64],
        factors: &impl Factors,
        sites: &[Site],
    ) -> Result<()> {
        let n = linear.len();
        precision.clone_into(&mut self.covariance);
        linear.clone_into(&mut self.mean);
        let log_det = vectorised(
            #[inline(always)]
            || {
                for (index, &[p, h]) in sites.iter().enumerate() {
                    match factors.projection(index) {
                        Projection::Coordinate(i) => {
                            self.covariance[i * n + i] += p;
                            self.mean[i] += h;
                        }
                        Projection::Dense(x) => {
                            for i in 0..n {
                                add_scaled(&mut self.covariance[i * n..=i * n + i], p * x[i], x);
                            }
                            add_scaled(&mut self.mean, h, x);
                        }
                    }
                }
                to_moments(&mut self.covariance, &mut self.mean)
            },
        );
        self.log_det_precision = log_det.ok_or(Error::Improper)?;
        Ok(())
    }

    fn marginal(&self, projection: Projection) -> (f64, f64) {
        match projection {
            Projection::Coordinate(i) => (self.mean[i], self.covariance[i * self.mean.len() + i]),
            Projection::Dense(x) => vectorised(
                #[inline(always)]
                || (dot(x, &self.mean), quadratic(&self.covariance, x)),
            ),
        }
    }

    /// Sherman and Morrison's update for a change of one site.
    fn absorb(&mut self, projection: Projection, [p, h]: Site, mean: f64, variance: f64) {
        let n = self.mean.len();
        self.column.clear();
        self.column.extend(self.covariance.chunks(n).map(|row| match projection {
            Projection::Coordinate(i) => row[i],
            Projection::Dense(x) => dot(row, x),
        }));
        let gain = 1.0 / (1.0 + p * variance);
        add_scaled(&mut self.mean, gain * (h - p * mean), &self.column);
        for (row, &value) in self.covariance.chunks_mut(n).zip(&self.column) {
            add_scaled(row, -gain * p * value, &self.column);
        }
    }

    fn divergence(&self, factors: &mut impl Factors, sites: &[Site], power: f64) -> f64 {
        let mut total = 0.5 * (self.log_det_precision - self.mean.len() as f64 * (1.0 + LN_2PI));
        for (index, &site) in sites.iter().enumerate() {
            let marginal = self.marginal(factors.projection(index));
            subtract_site(&mut total, marginal, site, power, |cavity| factors.tilted(index, cavity, power));
        }
        total
    }
}

/// Takes EP's estimate of one factor's `<ln factor>` from a divergence, given the mean and variance that the factor sees.
pub(crate) fn subtract_site(
    total: &mut f64,
    (mean, variance): (f64, f64),
    site: Site,
    power: f64,
    tilted: impl FnOnce(Site) -> Option<Moments>,
) {
    *total -= site[1] * mean - 0.5 * site[0] * (variance + mean * mean);
    let marginal = half_line::whole(1.0 / variance, mean / variance);
    if let (Some(tilted), Some(marginal)) = (tilted(cavity(mean, variance, site, power)), marginal) {
        *total -= (tilted.log_mass - marginal.log_mass) / power;
    }
}

/// The marginal without `power` of its site. A flat cavity is ordinary, and rounding must not make it improper.
pub(crate) fn cavity(mean: f64, variance: f64, [p, h]: Site, power: f64) -> Site {
    let precision = 1.0 / variance - power * p;
    [if precision * variance > -1e-7 { precision.max(0.0) } else { precision }, mean / variance - power * h]
}

/// The site after one damped step towards matching the tilted moments.
pub(crate) fn moved(
    site: Site,
    cavity: Site,
    tilted: Option<Moments>,
    options: Options,
    counts: &mut Counts,
) -> Site {
    let Some(tilted) = tilted.filter(|tilted| tilted.variance > 0.0 && tilted.mean.is_finite()) else {
        counts.skipped += 1;
        return site;
    };
    let mut gained = 1.0 / tilted.variance - cavity[0];
    if gained * tilted.variance < -1e-9 {
        if !options.clip {
            counts.skipped += 1;
            return site;
        }
        counts.clipped += 1;
    }
    // A trace of precision stays, or two TFs that move together would leave the posterior singular.
    gained = gained.max(1e-10 / tilted.variance);
    let target = [gained, tilted.mean * (cavity[0] + gained) - cavity[1]];
    [0, 1].map(|k| site[k] + options.step * (target[k] / options.power - site[k]))
}
