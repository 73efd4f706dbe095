//! The update of the noise precision v, which has a gamma prior (equation 9 of docs/model.md).

use crate::Data;
use crate::numeric::digamma;
use crate::numeric::variance_prior::gamma_prior;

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

/// The part of a posterior that depends only on the number of cells, which most genes share.
pub(crate) struct Shape {
    prior: Gamma,
    count: f64,
    digamma: f64,
    /// The terms of the divergence that the error does not touch.
    constant: f64,
}

/// The posterior of one precision v.
pub(crate) struct Posterior {
    pub mean: f64,
    /// ⟨ln v⟩.
    pub mean_log: f64,
    /// The KL divergence from the prior.
    pub divergence: f64,
}

impl Shape {
    pub fn new(prior: Gamma, count: f64) -> Self {
        let shape = prior.shape + 0.5 * count;
        let constant = libm::lgamma(prior.shape) - prior.shape * prior.rate.ln() - libm::lgamma(shape);
        Self { prior, count, digamma: digamma(shape), constant }
    }

    pub fn posterior(&self, squared_error: f64) -> Posterior {
        let shape = self.prior.shape + 0.5 * self.count;
        let rate = self.prior.rate + 0.5 * squared_error;
        let mean = shape / rate;
        let log_rate = rate.ln();
        let mean_log = self.digamma - log_rate;
        let divergence =
            0.5 * (self.count * mean_log - squared_error * mean) + shape * log_rate + self.constant;
        Posterior { mean, mean_log, divergence }
    }
}

/// One precision for all genes.
pub fn shared(data: &Data, squared_errors: &[f64], prior: Gamma) -> Noise {
    let count = data.genes().iter().map(|gene| gene.count).sum();
    let Posterior { mean, mean_log, divergence } =
        Shape::new(prior, count).posterior(squared_errors.iter().sum());
    let genes = squared_errors.len();
    Noise { precision: vec![mean; genes], log_precision: vec![mean_log; genes], divergence }
}

/// The prior that gives the genes' log variances their observed mean and spread, less the spread that
/// sampling alone would give. Genes that are alike are thus pooled, and others left nearly free.
pub fn learn_prior(data: &Data, squared_errors: &[f64]) -> Gamma {
    let cells: f64 = data.genes().iter().map(|gene| gene.count).sum();
    // A constant gene has no error, and so no logarithm.
    let floor = (1e-2 * squared_errors.iter().sum::<f64>() / cells).max(1e-12 * data.variance());
    let measured = data.genes().iter().zip(squared_errors).filter(|(gene, _)| gene.count > 0.0);
    let (shape, rate) =
        gamma_prior(measured.map(|(gene, error)| ((error / gene.count).max(floor), gene.count)));
    Gamma { shape, rate }
}

/// A precision for each gene, shrunk towards the others' by their common prior.
pub fn per_gene(data: &Data, squared_errors: &[f64], prior: Gamma) -> Noise {
    let mut noise = Noise { precision: Vec::new(), log_precision: Vec::new(), divergence: 0.0 };
    let mut known = Shape::new(prior, 0.0);
    for (gene, &error) in data.genes().iter().zip(squared_errors) {
        if gene.count != known.count {
            known = Shape::new(prior, gene.count);
        }
        let Posterior { mean, mean_log, divergence } = known.posterior(error);
        noise.precision.push(mean);
        noise.log_precision.push(mean_log);
        noise.divergence += divergence;
    }
    noise
}
