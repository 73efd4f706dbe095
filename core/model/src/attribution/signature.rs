//! The evidence of a signature, which gives each gene one number: equations 15 and 16 of docs/model.md.
//!
//! An arbitrary gene's rank is uniform, however genes cluster. A target follows each of its acting TFs at the odds r, and
//! a follower's rank lies in a tail. A question may have several signatures, of which each TF leads one.

#[cfg(test)]
mod plain;
mod ranks;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::evidence::{Evidence, Judgement, Loading, Loadings};
use super::network::Network;
use crate::Pattern;
use crate::data::orientation::likely_signs;
use crate::numeric::lanes::{Lanes, add_product, product, total};
use crate::numeric::simd::{LANES, exp, ln, vectorised};
use crate::standard::constants::{FOLLOWING_ODDS, TAILS};
use ranks::{Densities, RankDensities};

/// A lane for each tail with the TF up, and then for each with the TF down.
const _: () = assert!(2 * TAILS.len() == LANES && FOLLOWING_ODDS.len() <= LANES);
/// Likelihood ratios are multiplied this many at a time before their logarithm is taken, which cannot overflow.
const RUN: usize = 32;

/// A value for each of the odds r, and for each lane.
type Grid = [Lanes; FOLLOWING_ODDS.len()];

/// One number for each gene, which is NaN if the gene says nothing.
#[derive(Debug, Clone)]
pub(crate) struct Signature {
    pub values: Vec<f64>,
    /// The prior probability that a TF which acts in the question leads this signature.
    pub prior: f64,
}

#[derive(Debug, Clone, Copy)]
struct Target {
    gene: usize,
    /// The probability that a follower goes the way of its TF.
    raises: f64,
    /// The share of an independent gene that it counts for.
    count: f64,
    /// The factor on its TF's odds r.
    odds: f64,
}

/// A target of a held TF, whose likelihood ratio at the odds r is ((1 + r above) / (1 + r below)) ^ count.
pub(super) struct Follower {
    pub edge: usize,
    pub count: f64,
    pub above: f64,
    pub below: f64,
}

/// What all signatures on one network share.
pub(super) struct Regulons {
    /// By TF and target.
    targets: Vec<Vec<Target>>,
    /// Each TF's targets with those that count in full first, and by TF their number.
    by_count: Vec<Vec<Target>>,
    whole_counts: Vec<usize>,
    /// By TF: the expected number of its edges that can work.
    believed_counts: Vec<f64>,
    slab_mean: f64,
    sign_reliability: f64,
    /// By the number of genes that say anything.
    densities: Mutex<BTreeMap<usize, Arc<RankDensities>>>,
}

impl Regulons {
    pub fn new(pattern: &Pattern, network: &Network) -> Self {
        let signs = likely_signs(pattern);
        let sign_reliability = network.constants.sign_reliability;
        let target = |(gene, edge): (usize, usize)| Target {
            gene,
            raises: 0.5 + signs[edge] * (sign_reliability - 0.5),
            count: network.counts[edge],
            odds: pattern.odds()[edge],
        };
        let targets: Vec<Vec<Target>> =
            (0..pattern.tf_count()).map(|tf| pattern.targets(tf).map(target).collect()).collect();
        let mut by_count = targets.clone();
        by_count.iter_mut().for_each(|regulon| regulon.sort_by_key(|target| target.count < 1.0));
        Self {
            whole_counts: by_count
                .iter()
                .map(|regulon| regulon.partition_point(|target| target.count >= 1.0))
                .collect(),
            believed_counts: (0..pattern.tf_count()).map(|tf| pattern.believed_count(tf)).collect(),
            by_count,
            targets,
            slab_mean: network.constants.slab_mean,
            sign_reliability,
            densities: Mutex::default(),
        }
    }

    fn densities(&self, values: &[f64]) -> Vec<Densities> {
        let count = values.iter().filter(|value| !value.is_nan()).count();
        let mut known = self.densities.lock().unwrap_or_else(PoisonError::into_inner);
        let by_rank = known.entry(count).or_insert_with(|| RankDensities::new(count).into()).clone();
        drop(known);
        by_rank.of_genes(values)
    }
}

