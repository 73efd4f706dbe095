//! Greedy moves on whole paths, each kept only if it raises the evidence.

use std::collections::BTreeSet;

use ndarray::Array2;
use rand::Rng;
use rand::distr::weighted::WeightedIndex;
use rand_distr::Exp1;

use super::{Collapsed, Regressions, Switching, either, flipped, partners};
use crate::numeric::{leading_profile, median, random_stream};
use crate::paper::relaxed::two_means_cut;
use crate::{GeneSummary, Result};

/// A move must gain this many nats, so that ties and rounding move nothing.
const LEAST_GAIN: f64 = 0.01;

/// A proposal costs the sum over a TF's targets of their regulators squared. Above this, the TF moves only alone.
const COSTLIEST: usize = 100_000;
/// The power of the path prior in a move's score. One path stands for the many like it, and they
/// are more the more it switches: at full power, a TF with weak targets would never be on.
pub const PRIOR_POWER: f64 = 0.3;

#[derive(Debug, Clone)]
pub struct Search<'a> {
    pub model: Regressions<'a>,
    pub switching: Switching<'a>,
    /// The most passes over the TFs.
    pub passes: usize,
    /// The most TFs that each is combined and exchanged with.
    pub partners: usize,
    /// The most attempts to rebuild the regulators of a gene that fits badly.
    pub rebuilds: usize,
    pub seed: u64,
}

#[derive(Debug, Clone)]
pub struct SearchOutcome {
    pub paths: Array2<f64>,
    pub moves: u64,
    /// The rise in ln p(data | paths) + [`PRIOR_POWER`] · ln p(paths).
    pub gain: f64,
}

/// A path, and the gain that it would bring.
struct Candidate {
    gain: f64,
    path: Vec<f64>,
}

