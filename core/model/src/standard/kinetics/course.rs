//! A TF's own course, from scores of targets that lag behind it: equation 28 of docs/model.md.
//!
//! `dense` solves the equation as it is written, and `filter` in a time that is linear in the points.

mod dense;
mod equation;
mod filter;
mod matrix;
#[cfg(test)]
mod tests;

use super::Lags;
use crate::numeric::simd::sum;
use crate::standard::Constants;
use dense::Dense;
pub(crate) use equation::{Course, Lagged, spread};
use equation::{Equation, Solution};
use filter::Filter;

/// Up to this many points, dense matrices are the faster way.
const MOST_DENSE: usize = 50;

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
