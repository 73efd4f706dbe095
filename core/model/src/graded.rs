//! A graded activity under each TF's on/off chain.
//!
//! The activity is a = z + d: the state, plus a Gaussian deviation of the TF's own. It is read from the regulon's
//! *score*, a weighted sum of the targets' residuals with the TF's own part given back. [`levels`] splits the score
//! into state, deviation, trends and noise, and [`chains`] joins the states over time. See equations 14 and 15 of
//! docs/model.md.

pub mod chains;
mod levels;
mod score;

use ndarray::{Array2, ArrayView2};

use crate::numeric::simd::dot;
use crate::residuals::Residuals;
use crate::trends::Trends;
use crate::{row, row_mut};
use levels::{Levels, Reading};
use score::Scorer;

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
    /// By edge; see [`crate::response::Response::direction`].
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
    /// Updates each TF in turn, given the newest activities of the others.
    pub fn run(&self, residuals: &Residuals, memory: Option<&Memory>) -> Graded {
        let data = residuals.data;
        let shape = residuals.activity.dim();
        let mut scorer = Scorer::new(residuals, self);
        let trends = self.trends.at_points(data);
        let trend_variances = trends.variances();
        let pooled_scatter = memory.map_or(0.0, |memory| {
            memory.scatter.iter().map(|scatter| scatter.min(MOST_POOLED)).sum::<f64>() / shape.0 as f64
        });
        let trust = residuals.trust;
        let unit = data.variance().sqrt();
        let mut graded = Graded::zeros(shape, scorer.loadings().to_vec());
        for tf in 0..shape.0 {
            let score = scorer.score(tf);
            let levels = Levels::new(data, &trends, trust, &score);
            let reading = match (self.context, memory) {
                (Some(context), Some(memory)) => levels.two_level(
                    row(context, tf),
                    row(memory.high.view(), tf),
                    memory.scatter[tf],
                    pooled_scatter,
                ),
                _ => levels.gaussian(),
            };
            graded.record_activity(tf, &reading, self.responding[tf]);
            let mut centred = row(graded.mean.view(), tf).to_vec();
            data.centre(&mut centred);
            scorer.replace(tf, &centred);

            for point in 0..shape.1 {
                let replicates = data.replicates()[point].max(1.0);
                let from_trends = score.sample_noise * trend_variances[point] / replicates;
                let noise = score.noise[point];
                // What was subtracted is itself uncertain, which the mean field forgets.
                let doubt = trust * trust * (score.rivals_variance + from_trends);
                let slope = reading.step / (reading.scatter + noise + doubt);
                graded.field[[tf, point]] = slope * (reading.cleared[point] - reading.threshold);
                graded.field_sd[[tf, point]] = slope * reading.threshold_sd();
                // A point with no data is as uncertain as the TF varies.
                let spread = dot(&reading.cleared, &reading.cleared) / shape.1 as f64 + score.sample_noise;
                let error =
                    if noise.is_finite() { noise + (1.0 - trust).powi(2) * from_trends } else { spread };
                graded.score[[tf, point]] = reading.cleared[point] / unit;
                graded.score_sd[[tf, point]] = error.sqrt() / unit;
            }
            graded.memory.scatter[tf] = reading.scatter / score.sample_noise;
        }
        graded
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
        let zeros = || Array2::zeros(shape);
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

    /// The moments of a mixture: the reading if the TF responds, and a constant ½ if not.
    fn record_activity(&mut self, tf: usize, reading: &Reading, responding: f64) {
        for point in 0..reading.mean.len() {
            let away = reading.mean[point] - 0.5;
            self.mean[[tf, point]] = 0.5 + responding * away;
            self.variance[[tf, point]] =
                responding * (reading.variance[point] + (1.0 - responding) * away * away);
        }
        row_mut(&mut self.memory.high, tf).copy_from_slice(&reading.high);
        self.divergence += responding * reading.divergence;
    }
}
