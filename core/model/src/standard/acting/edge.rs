//! The evidence that one gene follows a profile, with its weight and its noise precision integrated out.

use crate::numeric::simd::ln;

/// A gene's residual r beside a profile a, in the gene's own metric M.
#[derive(Debug, Clone, Copy)]
pub(super) struct Overlap {
    /// The shape of the posterior of the gene's precision.
    pub shape: f64,
    /// Its rate if the gene does not follow the profile: the prior's, plus ½ rᵀ M r.
    pub rate: f64,
    /// The prior's rate.
    pub least_rate: f64,
    /// aᵀ M r.
    pub along: f64,
    /// The expectation of aᵀ M a.
    pub square: f64,
}

/// The posterior of a weight that is in one slab.
#[derive(Debug, Clone, Copy)]
pub(super) struct InSlab {
    /// ln of the gene's likelihood, over that with no weight.
    pub gain: f64,
    pub mean: f64,
    pub square: f64,
    /// That of the gene's noise.
    pub precision: f64,
}

impl Overlap {
    /// Mean field between the weight c ~ N(mean, variance) and the precision, from the precision of the best fit.
    #[inline(always)]
    pub fn in_slab(&self, prior_mean: f64, prior_variance: f64) -> InSlab {
        let Self { shape, rate, least_rate, along, square } = *self;
        let rate_at =
            |mean: f64, mean_square: f64| (rate - mean * along + 0.5 * mean_square * square).max(least_rate);
        let best = along / (square + f64::MIN_POSITIVE);
        let mut new_rate = rate_at(best, best * best);
        let [mut mean, mut variance] = [0.0; 2];
        for _ in 0..2 {
            let precision = shape / new_rate;
            variance = prior_variance / (1.0 + precision * square * prior_variance);
            mean = variance * (precision * along + prior_mean / prior_variance);
            new_rate = rate_at(mean, mean * mean + variance);
        }
        let divergence = 0.5
            * ((variance + (mean - prior_mean).powi(2)) / prior_variance
                - 1.0
                - ln(variance / prior_variance));
        InSlab {
            gain: shape * ln(rate / new_rate) - divergence,
            mean,
            square: mean * mean + variance,
            precision: shape / new_rate,
        }
    }

    /// In the slab that raises the gene and in the one that lowers it, whose means are ±`slab_mean` times `size`.
    #[inline(always)]
    pub fn either_way(&self, slab_mean: f64, size: f64) -> [InSlab; 2] {
        let variance = (1.0 - slab_mean * slab_mean) * size * size;
        [self.in_slab(slab_mean * size, variance), self.in_slab(-slab_mean * size, variance)]
    }
}
