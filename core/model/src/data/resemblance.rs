//! Which samples are unlike those that they should resemble?
//!
//! The distance between two samples is the mean squared difference of their genes, once each sample's level is taken out.
//! Every limit here is a ratio of two distances. Each lies well above what the public studies of docs/accuracy.md show.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use crate::numeric::median;
use crate::numeric::simd::dot;

/// Evenly spaced genes stand for all where there are more than this.
const MOST_GENES: usize = 2000;
/// With fewer genes or samples there is no usual distance. With more samples, they are cells, which differ widely.
const FEWEST_GENES: usize = 20;
const SAMPLES: std::ops::RangeInclusive<usize> = 5..=400;
/// In a swapped pair, each is this much further from its peers than is usual, and nearer to the other's by the second factor.
const SWAP_MISFIT: f64 = 3.0;
const SWAP_GAIN: f64 = 2.5;
/// An outlier is this much further from its replicates than is usual.
const FROM_REPLICATES: f64 = 6.0;
/// With no replicates, a real response can look like one, so it must be this much further from every other sample.
const FROM_ALL: f64 = 25.0;
/// Or this much from the times on both sides, and as much more than those are from each other.
const FROM_NEIGHBOURS: f64 = 10.0;
/// In log₂ units, the difference of level that counts as one of depth: twofold.
const DEPTH: f64 = 1.0;

/// What a sample should resemble.
#[derive(Debug, Clone, Default)]
pub struct Peers {
    pub replicates: Vec<usize>,
    /// The samples at the time before and at the time after.
    pub neighbours: [Vec<usize>; 2],
}

impl Peers {
    fn nearest_kind(&self) -> Vec<usize> {
        if self.replicates.is_empty() { self.neighbours.concat() } else { self.replicates.clone() }
    }
}

/// Samples count as they are given.
#[derive(Debug, Clone, PartialEq)]
pub enum Suspect {
    /// Each resembles the other's peers.
    Swapped([usize; 2]),
    /// It is unlike its peers. It may resemble another sample as closely as peers usually do.
    Outlier { sample: usize, resembles: Option<usize> },
}

/// Over the genes that both have. A sample and its copies say nothing of each other, so they are infinitely far apart.
fn distance(first: &[f64], second: &[f64]) -> f64 {
    let mut gaps = Vec::from_iter(first.iter().zip(second).map(|(a, b)| a - b));
    let mut sum = dot(&gaps, &gaps);
    if sum.is_nan() {
        gaps.retain(|gap| !gap.is_nan());
        sum = dot(&gaps, &gaps);
    }
    if sum > 0.0 { sum / gaps.len() as f64 } else { f64::INFINITY }
}

pub struct Resemblance {
    distances: Array2<f64>,
    levels: Vec<f64>,
}

impl Resemblance {
    /// `None` if the study is too small or too large to judge.
    pub fn new(expression: ArrayView2<f64>, samples: &[usize]) -> Option<Self> {
        if expression.nrows() < FEWEST_GENES || !SAMPLES.contains(&samples.len()) {
            return None;
        }
        let present =
            |values: &mut dyn Iterator<Item = f64>| median(values.filter(|y| !y.is_nan())).unwrap_or(0.0);
        let genes = Vec::from_iter((0..expression.nrows()).step_by(expression.nrows().div_ceil(MOST_GENES)));
        let usual_of = |&gene: &usize| present(&mut samples.iter().map(|&at| expression[[gene, at]]));
        let usual: Vec<f64> = genes.par_iter().map(usual_of).collect();
        let profile = |&sample: &usize| {
            let values = Vec::from_iter(
                genes.iter().zip(&usual).map(|(&gene, usual)| expression[[gene, sample]] - usual),
            );
            let level = present(&mut values.iter().copied());
            (Vec::from_iter(values.into_iter().map(|y| y - level)), level)
        };
        let (profiles, levels): (Vec<Vec<f64>>, Vec<f64>) = samples.par_iter().map(profile).unzip();
        let to_earlier = |sample: usize| {
            Vec::from_iter(profiles[..sample].iter().map(|earlier| distance(&profiles[sample], earlier)))
        };
        let lower: Vec<Vec<f64>> = (0..samples.len()).into_par_iter().map(to_earlier).collect();
        let between = |(a, b): (usize, usize)| *lower[a.max(b)].get(a.min(b)).unwrap_or(&f64::INFINITY);
        Some(Self { distances: Array2::from_shape_fn((samples.len(), samples.len()), between), levels })
    }

    /// From a sample to the nearest of some others.
    fn to_nearest(&self, sample: usize, others: impl IntoIterator<Item = usize>) -> f64 {
        others.into_iter().map(|other| self.distances[[sample, other]]).fold(f64::INFINITY, f64::min)
    }

    /// The two samples whose levels differ most, the higher first, among those that are alike in all else, with that difference.
    pub fn unequal_depth(&self) -> Option<([usize; 2], f64)> {
        let gaps = self
            .distances
            .indexed_iter()
            .map(|((a, b), distance)| ([a, b], self.levels[a] - self.levels[b], distance));
        let plain = gaps.filter(|(_, gap, distance)| *gap > DEPTH.max(3.0 * distance.sqrt()));
        plain.map(|(pair, gap, _)| (pair, gap)).max_by(|(_, a), (_, b)| a.total_cmp(b))
    }

