//! Is a profile the TF's own, or do other genes follow it as often as its targets do?
//!
//! Real noise has clusters: profiles that many genes share for reasons outside the network. A large regulon holds
//! members of every cluster, and would fit one as if it acted. So a profile is also given to the genes that are not the
//! TF's targets, each of which follows it with a learned chance. The TF's evidence is then that its targets differ
//! from those.

use super::Scene;
use super::edge::Overlaps;
use super::regulon::{Regulon, by_sign};
use super::targets::Targets;
use crate::numeric::lanes::{Lanes, add_product, normalise_lanes, product, total};
use crate::numeric::normalise_logs;
use crate::numeric::rows::Rows;
use crate::numeric::simd::{LANES, dot, exp, ln, sum, vectorised};

/// The usual size of another gene's weight, over that of a target's: as large, or a third as large.
const SIZES: [f64; 2] = [1.0, 1.0 / 3.0];
/// A gene raised or lowered at each size, or not following the profile.
const WAYS: usize = 2 * SIZES.len() + 1;
/// The share of a TF's edges that work is integrated over these many equal steps.
const STEPS: usize = 10;

/// The cells of the sampled genes that stay in cache while several profiles are multiplied by them.
const CACHED_CELLS: usize = 1 << 12;

/// Evenly spaced genes, which stand for all.
#[derive(Default)]
pub(super) struct Sampled {
    pub genes: Vec<usize>,
    /// Each one's M r.
    pub filtered: ndarray::Array2<f64>,
    /// With no profile yet.
    pub overlaps: Vec<Overlaps>,
}

impl Sampled {
    /// By profile and gene: aᵀ M r.
    pub fn along(&self, profiles: &[&[f64]]) -> Vec<Vec<Lanes>> {
        let mut products = vec![vec![[0.0; LANES]; self.overlaps.len()]; profiles.len()];
        let places = Vec::from_iter(0..self.genes.len());
        for places in places.chunks((CACHED_CELLS / self.filtered.ncols()).max(1).next_multiple_of(LANES)) {
            for (own, profile) in products.iter_mut().zip(profiles) {
                Rows::of(&self.filtered).dots(places, profile, &mut own.as_flattened_mut()[places[0]..]);
            }
        }
        products
    }
}

/// How the genes outside a regulon follow its profile.
struct Background {
    /// The logs of the shares of the ways.
    log_shares: [f64; WAYS],
    /// The mean over the genes of each way's likelihood ratio. It is at most 1 once EM has converged.
    excess: [f64; WAYS],
}

/// Some genes, with what each counts for and its likelihood in each way.
type Likelihoods = (Lanes, [Lanes; WAYS]);

impl Scene<'_> {
    /// ln p(the targets | they are the profile's) − ln p(the targets | they are background). `along` is from [`Sampled::along`].
    pub(super) fn enrichment(&self, targets: &mut Targets, regulon: &Regulon, along: &[Lanes]) -> f64 {
        regulon.leave_each_out(targets);
        let square = dot(&regulon.profile, &regulon.profile) + self.dimensions * regulon.variance;
        let faced = |(own, &along): (&Overlaps, &Lanes)| Overlaps { along, square: [square; LANES], ..*own };
        let mut genes = Vec::with_capacity(along.len() + targets.overlaps.len());
        genes.extend(self.sampled.overlaps.iter().zip(along).map(faced));
        // If the TF does not act, its targets are background too. Each counts once.
        for place in targets.genes.iter().filter_map(|gene| self.sampled.genes.binary_search(gene).ok()) {
            genes[place / LANES].count[place % LANES] = 0.0;
        }
        genes.extend(&targets.overlaps);
        vectorised(
            #[inline(always)]
            || {
                let mut likelihoods = Vec::with_capacity(genes.len());
                let mut of_targets = Vec::with_capacity(targets.overlaps.len());
                for (block, overlaps) in genes.iter().enumerate() {
                    let mut gains = gains(overlaps, self.constants.slab_mean);
                    if block >= along.len() {
                        of_targets.push(gains);
                    }
                    normalise_lanes(&mut gains);
                    likelihoods.push((overlaps.count, gains));
                }
                let reliability = self.constants.sign_reliability;
                let background = Background::new(&likelihoods, self.constants.em_steps);
                background.enrichment(targets, &of_targets, [1.0 - reliability, regulon.raises, reliability])
            },
        )
    }
}

/// The genes' log likelihoods in each way. The first two are those of a target that is raised and lowered.
#[inline(always)]
fn gains(overlaps: &Overlaps, slab_mean: f64) -> [Lanes; WAYS] {
    let mut gains = [[0.0; LANES]; WAYS];
    for (place, size) in SIZES.into_iter().enumerate() {
        let [raised, lowered] = overlaps.either_way(slab_mean, size);
        [gains[2 * place], gains[2 * place + 1]] = [raised.gain, lowered.gain];
    }
    gains
}

impl Background {
    #[inline(always)]
    fn new(genes: &[Likelihoods], em_steps: usize) -> Self {
        let count: f64 = genes.iter().map(|own| sum(&own.0)).sum();
        let mut shares = [1.0 / WAYS as f64; WAYS];
        let mut means = [1.0; WAYS];
        for _ in 0..em_steps {
            shares.iter_mut().zip(means).for_each(|(share, mean)| *share *= mean);
            means = ratios(genes, shares).map(|ratios| sum(&ratios) / count);
        }
        Self {
            log_shares: shares.map(|share| share.max(f64::EPSILON).ln()),
            excess: means.map(|mean| mean.max(1.0)),
        }
    }

    /// `raises` is the chance that a working edge raises its target, by its sign.
    #[inline(always)]
    fn enrichment(&self, targets: &Targets, gains: &[[Lanes; WAYS]], raises: [f64; 3]) -> f64 {
        let mut by_share = [[0.0; LANES]; STEPS];
        for ((overlaps, signs), gains) in targets.overlaps.iter().zip(&targets.signs).zip(gains) {
            let mut mixed = *gains;
            for (own, log_share) in mixed.iter_mut().zip(self.log_shares) {
                own.iter_mut().for_each(|gain| *gain += log_share);
            }
            let as_background = normalise_lanes(&mut mixed);
            let mut ratios = [1.0; LANES];
            for lane in 0..LANES {
                let raises = by_sign(signs[lane], raises);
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
        normalise_logs(&mut by_share.map(total)) - ln(STEPS as f64)
    }
}

/// By way: the sum over the genes of its likelihood over the mixture's.
#[inline(always)]
fn ratios(genes: &[Likelihoods], shares: [f64; WAYS]) -> [Lanes; WAYS] {
    let mut sums = [[0.0; LANES]; WAYS];
    for (counts, likelihoods) in genes {
        let mut weights = product(likelihoods[0], [shares[0]; LANES]);
        for way in 1..WAYS {
            weights = add_product(weights, likelihoods[way], [shares[way]; LANES]);
        }
        for lane in 0..LANES {
            weights[lane] = counts[lane] / weights[lane];
        }
        for way in 0..WAYS {
            sums[way] = add_product(sums[way], weights, likelihoods[way]);
        }
    }
    // Seen through to the final sums, the loops above are compiled to narrow vectors.
    std::hint::black_box(sums)
}
