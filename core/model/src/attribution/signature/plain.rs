//! Equations 15 and 16 of docs/model.md, one number at a time. The vector path is tested against this.

use crate::Pattern;
use crate::data::orientation::likely_signs;
use crate::standard::Constants;
use crate::standard::constants::{FOLLOWING_ODDS, TAILS};

use super::Signature;

/// One point of the grid: how a TF acts.
#[derive(Debug, Clone, Copy)]
pub struct Way {
    pub signature: usize,
    pub is_up: bool,
    pub tail: f64,
    pub odds: f64,
    /// The prior probability of this way, or for a held TF its posterior.
    pub probability: f64,
}

pub struct Plain<'a> {
    pattern: &'a Pattern,
    signatures: &'a [Signature],
    /// By edge: the probability that a follower goes the way of its TF.
    raises: Vec<f64>,
}

impl<'a> Plain<'a> {
    pub fn new(pattern: &'a Pattern, signatures: &'a [Signature], constants: &Constants) -> Self {
        let raises = |sign: f64| 0.5 + sign * (constants.sign_reliability - 0.5);
        Self { pattern, signatures, raises: likely_signs(pattern).into_iter().map(raises).collect() }
    }

    /// The whole grid, with its prior.
    pub fn ways(&self) -> Vec<Way> {
        let size = (2 * TAILS.len() * FOLLOWING_ODDS.len()) as f64;
        let mut ways = Vec::new();
        for (signature, Signature { prior, .. }) in self.signatures.iter().enumerate() {
            for is_up in [true, false] {
                for tail in TAILS {
                    for odds in FOLLOWING_ODDS {
                        ways.push(Way { signature, is_up, tail, odds, probability: prior / size });
                    }
                }
            }
        }
        ways
    }

    /// The density of a gene's rank if it lies in the top tail, or else in the bottom one.
    fn density(&self, gene: usize, way: &Way, is_top: bool) -> f64 {
        let direction = if is_top { 1.0 } else { -1.0 };
        let values = &self.signatures[way.signature].values;
        let present = Vec::from_iter(values.iter().filter(|value| !value.is_nan()));
        let ahead = present.iter().filter(|&&value| direction * (value - values[gene]) > 0.0).count();
        let ties = present.iter().filter(|&&&value| value == values[gene]).count();
        let beta = |rank: usize| ((rank as f64 + 0.5) / present.len() as f64).powf(way.tail - 1.0);
        let mean = |ranks: std::ops::Range<usize>| ranks.clone().map(beta).sum::<f64>() / ranks.len() as f64;
        mean(ahead..ahead + ties) / mean(0..present.len())
    }

    /// f of equation 15.
    pub fn following(&self, gene: usize, edge: usize, way: &Way) -> f64 {
        let raises = self.raises[edge];
        raises * self.density(gene, way, way.is_up) + (1.0 - raises) * self.density(gene, way, !way.is_up)
    }

    /// Equation 16. Gives the log Bayes factor, and the TF's ways with their posterior.
    pub fn judge(&self, tf: usize, counts: &[f64], held: &[(usize, Vec<Way>)]) -> (f64, Vec<Way>) {
        let mut ways = self.ways();
        for (gene, edge) in self.pattern.targets(tf) {
            if self.signatures[0].values[gene].is_nan() {
                continue;
            }
            let mut numerator = 1.0;
            let mut denominator = 1.0;
            for (other, posterior) in held {
                let Some((_, of_other)) = self.pattern.targets(*other).find(|&(target, _)| target == gene)
                else {
                    continue;
                };
                for way in posterior {
                    let odds = way.odds * self.pattern.odds()[of_other];
                    numerator += way.probability * odds * self.following(gene, of_other, way);
                    denominator += way.probability * odds;
                }
            }
            for way in &mut ways {
                let odds = way.odds * self.pattern.odds()[edge];
                let with = (numerator + odds * self.following(gene, edge, way)) / (denominator + odds);
                way.probability *= (with * denominator / numerator).powf(counts[edge]);
            }
        }
        let factor: f64 = ways.iter().map(|way| way.probability).sum();
        ways.iter_mut().for_each(|way| way.probability /= factor);
        (factor.ln(), ways)
    }
}
