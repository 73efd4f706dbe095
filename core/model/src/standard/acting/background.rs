//! Is a profile the TF's own, or do other genes follow it as often as its targets do?
//!
//! Real noise has clusters: profiles that many genes share for reasons outside the network. A large regulon holds
//! members of every cluster, and would fit one as if it acted. So a profile is also given to the genes that are not the
//! TF's targets, each of which follows it with a learned chance. The TF's evidence is then that its targets differ
//! from those.

use super::Scene;
use super::edge::Overlap;
use super::regulon::{Regulon, Target};
use crate::numeric::normalise_logs;
use crate::numeric::simd::{add_scaled, dot, exp, ln};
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
    pub fn new(
        scene: &'a Scene<'a>,
        tf: usize,
        regulon: &'a Regulon,
        targets: &[Target],
        overlaps: &[Overlap],
    ) -> Self {
        let pattern = &scene.data.pattern;
        let mut background = Self { scene, regulon, log_shares: [0.0; WAYS], excess: [1.0; WAYS] };
        let spaced = (0..pattern.gene_count())
            .step_by(pattern.gene_count().div_ceil(scene.constants.background_genes));
        let square = dot(&regulon.profile, &regulon.profile) + scene.dimensions * regulon.variance;
        let mut all = Vec::new();
        for gene in spaced.filter(|&gene| pattern.regulators(gene).binary_search(&tf).is_err()) {
            let own = &scene.genes[gene];
            all.push((
                gene,
                scene.overlap_of(gene, own.error, dot(&regulon.profile, own.filtered()), square),
            ));
        }
        // If the TF does not act, its targets are background too.
        all.extend(targets.iter().map(|target| target.gene).zip(overlaps.iter().copied()));
        let mut genes = Vec::new();
        for (gene, overlap) in all {
            let mut likelihoods = background.gains(overlap);
            normalise_logs(&mut likelihoods);
            genes.push((scene.counts[gene], likelihoods));
        }
        let total: f64 = genes.iter().map(|gene| gene.0).sum();
        let mut shares = [1.0 / WAYS as f64; WAYS];
        for _ in 0..scene.constants.em_steps {
            let mut sums = [0.0; WAYS];
            genes
                .iter()
                .for_each(|(count, own)| add_scaled(&mut sums, count / (total * dot(own, &shares)), own));
            background.log_shares = shares.map(|share| ln(share.max(f64::EPSILON)));
            background.excess = sums.map(|mean| mean.max(1.0));
            shares.iter_mut().zip(sums).for_each(|(share, mean)| *share *= mean);
        }
        background
    }

    /// The gene's log likelihood in each way. The first two are those of a target that is raised and lowered.
    #[inline(always)]
    fn gains(&self, overlap: Overlap) -> [f64; WAYS] {
        let mut gains = [0.0; WAYS];
        for (place, size) in SIZES.into_iter().enumerate() {
            let [raised, lowered] = overlap.either_way(self.scene.constants.slab_mean, size);
            [gains[2 * place], gains[2 * place + 1]] = [raised.gain, lowered.gain];
        }
        gains
    }

    /// ln p(these genes | they are the profile's targets) − ln p(these genes | they are background).
    #[inline(always)]
    pub fn enrichment(&self, targets: &[Target], overlaps: &[Overlap]) -> f64 {
        let mut by_share = [-ln(STEPS as f64); STEPS];
        for (Target { gene, sign, .. }, &overlap) in targets.iter().zip(overlaps) {
            let gains = self.gains(overlap);
            let as_background = normalise_logs(&mut std::array::from_fn::<_, WAYS, _>(|way| {
                self.log_shares[way] + gains[way]
            }));
            let raises = EdgePrior::new(*sign, 1.0, self.regulon.raises, self.scene.constants).raises;
            let [raised, lowered] = [0, 1].map(|way| exp(gains[way] - as_background) / self.excess[way]);
            let ratio = raises * raised + (1.0 - raises) * lowered;
            for (step, total) in by_share.iter_mut().enumerate() {
                let works = (step as f64 + 0.5) / STEPS as f64;
                *total += self.scene.counts[*gene] * ln(1.0 - works + works * ratio);
            }
        }
        normalise_logs(&mut by_share)
    }
}
