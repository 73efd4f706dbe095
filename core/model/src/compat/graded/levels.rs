//! Splits one TF's score into state, deviation, trends and noise: x = Δ z + d + Fᵀh + e.
//!
//! The deviation d has variance τ². The loadings h on the trends are those of arbitrary genes, so their variance is
//! the noise's, σ².

use super::score::Score;
use crate::Data;
use crate::numeric::simd::{add_all_scaled, add_scaled, dot, exp, ln, sum, sum_pairs};
use crate::standard::trends::Trends;

/// Steps of EM in one update.
const STEPS: usize = 2;
/// The pooled scatter of all TFs counts as this many points in each one's own.
const POOLED_POINTS: f64 = 4.0;
/// The least variance of an activity, and the least Δ², as a share of the noise. They set the scale of a flat TF.
const LEAST_SIGNAL: f64 = 0.25;
/// A Gaussian cut at its mean leaves this share of its variance within the halves: 1 − 2/π.
const WITHIN_HALVES: f64 = 1.0 - std::f64::consts::FRAC_2_PI;
/// The probability left with the other level when a Gaussian activity is first cut in two.
const FIRST_DOUBT: f64 = 0.1;
/// The threshold's standard deviation, over τ. Deviations last for many points, so each level rests on only one or two
/// independent ones, which puts the error of their midpoint between τ/√2 and τ/2.
const THRESHOLD_DOUBT: f64 = 0.6;

/// One TF's activity. The vectors are by point.
pub(super) struct Reading {
    /// On the scale where off is 0 and on is 1.
    pub mean: Vec<f64>,
    pub variance: Vec<f64>,
    /// The probability of the higher level.
    pub high: Vec<f64>,
    /// The score less its trends.
    pub cleared: Vec<f64>,
    /// Δ.
    pub step: f64,
    /// The score half way between the levels.
    pub threshold: f64,
    /// τ².
    pub scatter: f64,
    /// The KL divergence of the deviations from their prior.
    pub divergence: f64,
}

impl Reading {
    pub fn threshold_sd(&self) -> f64 {
        THRESHOLD_DOUBT * self.scatter.sqrt()
    }
}

pub(super) struct Levels<'a> {
    trends: &'a Trends,
    trust: f64,
    score: &'a Score,
    /// The samples at each point; 0 where there is no score.
    counts: Vec<f64>,
    /// Their square roots.
    roots: Vec<f64>,
    /// Their sum.
    samples: f64,
    /// The number of points that have a score.
    points: f64,
    /// The score, centred on those.
    values: Vec<f64>,
}

impl<'a> Levels<'a> {
    #[inline(always)]
    pub fn new(data: &Data, trends: &'a Trends, trust: f64, score: &'a Score) -> Self {
        let counted = |(&replicates, noise): (&f64, &f64)| if noise.is_finite() { replicates } else { 0.0 };
        let counts: Vec<f64> = data.replicates().iter().zip(&score.noise).map(counted).collect();
        let samples = sum(&counts).max(1.0);
        let points = counts.iter().filter(|&&count| count > 0.0).count().max(1) as f64;
        let roots = counts.iter().map(|count| count.sqrt()).collect();
        let mut levels = Self { trends, trust, score, counts, roots, samples, points, values: Vec::new() };
        levels.values = levels.centred(&score.values);
        levels
    }

    /// With no chain, the activity is Gaussian with a learned variance.
    #[inline(always)]
    pub fn gaussian(&self) -> Reading {
        let noise = self.usual_noise();
        let signal = (self.mean_square(&self.values) - noise).max(LEAST_SIGNAL * noise);
        let cleared = self.cleared(&self.along_trends(&self.values), &self.filter(signal));
        let kept: Vec<f64> = self.score.noise.iter().map(|noise| signal / (signal + noise)).collect();
        let mean: Vec<f64> = cleared.iter().zip(&kept).map(|(x, kept)| kept * x).collect();
        let variance: Vec<f64> = kept.iter().map(|kept| (1.0 - kept) * signal).collect();
        // Two equally likely levels lie two standard deviations apart.
        let step =
            2.0 * (self.mean_square(&mean) + self.average(&variance)).max(f64::EPSILON * signal).sqrt();
        let divergence = sum_pairs(&mean, &kept, |mean, kept| divergence(mean * mean / signal, kept));
        Reading {
            high: cleared.iter().map(|&x| if x > 0.0 { 1.0 - FIRST_DOUBT } else { FIRST_DOUBT }).collect(),
            mean: mean.iter().map(|mean| 0.5 + mean / step).collect(),
            variance: variance.iter().map(|variance| variance / (step * step)).collect(),
            cleared,
            step,
            threshold: 0.0,
            scatter: WITHIN_HALVES * signal,
            divergence,
        }
    }

