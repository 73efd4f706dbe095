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
        let signed = || edges().filter(|(_, _, sign)| *sign != 0.0);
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

impl Scale {
    /// The scale from all edges, each counted by the probability that its TF responds.
    ///
    /// Every edge has the mean square variance + shift², signed or not. So all of them set that, and the signed ones
    /// only divide it between the two.
    pub fn of_responding(
        family: Family,
        pattern: &Pattern,
        weights: WeightsView,
        responding: &[f64],
        floor: f64,
    ) -> Self {
        if family != Family::Shifted {
            return family.learn(pattern, weights, floor);
        }
        let variances = weights.variances(pattern);
        let mut edges = 0.0;
        let mut squares = 0.0;
        let mut signed_edges = IMAGINED_EDGES;
        let mut aligned = 0.0;
        for (edge, &tf) in pattern.edge_tfs().iter().enumerate() {
            // With no response at all, every edge counts alike.
            let share = responding[tf] + f64::EPSILON;
            let sign = f64::from(pattern.signs()[edge]);
            edges += share;
            squares += share * (weights.mean[edge].powi(2) + variances[edge]);
            signed_edges += share * sign.abs();
            aligned += share * sign * weights.mean[edge];
        }
        let mean_square = squares / edges;
        let shift = (aligned / signed_edges).clamp(0.0, (MOST_SHIFTED * mean_square).sqrt());
        Self { variance: (mean_square - shift * shift).max(floor), shift }
    }
}

/// Imagined signed edges of weight 0, so that a few real ones cannot set the shift.
const IMAGINED_EDGES: f64 = 10.0;
/// The shift takes at most this share of the weights' mean square, so that the data can still overrule a sign.
const MOST_SHIFTED: f64 = 0.9;

/// <|c|> for a Gaussian c.
fn mean_size(mean: f64, variance: f64) -> f64 {
    let side = |sign: f64| half_line::positive(1.0 / variance, sign * mean / variance);
    match (variance > 0.0).then(|| side(1.0).zip(side(-1.0))).flatten() {
        Some((above, below)) => above.plus(below).mean,
        None => mean.abs(),
    }
}
