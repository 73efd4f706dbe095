//! A TF's own course, from scores of targets that lag behind it: equation 28 of docs/model.md.
//!
//! `dense` solves the equation as it is written, and `filter` in a time that is linear in the points.

mod dense;
mod filter;
mod matrix;
#[cfg(test)]
mod tests;

use super::{Lag, Lags};
use crate::numeric::simd::sum;
use crate::standard::Constants;
use crate::standard::activity::Score;
use dense::Dense;
use filter::Filter;

/// Up to this many points, dense matrices are the faster way.
const MOST_DENSE: usize = 50;

/// The score of some of a TF's targets, with their lag.
#[derive(Clone)]
pub(crate) struct Lagged {
    pub score: Score,
    pub lag: Lag,
}

/// The mean of the scores' spreads, in which each counts by its information.
pub(crate) fn spread(scores: &[Lagged]) -> f64 {
    let information =
        |own: &Lagged| own.score.noise.iter().map(|noise| 1.0 / noise).sum::<f64>().max(f64::MIN_POSITIVE);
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
struct Equation<'a> {
    scores: &'a [Lagged],
    lags: &'a Lags,
    memory: f64,
    /// By point: its weight in the mean over the samples.
    weights: &'a [f64],
}

/// The solution under one prior variance σ², with the two terms of MacKay's update of that variance.
struct Solution {
    course: Course,
    /// σ² aᵀ Cov(a)⁻¹ a, for the posterior mean a and its prior covariance.
    roughness: f64,
    /// The number of dimensions that the data determine.
    determined: f64,
}

impl Course {
    /// The prior is Gaussian with the covariance of a chain. Its variance takes one step of MacKay's update towards the
    /// greatest evidence. `replicates` are by point.
    pub fn new(scores: &[Lagged], lags: &Lags, replicates: &[f64], constants: &Constants) -> Option<Self> {
        let samples = sum(replicates).max(1.0);
        let weights = &Vec::from_iter(replicates.iter().map(|count| count / samples));
        let equation = Equation { scores, lags, memory: constants.memory, weights };
        // Under this variance, each gap's step is about as large as the scores' whole spread.
        let first = constants.memory * spread(scores).powi(2);
        let solved = |solve: &dyn Fn(f64) -> Option<Solution>| {
            let Solution { roughness, determined, .. } = solve(first)?;
            Some(solve((roughness / determined.max(1.0)).max(f64::EPSILON * first))?.course)
        };
        if replicates.len() <= MOST_DENSE {
            let dense = Dense::new(equation)?;
            solved(&|variance| dense.solve(variance))
        } else {
            let filter = Filter::new(equation);
            solved(&|variance| filter.solve(variance))
        }
    }

    /// By point.
    pub fn at_points(&self, lags: &Lags) -> Vec<f64> {
        lags.grid.nodes().iter().map(|&node| self.mean[node]).collect()
    }
}
