//! A TF's own course, from scores of targets that lag behind it: equation 28 of docs/model.md.

use super::Lags;
use crate::numeric::dense::{add_product, product, rows_of, to_moments};
use crate::numeric::linear::{cholesky, quadratic};
use crate::numeric::simd::{add_scaled, dot, sum};
use crate::standard::Constants;
use crate::standard::activity::Score;

/// The score of some of a TF's targets, with their lag.
#[derive(Clone)]
pub(crate) struct Lagged {
    pub score: Score,
    /// By class of half-life: its share of the score.
    pub shares: Vec<f64>,
}

impl Lagged {
    /// The same under half-lives that are e^`haste` times shorter.
    pub fn hastened(&self, lags: &Lags, haste: f64) -> Self {
        Self { score: self.score.clone(), shares: lags.hastened(&self.shares, haste) }
    }

    /// Points by points, row-major: a matrix that makes the score's errors independent with variance 1, and takes out its
    /// unknown baseline. The errors are the noise and the nuisance.
    pub fn whitener(&self) -> Option<Vec<f64>> {
        let Score { noise, nuisance, .. } = &self.score;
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
            let own = &mut rest[..=i];
            own[i] = scales[i];
            (0..i).for_each(|j| add_scaled(&mut own[..=j], -factor[i * n + j], &above[j * n..][..=j]));
            own.iter_mut().for_each(|value| *value /= factor[i * (n + 1)]);
        }
        let baseline = Vec::from_iter(whitener.chunks(n).map(sum));
        let along = product(rows_of(&baseline, n), rows_of(&whitener, n));
        let length = dot(&baseline, &baseline).max(f64::MIN_POSITIVE);
        add_product(&mut whitener, -1.0 / length, rows_of(&baseline, 1), rows_of(&along, n));
        Some(whitener)
    }
}

/// The posterior of an activity, less its mean over the samples.
pub(crate) struct Course {
    /// By node.
    pub mean: Vec<f64>,
    /// By point.
    pub variance: Vec<f64>,
}

/// The log likelihood of a course a is linearᵀ a − ½ aᵀ information a. This gives `information` and `linear`.
fn likelihood(scores: &[Lagged], lags: &Lags) -> Option<[Vec<f64>; 2]> {
    let (points, n) = (lags.grid.point_count(), lags.grid.node_count());
    let (mut information, mut linear) = (vec![0.0; n * n], vec![0.0; n]);
    for lagged in scores {
        let whitener = lagged.whitener()?;
        let whitener = rows_of(&whitener, points);
        let kernel = product(whitener, rows_of(&lags.kernel(&lagged.shares), n));
        let values = product(whitener, rows_of(&lagged.score.values, 1));
        add_product(&mut information, 1.0, rows_of(&kernel, n).transpose(), rows_of(&kernel, n));
        add_product(&mut linear, 1.0, rows_of(&values, points), rows_of(&kernel, n));
    }
    // With almost no noise, rounding would outweigh the prior.
    information.iter_mut().step_by(n + 1).for_each(|pivot| *pivot *= 1.0 + f64::EPSILON.sqrt());
    Some([information, linear])
}

impl Course {
    /// The prior is Gaussian with the covariance of a chain. Its variance takes one step of MacKay's update towards the
    /// greatest evidence. `replicates` are by point.
    pub fn new(scores: &[Lagged], lags: &Lags, replicates: &[f64], constants: &Constants) -> Option<Self> {
        let [information, linear] = likelihood(scores, lags)?;
        let prior = lags.grid.precision(constants.memory);
        let posterior = |variance: f64| {
            let (mut covariance, mut mean) = (information.clone(), linear.clone());
            add_scaled(&mut covariance, 1.0 / variance, &prior);
            to_moments(&mut covariance, &mut mean).map(|_| (mean, covariance))
        };
        // Under this variance, each gap's step is about as large as the scores' whole spread.
        let spread = scores.iter().map(|lagged| lagged.score.spread).fold(0.0, f64::max);
        let first = constants.memory * spread * spread;
        let (mean, covariance) = posterior(first)?;
        let determined = (linear.len() as f64 - dot(&prior, &covariance) / first).max(1.0);
        let (mean, covariance) =
            posterior((quadratic(&prior, &mean) / determined).max(f64::EPSILON * first))?;
        Some(Self::centred(mean, &covariance, lags, replicates))
    }

    fn centred(mut mean: Vec<f64>, covariance: &[f64], lags: &Lags, replicates: &[f64]) -> Self {
        let n = mean.len();
        let mut weights = vec![0.0; n];
        for (&node, count) in lags.grid.nodes().iter().zip(replicates) {
            weights[node] += count / sum(replicates).max(1.0);
        }
        let usual = dot(&weights, &mean);
        mean.iter_mut().for_each(|value| *value -= usual);
        let of_usual = quadratic(covariance, &weights);
        let variance = |&node: &usize| {
            let with_usual = dot(&weights, &covariance[node * n..]);
            (covariance[node * (n + 1)] - 2.0 * with_usual + of_usual).max(f64::MIN_POSITIVE.sqrt())
        };
        Self { variance: lags.grid.nodes().iter().map(variance).collect(), mean }
    }

    /// By point.
    pub fn at_points(&self, lags: &Lags) -> Vec<f64> {
        lags.grid.nodes().iter().map(|&node| self.mean[node]).collect()
    }
}
