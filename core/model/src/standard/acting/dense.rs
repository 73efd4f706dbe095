//! The evidence that a TF moves all its targets a little, each the way of its sign.
//!
//! Each gene counts by its direction u alone, and the TF's score is z = Σ x u, where x is the target's sign. Over
//! arbitrary genes z is Gaussian by the central limit theorem, however the genes cluster. If the TF acts, the variance
//! of z is 1 + s times as large.

use super::Scene;
use super::regulon::Target;
use crate::numeric::dense::{product, rows_of};
use crate::numeric::normalise_logs;
use crate::numeric::simd::{add_scaled, dot};
use crate::paper::noise::Gamma;
use crate::standard::Constants;
use crate::standard::constants::MULTIPLES;

/// A gene's whitened residual, and the prior on its precision.
pub(crate) type Row<'a> = (&'a [f64], Gamma);

/// The directions of arbitrary genes.
pub(crate) struct Directions {
    mean: Vec<f64>,
    /// The trace of their covariance C.
    trace: f64,
    /// (tr C)² / tr C²: the degrees of freedom of the χ² that has the mean and variance of |z|².
    pub freedom: f64,
}

/// What scales a residual of this squared length to a direction. The prior's rate keeps a flat gene short.
#[inline(always)]
pub(super) fn per_length(square: f64, prior: Gamma) -> f64 {
    1.0 / (square + prior.rate / prior.shape).sqrt()
}

impl Directions {
    pub fn new(genes: &[Row], constants: &Constants) -> Self {
        let length = genes[0].0.len();
        let scales =
            Vec::from_iter(genes.iter().map(|&(residual, prior)| per_length(dot(residual, residual), prior)));
        let mut mean = vec![0.0; length];
        let mut trace = 0.0;
        for ((residual, _), scale) in genes.iter().zip(&scales) {
            add_scaled(&mut mean, scale / genes.len() as f64, residual);
            trace += scale * scale * dot(residual, residual) / genes.len() as f64;
        }
        trace -= dot(&mean, &mean);

        // tr C² is the mean squared product of two different genes.
        let centred = |gene: usize| {
            let scale = scales[gene];
            genes[gene].0.iter().zip(&mean).map(move |(value, mean)| scale * value - mean)
        };
        let sampled = Vec::from_iter(
            (0..genes.len()).step_by(genes.len().div_ceil(constants.background_genes)).flat_map(centred),
        );
        let rows = rows_of(&sampled, length);
        let gram = if rows.nrows() < length {
            product(rows, rows.transpose())
        } else {
            product(rows.transpose(), rows)
        };
        let with_itself: f64 = sampled.chunks(length).map(|u| dot(u, u).powi(2)).sum();
        let pairs = (rows.nrows() * rows.nrows().saturating_sub(1)).max(1) as f64;
        let squared = ((dot(&gram, &gram) - with_itself) / pairs).max(f64::MIN_POSITIVE);
        Self { mean, trace, freedom: (trace * trace / squared).clamp(1.0, length as f64) }
    }

    /// |z|², scaled to the χ², from each target's residual, its sign, and what it counts for. An unknown sign counts as raising.
    #[inline(always)]
    pub fn chi_squared<'a>(&self, targets: impl Iterator<Item = (Row<'a>, i8, f64)>) -> f64 {
        let mut score = vec![0.0; self.mean.len()];
        let mut sum = 0.0;
        let mut variance = 0.0;
        for ((residual, prior), sign, count) in targets {
            let x = if sign < 0 { -count } else { count };
            add_scaled(&mut score, x * per_length(dot(residual, residual), prior), residual);
            sum += x;
            // An operon of n genes that each count for w adds n w.
            variance += count;
        }
        add_scaled(&mut score, -sum, &self.mean);
        if self.trace > 0.0 { self.freedom * dot(&score, &score) / (variance * self.trace) } else { 0.0 }
    }
}

impl Scene<'_> {
    /// The log Bayes factor.
    #[inline(always)]
    pub(super) fn dense_evidence(&self, targets: &[Target]) -> f64 {
        let rows = targets.iter().map(|own| {
            ((&own.cavity.filtered[..], self.noise_priors[own.gene]), own.sign, self.counts[own.gene])
        });
        let chi_squared = self.directions.chi_squared(rows);
        let freedom = self.directions.freedom;
        let at = |s: f64| 0.5 * (chi_squared * s / (1.0 + s) - freedom * s.ln_1p());
        // The standard deviation of |z|² under noise is √(2/D) of its mean, in D dimensions.
        let least = self.constants.least_excess / freedom.sqrt();
        normalise_logs(&mut MULTIPLES.map(|multiple| at(least * multiple))) - (MULTIPLES.len() as f64).ln()
    }
}
