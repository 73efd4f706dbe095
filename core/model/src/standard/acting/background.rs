//! Is a profile the TF's own, or do other genes follow it as often as its targets do?
//!
//! Real noise has clusters: profiles that many genes share for reasons outside the network. A large regulon holds
//! members of every cluster, and would fit one as if it acted. So a profile is also given to the genes that are not the
//! TF's targets, each of which follows it with a learned chance. The TF's evidence is then that its targets differ
//! from those.

use super::Scene;
use super::edge::{Lanes, Overlaps, normalise_lanes};
use super::regulon::{Regulon, Target};
use crate::numeric::normalise_logs;
use crate::numeric::simd::{LANES, dot, exp, ln, sum};
use crate::standard::prior::EdgePrior;

/// The usual size of another gene's weight, over that of a target's: as large, or a third as large.
const SIZES: [f64; 2] = [1.0, 1.0 / 3.0];
/// A gene raised or lowered at each size, or not following the profile.
const WAYS: usize = 2 * SIZES.len() + 1;
/// The share of a TF's edges that work is integrated over these many equal steps.
const STEPS: usize = 10;

/// How the genes outside a regulon follow its profile.
pub(super) struct Background<'a> {
    scene: &'a Scene<'a>,
    regulon: &'a Regulon,
    /// The logs of the shares of the ways.
    log_shares: [f64; WAYS],
    /// The mean over the genes of each way's likelihood ratio. It is at most 1 once EM has converged.
    excess: [f64; WAYS],
}

impl<'a> Background<'a> {
    #[inline(always)]
    pub fn new(scene: &'a Scene<'a>, tf: usize, regulon: &'a Regulon, targets: &[Overlaps]) -> Self {
        let pattern = &scene.data.pattern;
        let mut background = Self { scene, regulon, log_shares: [0.0; WAYS], excess: [1.0; WAYS] };
        let mut is_target = vec![false; pattern.gene_count()];
        pattern.targets(tf).for_each(|(gene, _)| is_target[gene] = true);
        let spaced = (0..pattern.gene_count())
            .step_by(pattern.gene_count().div_ceil(scene.constants.background_genes));
        let others = Vec::from_iter(spaced.filter(|&gene| !is_target[gene]));
        let square = dot(&regulon.profile, &regulon.profile) + scene.dimensions * regulon.variance;
        let mut all = vec![Overlaps::EMPTY; others.len().div_ceil(LANES)];
        for (place, &gene) in others.iter().enumerate() {
            let own = &scene.genes[gene];
            scene.put(&mut all, place, (gene, own), [dot(&regulon.profile, &own.filtered), square]);
        }
        let mut genes = Vec::with_capacity(all.len() + targets.len());
        // If the TF does not act, its targets are background too.
        for overlaps in all.iter().chain(targets) {
            let mut likelihoods = background.gains(overlaps);
            normalise_lanes(&mut likelihoods);
            genes.push((overlaps.count, likelihoods));
        }
        let total: f64 = genes.iter().map(|own| sum(&own.0)).sum();
        let mut shares = [1.0 / WAYS as f64; WAYS];
        for _ in 0..scene.constants.em_steps {
            let means = ratios(&genes, shares).map(|ratio| ratio / total);
            for way in 0..WAYS {
                background.log_shares[way] = ln(shares[way].max(f64::EPSILON));
                background.excess[way] = means[way].max(1.0);
                shares[way] *= means[way];
            }
        }
        background
    }

    /// The genes' log likelihoods in each way. The first two are those of a target that is raised and lowered.
    #[inline(always)]
    fn gains(&self, overlaps: &Overlaps) -> [Lanes; WAYS] {
        let mut gains = [[0.0; LANES]; WAYS];
        for (place, size) in SIZES.into_iter().enumerate() {
            let [raised, lowered] = overlaps.either_way(self.scene.constants.slab_mean, size);
            [gains[2 * place], gains[2 * place + 1]] = [raised.gain, lowered.gain];
        }
        gains
    }

    /// ln p(these genes | they are the profile's targets) − ln p(these genes | they are background).
    #[inline(always)]
    pub fn enrichment(&self, targets: &[Target], overlaps: &[Overlaps]) -> f64 {
        let mut by_share = [[0.0; LANES]; STEPS];
        for (targets, overlaps) in targets.chunks(LANES).zip(overlaps) {
            let gains = self.gains(overlaps);
            let mut mixed = gains;
            for (own, log_share) in mixed.iter_mut().zip(self.log_shares) {
                own.iter_mut().for_each(|gain| *gain += log_share);
            }
            let as_background = normalise_lanes(&mut mixed);
            let mut ratios = [1.0; LANES];
            for (lane, target) in targets.iter().enumerate() {
                let raises =
                    EdgePrior::new(target.sign, 1.0, self.regulon.raises, self.scene.constants).raises;
                let raised = exp(gains[0][lane] - as_background[lane]) / self.excess[0];
                let lowered = exp(gains[1][lane] - as_background[lane]) / self.excess[1];
                ratios[lane] = raises * raised + (1.0 - raises) * lowered;
            }
            for (step, totals) in by_share.iter_mut().enumerate() {
                let works = (step as f64 + 0.5) / STEPS as f64;
                for lane in 0..LANES {
                    totals[lane] += overlaps.count[lane] * ln(1.0 - works + works * ratios[lane]);
                }
            }
        }
        normalise_logs(&mut by_share.map(|totals| sum(&totals))) - ln(STEPS as f64)
    }
}

/// By way: the sum over the genes of its likelihood over the mixture's. Each gene has what it counts for, and its likelihoods.
#[inline(always)]
fn ratios(genes: &[(Lanes, [Lanes; WAYS])], shares: [f64; WAYS]) -> [f64; WAYS] {
    let mut sums = [[0.0; LANES]; WAYS];
    for (counts, likelihoods) in genes {
        let mut weights = [0.0; LANES];
        for way in 0..WAYS {
            for lane in 0..LANES {
                weights[lane] += shares[way] * likelihoods[way][lane];
            }
        }
        for lane in 0..LANES {
            weights[lane] = counts[lane] / weights[lane];
        }
        for way in 0..WAYS {
            for lane in 0..LANES {
                sums[way][lane] += weights[lane] * likelihoods[way][lane];
            }
        }
    }
    // Seen through to the final sums, the loops above are compiled to narrow vectors.
    std::hint::black_box(sums).map(|own| sum(&own))
}
