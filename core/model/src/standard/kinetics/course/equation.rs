//! What equation 28 of docs/model.md is given, and what solves it.

use crate::standard::kinetics::{Lag, Lags};
use crate::standard::score::Score;

/// The score of some of a TF's targets, with their lag.
#[derive(Clone)]
pub(crate) struct Lagged {
    pub score: Score,
    pub lag: Lag,
}

/// The mean of the scores' spreads, in which each counts by its information.
pub(crate) fn spread(scores: &[Lagged]) -> f64 {
    let information = |lagged: &Lagged| {
        lagged.score.noise.iter().map(|noise| 1.0 / noise).sum::<f64>().max(f64::MIN_POSITIVE)
    };
    let total: f64 = scores.iter().map(information).sum();
    scores.iter().map(|score| information(score) / total * score.score.spread).sum()
}

/// The posterior of an activity, less its mean over the samples.
pub(crate) struct Course {
    /// By node.
    pub mean: Vec<f64>,
    /// By point.
    pub variance: Vec<f64>,
}

/// What both ways of solving read.
#[derive(Clone, Copy)]
pub(super) struct Equation<'a> {
    pub scores: &'a [Lagged],
    pub lags: &'a Lags,
    pub memory: f64,
    /// By point: its weight in the mean over the samples.
    pub weights: &'a [f64],
}

/// The solution under one prior variance σ², with the two terms of MacKay's update of that variance.
pub(super) struct Solution {
    pub course: Course,
    /// σ² aᵀ Cov(a)⁻¹ a, for the posterior mean a and its prior covariance.
    pub roughness: f64,
    /// The number of dimensions that the data determine.
    pub determined: f64,
}
