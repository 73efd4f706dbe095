//! The relaxed start: factor analysis on the network's pattern, cut into binary states.
//!
//! Continuous activities have no barriers between their optima, so they find the shape of
//! each TF's response where the binary updates would settle on the first one that fits.

use ndarray::Array2;
use rayon::prelude::*;

use crate::data::orientation::agreement;
use crate::numeric::leading_profile;
use crate::numeric::simd::vectorised;
use crate::paper::field::Field;
use crate::paper::noise::{self, Gamma};
use crate::paper::weights::{Family, Method, Scale, Solver, Update, Weights};
use crate::{Activities, Data, Result, Statistics, row, row_mut};

/// How a TF's two levels are told apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Orientation {
    /// Off is the level at which the series begin.
    FirstOff,
    /// On is the level at which activated targets are up, or, with no signs, most targets.
    Signs,
}

/// Gaussian activities with a standard normal prior, as TFs by points, and the weights that go with them.
#[derive(Debug, Clone)]
pub struct Relaxed {
    pub mean: Array2<f64>,
    pub variance: Array2<f64>,
    pub weights: Weights,
}

impl Relaxed {
    /// Variational factor analysis with a baseline for each gene, from each TF's leading singular vector.
    pub fn fit(data: &Data, iterations: usize) -> Result<Self> {
        Self::fit_with(Solver::Plain, None, data, iterations)
    }

    /// [`Self::fit`] with a choice of solver. It stops sooner once a pass lowers the noise's variance by less than the share `tolerance`.
    pub fn fit_with(solver: Solver, tolerance: Option<f64>, data: &Data, iterations: usize) -> Result<Self> {
        let pattern = &data.pattern;
        let unit = data.variance();
        let mut mean = Array2::zeros((pattern.tf_count(), data.point_count()));
        let rows = mean.as_slice_mut().expect("new arrays are contiguous").par_chunks_mut(data.point_count());
        rows.enumerate().for_each(|(tf, profile)| {
            let targets: Vec<Vec<f64>> = pattern.targets(tf).map(|(gene, _)| data.centred(gene)).collect();
            profile.copy_from_slice(&leading_profile(&targets, data.point_count(), 6));
        });
        let mut variance = Array2::zeros(mean.dim());
        let priors = Family::Gaussian.priors(pattern, Scale { variance: unit, shift: 0.0 });
        let update =
            Update { priors: &priors, baseline: true, method: Method::Posterior(Default::default()) };
        let mut precision = vec![2.0 / unit; pattern.gene_count()];
        let mut sites = update.first_sites();
        let mut left = iterations;
        loop {
            let activities =
                Activities { mean: mean.view(), variance: Some(variance.view()), covariance: None };
            let statistics = Statistics::new(data, activities)?;
            let (weights, _) = update.run_with(solver, data, &statistics, &precision, &mut sites)?;
            if left == 0 {
                return Ok(Self { mean, variance, weights });
            }
            left -= 1;
            let errors = weights.view().squared_errors(data, &statistics);
            let before = precision[0];
            precision = noise::shared(data, &errors, Gamma { shape: 1e-3, rate: 1e-3 * unit }).precision;
            if tolerance.is_some_and(|share| left + 1 < iterations && 1.0 - before / precision[0] < share) {
                return Ok(Self { mean, variance, weights });
            }
            update_activities(
                data,
                &Field::new(data, weights.view(), &precision, Some(mean.view())),
                &mut mean,
                &mut variance,
            );
        }
    }

    /// Cuts each TF's activity in two. `doubt` is the probability left with the other state.
    pub fn states(&self, data: &Data, orientation: Orientation, doubt: f64) -> Array2<f64> {
        let mut p_on = Array2::zeros(self.mean.dim());
        for tf in 0..p_on.nrows() {
            let profile = row(self.mean.view(), tf);
            let cut = two_means_cut(profile);
            let high_is_on = match orientation {
                Orientation::FirstOff if !data.design.independent => {
                    data.design.series().iter().map(|series| profile[series.start] - cut).sum::<f64>() <= 0.0
                }
                _ => agreement(&data.pattern, &self.weights.mean, tf) >= 0.0,
            };
            for (p_on, &activity) in row_mut(&mut p_on, tf).iter_mut().zip(profile) {
                *p_on = if (activity > cut) == high_is_on { 1.0 - doubt } else { doubt };
            }
        }
        p_on
    }
}

/// One Gauss-Seidel pass over the TFs' Gaussian activities.
pub(crate) fn update_activities(
    data: &Data,
    field: &Field,
    mean: &mut Array2<f64>,
    variance: &mut Array2<f64>,
) {
    let n = data.point_count();
    for colour in data.pattern.colours() {
        let update = |&tf: &usize| {
            let mut linear = vec![0.0; n];
            let mut quadratic = vec![0.0; n];
            vectorised(
                #[inline(always)]
                || {
                    field.fill(tf, |other| row(mean.view(), other), &mut linear, &mut quadratic);
                    for (linear, quadratic) in linear.iter_mut().zip(&mut quadratic) {
                        *quadratic = 1.0 / (1.0 + *quadratic);
                        *linear *= *quadratic;
                    }
                },
            );
            (linear, quadratic)
        };
        let updated: Vec<_> =
            colour.par_iter().with_min_len(crate::numeric::batch(8 * n)).map(update).collect();
        for (&tf, (new_mean, new_variance)) in colour.iter().zip(updated) {
            row_mut(mean, tf).copy_from_slice(&new_mean);
            row_mut(variance, tf).copy_from_slice(&new_variance);
        }
    }
}

/// The threshold that splits values into the two groups of least scatter.
pub(crate) fn two_means_cut(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let n = sorted.len() as f64;
    let total = sorted.iter().sum::<f64>();
    let mut best = 0.0;
    let mut cut = sorted.last().copied().unwrap_or(0.0);
    let mut below = 0.0;
    for (index, pair) in sorted.windows(2).enumerate() {
        below += pair[0];
        let count = (index + 1) as f64;
        let between = count * (n - count) * ((total - below) / (n - count) - below / count).powi(2);
        if between > best && pair[1] > pair[0] {
            best = between;
            cut = 0.5 * (pair[0] + pair[1]);
        }
    }
    cut
}
