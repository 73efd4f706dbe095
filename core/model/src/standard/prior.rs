//! The spike-and-slab prior on a weight: it is 0, or Gaussian about plus or minus the TF's usual size. See
//! equation 12 of docs/model.md.

use super::Constants;
use crate::Pattern;

/// The prior of one edge, in units in which a working weight has the mean square 1.
#[derive(Debug, Clone, Copy)]
pub struct EdgePrior {
    /// The probability that the edge works.
    pub works: f64,
    /// The probability that it raises its target, if it works.
    pub raises: f64,
    /// The mean of the slab that raises. The other has the opposite mean.
    pub slab_mean: f64,
}

impl EdgePrior {
    /// `unsigned_raises` is the share of the TF's working edges of unknown sign that raise their targets.
    pub fn new(sign: i8, works: f64, unsigned_raises: f64, constants: &Constants) -> Self {
        let raises = match sign {
            0 => unsigned_raises,
            1.. => constants.sign_reliability,
            _ => 1.0 - constants.sign_reliability,
        };
        Self { works, raises, slab_mean: constants.slab_mean }
    }

    /// `works` is the share that work, of its TF's edges that can.
    pub(crate) fn of_edge(
        pattern: &Pattern,
        edge: usize,
        works: f64,
        unsigned_raises: f64,
        constants: &Constants,
    ) -> Self {
        Self::new(pattern.signs()[edge], pattern.beliefs()[edge] * works, unsigned_raises, constants)
    }

    pub fn slab_variance(&self) -> f64 {
        1.0 - self.slab_mean.powi(2)
    }

    pub fn mean(&self) -> f64 {
        self.works * (2.0 * self.raises - 1.0) * self.slab_mean
    }

    pub fn variance(&self) -> f64 {
        self.works - self.mean().powi(2)
    }
}
