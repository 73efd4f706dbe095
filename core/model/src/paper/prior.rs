//! Priors on one weight.

use crate::numeric::LN_2PI;
use crate::numeric::half_line::{self, Moments};

/// A log-concave density on one weight. A `sign` of 1 or −1 names the half-line that it lives on.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Prior {
    Gaussian {
        mean: f64,
        variance: f64,
    },
    Laplace {
        rate: f64,
    },
    /// A zero-mean Gaussian of this variance, cut to a half-line.
    Truncated {
        sign: f64,
        variance: f64,
    },
    Exponential {
        sign: f64,
        rate: f64,
    },
}

impl Prior {
    /// The moments of exp(−½ p x² + h x) · prior(x)^power; `None` if that has no finite integral.
    pub fn tilted(self, p: f64, h: f64, power: f64) -> Option<Moments> {
        let side = |sign: f64, p: f64, rate: f64| {
            let moments = half_line::positive(p, sign * h - rate)?;
            Some(if sign < 0.0 { moments.mirrored() } else { moments })
        };
        let moments = match self {
            Self::Gaussian { mean, variance } => {
                half_line::whole(p + power / variance, h + power * mean / variance)?
            }
            Self::Laplace { rate } => side(1.0, p, power * rate)?.plus(side(-1.0, p, power * rate)?),
            Self::Truncated { sign, variance } => side(sign, p + power / variance, 0.0)?,
            Self::Exponential { sign, rate } => side(sign, p, power * rate)?,
        };
        Some(moments.scaled(power * self.log_density(0.0)))
    }

    /// <|x|> under exp(−½ p x² + h x) · prior(x).
    pub(crate) fn mean_size(self, p: f64, h: f64) -> Option<f64> {
        let Self::Laplace { rate } = self else { return Some(self.tilted(p, h, 1.0)?.mean.abs()) };
        Some(half_line::positive(p, h - rate)?.plus(half_line::positive(p, -h - rate)?).mean)
    }

    /// The prior's own mean and variance.
    pub fn moments(self) -> (f64, f64) {
        use std::f64::consts::FRAC_2_PI;
        match self {
            Self::Gaussian { mean, variance } => (mean, variance),
            Self::Laplace { rate } => (0.0, 2.0 / (rate * rate)),
            Self::Truncated { sign, variance } => {
                (sign * (FRAC_2_PI * variance).sqrt(), (1.0 - FRAC_2_PI) * variance)
            }
            Self::Exponential { sign, rate } => (sign / rate, 1.0 / (rate * rate)),
        }
    }

    /// ln prior(x), for x in its support.
    pub fn log_density(self, x: f64) -> f64 {
        let gaussian = |x: f64, variance: f64| -0.5 * (x * x / variance + LN_2PI + variance.ln());
        match self {
            Self::Gaussian { mean, variance } => gaussian(x - mean, variance),
            Self::Laplace { rate } => (0.5 * rate).ln() - rate * x.abs(),
            Self::Truncated { variance, .. } => std::f64::consts::LN_2 + gaussian(x, variance),
            Self::Exponential { rate, .. } => rate.ln() - rate * x.abs(),
        }
    }

    /// The mode of exp(−½ p x² + h x) · prior(x). Where that is flat, it is 0.
    pub fn mode(self, p: f64, h: f64) -> f64 {
        let side =
            |sign: f64, p: f64, rate: f64| if p > 0.0 { sign * (sign * h - rate).max(0.0) / p } else { 0.0 };
        match self {
            Self::Gaussian { mean, variance } => (h + mean / variance) / (p + 1.0 / variance),
            Self::Laplace { rate } => side(h.signum(), p, rate),
            Self::Truncated { sign, variance } => side(sign, p + 1.0 / variance, 0.0),
            Self::Exponential { sign, rate } => side(sign, p, rate),
        }
    }
}
