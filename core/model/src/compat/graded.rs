//! A graded activity under each TF's on/off chain.
//!
//! The activity is a = z + d: the state, plus a Gaussian deviation of the TF's own. It is read from the regulon's
//! *score*, a weighted sum of the targets' residuals with the TF's own part given back. `levels` splits the score
//! into state, deviation, trends and noise, and [`chains`] joins the states over time.
//!
//! The score is x_i = Σ_g u_gi (y_g − ρ Σ_j≠i c_gj a_j), and the log odds of being on are Δ (x − threshold) / (τ² + σ² + κ).

mod levels;
mod score;

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

pub use crate::standard::chains;

use crate::compat::residuals::Residuals;
use crate::numeric::simd::{dot, vectorised};
use crate::numeric::{batch, by_blocks};
use crate::row;
use crate::standard::trends::Trends;
use levels::{Levels, Reading};
use score::{Score, Scorer};

/// TFs that scatter more than this many times their noise count as this much in the pooled scatter, so that a few
/// hubs do not set it.
const MOST_POOLED: f64 = 10.0;

/// What an update reads, beside the residuals.
#[derive(Debug, Clone, Copy)]
pub struct Update<'a> {
    pub trends: &'a Trends,
    /// By gene.
    pub precision: &'a [f64],
    /// By edge: the prior variance of its weight.
    pub prior_variance: &'a [f64],
    /// By edge; see [`crate::compat::response::Response::direction`].
    pub direction: &'a [f64],
    /// By TF: the probability that it responds. The rest of its activity is constant.
    pub responding: &'a [f64],
    /// TFs by points: the log odds of being on, from the rest of the chain. With none, the activity is Gaussian.
    pub context: Option<ArrayView2<'a, f64>>,
}

/// What one update hands to the next.
#[derive(Debug, Clone)]
pub struct Memory {
    /// TFs by points: the probability of the higher level.
    pub high: Array2<f64>,
    /// By TF: the deviation's variance, over that of the noise in one sample's score.
    pub scatter: Vec<f64>,
}

/// TFs by points, unless said otherwise.
#[derive(Debug, Clone)]
pub struct Graded {
    /// The activity, on the scale where off is 0 and on is 1.
    pub mean: Array2<f64>,
    pub variance: Array2<f64>,
    /// The score, cleared of rivals and trends as far as the fit is trusted, in units of the data's spread.
    pub score: Array2<f64>,
    pub score_sd: Array2<f64>,
    /// The log odds of being on, from each point's data alone.
    pub field: Array2<f64>,
    /// How far those move with one standard deviation of the threshold between off and on.
    pub field_sd: Array2<f64>,
    /// By edge: the weights of the score.
    pub loadings: Vec<f64>,
    /// The deviations' share of the free energy.
    pub divergence: f64,
    pub memory: Memory,
}

impl Update<'_> {
    /// Updates each TF given the newest activities of the others. Those that share no target go together.
    pub fn run(&self, residuals: &Residuals, memory: Option<&Memory>) -> Graded {
        let data = residuals.data;
        let shape = residuals.activity.dim();
        let mut scorer = Scorer::new(residuals, self);
        let trends = self.trends.at_points(data);
        let pooled_scatter = memory.map_or(0.0, |memory| {
            memory.scatter.iter().map(|scatter| scatter.min(MOST_POOLED)).sum::<f64>() / shape.0 as f64
        });
        let per_sample = trends.variances().into_iter().zip(data.replicates());
        let trend_variances =
            per_sample.map(|(variance, replicates)| variance / replicates.max(1.0)).collect();
        let shared = Shared { update: self, residuals, memory, trends, trend_variances, pooled_scatter };
        let mut graded = Graded::zeros(shape, scorer.loadings().to_vec());
        let mut divergences = vec![0.0; shape.0];
        let mut unwritten = Vec::from_iter(graded.rows(&mut divergences).map(Some));
        for colour in data.pattern.colours() {
            let mut due = Vec::from_iter(colour.iter().filter_map(|&tf| Some((tf, unwritten[tf].take()?))));
            due.par_iter_mut().with_min_len(batch(200 * shape.1)).for_each(|(tf, rows)| {
                let score = scorer.score(*tf);
                vectorised(
                    #[inline(always)]
                    || shared.read(*tf, &score, rows),
                );
            });
            scorer.replace(due.iter().map(|(tf, rows)| (*tf, &*rows.mean)));
        }
        graded.divergence = divergences.iter().sum();
        graded
    }
}

/// One TF's part of each array of [`Graded`].
struct Rows<'a> {
    mean: &'a mut [f64],
    variance: &'a mut [f64],
    score: &'a mut [f64],
    score_sd: &'a mut [f64],
    field: &'a mut [f64],
    field_sd: &'a mut [f64],
    high: &'a mut [f64],
    scatter: &'a mut f64,
    divergence: &'a mut f64,
}

