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
