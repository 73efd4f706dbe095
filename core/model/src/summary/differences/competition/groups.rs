//! Shares each admitted TF's part among the TFs that would do as well in its place.

use super::Search;
use crate::numeric::{logistic, normalise_logs};
use crate::standard::ACTS;

/// A longer list of suspects names no cause.
const LARGEST_GROUP: usize = 10;

impl Search<'_> {
    /// The TFs outside that have many of the targets on which a member's case rests.
    fn candidates(&self, member: usize) -> Vec<usize> {
        let mut shared = vec![0.0; self.admitted.len()];
        for (gene, stake) in self.stakes(member) {
            self.weights.pattern.regulators(gene).iter().for_each(|&tf| shared[tf] += stake);
        }
        let least = self.weights.constants.least_overlap * shared[member];
        (0..shared.len()).filter(|&tf| !self.admitted[tf] && shared[tf] > least).collect()
    }

    /// Gives each TF's probability, and the groups. A TF that takes most of its probability from a member's part also
    /// gets its statistics in that member's place.
    pub(super) fn share_out(&mut self) -> (Vec<f64>, Vec<Vec<usize>>) {
        let mut p_acts = Vec::from_iter((0..self.admitted.len()).map(|tf| logistic(self.posterior(tf))));
        let mut groups = Vec::new();
        for member in Vec::from_iter((0..p_acts.len()).filter(|&tf| self.admitted[tf])) {
            let tfs = [vec![member], self.candidates(member)].concat();
            let by_look = Vec::from_iter(
                self.looks.iter_mut().map(|look| look.judge_without(member, &tfs, &self.counts)),
            );
            let in_place =
                Vec::from_iter((0..tfs.len()).map(|at| Vec::from_iter(by_look.iter().map(|own| own[at]))));
            // What a TF has beside the member is no case for its taking the member's part.
            let beside = |tf: usize| if tf == member { 0.0 } else { self.log_factors[tf].max(0.0) };
            let log_odds = |(&tf, own): (&usize, &Vec<_>)| {
                self.log_odds[tf] + self.evidence.log_factor(tf, own) - beside(tf)
            };
            let mut shares = Vec::from_iter(tfs.iter().zip(&in_place).map(log_odds));
            let p_part = logistic(normalise_logs(&mut shares));
            let taken = Vec::from_iter(tfs.iter().zip(shares).map(|(&tf, share)| (tf, p_part * share)));
            p_acts[member] = 0.0;
            for (&(tf, taken), statistics) in taken.iter().zip(in_place) {
                if taken > p_acts[tf] {
                    self.statistics[tf] = statistics;
                }
                p_acts[tf] += taken * (1.0 - p_acts[tf]);
            }
            groups.extend(credible_set(taken).filter(|group| (2..=LARGEST_GROUP).contains(&group.len())));
        }
        groups.retain(|group| group.iter().all(|&tf| p_acts[tf] < ACTS));
        (p_acts, groups)
    }
}

/// The fewest TFs whose probabilities add up to [`ACTS`], the likeliest first.
fn credible_set(mut probabilities: Vec<(usize, f64)>) -> Option<Vec<usize>> {
    probabilities.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut total = 0.0;
    let last = probabilities.iter().position(|(_, probability)| {
        total += probability;
        total >= ACTS
    })?;
    Some(probabilities[..=last].iter().map(|pair| pair.0).collect())
}
