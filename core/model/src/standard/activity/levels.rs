//! Splits one TF's score into state, deviation, nuisance and noise: f = μ + Δ z + d + Uᵀγ + e (equation 26).
//!
//! The deviation d has the variance τ². The rows of U are the trends and the co-regulators' activities, each scaled so that its
//! loading γ is standard normal.

use super::chain;
use super::cut::Cut;
use crate::Design;
use crate::numeric::least_squares::{InverseFactor, LeastSquares};
use crate::numeric::simd::{sum, sum_pairs};
use crate::numeric::{logistic, logit};
use crate::standard::Constants;
use crate::standard::score::Score;

/// The regressors are 1, z, and then the rows of U.
const STATE: usize = 1;
const FIRST_NUISANCE: usize = 2;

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
    pub design: &'a Design,
    /// The log odds of being on, from outside the score.
    pub context: &'a [f64],
    /// τ² / Δ² of the acting TFs together.
    pub pooled_scatter: f64,
}

impl Levels<'_> {
    /// Generalised least squares for (μ, Δ, h), given the probability of the higher level at each point.
    fn split(&self, regressors: &mut LeastSquares, high: &[f64], scatter: f64) -> Option<Split> {
        let Score { values, noise, spread, .. } = self.score;
        let weights = Vec::from_iter(noise.iter().map(|noise| 1.0 / (noise + scatter)));
        regressors.replace(STATE, high);
        let k = regressors.count();
        let mut precision = regressors.gram(&weights);
        let mut linear =
            regressors.times(&Vec::from_iter(values.iter().zip(&weights).map(|(f, weight)| f * weight)));
        // Δ has the prior that the weights were scaled by, which matters only when all states are alike.
        let expected = 2.0 * spread;
        precision[STATE * (k + 1)] +=
            sum_pairs(high, &weights, |p, weight| p * (1.0 - p) * weight) + expected.powi(-2);
        linear[STATE] += 1.0 / expected;
        (FIRST_NUISANCE..k).for_each(|i| precision[i * (k + 1)] += 1.0);
        let factor = InverseFactor::new(&precision, k)?;
        let mean = factor.solve(&linear);
        let mut cleared = values.clone();
        regressors.subtract(FIRST_NUISANCE, &mean, &mut cleared);
        Some(Split {
            step: mean[STATE].max(*spread),
            threshold: mean[0] + 0.5 * mean[STATE],
            cleared,
            nuisance_variance: regressors.variances(FIRST_NUISANCE, &factor),
        })
    }

    /// By point: the log odds of the higher level, from that point alone.
    fn field(&self, split: &Split, scatter: f64) -> Vec<f64> {
        let of_point = |point: usize| {
            let variance = scatter + self.score.noise[point] + split.nuisance_variance[point];
            split.step * (split.cleared[point] - split.threshold) / variance
        };
        (0..split.cleared.len()).map(of_point).collect()
    }

    /// EM's next probabilities of the higher level. Among independent conditions a TF may seldom be on, so that share is
    /// learned from the `last` ones.
    fn next_states(&self, mut field: Vec<f64>, last: &[f64]) -> Vec<f64> {
        if self.design.independent {
            let log_odds = logit((sum(last) + 1.0) / (last.len() as f64 + 2.0));
            field.iter_mut().for_each(|field| *field += log_odds);
        }
        chain::p_on(&field, self.design)
    }

    /// EM from a [`Cut`] of the score. The context has no part in it, and enters only the activity that follows.
    pub fn read(&self) -> Reading {
        let Score { values, noise, nuisance, spread } = self.score;
        let points = values.len();
        let measured = Vec::from_iter((0..points).filter(|&point| noise[point].is_finite()));
        let mut split = Split {
            step: 2.0 * spread,
            threshold: 0.0,
            cleared: values.clone(),
            nuisance_variance: vec![0.0; points],
        };
        let cut = Cut::of(&Vec::from_iter(measured.iter().map(|&point| values[point])));
        let mut scatter = cut.within.max(f64::EPSILON * spread * spread);
        let mut high = vec![0.5; points];
        measured.iter().zip(cut.high).for_each(|(&point, is_high)| high[point] = is_high);
        let mut regressors =
            LeastSquares::new([&vec![1.0; FIRST_NUISANCE * points], &nuisance[..]].concat(), points);
        for pass in 0..self.constants.passes {
            if pass > 0 {
                high = self.next_states(self.field(&split, scatter), &high);
            }
            let Some(new) = self.split(&mut regressors, &high, scatter) else { break };
            split = new;
            let excess = |&point: &usize| {
                let misfit = split.cleared[point] - split.threshold - split.step * (high[point] - 0.5);
                let of_state = split.step.powi(2) * high[point] * (1.0 - high[point]);
                misfit.powi(2) + of_state + split.nuisance_variance[point] - noise[point]
            };
            let excesses = measured.iter().map(excess).sum::<f64>().max(0.0);
            let pooled = self.constants.pooled_points * self.pooled_scatter * split.step.powi(2);
            scatter = ((excesses + pooled) / (measured.len() as f64 + self.constants.pooled_points))
                .max(f64::EPSILON * split.step.powi(2));
        }
        let mut field = self.field(&split, scatter);
        measured.iter().for_each(|&point| field[point] += self.context[point]);
        let mut high = chain::p_on(&field, self.design);
        for point in (0..points).filter(|&point| !noise[point].is_finite()) {
            high[point] = logistic(self.context[point]);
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
