//! Is a profile the TF's own, or do other genes follow it as often as its targets do?
//!
//! Real noise has clusters: profiles that many genes share for reasons outside the network. A large regulon holds
//! members of every cluster, and would fit one as if it acted. So a profile is also given to the genes that are not the
//! TF's targets, each of which follows it with a learned chance. The TF's evidence is then that its targets differ
//! from those.

use ndarray::Array2;

use super::ProfileEvidence;
use super::dense::spaced;
use super::edge::Overlaps;
use super::regulon::{Regulon, by_sign};
use super::targets::Targets;
use crate::Data;
use crate::attribution::evidence::Judgement;
use crate::attribution::odds::log_sum;
use crate::numeric::lanes::{Lanes, add_product, normalise_lanes, product, total};
use crate::numeric::rows::Rows;
use crate::numeric::simd::{LANES, dot, exp, ln, sum, vectorised};
use crate::numeric::{by_blocks, normalise_logs};
use crate::standard::Constants;
use crate::standard::constants::DECISIVE;

/// The usual size of another gene's weight, over that of a target's: as large, or a third as large.
const SIZES: [f64; 2] = [1.0, 1.0 / 3.0];
/// A gene raised or lowered at each size, or not following the profile.
const WAYS: usize = 2 * SIZES.len() + 1;
/// The share of a TF's edges that work is integrated over these many equal steps.
const STEPS: usize = 10;

/// The first test is on one in this many of the sample.
const THINNING: usize = 4;
/// Fewer genes than this are no sample.
const FEWEST_SAMPLED: usize = 200;

/// The cells of the genes that stay in cache while several profiles are multiplied by them.
const CACHED_CELLS: usize = 1 << 12;

/// All the genes, as the held TFs leave them. A sample of them comes first, and a thinner sample first in that.
pub(super) struct Background {
    genes: Vec<usize>,
    /// By gene: its place among those.
    places: Vec<usize>,
    sample_size: usize,
    /// By place: M r.
    pub filtered: Array2<f64>,
    /// By place, with no profile yet.
    pub overlaps: Vec<Overlaps>,
}

impl Background {
    /// Only the order of the genes.
    pub fn new(data: &Data, constants: &Constants) -> Self {
        let sample = spaced(data, constants);
        let thinned = |first: usize| sample.iter().copied().skip((first + 1) % THINNING).step_by(THINNING);
        let mut genes = Vec::from_iter((0..THINNING).flat_map(thinned));
        let sample_size = genes.len();
        let mut is_sampled = vec![false; data.genes().len()];
        genes.iter().for_each(|&gene| is_sampled[gene] = true);
        genes.extend((0..is_sampled.len()).filter(|&gene| !is_sampled[gene]));
        let mut places = vec![0; genes.len()];
        genes.iter().enumerate().for_each(|(place, &gene)| places[gene] = place);
        Self { genes, places, sample_size, filtered: Array2::zeros((0, 0)), overlaps: Vec::new() }
    }

    pub fn sample(&self) -> &[usize] {
        &self.genes[..self.sample_size]
    }

    pub fn filtered_gene(&self, gene: usize) -> &[f64] {
        Rows::of(&self.filtered).row(self.places[gene])
    }

    /// By profile and place: aᵀ M r, for this many first genes.
    fn along(&self, profiles: &[&[f64]], count: usize) -> Vec<Vec<Lanes>> {
        let mut products = vec![vec![[0.0; LANES]; count.div_ceil(LANES)]; profiles.len()];
        let places = Vec::from_iter((0..count).filter(|_| !profiles.is_empty()));
        for places in places.chunks((CACHED_CELLS / self.filtered.ncols()).max(1).next_multiple_of(LANES)) {
            for (with_profile, profile) in products.iter_mut().zip(profiles) {
                Rows::of(&self.filtered).dots(
                    places,
                    profile,
                    &mut with_profile.as_flattened_mut()[places[0]..],
                );
            }
        }
        products
    }
}

/// How the genes outside a regulon follow its profile.
struct Following {
    /// The logs of the shares of the ways.
    log_shares: [f64; WAYS],
    /// The mean over the genes of each way's likelihood ratio. It is at most 1 once EM has converged.
    excess: [f64; WAYS],
}

/// Some genes, with what each counts for and its likelihood in each way.
type Likelihoods = (Lanes, [Lanes; WAYS]);

