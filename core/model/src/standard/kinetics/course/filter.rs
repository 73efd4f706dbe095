//! Equation 28 by a Kalman filter and smoother with regression effects (Durbin and Koopman 2012, sections 4.4 and 6.2).
//!
//! The state holds the activity, its value at the start of the series, its weighted sum so far, and an mRNA for each rate
//! of each score's lag. The scores and each of their regressors, which are the baselines and the nuisance, are filtered side
//! by side as *columns*.

use std::ops::Range;

use ndarray::{Array2, s};

use super::super::grid::Decay;
use super::super::{Lag, Lags};
use super::equation::{Course, Equation, Solution};
use super::matrix::{Entry, Matrix};
use crate::numeric::dense::{product, rows_of, to_moments};
use crate::numeric::simd::{add_scaled, dot, vectorised};

/// The places in the state.
const ACTIVITY: usize = 0;
const START: usize = 1;
const SUM: usize = 2;
const FIRST_MRNA: usize = 3;

/// The columns. The second has no data, and in the smoother it gives covariances with the whole weighted sum.
const SCORES: usize = 0;
const WITH_SUM: usize = 1;
const FIRST_REGRESSOR: usize = 2;

/// One move through the tree of nodes: x′ = T x + σ g ε, for a standard normal ε.
struct Visit {
    node: usize,
    /// The point that is seen there.
    point: Option<usize>,
    transition: Vec<Entry>,
    shock: Vec<f64>,
}

/// What the filter keeps of a visit, before it sees the point: the activity's row of the means and of the covariance.
struct Prediction {
    means: Vec<f64>,
    covariances: Vec<f64>,
    innovations: Vec<Innovation>,
}

/// What it keeps of one score at one point.
struct Innovation {
    score: usize,
    /// By column.
    errors: Vec<f64>,
    variance: f64,
    gain: Vec<f64>,
}

/// Some linear functions of the states, given that the regressors' coefficients are 0.
struct Smoothed {
    /// Functions by columns, row-major: the mean if that column were the data.
    means: Vec<f64>,
    variances: Vec<f64>,
}

/// The posterior of the regressors' coefficients.
struct Coefficients {
    mean: Vec<f64>,
    covariance: Vec<f64>,
}

pub(super) struct Filter<'a> {
    equation: Equation<'a>,
    visits: Vec<Visit>,
    /// By score: the columns of its regressors. The baseline is first.
    regressors: Vec<Range<usize>>,
    /// By score: the share that each place of the state has in it.
    loadings: Vec<Vec<f64>>,
    size: usize,
    columns: usize,
}

impl<'a> Filter<'a> {
    pub fn new(equation: Equation<'a>) -> Self {
        let mut columns = FIRST_REGRESSOR;
        let mut regressors = Vec::new();
        for lagged in equation.scores {
            let count = 1 + lagged.score.nuisance.len() / lagged.score.values.len();
            regressors.push(columns..columns + count);
            columns += count;
        }
        let size = FIRST_MRNA + equation.scores.len() * Lag::SHARES.len();
        let mut loadings = vec![vec![0.0; size]; equation.scores.len()];
        for (score, shares) in loadings.iter_mut().enumerate() {
            shares[FIRST_MRNA + score * Lag::SHARES.len()..][..Lag::SHARES.len()]
                .copy_from_slice(&Lag::SHARES);
        }
        let mut filter = Self { equation, visits: Vec::new(), regressors, loadings, size, columns };
        let Lags { design, shared_starts, grid, .. } = equation.lags;
        let series = design.series();
        for family in design.families(shared_starts) {
            for (place, &member) in family.iter().enumerate() {
                filter.visits.push(filter.start(series[member].start, place == 0));
                for point in series[member].clone().skip(1) {
                    for node in grid.nodes_into(point) {
                        filter.visits.push(filter.step(node, (node == grid.nodes()[point]).then_some(point)));
                    }
                }
            }
        }
        filter
    }

    /// A series starts steady, at a new level or at that of the series before.
    fn start(&self, point: usize, is_new: bool) -> Visit {
        let mut shares = vec![1.0; self.size];
        shares[SUM] = self.equation.weights[point];
        let mut transition = vec![Entry { to: SUM, from: SUM, factor: 1.0 }];
        if !is_new {
            transition.extend((0..self.size).map(|to| Entry { to, from: START, factor: shares[to] }));
            shares.fill(0.0);
        }
        Visit { node: self.equation.lags.grid.nodes()[point], point: Some(point), transition, shock: shares }
    }