    /// EM for Δ, h and τ², given the chain's log odds at each point. The scatters are in units of σ².
    #[inline(always)]
    pub fn two_level(&self, context: &[f64], high: &[f64], scatter: f64, pooled_scatter: f64) -> Reading {
        let score = self.score;
        let mut high = high.to_vec();
        let mut scatter = scatter * score.sample_noise;
        let mut cleared = Vec::new();
        let mut step = 0.0;
        let mut threshold = 0.0;
        let whole_trends = self.along_trends(&self.values);
        for _ in 0..STEPS {
            let filter = self.filter(scatter);
            let path = self.centred(&high);
            let path_variance = self.average(&Vec::from_iter(high.iter().map(|p| p * (1.0 - p))));
            let path_trends = self.along_trends(&path);
            let mut score_trends = whole_trends.clone();

            // Δ by generalised least squares, with h integrated out.
            let filtered: Vec<f64> =
                path_trends.iter().zip(&filter).map(|(along, share)| along * share).collect();
            let cross = self.product(&path, &self.values) - dot(&filtered, &score_trends);
            let gram =
                self.product(&path, &path) - dot(&filtered, &path_trends) + self.samples * path_variance;
            let least = (LEAST_SIGNAL * self.usual_noise()).sqrt();
            step = if gram > f64::EPSILON { least.max(cross / gram) } else { least };

            add_scaled(&mut score_trends, -step, &path_trends);
            cleared = self.cleared(&score_trends, &filter);
            let mut misfit = cleared.clone();
            add_scaled(&mut misfit, -step, &path);
            let taken = filter.iter().sum::<f64>() * (scatter + self.usual_noise()) / self.points;
            let spread = self.mean_square(&misfit) + step * step * path_variance + taken;
            let excess = (spread - self.usual_noise()).max(0.0);
            let pooled = pooled_scatter.max(f64::EPSILON) * score.sample_noise;
            scatter = (self.points * excess + POOLED_POINTS * pooled) / (self.points + POOLED_POINTS);

            threshold = step * (0.5 - self.average(&high));
            for (((high, context), cleared), noise) in
                high.iter_mut().zip(context).zip(&cleared).zip(&score.noise)
            {
                *high = 1.0 / (1.0 + exp(-context - step * (cleared - threshold) / (scatter + noise)));
            }
        }
        let mut reading = Reading {
            mean: Vec::new(),
            variance: Vec::new(),
            high,
            cleared,
            step,
            threshold,
            scatter,
            divergence: 0.0,
        };
        self.add_moments(&mut reading);
        reading
    }

    /// Given z, the activity is the score shrunk towards z's level.
    #[inline(always)]
    fn add_moments(&self, reading: &mut Reading) {
        let prior = reading.scatter / reading.step.powi(2);
        let n = reading.high.len();
        let [mut mean, mut variance, mut divergences] = [(); 3].map(|()| vec![0.0; n]);
        let [highs, cleared, noise] =
            [&reading.high, &reading.cleared, &self.score.noise].map(|values| &values[..n]);
        for point in 0..n {
            let high = highs[point];
            let kept = reading.scatter / (reading.scatter + noise[point]);
            let seen = 0.5 + (cleared[point] - reading.threshold) / reading.step;
            let path_variance = high * (1.0 - high);
            mean[point] = high + kept * (seen - high);
            variance[point] = (1.0 - kept) * prior + (1.0 - kept).powi(2) * path_variance;
            divergences[point] =
                divergence(kept * kept * ((seen - high).powi(2) + path_variance) / prior, kept);
        }
        reading.mean = mean;
        reading.variance = variance;
        reading.divergence = sum(&divergences);
    }

    /// The share of the score along each trend that is put down to the trend: Wiener's filter, times ρ.
    #[inline(always)]
    fn filter(&self, signal: f64) -> Vec<f64> {
        let noise = self.score.sample_noise;
        let rest = noise + signal * self.samples / self.points;
        self.trends
            .iter()
            .map(|(strength, _)| self.trust * noise * strength / (noise * strength + rest))
            .collect()
    }

    #[inline(always)]
    fn along_trends(&self, values: &[f64]) -> Vec<f64> {
        let mut along = vec![0.0; self.trends.count()];
        // With no trust the filter takes nothing.
        if self.trust > 0.0 {
            let scaled = Vec::from_iter(values.iter().zip(&self.roots).map(|(value, root)| value * root));
            for (along, (_, profile)) in along.iter_mut().zip(self.trends.iter()) {
                *along = dot(&scaled, profile);
            }
        }
        along
    }

    /// The score, less the filter's share of these amounts of each trend.
    #[inline(always)]
    fn cleared(&self, amounts: &[f64], filter: &[f64]) -> Vec<f64> {
        let mut removed = vec![0.0; self.values.len()];
        if self.trust > 0.0 {
            let terms =
                self.trends.iter().enumerate().map(|(k, (_, profile))| (filter[k] * amounts[k], profile));
            add_all_scaled(&mut removed, terms);
        }
        for ((left, value), &root) in removed.iter_mut().zip(&self.values).zip(&self.roots) {
            *left = if root > 0.0 { value - *left / root } else { 0.0 };
        }
        removed
    }

    /// The noise's variance at a point with the usual number of replicates.
    #[inline(always)]
    fn usual_noise(&self) -> f64 {
        self.score.sample_noise * self.points / self.samples
    }

    #[inline(always)]
    fn average(&self, values: &[f64]) -> f64 {
        dot(values, &self.counts) / self.samples
    }

    #[inline(always)]
    fn centred(&self, values: &[f64]) -> Vec<f64> {
        let mean = self.average(values);
        values.iter().map(|value| value - mean).collect()
    }

    #[inline(always)]
    fn product(&self, a: &[f64], b: &[f64]) -> f64 {
        dot(&Vec::from_iter(a.iter().zip(b).map(|(a, b)| a * b)), &self.counts)
    }

    #[inline(always)]
    fn mean_square(&self, values: &[f64]) -> f64 {
        self.product(values, values) / self.samples
    }
}

/// KL(N(m, (1 − κ) s) ‖ N(0, s)), from m²/s and κ.
#[inline(always)]
fn divergence(shift: f64, kept: f64) -> f64 {
    0.5 * (shift - kept - ln(if 1.0 - kept > f64::EPSILON { 1.0 - kept } else { f64::EPSILON }))
}
