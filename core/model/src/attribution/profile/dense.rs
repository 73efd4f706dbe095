//! The evidence that a TF moves all its targets a little, each the way of its sign.
//!
//! Each gene counts by its direction u alone, and the TF's score is z = Σ x u, where x is the target's sign times its belief. Over
//! arbitrary genes z is Gaussian by the central limit theorem, however the genes cluster. If the TF acts, the variance
//! of z is 1 + s times as large.

use super::ProfileEvidence;
use super::targets::Targets;
use crate::Data;
use crate::numeric::dense::{rows_of, squared_gram};
use crate::numeric::simd::{add_scaled, dot};
use crate::numeric::{normalise_logs, sort_key};
use crate::paper::noise::Gamma;
use crate::standard::Constants;
use crate::standard::constants::MULTIPLES;

/// The directions of arbitrary genes.
#[derive(Default)]
pub(crate) struct Directions {
    mean: Vec<f64>,
    /// The trace of their covariance C.
    trace: f64,
    /// (tr C)² / tr C²: the degrees of freedom of the χ² that has the mean and variance of |z|².
    pub freedom: f64,
}

/// One target in a sum of directions.
pub(crate) struct Term {
    /// The share of an independent gene that it counts for.
    pub count: f64,
    /// Its belief, times its sign or else its TF's usual one.
    pub weight: f64,
}

/// What scales a residual of this squared length to a direction. The prior's rate keeps a flat gene short.
#[inline(always)]
pub(crate) fn per_length(square: f64, prior: Gamma) -> f64 {
    1.0 / (square + prior.rate / prior.shape).sqrt()
}

/// The genes that stand for all. They are evenly spaced in the order of their variances, which names do not change.
pub(crate) fn spaced(data: &Data, constants: &Constants) -> Vec<usize> {
    let mut genes = Vec::from_iter(0..data.genes().len());
    // In single precision, so that variances which differ only by rounding are ordered by their genes' other moments.
    genes.sort_by_cached_key(|&gene| {
        let y = &data.genes()[gene];
        let cubes = data.expression(gene).iter().filter(|y| !y.is_nan()).map(|y| y.powi(3)).sum();
        [y.scatter, cubes, y.mean].map(|value| sort_key((value as f32).into()))
    });
    let count = genes.len().min(constants.background_genes);
    (0..count).map(|place| genes[(2 * place + 1) * genes.len() / (2 * count)]).collect()
}

impl Directions {
    /// Takes each gene's [`per_length`] and squared length, the sum of all the directions, and the [`spaced`] genes with
    /// their residuals.
    pub fn new<'a>(
        scales: &[f64],
        squares: &[f64],
        sum: &[f64],
        sampled: impl Iterator<Item = (usize, &'a [f64])>,
    ) -> Self {
        let (genes, length) = (scales.len() as f64, sum.len());
        let mean = Vec::from_iter(sum.iter().map(|sum| sum / genes));
        let mean_square =
            scales.iter().zip(squares).map(|(scale, square)| scale * scale * square).sum::<f64>() / genes;
        let trace = mean_square - dot(&mean, &mean);

        // tr C² is the mean squared product of two different genes.
        let mut centred = Vec::with_capacity(sampled.size_hint().0 * length);
        for (gene, residual) in sampled {
            centred.extend(residual.iter().zip(&mean).map(|(value, mean)| scales[gene] * value - mean));
        }
        let rows = rows_of(&centred, length);
        let with_itself: f64 = centred.chunks(length).map(|u| dot(u, u).powi(2)).sum();
        let pairs = (rows.nrows() * rows.nrows().saturating_sub(1)).max(1) as f64;
        let squared = ((squared_gram(rows) - with_itself) / pairs).max(f64::MIN_POSITIVE);
        Self { mean, trace, freedom: (trace * trace / squared).clamp(1.0, length as f64) }
    }

    /// |z|², scaled to the χ². Takes Σ count · weight · u.
    pub fn chi_squared(&self, mut score: Vec<f64>, terms: impl Iterator<Item = Term>) -> f64 {
        let [mut sum, mut variance] = [0.0; 2];
        for Term { count, weight } in terms {
            sum += count * weight;
            // An operon of n genes that each count for w adds n w to the variance.
            variance += count * weight * weight;
        }
        add_scaled(&mut score, -sum, &self.mean);
        if self.trace > 0.0 { self.freedom * dot(&score, &score) / (variance * self.trace) } else { 0.0 }
    }
}

impl ProfileEvidence<'_> {
    /// The directions of the genes' M r.
    pub(super) fn directions(&self) -> Directions {
        let squares = Vec::from_iter(self.cavities.iter().map(|cavity| cavity.sizes.filtered));
        let priors = &self.nuisance.priors;
        let scales =
            Vec::from_iter(squares.iter().zip(priors).map(|(&square, &prior)| per_length(square, prior)));
        let mut sum = vec![0.0; self.genes().length()];
        let filtered = |gene: usize| self.background.filtered_gene(gene);
        scales.iter().enumerate().for_each(|(gene, &scale)| add_scaled(&mut sum, scale, filtered(gene)));
        Directions::new(
            &scales,
            &squares,
            &sum,
            self.background.sample().iter().map(|&gene| (gene, filtered(gene))),
        )
    }

    /// The log Bayes factor.
    pub(super) fn dense_evidence(&self, targets: &Targets) -> f64 {
        let factors = self.signed_directions(targets, |term| term.filtered);
        let beliefs = targets.beliefs.as_flattened();
        let term = |place: usize| Term {
            count: targets.all[place].count,
            weight: beliefs[place].copysign(factors[place]),
        };
        let terms = || (0..factors.len()).map(term);
        let chi_squared = self.directions.chi_squared(targets.sum_filtered(&factors), terms());
        let freedom = self.directions.freedom;
        let at = |s: f64| 0.5 * (chi_squared * s / (1.0 + s) - freedom * s.ln_1p());
        // A target's expected weight goes with its belief, so the excess goes with the square of a usual working edge's.
        let moment = |power: i32| terms().map(|term| term.count * term.weight.abs().powi(power)).sum::<f64>();
        // The standard deviation of |z|² under noise is √(2/D) of its mean, in D dimensions.
        let least = self.constants.least_excess / freedom.sqrt() * (moment(2) / moment(1)).powi(2);
        normalise_logs(&mut MULTIPLES.map(|multiple| at(least * multiple))) - (MULTIPLES.len() as f64).ln()
    }
}
