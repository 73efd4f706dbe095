//! Where the trends start from.
//!
//! A few TFs with many targets look like trends, and trends look like TFs whose weights are free. The updates do not
//! cross from one reading to the other, so the first trends are those of the reading with the lower free energy.

use ndarray::Array2;

use crate::compat::residuals::Residuals;
use crate::paper::weights::WeightsView;
use crate::standard::joint::joint;
use crate::standard::trends::{BeyondTrends, Learner, MOST_TRENDS};
use crate::{Activities, Data, Result};

/// Passes of subspace iteration from random candidates.
const PASSES: usize = 6;
/// A trend is shared by many genes. Fewer than this for each are a regulon.
const GENES_A_TREND: usize = 10;
/// Up to this many TFs, the trends can take most of what they do.
const FEW_TFS: usize = 3 * MOST_TRENDS;
/// The variance of a state that is on half of the time.
const STATE_VARIANCE: f64 = 0.25;
/// No gene's error counts as less than this share of the mean gene's, since a constant one has no logarithm.
const LEAST_ERROR: f64 = 1e-2;

impl Learner {
    /// One pass over the residuals, each gene scaled by its noise.
    pub fn step_on(&mut self, residuals: &Residuals, precision: &[f64]) {
        self.step(precision.len(), residuals.data.measured(), |gene, row| {
            residuals.fill(gene, row);
            let scale = precision[gene].sqrt();
            row.iter_mut().for_each(|residual| *residual *= scale);
        });
    }

    /// The trends of the data themselves, or of what a first fit leaves of them.
    pub fn start(
        data: &Data,
        first: Activities,
        weights: WeightsView,
        precision: &[f64],
        most: usize,
    ) -> Result<Self> {
        let most = most.min(data.genes().len() / GENES_A_TREND);
        let reading = |activities: Activities, trust: f64, network_cost: f64| {
            let residuals = Residuals::new(data, weights.mean, activities.mean, trust);
            let mut learner = Self::new(precision.len(), data.measured(), most);
            (0..PASSES).for_each(|_| learner.step_on(&residuals, precision));
            let beyond = BeyondTrends::new(data, activities, &learner.trends())?;
            let errors =
                if trust > 0.0 { beyond.squared_errors(data, weights) } else { beyond.scatters(data) };
            let free_energy =
                misfit(data, &errors) + 0.5 * beyond.log_det + learner.complexity(data) + network_cost;
            Ok((free_energy, learner))
        };
        let weights_cost = weights_complexity(data, weights.mean, precision);
        let states_cost = first.mean.len() as f64 * std::f64::consts::LN_2;
        let mut readings = vec![reading(first, 0.0, 0.0)?, reading(first, 1.0, weights_cost + states_cost)?];
        // Trends can stand in for a few TFs almost perfectly, so a few wrong first states must not decide against them.
        if data.pattern.tf_count() <= FEW_TFS {
            let graded = regraded(data, first, weights.mean, precision);
            let exact = Array2::zeros(graded.dim());
            let activities =
                Activities { mean: graded.view(), variance: Some(exact.view()), covariance: None };
            let cost = weights_cost + activities_complexity(data, weights.mean, precision);
            readings.push(reading(activities, 1.0, cost)?);
        }
        readings.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(readings.swap_remove(0).1)
    }

    /// Occam's factor for the trends' profiles. Each gene gives λ² / (1 + λ) of information on a profile's turning
    /// into any one direction, where its prior has the precision of the number of directions.
    fn complexity(&self, data: &Data) -> f64 {
        let genes = data.genes().len() as f64;
        let directions = (self.basis.ncols() - self.strength.len()) as f64;
        let information = |strength: &f64| genes * strength * strength / (1.0 + strength);
        self.strength
            .iter()
            .map(|strength| 0.5 * directions * (information(strength) / directions).ln_1p())
            .sum()
    }
}

/// Minus the log likelihood at each gene's best precision, but for a constant.
fn misfit(data: &Data, errors: &[f64]) -> f64 {
    let floor = LEAST_ERROR * errors.iter().sum::<f64>() / errors.len() as f64 + f64::MIN_POSITIVE;
    data.genes().iter().zip(errors).map(|(y, error)| 0.5 * y.count * (error + floor).ln()).sum()
}

/// The joint activities, about the same means as the first ones, to which the baselines were fitted.
fn regraded(data: &Data, first: Activities, weights: &[f64], precision: &[f64]) -> Array2<f64> {
    let centred = Residuals::new(data, weights, first.mean, 0.0).activity;
    joint(data, weights, precision) + (&first.mean - &centred)
}

/// Occam's factor for the weights.
fn weights_complexity(data: &Data, weights: &[f64], precision: &[f64]) -> f64 {
    let pattern = &data.pattern;
    let mean_square = weights.iter().map(|weight| weight * weight).sum::<f64>() / weights.len() as f64;
    let of_gene = |gene: usize| {
        let information = precision[gene] * data.genes()[gene].count * STATE_VARIANCE;
        0.5 * pattern.edges(gene).len() as f64 * (information * mean_square).ln_1p()
    };
    (0..pattern.gene_count()).map(of_gene).sum()
}

/// Occam's factor for Gaussian activities, and ½ for each one's expected distance from the prior's mean.
fn activities_complexity(data: &Data, weights: &[f64], precision: &[f64]) -> f64 {
    let of_tf = |tf: usize| {
        let information: f64 =
            data.pattern.targets(tf).map(|(gene, edge)| precision[gene] * weights[edge].powi(2)).sum();
        data.replicates()
            .iter()
            .map(|count| 0.5 * (1.0 + (count * information * STATE_VARIANCE).ln_1p()))
            .sum::<f64>()
    };
    (0..data.pattern.tf_count()).map(of_tf).sum()
}