/// A gene's density under the held TFs is `numerator` / `denominator`, which are 1 + Σ r f and 1 + Σ r.
#[derive(Debug, Clone, Copy)]
struct Mixture {
    numerator: f64,
    denominator: f64,
    /// Their reciprocals, or 0 for a gene that says nothing.
    per_numerator: f64,
    per_denominator: f64,
}

/// By signature and lane: the posterior probability of that signature, direction and tail, times the mean of r there.
pub(super) type MeanOdds = Vec<Lanes>;

pub(super) struct SignatureEvidence<'a> {
    regulons: &'a Regulons,
    log_priors: Vec<f64>,
    /// By signature and gene.
    densities: Vec<Vec<Densities>>,
    /// By gene.
    mixtures: Vec<Mixture>,
    held: BTreeMap<usize, MeanOdds>,
}

/// A follower's density in each lane.
#[inline(always)]
fn following(densities: &Densities, raises: f64) -> Lanes {
    add_product(densities.against, densities.excess, [raises; LANES])
}

/// Products over some targets of 1 + r f / numerator, and of 1 + r / denominator with a lane for each r.
struct Ratios {
    above: Grid,
    below: Lanes,
}

impl Ratios {
    const ONE: Self = Self { above: [[1.0; LANES]; FOLLOWING_ODDS.len()], below: [1.0; LANES] };

    #[inline(always)]
    fn multiply(&mut self, densities: &[Densities], mixtures: &[Mixture], target: &Target) {
        let Mixture { per_numerator, per_denominator, .. } = mixtures[target.gene];
        let density = following(&densities[target.gene], target.raises);
        let density = product(density, [target.odds * per_numerator; LANES]);
        let mut all_odds = [0.0; LANES];
        for place in 0..FOLLOWING_ODDS.len() {
            all_odds[place] = FOLLOWING_ODDS[place];
            self.above[place] = product(
                self.above[place],
                add_product([1.0; LANES], density, [FOLLOWING_ODDS[place]; LANES]),
            );
        }
        self.below =
            product(self.below, add_product([1.0; LANES], all_odds, [target.odds * per_denominator; LANES]));
    }

    /// sums += count · ln(above / below).
    #[inline(always)]
    fn add_logs(self, sums: &mut Grid, count: f64) {
        // Seen through to the logarithms, the products are compiled to narrow vectors.
        let Self { above, below } = std::hint::black_box(self);
        for place in 0..FOLLOWING_ODDS.len() {
            let per_below = 1.0 / below[place];
            for lane in 0..LANES {
                sums[place][lane] += count * ln(above[place][lane] * per_below);
            }
        }
    }
}

impl<'a> SignatureEvidence<'a> {
    /// A gene must say nothing in all of the signatures, or in none.
    pub fn new(regulons: &'a Regulons, signatures: &[Signature]) -> Self {
        let unexplained = |value: &f64| {
            let per_one = f64::from(!value.is_nan());
            Mixture { numerator: 1.0, denominator: 1.0, per_numerator: per_one, per_denominator: per_one }
        };
        Self {
            regulons,
            log_priors: signatures.iter().map(|signature| signature.prior.ln()).collect(),
            densities: signatures.iter().map(|signature| regulons.densities(&signature.values)).collect(),
            mixtures: signatures[0].values.iter().map(unexplained).collect(),
            held: BTreeMap::new(),
        }
    }

    /// Σ count · ln [(1 + r f / numerator) / (1 + r / denominator)] over a TF's targets.
    #[inline(always)]
    fn log_likelihoods(&self, tf: usize, densities: &[Densities]) -> Grid {
        let mut sums = Grid::default();
        let (whole, partial) = self.regulons.by_count[tf].split_at(self.regulons.whole_counts[tf]);
        for targets in whole.chunks(RUN) {
            let mut products = Ratios::ONE;
            for target in targets {
                products.multiply(densities, &self.mixtures, target);
            }
            products.add_logs(&mut sums, 1.0);
        }
        for target in partial {
            let mut ratios = Ratios::ONE;
            ratios.multiply(densities, &self.mixtures, target);
            ratios.add_logs(&mut sums, target.count);
        }
        std::hint::black_box(sums)
    }