    fn step(&self, node: usize, point: Option<usize>) -> Visit {
        let Equation { scores, lags, memory, weights } = self.equation;
        let duration = lags.grid.steps[node].map_or(0.0, |step| step.duration);
        let kept = lags.grid.correlation(memory);
        let mut transition = Vec::from([START, SUM].map(|to| Entry { to, from: to, factor: 1.0 }));
        let mut shock = vec![0.0; self.size];
        // Each place takes a multiple of the activity before the step, and one of the activity after it.
        let mut follow = |to: usize, Decay { left, of_start, of_end }: Decay| {
            transition.extend((left > 0.0).then_some(Entry { to, from: to, factor: left }));
            transition.push(Entry { to, from: ACTIVITY, factor: of_start + kept * of_end });
            shock[to] = of_end * (1.0 - kept * kept).sqrt();
        };
        follow(ACTIVITY, Decay { of_end: 1.0, ..Decay::default() });
        follow(SUM, Decay { of_end: point.map_or(0.0, |point| weights[point]), ..Decay::default() });
        for (to, rate) in (FIRST_MRNA..).zip(scores.iter().flat_map(|lagged| lagged.lag.rates)) {
            follow(to, Decay::new(rate, duration));
        }
        Visit { node, point, transition, shock }
    }

    /// By column: what it has for one score at one point.
    fn data(&self, score: usize, point: usize) -> Vec<f64> {
        let scored = &self.equation.scores[score].score;
        let mut data = vec![0.0; self.columns];
        data[SCORES] = scored.values[point];
        let nuisance = scored.nuisance.chunks(scored.values.len()).map(|row| row[point]);
        let regressors = &mut data[self.regressors[score].clone()];
        regressors.iter_mut().zip([1.0].into_iter().chain(nuisance)).for_each(|(cell, value)| *cell = value);
        data
    }

    /// Gives what it keeps of each visit, and the whole weighted sum.
    #[inline(always)]
    fn forward(&self, variance: f64) -> (Vec<Prediction>, Smoothed) {
        let mut means = Matrix::zeros(self.size, self.columns);
        let mut covariance = Matrix::zeros(self.size, self.size);
        let mut predictions = Vec::with_capacity(self.visits.len());
        for Visit { point, transition, shock, .. } in &self.visits {
            means.premultiply(transition);
            covariance.transform(transition);
            covariance.add_outer(variance, shock, shock);
            let mut prediction = Prediction {
                means: means.row(ACTIVITY).to_vec(),
                covariances: covariance.row(ACTIVITY).to_vec(),
                innovations: Vec::new(),
            };
            for (score, (lagged, loadings)) in self.equation.scores.iter().zip(&self.loadings).enumerate() {
                let Some(point) = point.filter(|&point| lagged.score.noise[point].is_finite()) else {
                    continue;
                };
                // With almost no noise, rounding would outweigh it.
                let noise = lagged.score.noise[point].max(f64::EPSILON.sqrt() * variance);
                let mut gain = covariance.combined(loadings);
                let total = noise + dot(loadings, &gain);
                gain.iter_mut().for_each(|value| *value /= total);
                let mut errors = self.data(score, point);
                means.add_combined(-1.0, loadings, &mut errors);
                means.add_outer(1.0, &gain, &errors);
                covariance.add_outer(-total, &gain, &gain);
                prediction.innovations.push(Innovation { score, errors, variance: total, gain });
            }
            predictions.push(prediction);
        }
        (predictions, Smoothed { means: means.row(SUM).to_vec(), variances: vec![covariance.row(SUM)[SUM]] })
    }

    /// Generalised least squares on the innovations. The nuisance is standard normal, and the baselines are all but free.
    fn coefficients(&self, predictions: &[Prediction], variance: f64) -> Option<Coefficients> {
        let mut whitened = Vec::new();
        for innovation in predictions.iter().flat_map(|prediction| &prediction.innovations) {
            let scale = innovation.variance.powf(-0.5);
            whitened.extend(innovation.errors.iter().map(|error| scale * error));
        }
        let whitened = rows_of(&whitened, self.columns);
        let gram = Array2::from_shape_vec([self.columns; 2], product(whitened.transpose(), whitened)).ok()?;
        let mut mean = gram.slice(s![SCORES, FIRST_REGRESSOR..]).to_vec();
        let mut precision =
            Vec::from_iter(gram.slice(s![FIRST_REGRESSOR.., FIRST_REGRESSOR..]).iter().copied());
        for (pivot, column) in precision.iter_mut().step_by(mean.len() + 1).zip(FIRST_REGRESSOR..) {
            let is_baseline = self.regressors.iter().any(|regressor| regressor.start == column);
            *pivot += f64::EPSILON.sqrt() * *pivot + if is_baseline { f64::EPSILON / variance } else { 1.0 };
        }
        to_moments(&mut precision, &mut mean)?;
        Some(Coefficients { mean, covariance: precision })
    }

