//! Corrected marginals for EP's weights: the factorised correction of Cseke and Heskes (2011),
//!
//! p(c_i) ∝ q(c_i) ε_i(c_i) Π_j≠i ∫ q(c_j | c_i) ε_j(c_j) dc_j, where ε = prior / site.
//!
//! It is exact for a gene with one or two regulators.

use crate::Prior;
use crate::numeric::ep::Site;

/// How far the quadrature reaches, in EP's standard deviations. A tail is exponential at worst.
const REACH: f64 = 16.0;
/// Simpson's intervals on each side of 0, where a prior may have a corner or an edge.
const INTERVALS: usize = 128;

/// The corrected mean and variance of each of one gene's weights, from EP's Gaussian and its sites.
pub fn corrected(mean: &[f64], covariance: &[f64], priors: &[Prior], sites: &[Site]) -> Vec<(f64, f64)> {
    let k = mean.len();
    let of_weight = |i: usize| {
        let own_variance = covariance[i * k + i];
        let log_density = |x: f64| {
            let away = x - mean[i];
            let own = priors[i].log_density(x) + 0.5 * sites[i][0] * x * x
                - sites[i][1] * x
                - 0.5 * away * away / own_variance;
            let of_other = |j: usize| {
                let slope = covariance[i * k + j] / own_variance;
                let centre = mean[j] + slope * away;
                let precision = 1.0 / (covariance[j * k + j] - slope * covariance[i * k + j]);
                let tilted = priors[j].tilted(
                    (precision - sites[j][0]).max(0.0),
                    precision * centre - sites[j][1],
                    1.0,
                )?;
                Some(tilted.log_mass - 0.5 * precision * centre * centre)
            };
            Some(own + (0..k).filter(|&j| j != i).map(of_other).sum::<Option<f64>>()?)
        };
        let reach = REACH * own_variance.sqrt();
        moments(priors[i], [mean[i] - reach, mean[i] + reach], log_density).unwrap_or((mean[i], own_variance))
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
    let top = nodes.iter().map(|node| node.1).fold(f64::MIN, f64::max);
    let total =
        |term: &dyn Fn(f64) -> f64| nodes.iter().map(|&(x, log)| term(x) * (log - top).exp()).sum::<f64>();
    let mass = total(&|_| 1.0);
    let mean = total(&|x| x) / mass;
    Some((mean, total(&|x| (x - mean).powi(2)) / mass)).filter(|moments| moments.1 > 0.0)
}
