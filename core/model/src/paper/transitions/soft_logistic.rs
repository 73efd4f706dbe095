//! EP for one TF under `sig`: two soft logistic regressions, for switching on and off.

use ndarray::{Array2, s};

use super::{Fit, Model};
use crate::numeric::ep::{Counts, EpGaussian, Factors, Options, Projection, Site};
use crate::numeric::half_line::Moments;
use crate::numeric::logistic;
use crate::numeric::simd::{add_scaled, dot, exp, softplus, sum, sum_pairs, vectorised};
use crate::paper::states::chain::{four_rows, four_rows_mut};
use crate::{Error, Prior, Result, row};

/// Quadrature nodes that are evaluated together.
const BLOCK: usize = 32;

#[derive(Debug)]
pub(super) struct Solver<'a> {
    /// The priors of one direction: its weights, then its bias.
    priors: &'a [Prior],
    /// Conditions by the parameters of one direction.
    projections: Array2<f64>,
    posterior: EpGaussian,
    /// Four rows of conditions.
    pub marginals: Vec<f64>,
    /// Four rows of conditions: <ln p> under each site's tilted distribution.
    pub log_p: Vec<f64>,
}

/// A site for each weight's prior, then one for each condition: σ(u)^switches · σ(−u)^stays.
struct LogisticSteps<'a> {
    priors: &'a [Prior],
    projections: &'a Array2<f64>,
    switches: &'a [f64],
    stays: &'a [f64],
    log_switch: &'a mut [f64],
    log_stay: &'a mut [f64],
}

impl Factors for LogisticSteps<'_> {
    fn projection(&self, site: usize) -> Projection<'_> {
        match site.checked_sub(self.priors.len()) {
            None => Projection::Coordinate(site),
            Some(condition) => Projection::Dense(row(self.projections.view(), condition)),
        }
    }

    fn tilted(&mut self, site: usize, [p, h]: Site, power: f64) -> Option<Moments> {
        let Some(at) = site.checked_sub(self.priors.len()) else {
            return self.priors[site].tilted(p, h, power);
        };
        let (moments, log_stay) = soft_logistic([p, h], power * self.switches[at], power * self.stays[at])?;
        self.log_stay[at] = log_stay;
        self.log_switch[at] = log_stay + moments.mean;
        Some(moments)
    }
}

impl<'a> Solver<'a> {
    pub fn new(model: &Model, priors: &'a [Prior]) -> Self {
        let half = priors.len() / 2;
        let projections = model.columns[0].slice(s![..half, ..]).t().as_standard_layout().into_owned();
        let marginals = vec![0.0; 4 * projections.nrows()];
        Self {
            priors: &priors[..half],
            projections,
            posterior: EpGaussian::default(),
            log_p: marginals.clone(),
            marginals,
        }
    }

    pub fn propagate(&mut self, sites: &mut [Site], options: Options) -> Result<(Fit, Counts)> {
        let k = self.priors.len();
        let n = self.projections.nrows();
        let (bias_prior, priors) = self.priors.split_last().ok_or(Error::Improper)?;
        let (centre, variance) = bias_prior.moments();
        let mut precision = vec![0.0; k * k];
        let mut linear = vec![0.0; k];
        precision[k * k - 1] = 1.0 / variance;
        linear[k - 1] = centre / variance;
        self.log_p.fill(0.5f64.ln());
        let [e00, e01, e10, e11] = four_rows(&self.marginals, n);
        let [l00, l01, l10, l11] = four_rows_mut(&mut self.log_p, n);
        let (on_sites, off_sites) = sites.split_at_mut(sites.len() / 2);
        let mut fit = Fit::default();
        let mut counts = Counts::default();
        for (switches, stays, log_switch, log_stay, sites) in
            [(e01, e00, l01, l00, on_sites), (e10, e11, l10, l11, off_sites)]
        {
            let mut factors = LogisticSteps {
                priors,
                projections: &self.projections,
                switches,
                stays,
                log_switch,
                log_stay,
            };
            fit.divergence +=
                self.posterior.propagate((&precision, &linear), &mut factors, sites, options, &mut counts)?;
            // The free energy counts Σ ε <ln p> with the states, so it is given back here.
            fit.divergence +=
                (0..n).map(|at| switches[at] * log_switch[at] + stays[at] * log_stay[at]).sum::<f64>();
            let means = &self.posterior.mean;
            let variances = self.posterior.covariance.iter().step_by(k + 1);
            fit.divergence +=
                0.5 * self.posterior.covariance[k * k - 1] / variance - bias_prior.log_density(means[k - 1]);
            for (index, (&mean, &variance)) in means.iter().zip(variances).enumerate() {
                fit.parameters.push(mean);
                fit.deviations.push(variance.sqrt());
                let cavity =
                    sites.get(index).map(|site| [1.0 / variance - site[0], mean / variance - site[1]]);
                let size =
                    priors.get(index).zip(cavity).map(|(prior, [p, h])| prior.mean_size(p.max(0.0), h));
                fit.total_size += size.map_or(0.0, |size| size.unwrap_or(mean.abs()));
            }
        }
        Ok((fit, counts))
    }
}