impl ProfileEvidence<'_> {
    /// By place in the background: M r = y − Aᵀw.
    pub(super) fn filtered_genes(&self) -> Array2<f64> {
        let length = self.genes().length();
        let of_block = |first: usize, block: &mut [f64]| {
            for (filtered, &gene) in block.chunks_mut(length).zip(&self.background.genes[first..]) {
                let cavity = &self.cavities[gene];
                filtered.copy_from_slice(self.genes().row(gene));
                let rows = Vec::from_iter(cavity.co_regulators.iter().map(|co_regulator| co_regulator.row));
                self.held.rows().add(&rows, -1.0, &cavity.weights, filtered);
            }
        };
        by_blocks((self.cavities.len(), length), of_block)
    }

    pub(super) fn background_overlaps(&self) -> Vec<Overlaps> {
        let mut overlaps = vec![Overlaps::EMPTY; self.cavities.len().div_ceil(LANES)];
        for (place, &gene) in self.background.genes.iter().enumerate() {
            self.put(&mut overlaps, place, gene, self.cavities[gene].sizes.error, self.gene_counts[gene]);
        }
        overlaps
    }

    /// Turns each Bayes factor against noise into B, where 1/B = 1/B_noise + J/B_background.
    ///
    /// The background can only lower B, and matters little once that is under 1. So it is measured on ever more genes while
    /// B is above 1: on the thin sample, on the sample, and unless B is then decisive, on all.
    pub(super) fn weigh_against_background(
        &self,
        judgements: &mut [Judgement<Regulon>],
        targets: &mut [Targets],
    ) {
        let log_clusters = (self.cavities.len() as f64 / self.constants.genes_per_cluster).max(1.0).ln();
        let against_noise = Vec::from_iter(judgements.iter().map(|judgement| judgement.log_factor));
        let mut due = Vec::from_iter((0..judgements.len()).filter(|&place| against_noise[place] > 0.0));
        due.iter().for_each(|&place| judgements[place].fit.leave_each_out(&mut targets[place]));
        let sample_size = self.background.sample_size / LANES * LANES;
        let mut counts = vec![sample_size / THINNING / LANES * LANES, sample_size];
        counts.retain(|&count| count >= FEWEST_SAMPLED && 2 * count < self.cavities.len());
        for count in counts.into_iter().chain([self.cavities.len()]) {
            let profiles = Vec::from_iter(due.iter().map(|&place| &judgements[place].fit.profile[..]));
            for (&place, along) in due.iter().zip(self.background.along(&profiles, count)) {
                let enrichment = self.enrichment(&targets[place], &judgements[place].fit, &along);
                judgements[place].log_factor =
                    -log_sum([-against_noise[place], log_clusters - enrichment].into_iter());
            }
            let enough = if count < sample_size { f64::INFINITY } else { DECISIVE };
            due.retain(|&place| (0.0..enough).contains(&judgements[place].log_factor));
        }
    }

    /// ln p(the targets | they are the profile's) − ln p(the targets | they are background). `along` is from
    /// [`Background::along`], and each target faces the profile that the others give.
    fn enrichment(&self, targets: &Targets, regulon: &Regulon, along: &[Lanes]) -> f64 {
        let square = dot(&regulon.profile, &regulon.profile) + self.dimensions * regulon.variance;
        let stands_for = (self.cavities.len() as f64 / (LANES * along.len()) as f64).max(1.0);
        let faced = |(overlap, &along): (&Overlaps, &Lanes)| Overlaps {
            along,
            square: [square; LANES],
            count: product(overlap.count, [stands_for; LANES]),
            ..*overlap
        };
        let mut genes = Vec::with_capacity(along.len() + targets.overlaps.len());
        genes.extend(self.background.overlaps.iter().zip(along).map(faced));
        // If the TF does not act, its targets are background too. Each counts once.
        for place in targets
            .genes
            .iter()
            .map(|&gene| self.background.places[gene])
            .filter(|place| place / LANES < along.len())
        {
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
                let background = Following::new(&likelihoods, self.constants.em_steps);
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

impl Following {
    #[inline(always)]
    fn new(genes: &[Likelihoods], em_steps: usize) -> Self {
        let count: f64 = genes.iter().map(|(counts, _)| sum(counts)).sum();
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
        for (block, (overlaps, gains)) in targets.overlaps.iter().zip(gains).enumerate() {
            let (signs, beliefs) = (targets.signs[block], targets.beliefs[block]);
            let mut mixed = *gains;
            for (gains, log_share) in mixed.iter_mut().zip(self.log_shares) {
                gains.iter_mut().for_each(|gain| *gain += log_share);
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
                for lane in 0..LANES {
                    let works = beliefs[lane] * ((step as f64 + 0.5) / STEPS as f64);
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