impl Search<'_> {
    /// Examines the TFs that are `due`, then those whose neighbours have moved, and lastly the genes that still fit badly.
    pub fn run(&self, paths: Array2<f64>, mut due: BTreeSet<usize>) -> Result<SearchOutcome> {
        let pattern = &self.model.data.pattern;
        let mut rng = random_stream(self.seed, 0);
        let score = |state: &Collapsed| {
            let log_prior: f64 =
                (0..pattern.tf_count()).map(|tf| self.switching.log_prior(state.path(tf))).sum();
            state.first_log_evidence() + PRIOR_POWER * log_prior
        };
        let costs = Vec::from_iter(
            (0..pattern.tf_count())
                .map(|tf| pattern.targets(tf).map(|(gene, _)| pattern.block(gene).len()).sum::<usize>()),
        );
        let mut state = Collapsed::new(self.model, paths.clone())?;
        let mut outcome = SearchOutcome { paths, moves: 0, gain: 0.0 };
        for pass in 1..=self.passes {
            let before = score(&state);
            let mut moved = Vec::new();
            let mut order = Vec::from_iter(due);
            order.sort_by_key(|&tf| std::cmp::Reverse(pattern.target_count(tf)));
            for tf in order {
                let mut partners = partners(pattern, tf, 0.5, self.partners);
                partners.retain(|&other| costs[tf].max(costs[other]) <= COSTLIEST);
                moved.extend(self.move_one(&mut state, tf, &partners).map(|_| tf));
                for other in partners {
                    moved.extend(self.move_two(&mut state, tf, other).into_iter().flat_map(|_| [tf, other]));
                }
            }
            if moved.is_empty() || pass == self.passes {
                moved.extend(self.rebuild_misfits(&mut state, &mut rng));
            }
            if moved.is_empty() {
                break;
            }
            // The updates gather rounding error, so a pass stands only if a fresh calculation agrees.
            state = Collapsed::new(self.model, state.paths().to_owned())?;
            let gain = score(&state) - before;
            if gain <= 0.0 {
                break;
            }
            let moves = outcome.moves + moved.len() as u64;
            outcome = SearchOutcome { paths: state.paths().to_owned(), moves, gain: outcome.gain + gain };
            due = moved.into_iter().flat_map(|tf| pattern.pairs(tf)).map(|(_, other)| other).collect();
        }
        Ok(outcome)
    }

    /// Where a gene fits far worse than most, several of its regulators are usually wrong together, and
    /// none can mend itself. Rebuilds a few of them at random, the small ones first. Gives those that changed.
    fn rebuild_misfits(&self, state: &mut Collapsed, rng: &mut impl Rng) -> Vec<usize> {
        let data = self.model.data;
        let pattern = &self.model.data.pattern;
        let mut moved = Vec::new();
        let misfits = |state: &Collapsed| {
            let errors: Vec<f64> = (0..pattern.gene_count()).map(|gene| state.mean_error(gene)).collect();
            let usual = median(errors.iter().copied()).unwrap_or(0.0);
            let excess = |(error, y): (&f64, &GeneSummary)| {
                (error - usual * (1.0 + 5.0 * (2.0 / y.count.max(1.0)).sqrt())).max(0.0).sqrt()
            };
            WeightedIndex::new(errors.iter().zip(data.genes()).map(excess)).ok()
        };
        let mut genes = misfits(state);
        for _ in 0..self.rebuilds {
            let Some(gene) = genes.as_ref().map(|genes| rng.sample(genes)) else { break };
            let size = |tf: usize| pattern.target_count(tf) as f64;
            let mut drawn: Vec<(f64, usize)> = pattern
                .regulators(gene)
                .iter()
                .map(|&tf| (rng.sample::<f64, _>(Exp1) * size(tf), tf))
                .collect();
            drawn.sort_by(|(a, _), (b, _)| a.total_cmp(b));
            let group: Vec<usize> =
                drawn.into_iter().take(rng.random_range(2..=4)).map(|(_, tf)| tf).collect();
            if self.rebuild(state, &group, rng) {
                moved.extend(group);
                genes = misfits(state);
            }
        }
        moved
    }

    /// Wipes some paths and grows them again, and keeps the outcome if it is better.
    fn rebuild(&self, state: &mut Collapsed, group: &[usize], rng: &mut impl Rng) -> bool {
        let (old, mut gain): (Vec<Vec<f64>>, f64) =
            (group.iter().map(|&tf| state.path(tf).to_vec()).collect(), 0.0);
        let chance = if rng.random() { 0.5 } else { 0.0 };
        for &tf in group {
            let mut path: Vec<f64> = old[0].iter().map(|_| f64::from(rng.random_bool(chance))).collect();
            self.switching.pin(&mut path);
            gain += self.gain(state, tf, &path);
            state.accept();
        }
        for _ in 0..4 {
            let before = gain;
            for (place, &tf) in group.iter().enumerate().rev() {
                let mut others = partners(&self.model.data.pattern, tf, 0.5, 2);
                others.extend(group.iter().filter(|&&other| other != tf));
                gain += self.move_one(state, tf, &others).unwrap_or(0.0);
                gain += group[place + 1..]
                    .iter()
                    .filter_map(|&other| self.move_two(state, tf, other))
                    .sum::<f64>();
            }
            if gain == before {
                break;
            }
        }
        if gain <= LEAST_GAIN {
            group.iter().zip(&old).for_each(|(&tf, path)| _ = state.replace(tf, path));
        }
        gain > LEAST_GAIN
    }

    fn gain(&self, state: &mut Collapsed, tf: usize, path: &[f64]) -> f64 {
        state.propose(tf, path)
            + PRIOR_POWER * (self.switching.log_prior(path) - self.switching.log_prior(state.path(tf)))
    }

    /// Alternates between the weights for a path and the path for those weights, and gives the best seen.
    /// `seen` holds the paths that have been through this already.
    fn polish(
        &self,
        state: &mut Collapsed,
        tf: usize,
        mut path: Vec<f64>,
        seen: &mut Vec<Vec<f64>>,
    ) -> Option<Candidate> {
        self.switching.pin(&mut path);
        let mut best: Option<Candidate> = None;
        for round in 0..4 {
            if seen.contains(&path) {
                break;
            }
            let gain = self.gain(state, tf, &path);
            seen.push(path.clone());
            if best.as_ref().is_some_and(|best| gain <= best.gain) {
                break;
            }
            let next =
                if round < 3 { self.switching.likeliest(&state.proposed_field(), &path) } else { Vec::new() };
            best = Some(Candidate { gain, path: std::mem::replace(&mut path, next) });
        }
        best
    }

    /// Tries the path polished, flipped, re-seeded from its targets' residuals, and combined with each partner's.
    fn move_one(&self, state: &mut Collapsed, tf: usize, partners: &[usize]) -> Option<f64> {
        let present = state.path(tf).to_vec();
        let profile = leading_profile(&state.residuals_without(tf), present.len(), 6);
        let cut = two_means_cut(&profile);
        let seeded: Vec<f64> = profile.iter().map(|&value| f64::from(value > cut)).collect();
        let mut starts = vec![present.clone(), flipped(&present), flipped(&seeded), seeded];
        for &other in partners {
            let other = state.path(other);
            let combined = |rule: fn(f64, f64) -> f64| {
                present.iter().zip(other).map(|(&a, &b)| rule(a, b)).collect::<Vec<f64>>()
            };
            starts.extend([
                either(&present, other),
                combined(f64::min),
                combined(f64::max),
                flipped(&either(&present, other)),
            ]);
        }
        let mut seen = Vec::new();
        let candidates = starts.into_iter().filter_map(|start| self.polish(state, tf, start, &mut seen));
        let best = candidates.max_by(|a, b| a.gain.total_cmp(&b.gain)).filter(|best| best.gain > LEAST_GAIN);
        best.inspect(|best| _ = state.replace(tf, &best.path)).map(|best| best.gain)
    }

    /// Two paths and their difference span much the same space, so shared targets cannot tell which
    /// two of the three are real, or whose they are. Tries the other ways of dealing them out.
    fn move_two(&self, state: &mut Collapsed, first: usize, second: usize) -> Option<f64> {
        let size = |tf| self.model.data.pattern.target_count(tf);
        let (small, large) = if size(first) <= size(second) { (first, second) } else { (second, first) };
        let a = state.path(small).to_vec();
        let b = state.path(large).to_vec();
        if a == b {
            return None;
        }
        let difference = either(&a, &b);
        let mut spent = 0.0;
        for (for_small, for_large) in [(&b, [&a, &difference]), (&difference, [&a, &b])] {
            spent += self.gain(state, small, for_small);
            state.accept();
            let mut seen = Vec::new();
            let candidates =
                for_large.into_iter().filter_map(|start| self.polish(state, large, start.clone(), &mut seen));
            if let Some(best) = candidates
                .max_by(|a, b| a.gain.total_cmp(&b.gain))
                .filter(|best| spent + best.gain > LEAST_GAIN)
            {
                state.replace(large, &best.path);
                return Some(spent + best.gain);
            }
        }
        state.replace(small, &a);
        None
    }
}
