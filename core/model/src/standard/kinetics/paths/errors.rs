//! The covariance Σ of all that is in a TF's scores beside its path.
//!
//! The noise and the deviation are independent between series, and W whitens them in each. The baselines and the nuisance
//! N join the series, but are of low rank. So by Woodbury's identity, xᵀ Σ⁻¹ x = |W x|² − |Q W x|², where Q = L⁻¹ N Wᵀ and
//! L Lᵀ is the posterior precision of their coefficients. Each series adds its own part to both W x and Q W x.

use std::ops::Range;

use ndarray::ArrayView2;

use super::super::course::Lagged;
use crate::numeric::dense::{add_product, product, rows_of};
use crate::numeric::linear::{cholesky, substitute_rows};
use crate::standard::trends::Trends;

/// One series, in units of its noise. A row holds every score at every point.
pub(super) struct Scaled {
    scales: Vec<f64>,
    pub values: Vec<f64>,
    /// The rows of N. Each score's baseline comes before its nuisance.
    regressors: Vec<f64>,
    /// The covariance that a deviation with the variance 1 adds.
    deviations: Trends,
}

impl Scaled {
    /// `deviations` has a row for each point.
    pub fn new(scores: &[Lagged], points: Range<usize>, deviations: Vec<f64>, least_noise: f64) -> Self {
        let n = points.len();
        let noise = scores.iter().flat_map(|score| &score.score.noise[points.clone()]);
        let scales = Vec::from_iter(noise.map(|noise| noise.max(least_noise).powf(-0.5)));
        let mut regressors = Vec::new();
        for (place, Lagged { score, .. }) in scores.iter().enumerate() {
            let baseline = vec![1.0; score.values.len()];
            for row in std::iter::once(&baseline[..]).chain(score.nuisance.chunks(baseline.len())) {
                let first = regressors.len() + place * n;
                regressors.resize(regressors.len() + scales.len(), 0.0);
                regressors[first..][..n].copy_from_slice(&row[points.clone()]);
            }
        }
        let values = scores.iter().flat_map(|score| &score.score.values[points.clone()]).copied().collect();
        let deviations = scaled(deviations, &scales);
        let deviations = ArrayView2::from_shape((n, scales.len()), &deviations).expect("it has whole rows");
        Self {
            values: scaled(values, &scales),
            regressors: scaled(regressors, &scales),
            deviations: Trends::of_factors(deviations),
            scales,
        }
    }

    pub fn length(&self) -> usize {
        self.scales.len()
    }

    /// Other rows in these units.
    pub fn of(&self, rows: Vec<f64>) -> Vec<f64> {
        scaled(rows, &self.scales)
    }
}

fn scaled(mut rows: Vec<f64>, scales: &[f64]) -> Vec<f64> {
    for row in rows.chunks_mut(scales.len()) {
        row.iter_mut().zip(scales).for_each(|(value, scale)| *value *= scale);
    }
    rows
}

/// W and Q in one series.
pub(super) struct Whitener {
    deviations: Trends,
    pub projection: Vec<f64>,
    length: usize,
}

impl Whitener {
    /// W x for each row x.
    pub fn whitened(&self, rows: &[f64]) -> Vec<f64> {
        let mut rows = rows.to_vec();
        self.deviations.whiten_rows(&mut rows);
        rows
    }

    /// Q x for each row x.
    pub fn projected(&self, whitened: &[f64]) -> Vec<f64> {
        product(rows_of(whitened, self.length), rows_of(&self.projection, self.length).transpose())
    }
}

pub(super) struct Errors {
    /// By series.
    pub whiteners: Vec<Whitener>,
    /// The rows of Q.
    pub rank: usize,
    /// ln det Σ, less that of the noise.
    pub log_det: f64,
}

impl Errors {
    /// Under a deviation with this variance. `priors` are the precisions of the regressors' coefficients.
    pub fn new(series: &[Scaled], variance: f64, priors: &[f64]) -> Option<Self> {
        let rank = priors.len();
        let mut factor = vec![0.0; rank * rank];
        let mut log_det = 0.0;
        let mut whiteners = Vec::new();
        for scaled in series {
            let deviations = scaled.deviations.times(variance);
            log_det += deviations.log_det();
            let mut projection = scaled.regressors.clone();
            deviations.whiten_rows(&mut projection);
            let rows = rows_of(&projection, scaled.length());
            add_product(&mut factor, 1.0, rows, rows.transpose());
            whiteners.push(Whitener { deviations, projection, length: scaled.length() });
        }
        for (pivot, prior) in factor.iter_mut().step_by(rank + 1).zip(priors) {
            // With almost no noise, rounding would outweigh the prior.
            *pivot += prior + f64::EPSILON.powf(0.75) * *pivot;
        }
        log_det += cholesky(&mut factor, rank)?;
        for Whitener { projection, length, .. } in &mut whiteners {
            substitute_rows(&factor, 0.0, projection, *length);
        }
        Some(Self { whiteners, rank, log_det })
    }
}