    /// The Bayes factor is the mean over the grid, and over the signatures by their priors.
    #[inline(always)]
    fn judge_one(&self, tf: usize) -> Judgement<MeanOdds> {
        let mut grids = Vec::with_capacity(self.densities.len());
        let mut most = f64::MIN;
        for (densities, log_prior) in self.densities.iter().zip(&self.log_priors) {
            let mut grid = self.log_likelihoods(tf, densities);
            grid.as_flattened_mut().iter_mut().for_each(|cell| *cell += log_prior);
            most = grid.as_flattened().iter().fold(most, |most, &cell| if cell > most { cell } else { most });
            grids.push(grid);
        }
        let mut masses = [0.0; LANES];
        let mut fit = vec![[0.0; LANES]; grids.len()];
        for (grid, mean_odds) in grids.iter().zip(&mut fit) {
            for (logs, odds) in grid.iter().zip(FOLLOWING_ODDS) {
                for lane in 0..LANES {
                    let mass = exp(logs[lane] - most);
                    masses[lane] += mass;
                    mean_odds[lane] += odds * mass;
                }
            }
        }
        let mass = total(masses);
        fit.as_flattened_mut().iter_mut().for_each(|odds| *odds /= mass);
        Judgement { log_factor: most + ln(mass / (LANES * FOLLOWING_ODDS.len()) as f64), fit }
    }

    /// Σ r f for one target, where a follower goes the TF's way with the probability `raises`.
    fn pull(&self, gene: usize, raises: f64, fit: &MeanOdds) -> f64 {
        let of_signature = |(densities, odds): (&Vec<Densities>, &Lanes)| {
            let Densities { against, excess } = &densities[gene];
            (0..LANES).map(|lane| odds[lane] * (against[lane] + raises * excess[lane])).sum::<f64>()
        };
        self.densities.iter().zip(fit).map(of_signature).sum()
    }

    /// For a single signature with these centred values: the sum of a TF's targets, each weighted by the probability that it
    /// follows in the TF's likelier direction. The weights have the length 1.
    pub fn followers_score(&self, tf: usize, fit: &MeanOdds, values: &[f64]) -> f64 {
        let (up, down) = fit[0].split_at(TAILS.len());
        let is_up = up.iter().sum::<f64>() >= down.iter().sum::<f64>();
        let odds = if is_up { up } else { down };
        let [mut sum, mut squares] = [0.0; 2];
        for &Target { gene, raises, odds: edge_odds, .. } in
            self.regulons.targets[tf].iter().filter(|target| !values[target.gene].is_nan())
        {
            // The lanes for a TF that goes one way hold, as `against`, the density of a gene that goes the other.
            let first = if is_up == (raises >= 0.5) { TAILS.len() } else { 0 };
            let densities = &self.densities[0][gene].against[first..];
            let pull = edge_odds * densities.iter().zip(odds).map(|(f, r)| f * r).sum::<f64>();
            let weight = (2.0 * raises - 1.0) * pull / (self.mixtures[gene].numerator + pull);
            sum += weight * values[gene];
            squares += weight * weight;
        }
        if squares > 0.0 { sum / squares.sqrt() } else { 0.0 }
    }

    /// A held TF's targets, at the direction and the tail of its fit.
    pub fn followers(&mut self, pattern: &Pattern, tf: usize, fit: &MeanOdds) -> Vec<Follower> {
        let odds: f64 = fit.as_flattened().iter().sum();
        self.without(Some(tf), |evidence| {
            let follower = |(&Target { gene, raises, count, .. }, (_, edge)): (&Target, (usize, usize))| {
                let Mixture { per_numerator, per_denominator, .. } = evidence.mixtures[gene];
                let above = evidence.pull(gene, raises, fit) / odds * per_numerator;
                Follower { edge, count, above, below: per_denominator }
            };
            evidence.regulons.targets[tf].iter().zip(pattern.targets(tf)).map(follower).collect()
        })
    }

