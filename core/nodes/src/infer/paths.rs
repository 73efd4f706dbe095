//! What the nodes that work on whole paths share.

use fepflow_base::{Error, Result};
use fepflow_model::Data;
use fepflow_model::paper::paths::{Regressions, Switching};
use ndarray::{Array2, ArrayView2};

use crate::messages::{Noise, Weights};

/// The genes' regressions, with each prior replaced by the Gaussian of its mean and variance.
pub fn regressions<'a>(data: &'a Data, weights: &'a Weights, noise: &'a Noise) -> Result<Regressions<'a>> {
    let (Some(prior_mean), Some(prior_variance)) = (&weights.prior_mean, &weights.prior_variance) else {
        return Err(Error::pipeline(
            "moves on paths need weights that carry `prior_mean` and `prior_variance`; leave this node out",
        ));
    };
    Ok(Regressions {
        data,
        prior_mean,
        prior_variance,
        precision: &noise.precision,
        baseline: weights.baseline_mean.is_some(),
    })
}

/// Each state at its likelier value.
pub fn hard_paths(p_on: ArrayView2<f64>, switching: &Switching) -> Array2<f64> {
    let mut paths = p_on.mapv(|p| f64::from(p > 0.5));
    paths
        .rows_mut()
        .into_iter()
        .for_each(|path| switching.pin(path.into_slice().expect("new arrays are contiguous")));
    paths
}
