//! Tests each regulon's profile against those of random regulons, as contrasts do.
//!
//! The statistic is |Σ w x|² + Σ w² |x|² over the targets: how far they move together the way of their signs, and how
//! far they move at all.

mod decoys;
mod whitened;

use rayon::prelude::*;

use crate::numeric::simd::{add_scaled, dot, vectorised};
use crate::summary::description::network_loadings;
use crate::{Pattern, row};
pub use decoys::Decoys;
pub(crate) use whitened::Whitened;

/// The evidence for each TF.
#[derive(Debug, Clone)]
pub struct Response {
    /// By TF: ln p.
    pub log_p: Vec<f64>,
    /// By edge, with length 1 for each TF: the expected signs, strengthened for a target that moves with the rest of
    /// its regulon and weakened for one that moves against it. No sign is reversed.
    pub direction: Vec<f64>,
}

/// Each TF's statistic, and the genes from which decoys are drawn. Decoys change little from sweep to sweep, so they can be kept.
pub struct Regulons<'a> {
    pattern: &'a Pattern,
    whitened: Whitened,
    regulons: Vec<Regulon>,
}

impl<'a> Regulons<'a> {
    pub(crate) fn of_profiles(credit: Credit<'a, '_>, whitened: Whitened) -> Self {
        let loadings = network_loadings(credit.pattern, &Default::default());
        let regulon = |tf: usize| {
            vectorised(
                #[inline(always)]
                || whitened.regulon(credit, &loadings, tf),
            )
        };
        let regulons = (0..credit.pattern.tf_count()).into_par_iter().with_max_len(16).map(regulon).collect();
        Self { pattern: credit.pattern, whitened, regulons }
    }

    pub fn decoys(&self, count: usize, seed: u64) -> Decoys {
        Decoys::draw(
            &self.whitened,
            &Vec::from_iter(self.regulons.iter().map(|regulon| regulon.size)),
            count,
            seed,
        )
    }

    /// Tests every TF against the random regulons of its own size.
    pub fn against(&self, decoys: &Decoys) -> Response {
        let mut direction = vec![0.0; self.pattern.edge_count()];
        for (tf, regulon) in self.regulons.iter().enumerate() {
            self.pattern
                .targets(tf)
                .zip(&regulon.direction)
                .for_each(|((_, edge), &value)| direction[edge] = value);
        }
        self.pattern.normalise_regulons(&mut direction);
        let log_p =
            self.regulons.iter().map(|regulon| decoys.log_p(regulon.size, regulon.statistic)).collect();
        Response { log_p, direction }
    }
}

/// What a fit has taken from each gene on account of each TF: trust × weight × activity.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Credit<'a, 'w> {
    pub pattern: &'a Pattern,
    pub weights: &'w [f64],
    pub trust: f64,
}

/// The weights of a regulon's score, by edge: u ∝ (1 − ρ) `by_signs` + ρ v c, with length 1 in each regulon. Fitted
/// weights follow whatever varies most among the targets, which is the TF only if the network is right.
pub(crate) fn blended_loadings(
    pattern: &Pattern,
    weights: &[f64],
    precision: &[f64],
    by_signs: &[f64],
    trust: f64,
) -> Vec<f64> {
    let ends = pattern.ends().iter().zip(weights);
    let mut loadings = Vec::from_iter(ends.map(|(&[gene, _], weight)| precision[gene as usize] * weight));
    pattern.normalise_regulons(&mut loadings);
    for (loading, by_sign) in loadings.iter_mut().zip(by_signs) {
        *loading = trust * *loading + (1.0 - trust) * by_sign;
    }
    pattern.normalise_regulons(&mut loadings);
    loadings
}

struct Regulon {
    statistic: f64,
    /// 1 / Σ w⁴: the number of equal targets that would vary as much.
    size: usize,
    /// By target.
    direction: Vec<f64>,
}

impl Whitened {
    /// A target's x is its residual r plus the TF's own part k a, where k = ρ c.
    #[inline(always)]
    fn regulon(&self, credit: Credit, loadings: &[f64], tf: usize) -> Regulon {
        let pattern = credit.pattern;
        let activity = row(self.activity.view(), tf);
        let activity_square = dot(activity, activity);
        let mut scaled_sum = vec![0.0; activity.len()];
        let mut plain_sum = vec![0.0; activity.len()];
        let mut squares = Vec::<f64>::with_capacity(pattern.target_count(tf));
        let mut movement = 0.0;
        // What the targets add of the activity and of the mean gene is gathered as numbers, and added once.
        let mut scaled_own = 0.0;
        let mut plain_own = 0.0;
        let mut total_loading = 0.0;
        for (gene, edge) in pattern.targets(tf) {
            let residual = row(self.genes.view(), gene);
            let fitted = credit.trust * credit.weights[edge];
            let along = if fitted == 0.0 { 0.0 } else { dot(residual, activity) };
            let square = self.squares[gene] + fitted * (2.0 * along + fitted * activity_square);
            let loading = loadings[edge];
            let scaled = loading * self.scales[gene];
            for ((scaled_sum, plain_sum), residual) in scaled_sum.iter_mut().zip(&mut plain_sum).zip(residual)
            {
                *scaled_sum += scaled * residual;
                *plain_sum += loading * residual;
            }
            scaled_own += scaled * fitted;
            plain_own += loading * fitted;
            total_loading += loading;
            movement += scaled * scaled * square;
            squares.push(square.max(0.0));
        }
        add_scaled(&mut scaled_sum, scaled_own, activity);
        add_scaled(&mut scaled_sum, -total_loading, &self.centre);
        add_scaled(&mut plain_sum, plain_own, activity);
        let plain_square = dot(&plain_sum, &plain_sum);
        let along_activity = dot(&plain_sum, activity);
        // Each target's squared length gives way to its direction.
        for ((gene, edge), slot) in pattern.targets(tf).zip(&mut squares) {
            let square = *slot;
            let loading = loadings[edge];
            let fitted = credit.trust * credit.weights[edge];
            let with_all = dot(row(self.genes.view(), gene), &plain_sum) + fitted * along_activity;
            // The target is left out of its own regulon, or it would agree with itself.
            let with_rest = with_all - loading * square;
            let rest_square = plain_square - loading * (with_all + with_rest);
            let alone = rest_square <= f64::EPSILON.sqrt() * plain_square || square == 0.0;
            let cosine = if alone { 0.0 } else { with_rest / (rest_square * square).sqrt() };
            *slot = loading + loading.abs() * cosine.clamp(-1.0, 1.0);
        }
        let fourth_powers: f64 = pattern.targets(tf).map(|(_, edge)| loadings[edge].powi(4)).sum();
        Regulon {
            statistic: dot(&scaled_sum, &scaled_sum) + movement,
            size: (1.0 / fourth_powers).round() as usize,
            direction: squares,
        }
    }
}