    pub fn suspects(&self, peers: &[Peers]) -> Vec<Suspect> {
        let samples = || 0..peers.len();
        let to_peers =
            Vec::from_iter(samples().map(|sample| self.to_nearest(sample, peers[sample].nearest_kind())));
        let lone = Vec::from_iter(samples().map(|sample| self.to_nearest(sample, samples())));
        let usual_of = |distances: &mut dyn Iterator<Item = f64>| {
            median(distances.filter(|distance| distance.is_finite())).unwrap_or(f64::INFINITY)
        };
        let usual = [false, true].map(|alone| {
            usual_of(
                &mut samples().filter(|&at| peers[at].replicates.is_empty() == alone).map(|at| to_peers[at]),
            )
        });
        let usual = |sample: usize| usual[usize::from(peers[sample].replicates.is_empty())];
        let usual_lone = usual_of(&mut lone.iter().copied());

        let mut found = self.swaps(peers, &usual);
        let is_explained = |sample: &usize| {
            found.iter().any(|swap| matches!(swap, Suspect::Swapped(pair) if pair.contains(sample)))
        };
        let is_outlier = |&sample: &usize| {
            let Peers { replicates, neighbours: [before, after] } = &peers[sample];
            if replicates.is_empty() {
                let across = before
                    .iter()
                    .map(|&other| self.to_nearest(other, after.iter().copied()))
                    .fold(f64::INFINITY, f64::min);
                let is_spike = to_peers[sample].is_finite()
                    && to_peers[sample] > FROM_NEIGHBOURS * usual(sample).max(across);
                return is_spike || (lone[sample].is_finite() && lone[sample] > FROM_ALL * usual_lone);
            }
            // Of two replicates that disagree, the one that is further from the times around them is at fault.
            let astray = |at: usize| {
                Some(self.to_nearest(at, peers[at].neighbours.concat()))
                    .filter(|distance| distance.is_finite())
                    .unwrap_or(lone[at])
            };
            let is_at_fault = replicates.len() > 1 || astray(sample) >= astray(replicates[0]);
            // Independent conditions differ in how well they repeat.
            let limit = if before.is_empty() && after.is_empty() { FROM_ALL } else { FROM_REPLICATES };
            to_peers[sample].is_finite()
                && to_peers[sample] > limit * usual(sample)
                && is_at_fault
                && !replicates.iter().all(is_explained)
        };
        let outlier = |sample: usize| {
            let is_close = |&other: &usize| {
                self.distances[[sample, other]] == lone[sample] && lone[sample] < SWAP_MISFIT * usual(sample)
            };
            Suspect::Outlier { sample, resembles: samples().find(is_close) }
        };
        let outliers =
            Vec::from_iter(samples().filter(|sample| !is_explained(sample)).filter(is_outlier).map(outlier));
        found.extend(outliers);
        found
    }

    /// The pairs that would fit far better in each other's places. Of those that would mend the same misfit, the one that
    /// also suits the times around it is kept.
    fn swaps(&self, peers: &[Peers], usual: &dyn Fn(usize) -> f64) -> Vec<Suspect> {
        let mut pairs = Vec::new();
        for (a, b) in (0..peers.len())
            .flat_map(|a| (0..a).map(move |b| (b, a)))
            .filter(|(a, b)| !peers[*a].replicates.contains(b))
        {
            let others = |all: Vec<usize>| all.into_iter().filter(move |other| ![a, b].contains(other));
            let misfit =
                |sample: usize, place: usize| self.to_nearest(sample, others(peers[place].nearest_kind()));
            let moves = |sample: usize, place: usize| {
                let in_place = misfit(sample, sample);
                in_place.is_finite()
                    && in_place > (SWAP_MISFIT * usual(sample)).max(SWAP_GAIN * misfit(sample, place))
            };
            if moves(a, b) && moves(b, a) {
                let around = |sample: usize, place: usize| {
                    let sides = peers[place]
                        .neighbours
                        .iter()
                        .map(|side| self.to_nearest(sample, others(side.clone())));
                    sides.filter(|side| side.is_finite()).sum::<f64>() + misfit(sample, place)
                };
                pairs.push(([a, b], around(a, a) + around(b, b) - around(a, b) - around(b, a)));
            }
        }
        pairs.sort_by(|(_, a), (_, b)| b.total_cmp(a));
        let mut is_taken = vec![false; peers.len()];
        let mut found = Vec::new();
        for (pair, _) in pairs {
            if !pair.iter().any(|&sample| is_taken[sample]) {
                pair.iter()
                    .flat_map(|&sample| peers[sample].nearest_kind().into_iter().chain([sample]))
                    .for_each(|at| is_taken[at] = true);
                found.push(Suspect::Swapped(pair));
            }
        }
        found
    }
}
