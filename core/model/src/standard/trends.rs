//! Noise that is correlated across samples: hidden trends that reach every gene.
//!
//! A gene's noise has covariance Σ / v_g, with Ω = I + Σ_k λ_k u_k u_kᵀ. That is the same as a few hidden factors
//! √λ_k u_k on which each gene has a random loading. Everything here costs genes × samples × trends. See equations 10 and 11 of
//! docs/model.md.

mod learn;
mod statistics;

use ndarray::{Array2, ArrayView2};

pub(crate) use learn::Method;
pub use learn::{Learner, MOST_TRENDS};
pub use statistics::BeyondTrends;

use crate::numeric::dense::{add_product, product, rows_of};
use crate::numeric::eigen;
use crate::numeric::linear::{cholesky, solve};
use crate::numeric::rows::Rows;
use crate::numeric::simd::{add_scaled, dot, sum};
use crate::{Data, row};

/// The covariance Σ of the noise across samples.
#[derive(Debug, Clone)]
pub struct Trends {
    /// Trends by samples: the u_k, which are orthonormal and each sum to 0.
    basis: Array2<f64>,
    /// The λ_k: each trend's variance, in units of the independent noise.
    strength: Vec<f64>,
}

impl Trends {
    /// Independent noise.
    pub fn none(samples: usize) -> Self {
        Self { basis: Array2::zeros((0, samples)), strength: Vec::new() }
    }

    /// Keeps the trends that have any strength. Their profiles are made orthonormal, as damped ones are not.
    pub fn new(basis: ArrayView2<f64>, strength: &[f64]) -> Self {
        let kept: Vec<usize> = (0..strength.len()).filter(|&k| strength[k] > 0.0).collect();
        let mut basis = Array2::from_shape_fn((kept.len(), basis.ncols()), |(k, at)| basis[[kept[k], at]]);
        eigen::orthonormalise(&mut basis);
        Self { basis, strength: kept.iter().map(|&k| strength[k]).collect() }
    }

    pub fn count(&self) -> usize {
        self.strength.len()
    }

    /// Trends by samples: the factors F, with Ω = I + FᵀF.
    pub fn factors(&self) -> Array2<f64> {
        Array2::from_shape_fn(self.basis.dim(), |(k, sample)| {
            self.strength[k].sqrt() * self.basis[[k, sample]]
        })
    }

    /// Replaces x by Σ^−½ x.
    #[inline(always)]
    pub fn whiten(&self, values: &mut [f64]) {
        for (k, strength) in self.strength.iter().enumerate() {
            let profile = row(self.basis.view(), k);
            let removed = 1.0 - 1.0 / (1.0 + strength).sqrt();
            add_scaled(values, -removed * dot(values, profile), profile);
        }
    }

    /// Replaces x by Σ^½ x, which undoes [`Trends::whiten`].
    pub(crate) fn colour(&self, values: &mut [f64]) {
        let all = Vec::from_iter(0..self.count());
        let mut along = vec![0.0; all.len()];
        Rows::of(&self.basis).dots(&all, values, &mut along);
        along
            .iter_mut()
            .zip(&self.strength)
            .for_each(|(along, strength)| *along *= (1.0 + strength).sqrt() - 1.0);
        Rows::of(&self.basis).add(&all, 1.0, &along, values);
    }

    /// The diagonal of Ω⁻¹.
    pub(crate) fn precisions(&self) -> Vec<f64> {
        let lost = |at: usize| {
            self.iter().map(|(strength, u)| u[at].powi(2) * strength / (1.0 + strength)).sum::<f64>()
        };
        (0..self.basis.ncols()).map(|at| 1.0 - lost(at)).collect()
    }

    /// These trends, each with this multiple of its strength.
    pub(crate) fn times(&self, factor: f64) -> Self {
        Self {
            basis: self.basis.clone(),
            strength: self.strength.iter().map(|strength| factor * strength).collect(),
        }
    }

    /// ln det Σ.
    pub fn log_det(&self) -> f64 {
        self.strength.iter().map(|strength| strength.ln_1p()).sum()
    }

