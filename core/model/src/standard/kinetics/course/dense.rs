//! Equation 28 with dense matrices. The cost is cubic in the points.

use super::equation::{Course, Equation, Solution};
use crate::numeric::dense::{add_product, product, rows_of, to_moments};
use crate::numeric::linear::{cholesky, quadratic};
use crate::numeric::simd::{add_scaled, dot, sum};
use crate::standard::score::Score;

/// The log likelihood of a course a is linearᵀ a − ½ aᵀ information a.
pub(super) struct Dense<'a> {
    equation: Equation<'a>,
    information: Vec<f64>,
    linear: Vec<f64>,
    /// The prior's precision under the variance 1.
    prior: Vec<f64>,
}

/// Points by points, row-major: a matrix that makes a score's errors independent with variance 1, and takes out its
/// unknown baseline. The errors are the noise and the nuisance.
fn whitener(Score { noise, nuisance, .. }: &Score) -> Option<Vec<f64>> {
    let n = noise.len();
    let scales = Vec::from_iter(noise.iter().map(|noise| noise.powf(-0.5)));
    let scaled = Vec::from_iter(nuisance.iter().zip(scales.iter().cycle()).map(|(f, scale)| f * scale));
    let mut factor = product(rows_of(&scaled, n).transpose(), rows_of(&scaled, n));
    // With almost no noise, rounding in the nuisance would outweigh the identity.
    factor.iter_mut().step_by(n + 1).for_each(|pivot| *pivot += 1.0 + f64::EPSILON.sqrt() * *pivot);
    cholesky(&mut factor, n)?;
    let mut whitener = vec![0.0; n * n];
    for i in 0..n {
        let (above, rest) = whitener.split_at_mut(i * n);
        let present = &mut rest[..=i];
        present[i] = scales[i];
        (0..i).for_each(|j| add_scaled(&mut present[..=j], -factor[i * n + j], &above[j * n..][..=j]));
        present.iter_mut().for_each(|value| *value /= factor[i * (n + 1)]);
    }
    let baseline = Vec::from_iter(whitener.chunks(n).map(sum));
    let along = product(rows_of(&baseline, n), rows_of(&whitener, n));
    let length = dot(&baseline, &baseline).max(f64::MIN_POSITIVE);
    add_product(&mut whitener, -1.0 / length, rows_of(&baseline, 1), rows_of(&along, n));
    Some(whitener)
}

impl<'a> Dense<'a> {
    pub fn new(equation: Equation<'a>) -> Option<Self> {
        let grid = &equation.lags.grid;
        let (points, n) = (grid.point_count(), grid.node_count());
        let mut information = vec![0.0; n * n];
        let mut linear = vec![0.0; n];
        for lagged in equation.scores {
            let whitener = whitener(&lagged.score)?;
            let whitener = rows_of(&whitener, points);
            let kernel = product(whitener, rows_of(&lagged.lag.mean_of(|rate| grid.kernel(rate)), n));
            let values = product(whitener, rows_of(&lagged.score.values, 1));
            add_product(&mut information, 1.0, rows_of(&kernel, n).transpose(), rows_of(&kernel, n));
            add_product(&mut linear, 1.0, rows_of(&values, points), rows_of(&kernel, n));
        }
        // With almost no noise, rounding would outweigh the prior.
        information.iter_mut().step_by(n + 1).for_each(|pivot| *pivot *= 1.0 + f64::EPSILON.sqrt());
        Some(Self { equation, information, linear, prior: grid.precision(equation.memory) })
    }

    pub fn solve(&self, variance: f64) -> Option<Solution> {
        let mut covariance = self.information.clone();
        let mut mean = self.linear.clone();
        add_scaled(&mut covariance, 1.0 / variance, &self.prior);
        to_moments(&mut covariance, &mut mean)?;
        Some(Solution {
            roughness: quadratic(&self.prior, &mean),
            determined: mean.len() as f64 - dot(&self.prior, &covariance) / variance,
            course: self.centred(mean, &covariance),
        })
    }

    fn centred(&self, mut mean: Vec<f64>, covariance: &[f64]) -> Course {
        let n = mean.len();
        let nodes = self.equation.lags.grid.nodes();
        let mut weights = vec![0.0; n];
        nodes.iter().zip(self.equation.weights).for_each(|(&node, weight)| weights[node] += weight);
        let usual = dot(&weights, &mean);
        mean.iter_mut().for_each(|value| *value -= usual);
        let of_usual = quadratic(covariance, &weights);
        let variance = |&node: &usize| {
            let with_usual = dot(&weights, &covariance[node * n..]);
            (covariance[node * (n + 1)] - 2.0 * with_usual + of_usual).max(f64::MIN_POSITIVE.sqrt())
        };
        Course { variance: nodes.iter().map(variance).collect(), mean }
    }
}
