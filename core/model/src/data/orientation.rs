//! Which of a TF's two states is called on.
//!
//! With a baseline and a free first state, reversing a path and negating its weights changes nothing
//! in the likelihood. The network's signs settle it through the prior, and without them a rule must.

use crate::Pattern;

pub fn is_unsigned(pattern: &Pattern, tf: usize) -> bool {
    pattern.targets(tf).all(|(_, edge)| pattern.signs()[edge] == 0)
}

/// Each of a TF's weights times its edge's sign; in a TF that has no signs, times 1.
fn aligned<'a>(pattern: &'a Pattern, weights: &'a [f64], tf: usize) -> impl Iterator<Item = f64> + 'a {
    let unsigned = is_unsigned(pattern, tf);
    let known = pattern.targets(tf).filter(move |(_, edge)| unsigned || pattern.signs()[*edge] != 0);
    known.map(move |(_, edge)| if pattern.signs()[edge] < 0 { -weights[edge] } else { weights[edge] })
}

/// Positive if a TF's weights go with its signs on the whole.
pub fn agreement(pattern: &Pattern, weights: &[f64], tf: usize) -> f64 {
    aligned(pattern, weights, tf).sum()
}

/// The share of a TF's targets that go the way of their signs, or with no signs, up.
pub fn agreeing_share(pattern: &Pattern, weights: &[f64], tf: usize) -> f64 {
    let count = aligned(pattern, weights, tf).count().max(1);
    aligned(pattern, weights, tf).filter(|&weight| weight > 0.0).count() as f64 / count as f64
}

/// The TF has no signs, and most of its targets go down when it is on. The weights' sum breaks a tie.
pub fn is_upside_down(pattern: &Pattern, weights: &[f64], tf: usize) -> bool {
    let votes =
        || aligned(pattern, weights, tf).map(|weight| i64::from(weight > 0.0) - i64::from(weight < 0.0));
    is_unsigned(pattern, tf) && (votes().sum::<i64>(), agreement(pattern, weights, tf)) < (0, 0.0)
}

/// At least half of a TF's edges have a sign.
pub fn is_mostly_signed(pattern: &Pattern, tf: usize) -> bool {
    2 * pattern.targets(tf).filter(|&(_, edge)| pattern.signs()[edge] != 0).count()
        >= pattern.target_count(tf)
}

/// Each edge's sign. An unknown one is the mean over its TF's edges, with the unknown ones counted as raising, so
/// that a few signs count as a few.
pub fn expected_signs(pattern: &Pattern) -> Vec<f64> {
    let mut signs: Vec<f64> = pattern.signs().iter().map(|&sign| if sign < 0 { -1.0 } else { 1.0 }).collect();
    for tf in 0..pattern.tf_count() {
        let usual =
            pattern.targets(tf).map(|(_, edge)| signs[edge]).sum::<f64>() / pattern.target_count(tf) as f64;
        for (_, edge) in pattern.targets(tf).filter(|&(_, edge)| pattern.signs()[edge] == 0) {
            signs[edge] = usual;
        }
    }
    signs
}

/// The TF is mostly unsigned, and most of its `loadings` go against their [`expected_signs`].
pub fn goes_against(pattern: &Pattern, expected: &[f64], loadings: &[f64], tf: usize) -> bool {
    let votes: f64 = pattern.targets(tf).map(|(_, edge)| expected[edge] * loadings[edge].signum()).sum();
    let size: f64 = pattern.targets(tf).map(|(_, edge)| expected[edge] * loadings[edge]).sum();
    !is_mostly_signed(pattern, tf) && (votes, size) < (0.0, 0.0)
}

/// The edges of unknown sign count as this many signed ones at most. So a few signs do not turn a large regulon over, and a
/// clear majority of them does, however many edges have none.
const UNSIGNED_VOTES: f64 = 4.0;

/// The way in which a TF is taken to move its targets of unknown sign: 1, or −1 if the known signs make it a repressor.
pub(crate) fn usual_sign(pattern: &Pattern, tf: usize) -> f64 {
    let [mut known, mut unknown] = [0.0; 2];
    for (_, edge) in pattern.targets(tf) {
        let sign = pattern.signs()[edge];
        known += pattern.beliefs()[edge] * f64::from(sign);
        unknown += pattern.beliefs()[edge] * f64::from(sign == 0);
    }
    if known + unknown.min(UNSIGNED_VOTES) < 0.0 { -1.0 } else { 1.0 }
}

