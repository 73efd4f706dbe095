//! A TF's score f, which equations 26 and 28 of docs/model.md explain.

/// By point, in the units of the TF's profile.
#[derive(Clone)]
pub(crate) struct Score {
    /// Centred.
    pub values: Vec<f64>,
    /// The variance of its independent error. It is infinite where no target was measured.
    pub noise: Vec<f64>,
    /// What else may be in it, row-major: each row times a standard normal loading.
    pub nuisance: Vec<f64>,
    /// The standard deviation of `values`, which is never 0.
    pub spread: f64,
}