/// What the TFs of one update have in common.
struct Shared<'a, 'b> {
    update: &'a Update<'b>,
    residuals: &'a Residuals<'a>,
    memory: Option<&'a Memory>,
    /// At the points.
    trends: Trends,
    /// By point: the trends' variance in the replicates' mean, in units of one sample's noise.
    trend_variances: Vec<f64>,
    pooled_scatter: f64,
}

impl Shared<'_, '_> {
    #[inline(always)]
    fn read(&self, tf: usize, score: &Score, rows: &mut Rows) {
        let Residuals { data, trust, .. } = *self.residuals;
        let levels = Levels::new(data, &self.trends, trust, score);
        let reading = match (self.update.context, self.memory) {
            (Some(context), Some(memory)) => levels.two_level(
                row(context, tf),
                row(memory.high.view(), tf),
                memory.scatter[tf],
                self.pooled_scatter,
            ),
            _ => levels.gaussian(),
        };
        rows.record_activity(&reading, self.update.responding[tf]);
        *rows.scatter = reading.scatter / score.sample_noise;

        let n = score.values.len();
        let per_unit = 1.0 / data.variance().sqrt();
        let threshold_sd = reading.threshold_sd();
        // A point with no data is as uncertain as the TF varies.
        let spread = dot(&reading.cleared, &reading.cleared) / n as f64 + score.sample_noise;
        let [cleared, noise, trend_variances] =
            [&reading.cleared, &score.noise, &self.trend_variances].map(|values| &values[..n]);
        let [field, field_sd, graded, own_sd] =
            [&mut rows.field, &mut rows.field_sd, &mut rows.score, &mut rows.score_sd]
                .map(|values| &mut values[..n]);
        for point in 0..n {
            let from_trends = score.sample_noise * trend_variances[point];
            // What was subtracted is itself uncertain, which the mean field forgets.
            let doubt = trust * trust * (score.rivals_variance + from_trends);
            let slope = reading.step / (reading.scatter + noise[point] + doubt);
            field[point] = slope * (cleared[point] - reading.threshold);
            field_sd[point] = slope * threshold_sd;
            let error = if noise[point].is_finite() {
                noise[point] + (1.0 - trust).powi(2) * from_trends
            } else {
                spread
            };
            graded[point] = cleared[point] * per_unit;
            own_sd[point] = error.sqrt() * per_unit;
        }
    }
}

impl Graded {
    /// Lets a point that has no samples say what another does, as when several series begin from the same samples.
    pub fn copy_point(&mut self, from: usize, to: usize) {
        let Self { mean, variance, score, score_sd, field, field_sd, .. } = self;
        for values in [mean, variance, score, score_sd, field, field_sd] {
            values.rows_mut().into_iter().for_each(|mut by_point| by_point[to] = by_point[from]);
        }
    }

    fn zeros(shape: (usize, usize), loadings: Vec<f64>) -> Self {
        let zeros = || by_blocks(shape, |_, _| ());
        Self {
            mean: zeros(),
            variance: zeros(),
            score: zeros(),
            score_sd: zeros(),
            field: zeros(),
            field_sd: zeros(),
            loadings,
            divergence: 0.0,
            memory: Memory { high: zeros(), scatter: vec![0.0; shape.0] },
        }
    }

    fn rows<'a>(&'a mut self, divergences: &'a mut [f64]) -> impl Iterator<Item = Rows<'a>> {
        let n = self.mean.ncols();
        let Self {
            mean, variance, score, score_sd, field, field_sd, memory: Memory { high, scatter }, ..
        } = self;
        let arrays = [mean, variance, score, score_sd, field, field_sd, high];
        let mut arrays =
            arrays.map(|values| values.as_slice_mut().expect("arrays are row-major").chunks_mut(n));
        scatter.iter_mut().zip(divergences).map(move |(scatter, divergence)| {
            let [mean, variance, score, score_sd, field, field_sd, high] =
                arrays.each_mut().map(|rows| rows.next().unwrap_or_default());
            Rows { mean, variance, score, score_sd, field, field_sd, high, scatter, divergence }
        })
    }
}

impl Rows<'_> {
    /// The moments of a mixture: the reading if the TF responds, and a constant ½ if not.
    #[inline(always)]
    fn record_activity(&mut self, reading: &Reading, responding: f64) {
        let moments = reading.mean.iter().zip(&reading.variance);
        for ((mean, variance), (own_mean, own_variance)) in
            self.mean.iter_mut().zip(self.variance.iter_mut()).zip(moments)
        {
            let away = own_mean - 0.5;
            *mean = 0.5 + responding * away;
            *variance = responding * (own_variance + (1.0 - responding) * away * away);
        }
        self.high.copy_from_slice(&reading.high);
        *self.divergence = responding * reading.divergence;
    }
}