    /// Multiplies each row of a row-major block by Ω^−½.
    pub(crate) fn whiten_rows(&self, rows: &mut [f64]) {
        let basis = rows_of(crate::flat(self.basis.view()), self.basis.ncols());
        let mut along = product(rows_of(rows, basis.ncols()), basis.transpose());
        let removed = self.strength.iter().map(|strength| 1.0 - 1.0 / (1.0 + strength).sqrt());
        let removed = Vec::from_iter(removed);
        if self.count() > 0 {
            for along in along.chunks_mut(self.count()) {
                along.iter_mut().zip(&removed).for_each(|(along, removed)| *along *= removed);
            }
            add_product(rows, -1.0, rows_of(&along, self.count()), basis);
        }
    }

    /// Replaces x by Ω⁻¹ x: what is left of it once the trends have taken their expected share.
    pub fn remove(&self, values: &mut [f64]) {
        self.whiten(values);
        self.whiten(values);
    }

    /// Replaces each NaN by its expectation given the other values.
    pub fn fill_holes(&self, values: &mut [f64]) {
        if !sum(values).is_nan() {
            return;
        }
        let holes: Vec<usize> = (0..values.len()).filter(|&sample| values[sample].is_nan()).collect();
        holes.iter().for_each(|&sample| values[sample] = 0.0);
        // The loadings on the u_k have the precision diag(1 + 1/λ), less the holes' share.
        let count = self.count();
        let mut precision = vec![0.0; count * count];
        for (k, l) in ndarray::indices((count, count)) {
            let missing: f64 = holes.iter().map(|&at| self.basis[[k, at]] * self.basis[[l, at]]).sum();
            let whole = if k == l { 1.0 + 1.0 / self.strength[k] } else { 0.0 };
            precision[k * count + l] = whole - missing;
        }
        let mut loadings: Vec<f64> = (0..count).map(|k| dot(values, row(self.basis.view(), k))).collect();
        if cholesky(&mut precision, count).is_some() {
            solve(&precision, &mut loadings);
            for sample in holes {
                values[sample] = (0..count).map(|k| loadings[k] * self.basis[[k, sample]]).sum();
            }
        }
    }

    /// The trends of the replicates' means, each of which is scaled by the square root of its number of replicates.
    pub fn at_points(&self, data: &Data) -> Self {
        let mut factors = Array2::zeros((self.count(), data.point_count()));
        for (k, by_sample) in self.factors().rows().into_iter().enumerate() {
            data.pool(&by_sample.to_vec(), crate::row_mut(&mut factors, k));
        }
        Self::of_factors(factors.view())
    }

    /// The sum of some covariances, each scaled to the same trace, in units of the sum's independent noise.
    pub(crate) fn averaged(all: &[Self]) -> Self {
        let weight =
            |trends: &Self| 1.0 / (trends.basis.ncols() as f64 + trends.strength.iter().sum::<f64>());
        let total: f64 = all.iter().map(weight).sum();
        let factors: Vec<Array2<f64>> =
            all.iter().map(|trends| trends.factors() * (weight(trends) / total).sqrt()).collect();
        let views: Vec<ArrayView2<f64>> = factors.iter().map(|factors| factors.view()).collect();
        Self::of_factors(
            ndarray::concatenate(ndarray::Axis(0), &views).expect("they are on the same points").view(),
        )
    }

    /// Ω = I + FᵀF for any factors F.
    pub fn of_factors(factors: ArrayView2<f64>) -> Self {
        let (strength, rotation) = eigen::symmetric(factors.dot(&factors.t()).view());
        // More factors than columns leave eigenvalues that are only rounding.
        let least = f64::EPSILON.sqrt() * strength.first().unwrap_or(&0.0);
        let strength: Vec<f64> = strength.into_iter().take_while(|&strength| strength > least).collect();
        Self::new(rotation.dot(&factors).view(), &strength)
    }

    /// Each trend's strength λ_k and profile u_k.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (f64, &[f64])> {
        self.strength.iter().enumerate().map(|(k, &strength)| (strength, row(self.basis.view(), k)))
    }

    /// The diagonal of Σ − I.
    pub(crate) fn variances(&self) -> Vec<f64> {
        let variance =
            |at: usize| self.iter().map(|(strength, profile)| strength * profile[at].powi(2)).sum();
        (0..self.basis.ncols()).map(variance).collect()
    }
}
