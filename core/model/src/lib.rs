//! Factored expectation propagation for input-output factorial hidden Markov models
//! (Cseke and Sanguinetti, arXiv:1305.4153), as pure functions over arrays.
//!
//! Expression is y = C z + noise. Each TF's state z is a binary chain whose switching
//! probabilities depend on the inputs through weights W, and the noise has precision v.
//!
//! Each folder imports only those above it:
//!
//! - [`numeric`]: kernels that know nothing of the model.
//! - [`data`]: the study, its network and its design.
//! - [`paper`]: the updates of C, S, W and v as published, with their extensions.
//! - [`standard`]: what the default model adds.
//! - `attribution`: which TFs act, in the study and in each question that is asked of it.
//! - [`summary`]: what is worked out from a finished fit.
//! - [`compat`]: what only earlier releases need.
//!
//! # Example
//!
//! One TF raises two genes from the third sample on.
//!
//! ```
//! use fepflow_model::paper::transitions::{FirstState, Link, Model, WeightPrior};
//! use fepflow_model::paper::weights::{Method, Update};
//! use fepflow_model::{Activities, Data, Design, Edge, Pattern, Prior, Statistics, paper::noise, paper::states};
//! use ndarray::{Array2, array};
//!
//! let edges = [Edge { gene: 0, tf: 0, sign: 0 }, Edge { gene: 1, tf: 0, sign: 0 }];
//! let expression = array![[0.0, 0.1, 2.1, 1.9], [0.1, -0.1, 0.9, 1.1]].into_shared();
//! let data = Data::new(Pattern::new(2, 1, &edges)?, Design::evenly_spaced(4), expression)?;
//! let no_inputs = Array2::zeros((0, 4));
//! let switching = Model::new(Link::Scaled, &data.design, no_inputs.view(), FirstState::Off, Default::default());
//!
//! let priors = [Prior::Gaussian { mean: 0.0, variance: 4.0 }; 2];
//! let update = Update { priors: &priors, baseline: false, method: Method::Posterior(Default::default()) };
//! let (mut s, mut v) = (states::States::independent(array![[0.0, 0.5, 0.5, 0.5]]), noise::Noise::known(1.0, 2));
//! for _ in 0..20 {
//!     let statistics = Statistics::new(&data, Activities::binary(s.p_on.view()))?;
//!     let (c, _) = update.run(&data, &statistics, &v.precision, &mut update.first_sites())?;
//!     let w = switching.estimate(s.view(), WeightPrior::exponential(1.0), None, 50);
//!     let errors = c.view().squared_errors(&data, &statistics);
//!     v = noise::shared(&data, &errors, noise::Gamma { shape: 1e-3, rate: 1e-3 });
//!     s = states::mean_field(&data, c.view(), &v.precision, w.log_p.view(), s.p_on.view());
//! }
//! assert_eq!(s.p_on.mapv(f64::round), array![[0.0, 0.0, 1.0, 1.0]]);
//! # Ok::<(), fepflow_model::Error>(())
//! ```

#[doc(hidden)]
pub mod attribution;
pub mod compat;
pub mod data;
pub mod numeric;
pub mod paper;
pub mod standard;
pub mod summary;

use ndarray::{Array2, ArrayView, ArrayView2, Dimension};

pub use compat::paths::*;
pub use data::{Data, Design, Edge, GeneSummary, Pattern};
pub use paper::{Activities, Prior, Statistics};

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(
        "a posterior has no finite variance in some direction, as when two TFs move together under \
         a very wide prior; narrow the prior or scale the data"
    )]
    Improper,
    #[error("{0}")]
    Shape(&'static str),
}

pub type Result<T> = std::result::Result<T, Error>;

#[inline(always)]
fn flat<D: Dimension>(array: ArrayView<'_, f64, D>) -> &[f64] {
    array.to_slice().expect("arrays are row-major")
}

#[inline(always)]
fn row(matrix: ArrayView2<'_, f64>, index: usize) -> &[f64] {
    let length = matrix.ncols();
    &flat(matrix)[index * length..][..length]
}

#[inline(always)]
fn row_mut(matrix: &mut Array2<f64>, index: usize) -> &mut [f64] {
    let length = matrix.ncols();
    &mut matrix.as_slice_mut().expect("arrays are row-major")[index * length..][..length]
}