/// A known sign, or else the TF's `usual` one.
#[inline(always)]
pub(crate) fn sign_or(sign: f64, usual: f64) -> f64 {
    if sign == 0.0 { usual } else { sign }
}

/// Each edge's sign. An unknown one is the mean over its TF's edges, with the unknown ones at their [`usual_sign`].
pub(crate) fn likely_signs(pattern: &Pattern) -> Vec<f64> {
    let mut signs = Vec::from_iter(pattern.signs().iter().map(|&sign| f64::from(sign)));
    for tf in 0..pattern.tf_count() {
        let usual = usual_sign(pattern, tf);
        let vote = |(_, edge): (usize, usize)| pattern.beliefs()[edge] * sign_or(signs[edge], usual);
        let mean = pattern.targets(tf).map(vote).sum::<f64>() / pattern.believed_count(tf);
        pattern.targets(tf).for_each(|(_, edge)| signs[edge] = sign_or(signs[edge], mean));
    }
    signs
}

/// By edge: its likely sign, times the probability that it can work. That is its prior mean, but for a factor.
pub(crate) fn prior_weights(pattern: &Pattern) -> Vec<f64> {
    likely_signs(pattern).iter().zip(pattern.beliefs()).map(|(sign, belief)| sign * belief).collect()
}

/// The votes of a TF's edges on whether its weights are the right way up.
#[doc(hidden)]
#[derive(Debug, Clone, Copy)]
pub struct Votes {
    usual_sign: f64,
    /// The working edges that go with their known signs, less those that go against them.
    of_signed: f64,
    /// The working edges of unknown sign that go the usual way, less those that go against it, and the number that work.
    of_unsigned: f64,
    unsigned: f64,
}

impl Votes {
    pub(crate) fn new(usual_sign: f64) -> Self {
        Self { usual_sign, of_signed: 0.0, of_unsigned: 0.0, unsigned: 0.0 }
    }

    /// Each edge works with its probability in `works`, and goes the way of its weight.
    pub fn of_weights(pattern: &Pattern, weights: &[f64], works: &[f64], tf: usize) -> Self {
        let mut votes = Self::new(usual_sign(pattern, tf));
        for (_, edge) in pattern.targets(tf) {
            let [raises, lowers] =
                [weights[edge] > 0.0, weights[edge] < 0.0].map(|is| works[edge] * f64::from(is));
            votes.add(pattern.signs()[edge].into(), raises, lowers);
        }
        votes
    }

    /// Adds an edge that `raises` and `lowers` its target with these probabilities.
    pub(crate) fn add(&mut self, sign: f64, raises: f64, lowers: f64) {
        if sign == 0.0 {
            self.of_unsigned += self.usual_sign * (raises - lowers);
            self.unsigned += raises + lowers;
        } else {
            self.of_signed += sign * (raises - lowers);
        }
    }

    /// The edges of unknown sign vote as one block.
    fn block(&self) -> f64 {
        self.unsigned.min(UNSIGNED_VOTES).copysign(self.of_unsigned)
    }

    pub fn is_upside_down(&self) -> bool {
        self.of_signed + self.block() < 0.0
    }

    /// The network's signs decide, and not the convention that a TF raises most of its targets.
    pub fn go_by_signs(&self) -> bool {
        self.usual_sign < 0.0 || self.of_signed.abs() > self.block().abs()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Edge;

    /// One TF with so many repressing edges, and 60 of unknown sign.
    fn regulon(repressing: usize) -> Pattern {
        let edge = |gene: usize| Edge { gene, tf: 0, sign: -i8::from(gene < repressing) };
        Pattern::new(repressing + 60, 1, &Vec::from_iter((0..repressing + 60).map(edge))).unwrap()
    }

    #[test]
    fn a_few_signs_leave_a_regulon_as_it_was_and_many_turn_it() {
        for (repressing, by_signs) in [(0, false), (3, false), (5, true), (17, true)] {
            let pattern = regulon(repressing);
            let ones = vec![1.0; pattern.edge_count()];
            let votes = Votes::of_weights(&pattern, &ones, &ones, 0);
            assert_eq!([votes.is_upside_down(), votes.go_by_signs()], [by_signs; 2]);
            let of_unknown = if by_signs { -1.0 } else { (60.0 - repressing as f64) / ones.len() as f64 };
            assert_eq!(likely_signs(&pattern)[repressing], of_unknown);
        }
    }
}
