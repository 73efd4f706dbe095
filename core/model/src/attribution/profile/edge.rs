//! The evidence that one gene follows a profile, with its weight and its noise precision integrated out.
//!
//! It is a long chain of divisions, so [`LANES`] genes go through it side by side.

use crate::numeric::lanes::Lanes;
use crate::numeric::simd::{LANES, ln};

/// Some genes' residuals r beside a profile a, each in its own metric M. A lane with no gene holds a harmless one.
#[derive(Debug, Clone, Copy)]
pub(super) struct Overlaps {
    /// The shape of the posterior of the gene's precision.
    pub shape: Lanes,
    /// Its rate if the gene does not follow the profile: the prior's, plus ½ rᵀ M r.
    pub rate: Lanes,
    /// The prior's rate.
    pub least_rate: Lanes,
    /// aᵀ M r.
    pub along: Lanes,
    /// The expectation of aᵀ M a.
    pub square: Lanes,
    /// The share of an independent gene that it counts for, which is 0 in a lane with no gene.
    pub count: Lanes,
}

/// The posteriors of weights that are in one slab.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct InSlab {
    /// ln of the gene's likelihood, over that with no weight.
    pub gain: Lanes,
    pub mean: Lanes,
    pub square: Lanes,
    /// The precision of the gene's noise.
    pub precision: Lanes,
}

impl Overlaps {
    pub const EMPTY: Self = Self {
        shape: [1.0; LANES],
        rate: [1.0; LANES],
        least_rate: [1.0; LANES],
        along: [0.0; LANES],
        square: [1.0; LANES],
        count: [0.0; LANES],
    };

    /// Mean field between the weight c ~ N(mean, variance) and the precision, from the precision of the best fit.
    #[inline(always)]
    fn in_slab(&self, prior_mean: f64, prior_variance: f64) -> InSlab {
        let prior_precision = 1.0 / prior_variance;
        let mut slab = InSlab::default();
        for lane in 0..LANES {
            let [shape, rate, least] = [self.shape[lane], self.rate[lane], self.least_rate[lane]];
            let [along, square] = [self.along[lane], self.square[lane]];
            let rate_at = |mean: f64, mean_square: f64| {
                let left = rate - mean * along + 0.5 * mean_square * square;
                if left > least { left } else { least }
            };
            let best = along / (square + f64::MIN_POSITIVE);
            let mut new_rate = rate_at(best, best * best);
            let [mut mean, mut variance] = [0.0; 2];
            for _ in 0..2 {
                // The noise precision is shape / new_rate.
                let share = 1.0 / (prior_precision * new_rate + shape * square);
                variance = new_rate * share;
                mean = (shape * along + prior_mean * prior_precision * new_rate) * share;
                new_rate = rate_at(mean, mean * mean + variance);
            }
            let misfit = (variance + (mean - prior_mean) * (mean - prior_mean)) * prior_precision;
            let per_rate = 1.0 / new_rate;
            slab.gain[lane] =
                shape * ln(rate * per_rate) - 0.5 * (misfit - 1.0 - ln(variance * prior_precision));
            slab.mean[lane] = mean;
            slab.square[lane] = mean * mean + variance;
            slab.precision[lane] = shape * per_rate;
        }
        slab
    }

    /// In the slab that raises the gene and in the one that lowers it, whose means are ±`slab_mean` times `size`.
    #[inline(always)]
    pub fn either_way(&self, slab_mean: f64, size: f64) -> [InSlab; 2] {
        let variance = (1.0 - slab_mean * slab_mean) * size * size;
        [self.in_slab(slab_mean * size, variance), self.in_slab(-slab_mean * size, variance)]
    }
}