    /// By visit: the activity less the whole weighted `sum`, and the shock ε.
    #[inline(always)]
    fn backward(&self, predictions: &[Prediction], sum: &Smoothed, variance: f64) -> [Smoothed; 2] {
        // Durbin and Koopman's r, for each column, and their N.
        let mut pulls = Matrix::zeros(self.size, self.columns);
        let mut information = Matrix::zeros(self.size, self.size);
        pulls.row_mut(SUM)[WITH_SUM] = 1.0;
        let count = self.visits.len();
        let [mut activities, mut shocks] = [(); 2]
            .map(|()| Smoothed { means: vec![0.0; count * self.columns], variances: vec![0.0; count] });
        for (at, (visit, prediction)) in self.visits.iter().zip(predictions).enumerate().rev() {
            for Innovation { score, errors, variance, gain } in prediction.innovations.iter().rev() {
                let loadings = &self.loadings[*score];
                let mut left = pulls.combined(gain);
                add_scaled(&mut left, -1.0 / variance, errors);
                pulls.add_outer(-1.0, loadings, &left);
                let mut along = information.combined(gain);
                let square = dot(gain, &along) + 1.0 / variance;
                add_scaled(&mut along, -0.5 * square, loadings);
                information.add_outer(-1.0, loadings, &along);
                information.add_outer(-1.0, &along, loadings);
            }
            let columns = at * self.columns..(at + 1) * self.columns;
            let Prediction { means, covariances, .. } = prediction;
            let activity = &mut activities.means[columns.clone()];
            pulls.add_combined(1.0, covariances, activity);
            let explained = dot(covariances, &information.combined(covariances));
            activities.variances[at] =
                covariances[ACTIVITY] - explained - 2.0 * activity[WITH_SUM] + sum.variances[0];
            add_scaled(activity, 1.0, means);
            add_scaled(activity, -1.0, &sum.means);

            pulls.add_combined(variance.sqrt(), &visit.shock, &mut shocks.means[columns]);
            shocks.variances[at] = 1.0 - variance * dot(&visit.shock, &information.combined(&visit.shock));

            let transposed =
                visit.transition.iter().map(|&entry| Entry { to: entry.from, from: entry.to, ..entry });
            let transposed = Vec::from_iter(transposed);
            pulls.premultiply(&transposed);
            information.transform(&transposed);
        }
        [activities, shocks]
    }

    /// The smoothed functions with the coefficients integrated out. Each then has one mean.
    fn marginal(&self, given: Smoothed, coefficients: &Coefficients) -> Smoothed {
        let count = coefficients.mean.len();
        let effects = rows_of(&given.means, self.columns).subcols(FIRST_REGRESSOR, count);
        let spread = product(effects, rows_of(&coefficients.covariance, count));
        let mut marginal = Smoothed { means: Vec::new(), variances: given.variances };
        for (at, (means, spread)) in given.means.chunks(self.columns).zip(spread.chunks(count)).enumerate() {
            marginal.means.push(means[SCORES] - dot(&coefficients.mean, &means[FIRST_REGRESSOR..]));
            marginal.variances[at] += dot(spread, &means[FIRST_REGRESSOR..]);
        }
        marginal
    }

    pub fn solve(&self, variance: f64) -> Option<Solution> {
        let (predictions, sum) = vectorised(
            #[inline(always)]
            || self.forward(variance),
        );
        let coefficients = self.coefficients(&predictions, variance)?;
        let smoothed = vectorised(
            #[inline(always)]
            || self.backward(&predictions, &sum, variance),
        );
        let [activities, shocks] = smoothed.map(|given| self.marginal(given, &coefficients));
        let grid = &self.equation.lags.grid;
        let mut course =
            Course { mean: vec![0.0; grid.node_count()], variance: vec![0.0; grid.point_count()] };
        for (at, visit) in self.visits.iter().enumerate() {
            course.mean[visit.node] = activities.means[at];
            if let Some(point) = visit.point {
                course.variance[point] = activities.variances[at].max(f64::EPSILON * variance);
            }
        }
        Some(Solution {
            course,
            roughness: variance * dot(&shocks.means, &shocks.means),
            determined: shocks.variances.iter().map(|left| 1.0 - left).sum(),
        })
    }
}