/// The moments of exp(−½ p u² + h u) σ(u)^a σ(−u)^b, and <ln σ(−u)> under it.
///
/// The integrand is log-concave and analytic within π of the real line, so the trapezoid rule
/// converges geometrically. Nodes spread from the mode until the density has fallen by e^25.
fn soft_logistic([p, h]: Site, a: f64, b: f64) -> Option<(Moments, f64)> {
    if p <= 0.0 {
        return None;
    }
    let mut low = (h - b) / p;
    let mut high = (h + a) / p;
    let mut mode = (h / p).clamp(low, high);
    let mut curvature = p;
    for _ in 0..100 {
        let chance = logistic(mode);
        let slope = h + a - p * mode - (a + b) * chance;
        curvature = p + (a + b) * chance * (1.0 - chance);
        if slope * slope < 1e-2 * curvature {
            break;
        }
        *(if slope > 0.0 { &mut low } else { &mut high }) = mode;
        let newton = mode + slope / curvature;
        mode = if low < newton && newton < high { newton } else { 0.5 * (low + high) };
    }
    let spacing = (0.8 / curvature.sqrt())
        .min(0.9 / (1.0 + 0.25 * (a + b)).sqrt().min(3.0))
        .max(1e-3 / curvature.sqrt());
    let top = (h + a - 0.5 * p * mode) * mode - (a + b) * softplus(mode);
    let mut offsets = [0.0; BLOCK];
    let mut weights = [0.0; BLOCK];
    let mut bends = [0.0; BLOCK];
    let mut sums = [0.0; 4];
    vectorised(
        #[inline(always)]
        || {
            // Blocks of nodes: one about the mode, then outwards on each side while its end still counts.
            let mut block = 0i32;
            let mut ends_matter = [true; 2];
            let mut next = [-1, 1];
            loop {
                let first = (f64::from(block) - 0.5) * BLOCK as f64 + 0.5;
                // A length that the compiler cannot see keeps it from unrolling the loop instead of vectorising it.
                for node in 0..std::hint::black_box(BLOCK).min(BLOCK) {
                    offsets[node] = spacing * (first + f64::from(node as i32));
                    let u = mode + offsets[node];
                    bends[node] = softplus(u);
                    weights[node] = exp((h + a - 0.5 * p * u) * u - (a + b) * bends[node] - top);
                }
                let second = sum_pairs(&weights, &offsets, |weight, offset| weight * offset * offset);
                add_scaled(
                    &mut sums,
                    1.0,
                    &[sum(&weights), dot(&weights, &offsets), second, dot(&weights, &bends)],
                );
                ends_matter[0] &= block > 0 || weights[0] > 1e-11;
                ends_matter[1] &= block < 0 || weights[BLOCK - 1] > 1e-11;
                let Some(side) =
                    (0..2).find(|&side| ends_matter[side] && next[side] < 2000 && next[side] > -2000)
                else {
                    break;
                };
                block = next[side];
                next[side] += block.signum();
            }
        },
    );
    let [mass, first, second, bend] = sums;
    let shift = first / mass;
    let moments = Moments {
        log_mass: top + (mass * spacing).ln(),
        mean: mode + shift,
        variance: second / mass - shift * shift,
    };
    (moments.log_mass.is_finite() && moments.variance > 0.0).then_some((moments, -bend / mass))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moments_match_a_fine_grid_from_flat_to_sharp() {
        for (mean, sd) in [(0.0, 1.0), (-3.0, 0.05), (25.0, 2.0), (-40.0, 6.0), (2.0, 30.0f64)] {
            for (a, b) in [(0.0, 0.0), (1.0, 0.0), (0.3, 0.6), (1e-9, 1.0), (0.0, 80.0), (5.0, 200.0)] {
                let p = 1.0 / (sd * sd);
                let h = mean / (sd * sd);
                let grid: Vec<f64> = (-150_000..150_000).map(|node| f64::from(node) * 2e-3).collect();
                let log_density = |u: f64| (h + a - 0.5 * p * u) * u - (a + b) * u.exp().ln_1p();
                let top = grid.iter().map(|&u| log_density(u)).fold(f64::MIN, f64::max);
                let weights: Vec<f64> = grid.iter().map(|&u| (log_density(u) - top).exp()).collect();
                let mass: f64 = weights.iter().sum();
                let average = |f: &dyn Fn(f64) -> f64| {
                    grid.iter().zip(&weights).map(|(&u, w)| f(u) * w).sum::<f64>() / mass
                };
                let centre = average(&|u| u);
                let (moments, log_stay) = soft_logistic([p, h], a, b).unwrap();
                let errors = [
                    moments.log_mass - top - (mass * 2e-3).ln(),
                    (moments.mean - centre) / moments.variance.sqrt(),
                    moments.variance / average(&|u| (u - centre).powi(2)) - 1.0,
                    log_stay + average(&|u| u.exp().ln_1p()),
                ];
                assert!(errors.iter().all(|error| error.abs() < 1e-6), "{mean} {sd} {a} {b}: {errors:?}");
            }
        }
    }
}
