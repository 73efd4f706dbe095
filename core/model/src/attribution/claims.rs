//! From what several networks say of an edge to its prior odds and its sign: equation 35 of docs/model.md.

use crate::standard::constants::{AGREEMENT, AGREEMENT_POWER, SIGN_MAJORITY};

/// One network's word for one edge.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Claim {
    pub edge: usize,
    /// A number for the network together with the grade that it gives the edge.
    pub grade: usize,
    pub sign: i8,
}

/// The claims of each edge in turn. They must be sorted, with at least one for every edge.
pub fn by_edge(claims: &[Claim]) -> impl Iterator<Item = &[Claim]> + Clone {
    claims.chunk_by(|a, b| a.edge == b.edge)
}

/// The odds of an edge's best grade, times a factor for each further network that has it.
pub(crate) fn odds_of(claims: &[Claim], grade_odds: &[f64]) -> f64 {
    if let [only] = claims {
        return grade_odds[only.grade];
    }
    let factor = |odds: f64| (AGREEMENT * odds.min(1.0).powf(AGREEMENT_POWER)).max(1.0);
    let odds = || claims.iter().map(|claim| grade_odds[claim.grade]);
    let best = odds().fold(0.0, f64::max);
    best / factor(best) * odds().map(factor).product::<f64>()
}

/// By edge: its odds of working, over those of an edge of a plain network.
pub fn edge_odds(claims: &[Claim], grade_odds: &[f64]) -> Vec<f64> {
    by_edge(claims).map(|of_edge| odds_of(of_edge, grade_odds)).collect()
}

/// By edge. Each claim with a sign votes by its grade's odds, and an edge with no clear majority has no sign.
pub fn edge_signs(claims: &[Claim], grade_odds: &[f64]) -> Vec<i8> {
    let of_edge = |of_one_edge: &[Claim]| {
        let votes = |sign: i8| {
            of_one_edge
                .iter()
                .filter(|claim| claim.sign == sign)
                .map(|claim| grade_odds[claim.grade])
                .sum::<f64>()
        };
        i8::from(votes(1) > SIGN_MAJORITY * votes(-1)) - i8::from(votes(-1) > SIGN_MAJORITY * votes(1))
    };
    by_edge(claims).map(of_edge).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agreement_raises_the_odds_and_the_better_grade_decides_the_sign() {
        let grade_odds = [1.0, 1.0, 1.0 / 64.0, 1e-6];
        let claim = |edge, grade, sign| Claim { edge, grade, sign };
        let claims = [
            claim(0, 0, -1),
            claim(1, 0, -1),
            claim(1, 1, 1),
            claim(2, 0, -1),
            claim(2, 2, 1),
            claim(3, 0, 0),
            claim(3, 3, 1),
        ];
        let odds = edge_odds(&claims, &grade_odds);
        for (found, expected) in odds.iter().zip([1.0, 4.0, 2.0, 1.0]) {
            assert!((found - expected).abs() < 1e-12);
        }
        assert_eq!(edge_signs(&claims, &grade_odds), [-1, 0, -1, 1]);
    }
}