    /// Adds a TF's expected terms to its targets' mixtures, or with a `sign` of −1, takes them away.
    fn add(&mut self, tf: usize, fit: &MeanOdds, sign: f64) {
        let odds: f64 = fit.as_flattened().iter().sum();
        for &Target { gene, raises, odds: edge_odds, .. } in &self.regulons.targets[tf] {
            let pull = edge_odds * self.pull(gene, raises, fit);
            let mixture = &mut self.mixtures[gene];
            if mixture.per_numerator > 0.0 {
                mixture.numerator += sign * pull;
                mixture.denominator += sign * edge_odds * odds;
                mixture.per_numerator = 1.0 / mixture.numerator;
                mixture.per_denominator = 1.0 / mixture.denominator;
            }
        }
    }

    /// Does some work as if the TF `absent` were not held.
    fn without<T>(&mut self, absent: Option<usize>, work: impl FnOnce(&Self) -> T) -> T {
        let Some(tf) = absent else { return work(self) };
        let genes = self.regulons.targets[tf].iter().map(|target| target.gene);
        let mixtures = Vec::from_iter(genes.clone().map(|gene| self.mixtures[gene]));
        self.add(tf, &self.held[&tf].clone(), -1.0);
        let result = work(self);
        genes.zip(mixtures).for_each(|(gene, mixture)| self.mixtures[gene] = mixture);
        result
    }
}

impl Evidence for SignatureEvidence<'_> {
    type Fit = MeanOdds;

    fn refresh(&mut self) -> bool {
        true
    }

    fn judge(&mut self, tfs: &[usize], absent: Option<usize>) -> Vec<Judgement<MeanOdds>> {
        let together = crate::numeric::batch(100 * self.densities.len());
        self.without(absent, |evidence| {
            let of_tf = |&tf: &usize| {
                vectorised(
                    #[inline(always)]
                    || evidence.judge_one(tf),
                )
            };
            tfs.par_iter().with_min_len(together).map(of_tf).collect()
        })
    }

    fn hold(&mut self, tf: usize, fit: &MeanOdds) {
        self.release(tf);
        self.add(tf, fit, 1.0);
        self.held.insert(tf, fit.clone());
    }

    fn release(&mut self, tf: usize) {
        if let Some(fit) = self.held.remove(&tf) {
            self.add(tf, &fit, -1.0);
        }
    }

    fn support(&mut self, tf: usize, judgement: &Judgement<MeanOdds>) -> Vec<f64> {
        let odds: f64 = judgement.fit.as_flattened().iter().sum();
        self.without(Some(tf), |evidence| {
            let of_target = |&Target { gene, raises, count, odds: edge_odds }: &Target| {
                let Mixture { per_numerator, per_denominator, .. } = evidence.mixtures[gene];
                let above = 1.0 + edge_odds * evidence.pull(gene, raises, &judgement.fit) * per_numerator;
                count * ln(above / (1.0 + edge_odds * odds * per_denominator)).max(0.0)
            };
            evidence.regulons.targets[tf].iter().map(of_target).collect()
        })
    }

    fn course(&self, fit: &MeanOdds) -> Vec<f64> {
        let odds: f64 = fit.as_flattened().iter().sum();
        let up_less_down = |lanes: &Lanes| {
            let (up, down) = lanes.split_at(TAILS.len());
            (up.iter().sum::<f64>() - down.iter().sum::<f64>()) / odds
        };
        fit.iter().map(up_less_down).collect()
    }

    fn loadings(&mut self, tf: usize, absent: Option<usize>, fit: &MeanOdds) -> Loadings {
        let Regulons { targets, slab_mean, sign_reliability, .. } = self.regulons;
        let edges: Vec<Loading> = self.without(absent, |evidence| {
            let of_target = |&Target { gene, raises, odds, .. }: &Target| {
                let raised = odds * raises * evidence.pull(gene, 1.0, fit);
                let lowered = odds * (1.0 - raises) * evidence.pull(gene, 0.0, fit);
                let whole = evidence.mixtures[gene].numerator + raised + lowered;
                let works = (raised + lowered) / whole;
                Loading { works, mean: slab_mean * (raised - lowered) / whole, square: works }
            };
            targets[tf].iter().map(of_target).collect()
        });
        let believed = self.regulons.believed_counts[tf];
        let working = edges.iter().map(|edge| edge.works).sum::<f64>().min(believed);
        Loadings {
            // The mean under a uniform prior.
            works: (working + 1.0) / (believed + 2.0),
            raises: *sign_reliability,
            edges,
            course: self.course(fit),
        }
    }
}
