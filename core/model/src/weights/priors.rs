//! The families of priors on C, and how their scales are learned.

use super::WeightsView;
use crate::numeric::half_line;
use crate::{Pattern, Prior};

/// A family of priors. The last three follow the network's signs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    Gaussian,
    Laplace,
    /// A Gaussian centred on the edge's sign times the shift.
    Shifted,
    /// A Gaussian cut to the edge's sign; whole where that is unknown.
    Truncated,
    /// An exponential on the edge's side; Laplace where that is unknown.
    Exponential,
}

/// The hyperparameters of a family.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scale {
    /// The prior's mean square about its centre.
    pub variance: f64,
    /// The distance of a shifted prior's centre from zero.
    pub shift: f64,
}

impl Family {
    /// The prior of each edge.
    pub fn priors(self, pattern: &Pattern, Scale { variance, shift }: Scale) -> Vec<Prior> {
        let rate = (2.0 / variance).sqrt();
        let prior = |sign: f64| match self {
            Self::Shifted if sign == 0.0 => Prior::Gaussian { mean: 0.0, variance: variance + shift * shift },
            Self::Shifted => Prior::Gaussian { mean: sign * shift, variance },
            Self::Truncated if sign != 0.0 => Prior::Truncated { sign, variance },
            Self::Exponential if sign != 0.0 => Prior::Exponential { sign, rate },
            Self::Gaussian | Self::Truncated => Prior::Gaussian { mean: 0.0, variance },
            Self::Laplace | Self::Exponential => Prior::Laplace { rate },
        };
        pattern.signs().iter().map(|&sign| prior(f64::from(sign))).collect()
    }

    /// The scale under which `weights` are likeliest: one step of EM. The variance stays above `floor`.
    pub fn learn(self, pattern: &Pattern, weights: WeightsView, floor: f64) -> Scale {
        let variances = weights.variances(pattern);
        let edges = || {
            weights
                .mean
                .iter()
                .zip(&variances)
                .zip(pattern.signs())
                .map(|((&m, &v), &s)| (m, v, f64::from(s)))
        };
        let average = |values: &mut dyn Iterator<Item = f64>| {
            let (total, count) =
                values.fold((0.0, 0.0f64), |(total, count), value| (total + value, count + 1.0));
            total / count.max(1.0)
        };
        let signed = || edges().filter(|edge| edge.2 != 0.0);
        let (variance, shift) = match self {
            Self::Shifted if signed().next().is_some() => {
                let shift = average(&mut signed().map(|(m, _, sign)| sign * m)).max(0.0);
                (average(&mut signed().map(|(m, v, sign)| (m - sign * shift).powi(2) + v)), shift)
            }
            Self::Gaussian | Self::Truncated | Self::Shifted => {
                (average(&mut edges().map(|(m, v, _)| m * m + v)), 0.0)
            }
            Self::Laplace | Self::Exponential => {
                let size = |(m, v, sign): (f64, f64, f64)| {
                    if self == Self::Exponential && sign != 0.0 { m.abs() } else { mean_size(m, v) }
                };
                (2.0 * average(&mut edges().map(size)).powi(2), 0.0)
            }
        };
        Scale { variance: variance.max(floor), shift }
    }
}

/// <|c|> for a Gaussian c.
fn mean_size(mean: f64, variance: f64) -> f64 {
    let side = |sign: f64| half_line::positive(1.0 / variance, sign * mean / variance);
    match (variance > 0.0).then(|| side(1.0).zip(side(-1.0))).flatten() {
        Some((above, below)) => above.plus(below).mean,
        None => mean.abs(),
    }
}
