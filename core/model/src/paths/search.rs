//! Greedy moves on whole paths, each kept only if it raises the evidence.

use std::collections::BTreeSet;

use ndarray::Array2;

use super::{Collapsed, Regressions, Switching, either, flipped, partners};
use crate::Result;
use crate::relaxed::{leading_profile, two_means_cut};

/// A move must gain this many nats, so that ties and rounding move nothing.
const LEAST_GAIN: f64 = 0.01;

#[derive(Debug, Clone)]
pub struct Search<'a> {
    pub model: Regressions<'a>,
    pub switching: Switching<'a>,
    /// The most passes over the TFs.
    pub passes: usize,
    /// The most TFs that each is combined and exchanged with.
    pub partners: usize,
}

#[derive(Debug, Clone)]
pub struct SearchOutcome {
    pub paths: Array2<f64>,
    pub moves: u64,
    /// The rise in ln p(data, paths).
    pub gain: f64,
}

/// A path, and the rise in ln p(data, paths) that it would bring.
type Candidate = (f64, Vec<f64>);

impl Search<'_> {
    /// Examines the TFs that are `due`, and then those whose neighbours have moved.
    pub fn run(&self, paths: Array2<f64>, mut due: BTreeSet<usize>) -> Result<SearchOutcome> {
        let pattern = &self.model.data.pattern;
        let log_joint = |state: &Collapsed| {
            state.first_log_evidence()
                + (0..pattern.tf_count()).map(|tf| self.switching.log_prior(state.path(tf))).sum::<f64>()
        };
        let mut state = Collapsed::new(self.model, paths.clone())?;
        let mut outcome = SearchOutcome { paths, moves: 0, gain: 0.0 };
        for _ in 0..self.passes {
            let (before, mut moves) = (log_joint(&state), 0);
            let mut order = Vec::from_iter(std::mem::take(&mut due));
            order.sort_by_key(|&tf| std::cmp::Reverse(pattern.target_count(tf)));
            for tf in order {
                let partners = partners(pattern, tf, 0.5, self.partners);
                let mut moved = Vec::from_iter(self.move_one(&mut state, tf, &partners).then_some(tf));
                for other in partners {
                    if self.move_two(&mut state, tf, other) {
                        moved.extend([tf, other]);
                    }
                }
                moves += moved.len() as u64;
                due.extend(moved.into_iter().flat_map(|tf| pattern.pairs(tf)).map(|pair| pair.1));
            }
            if moves == 0 {
                break;
            }
            // The updates gather rounding error, so a pass stands only if a fresh calculation agrees.
            state = Collapsed::new(self.model, state.paths().to_owned())?;
            let gain = log_joint(&state) - before;
            if gain <= 0.0 {
                break;
            }
            outcome = SearchOutcome {
                paths: state.paths().to_owned(),
                moves: outcome.moves + moves,
                gain: outcome.gain + gain,
            };
        }
        Ok(outcome)
    }

    fn gain(&self, state: &mut Collapsed, tf: usize, path: &[f64]) -> f64 {
        state.propose(tf, path) + self.switching.log_prior(path) - self.switching.log_prior(state.path(tf))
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
            if best.as_ref().is_some_and(|best| gain <= best.0) {
                break;
            }
            let next =
                if round < 3 { self.switching.likeliest(&state.proposed_field(), &path) } else { Vec::new() };
            best = Some((gain, std::mem::replace(&mut path, next)));
        }
        best
    }

    /// Tries the path polished, flipped, re-seeded from its targets' residuals, and combined with each partner's.
    fn move_one(&self, state: &mut Collapsed, tf: usize, partners: &[usize]) -> bool {
        let own = state.path(tf).to_vec();
        let profile = leading_profile(&state.residuals_without(tf), own.len());
        let cut = two_means_cut(&profile);
        let seeded: Vec<f64> = profile.iter().map(|&value| f64::from(value > cut)).collect();
        let mut starts = vec![own.clone(), flipped(&own), flipped(&seeded), seeded];
        for &other in partners {
            let other = state.path(other);
            let combined = |rule: fn(f64, f64) -> f64| {
                own.iter().zip(other).map(|(&a, &b)| rule(a, b)).collect::<Vec<f64>>()
            };
            starts.extend([
                either(&own, other),
                combined(f64::min),
                combined(f64::max),
                flipped(&either(&own, other)),
            ]);
        }
        let mut seen = Vec::new();
        let candidates = starts.into_iter().filter_map(|start| self.polish(state, tf, start, &mut seen));
        let best = candidates.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 > LEAST_GAIN);
        best.map(|best| state.replace(tf, &best.1)).is_some()
    }

    /// Two paths and their difference span much the same space, so shared targets cannot tell which
    /// two of the three are real, or whose they are. Tries the other ways of dealing them out.
    fn move_two(&self, state: &mut Collapsed, first: usize, second: usize) -> bool {
        let size = |tf| self.model.data.pattern.target_count(tf);
        let (small, large) = if size(first) <= size(second) { (first, second) } else { (second, first) };
        let (a, b) = (state.path(small).to_vec(), state.path(large).to_vec());
        if a == b {
            return false;
        }
        let (difference, mut spent) = (either(&a, &b), 0.0);
        for (for_small, for_large) in [(&b, [&a, &difference]), (&difference, [&a, &b])] {
            spent += self.gain(state, small, for_small);
            state.accept();
            let mut seen = Vec::new();
            let candidates =
                for_large.into_iter().filter_map(|start| self.polish(state, large, start.clone(), &mut seen));
            if let Some(best) =
                candidates.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| spent + best.0 > LEAST_GAIN)
            {
                state.replace(large, &best.1);
                return true;
            }
        }
        state.replace(small, &a);
        false
    }
}
