//! Moments of exp(−½ p x² + h x) on the line and on x > 0, stable in the far tail and at p = 0.

use super::LN_2PI;

/// The log of a density's integral, and its mean and variance once normalised.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Moments {
    pub log_mass: f64,
    pub mean: f64,
    pub variance: f64,
}

impl Moments {
    /// The moments of −x.
    pub fn mirrored(self) -> Self {
        Self { mean: -self.mean, ..self }
    }

    /// The moments after the density is multiplied by e^log_factor.
    pub fn scaled(self, log_factor: f64) -> Self {
        Self { log_mass: self.log_mass + log_factor, ..self }
    }

    /// The moments of the sum of two densities.
    pub fn plus(self, other: Self) -> Self {
        let (big, small) = if self.log_mass >= other.log_mass { (self, other) } else { (other, self) };
        let ratio = (small.log_mass - big.log_mass).exp();
        let share = ratio / (1.0 + ratio);
        let apart = small.mean - big.mean;
        Self {
            log_mass: big.log_mass + ratio.ln_1p(),
            mean: big.mean + share * apart,
            variance: (1.0 - share) * (big.variance + share * apart * apart) + share * small.variance,
        }
    }
}

/// Over the whole line; `None` unless p > 0.
pub fn whole(p: f64, h: f64) -> Option<Moments> {
    (p > 0.0).then(|| Moments {
        log_mass: 0.5 * (h * h / p + LN_2PI - p.ln()),
        mean: h / p,
        variance: 1.0 / p,
    })
}

/// Over x > 0; `None` if the integral diverges.
pub fn positive(p: f64, h: f64) -> Option<Moments> {
    if p >= 0.0 && h < -4.0 * p.sqrt() {
        // Laplace's continued fraction, t = 2/(a + 3p/(a + 4p/(a + ...))): nothing is subtracted.
        let a = -h;
        let t = 2.0 / (a + (3..43).rev().fold(0.0, |tail, k| f64::from(k) * p / (a + tail)));
        let mean = 1.0 / (a + p * t);
        return Some(Moments { log_mass: -(a + p * mean).ln(), mean, variance: mean * (t - mean) });
    }
    let line = whole(p, h)?;
    let z = h / p.sqrt();
    let cdf = 0.5 * libm::erfc(-z * std::f64::consts::FRAC_1_SQRT_2);
    let hazard = (-0.5 * (z * z + LN_2PI)).exp() / cdf;
    Some(Moments {
        log_mass: line.log_mass + cdf.ln(),
        mean: (z + hazard) / p.sqrt(),
        variance: (1.0 - hazard * (z + hazard)) / p,
    })
}
