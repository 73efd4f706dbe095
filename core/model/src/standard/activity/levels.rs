//! Splits one TF's score into state, deviation, nuisance and noise: f = μ + Δ z + d + Uᵀγ + e (equation 15).
//!
//! The deviation d has the variance τ². The rows of U are the trends and the rivals' activities, each scaled so that its
//! loading γ is standard normal.

use super::score::Score;
use crate::numeric::dense::{product, rows_of, to_moments};
use crate::numeric::logistic;
use crate::numeric::simd::{add_scaled, dot};
use crate::standard::Constants;

/// One TF's activity. The vectors are by point.
#[derive(Default)]
pub(super) struct Reading {
    /// On the scale where off is 0 and on is 1.
    pub mean: Vec<f64>,
    pub variance: Vec<f64>,
    /// The score less its nuisance, centred, and the variance of its error.
    pub cleared: Vec<f64>,
    pub error: Vec<f64>,
    /// The log odds of being on from each point alone, and how far the uncertain threshold moves them.
    pub field: Vec<f64>,
    pub field_sd: Vec<f64>,
    /// Δ.
    pub step: f64,
    /// The score half way between the levels.
    pub threshold: f64,
    /// τ² / Δ².
    pub scatter: f64,
    /// The KL divergence of the deviations from their prior.
    pub divergence: f64,
}

/// The estimates of one pass.
struct Split {
    step: f64,
    /// The score half way between the levels.
    threshold: f64,
    /// f − Uᵀγ.
    cleared: Vec<f64>,
    /// The posterior variance of Uᵀγ.
    nuisance_variance: Vec<f64>,
}

pub(super) struct Levels<'a> {
    pub score: &'a Score,
    pub constants: &'a Constants,
    /// The log odds of being on, from the rest of the chain.
    pub context: &'a [f64],
    /// τ² / Δ² of the acting TFs together.
    pub pooled_scatter: f64,
}

impl Levels<'_> {
    /// Generalised least squares for (μ, Δ, h), given the probability of the higher level at each point.
    fn split(&self, high: &[f64], scatter: f64) -> Option<Split> {
        let Score { values, noise, nuisance, .. } = self.score;
        let weights = Vec::from_iter(noise.iter().map(|noise| 1.0 / (noise + scatter)));
        let (k, points) = (nuisance.len() / values.len() + 2, values.len());
        let rows = [&vec![1.0; points], high, nuisance].concat();
        let mut weighted = rows.clone();
        for row in weighted.chunks_mut(points) {
            row.iter_mut().zip(&weights).for_each(|(value, weight)| *value *= weight);
        }
        let mut covariance = product(rows_of(&weighted, points), rows_of(&rows, points).transpose());
        let mut mean = Vec::from_iter(weighted.chunks(points).map(|row| dot(row, values)));
        // Δ has the prior that the weights were scaled by, which matters only when all states are alike.
        let expected = 2.0 * self.score.spread;
        covariance[k + 1] += high.iter().zip(&weights).map(|(p, weight)| p * (1.0 - p) * weight).sum::<f64>()
            + expected.powi(-2);
        mean[1] += 1.0 / expected;
        (2..k).for_each(|i| covariance[i * (k + 1)] += 1.0);
        to_moments(&mut covariance, &mut mean)?;
        let mut cleared = values.clone();
        let mut nuisance_variance = vec![0.0; points];
        let shared =
            product(rows_of(&covariance, k).submatrix(2, 2, k - 2, k - 2), rows_of(nuisance, points));
        for ((row, shared), loading) in nuisance.chunks(points).zip(shared.chunks(points)).zip(&mean[2..]) {
            add_scaled(&mut cleared, -loading, row);
            nuisance_variance.iter_mut().zip(row.iter().zip(shared)).for_each(|(sum, (a, b))| *sum += a * b);
        }
        let step = mean[1].max(self.score.spread);
        Some(Split { step, threshold: mean[0] + 0.5 * mean[1], cleared, nuisance_variance })
    }

    /// EM from a cut at the score's mean.
    pub fn read(&self) -> Reading {
        let Score { values, noise, spread, .. } = self.score;
        let points = values.len();
        let measured = Vec::from_iter((0..points).filter(|&point| noise[point].is_finite()));
        let mut split = Split {
            step: 2.0 * spread,
            threshold: 0.0,
            cleared: values.clone(),
            nuisance_variance: vec![0.0; points],
        };
        // A Gaussian that is cut at its mean leaves the share 1 − 2/π of its variance within the halves.
        let mut scatter = (1.0 - std::f64::consts::FRAC_2_PI) * spread.powi(2);
        let mut high = vec![0.5; points];
        for pass in 0..=self.constants.passes {
            for point in 0..points {
                let variance = scatter + noise[point] + split.nuisance_variance[point];
                high[point] = logistic(
                    self.context[point] + split.step * (split.cleared[point] - split.threshold) / variance,
                );
            }
            let Some(new) = (pass < self.constants.passes).then(|| self.split(&high, scatter)).flatten()
            else {
                break;
            };
            split = new;
            let excess = |&point: &usize| {
                let misfit = split.cleared[point] - split.threshold - split.step * (high[point] - 0.5);
                let of_state = split.step.powi(2) * high[point] * (1.0 - high[point]);
                misfit.powi(2) + of_state + split.nuisance_variance[point] - noise[point]
            };
            let own = measured.iter().map(excess).sum::<f64>().max(0.0);
            let pooled = self.constants.pooled_points * self.pooled_scatter * split.step.powi(2);
            scatter = ((own + pooled) / (measured.len() as f64 + self.constants.pooled_points))
                .max(f64::EPSILON * split.step.powi(2));
        }
        self.reading(split, &high, scatter)
    }

    /// Given z, the activity is the cleared score shrunk towards z's level.
    fn reading(&self, split: Split, high: &[f64], scatter: f64) -> Reading {
        let Split { step, threshold, cleared, nuisance_variance } = split;
        let mut reading = Reading { step, threshold, scatter: scatter / step.powi(2), ..Reading::default() };
        let mut prior_variance = vec![0.0; high.len()];
        for row in self.score.nuisance.chunks(high.len()) {
            prior_variance.iter_mut().zip(row).for_each(|(sum, value)| *sum += value * value);
        }
        for (point, &high) in high.iter().enumerate() {
            let noise = self.score.noise[point];
            let kept = scatter / (scatter + noise);
            let seen = 0.5 + (cleared[point] - threshold) / step;
            let of_state = high * (1.0 - high);
            reading.mean.push(high + kept * (seen - high));
            reading.variance.push((1.0 - kept) * reading.scatter + (1.0 - kept).powi(2) * of_state);
            let shift = kept.powi(2) * ((seen - high).powi(2) + of_state) / reading.scatter;
            reading.divergence += 0.5 * (shift - kept - (1.0 - kept).max(f64::EPSILON).ln());
            // The loadings h were fitted to one path, and another path would have others. So their prior variance counts.
            let slope = step / (scatter + noise + prior_variance[point]);
            reading.field.push(slope * (cleared[point] - threshold));
            reading.field_sd.push(slope * self.constants.threshold_sd * scatter.sqrt());
            reading.error.push(if noise.is_finite() {
                noise + nuisance_variance[point]
            } else {
                self.score.spread.powi(2)
            });
        }
        Reading { cleared, ..reading }
    }
}
