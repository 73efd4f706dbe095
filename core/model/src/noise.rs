//! The update of the noise precision v, which has a gamma prior.

use crate::Data;
use crate::numeric::digamma;

/// The approximate posterior of each gene's noise precision, owned or borrowed.
#[derive(Debug, Clone, Copy)]
pub struct Noise<Values = Vec<f64>> {
    /// `<v>`.
    pub precision: Values,
    /// `<ln v>`.
    pub log_precision: Values,
    /// This factor's share of the free energy: its KL divergence from the prior.
    pub divergence: f64,
}

pub type NoiseView<'a> = Noise<&'a [f64]>;

impl Noise {
    /// A precision that is known, and the same for every gene.
    pub fn known(precision: f64, genes: usize) -> Self {
        Self {
            precision: vec![precision; genes],
            log_precision: vec![precision.ln(); genes],
            divergence: 0.0,
        }
    }

    pub fn view(&self) -> NoiseView<'_> {
        Noise { precision: &self.precision, log_precision: &self.log_precision, divergence: self.divergence }
    }
}

/// The density ∝ v^(shape − 1) exp(−rate v).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gamma {
    pub shape: f64,
    pub rate: f64,
}

impl Gamma {
    fn posterior(self, count: f64, squared_error: f64) -> Self {
        Self { shape: self.shape + 0.5 * count, rate: self.rate + 0.5 * squared_error }
    }

    /// <v>, <ln v>, and the KL divergence from `prior`.
    fn summary(self, prior: Self) -> (f64, f64, f64) {
        let (mean, log_mean) = (self.shape / self.rate, digamma(self.shape) - self.rate.ln());
        let log_normaliser = |gamma: Self| libm::lgamma(gamma.shape) - gamma.shape * gamma.rate.ln();
        let divergence = (self.shape - prior.shape) * log_mean - (self.rate - prior.rate) * mean
            + log_normaliser(prior)
            - log_normaliser(self);
        (mean, log_mean, divergence)
    }
}

/// One precision for all genes.
pub fn shared(data: &Data, squared_errors: &[f64], prior: Gamma) -> Noise {
    let count = data.genes().iter().map(|gene| gene.count).sum();
    let (mean, log_mean, divergence) = prior.posterior(count, squared_errors.iter().sum()).summary(prior);
    let genes = squared_errors.len();
    Noise { precision: vec![mean; genes], log_precision: vec![log_mean; genes], divergence }
}
