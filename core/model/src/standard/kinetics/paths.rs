//! A TF's paths in continuous time, given targets that lag behind it: equation 29 of docs/model.md.
//!
//! `likelihood` says how well a path fits, and `walk` samples paths by reversible jumps.

mod likelihood;
#[cfg(test)]
mod tests;
mod walk;

use ndarray::{Array2, ArrayView2, ArrayView3, Axis};
use rayon::prelude::*;

use super::Lags;
use super::course::Lagged;
use crate::numeric::random_stream;
use crate::standard::Constants;
use crate::standard::activity::{Last, Scorer, Update};
use crate::standard::constants::{LEAST_HASTE, MOST_HASTE};
use crate::standard::path::Path;
use likelihood::Likelihood;
pub(super) use likelihood::Responses;
use walk::Walk;

/// The draws that measure a TF's haste.
const PILOT_DRAWS: usize = 40;
/// The Gauss-Newton steps on a haste, and the longest. The lag is far from linear in it over more than that.
const HASTE_STEPS: usize = 4;
const LONGEST_STEP: f64 = 1.0;
/// The end of a 90% interval, in standard deviations.
const INTERVAL_END: f64 = 1.645;

/// One TF, as the fit has it so far.
pub(crate) struct Subject<'a> {
    /// Under the half-lives as they are given.
    pub scores: &'a [Lagged],
    pub lags: &'a Lags,
    pub constants: &'a Constants,
    /// Δ.
    pub step: f64,
    /// τ² / Δ².
    pub scatter: f64,
    /// ln of how many times sooner its targets move than their half-lives say.
    pub haste: f64,
    /// By point: where a walk starts.
    pub is_on: Vec<bool>,
}

impl Subject<'_> {
    /// Paths as draws by series, and the mean and the standard deviation of η. `log_p` is the chain's, as steps by points.
    fn draw(
        &self,
        log_p: ArrayView2<f64>,
        draws: usize,
        (seed, stream): (u64, u64),
    ) -> Option<(Vec<Vec<Path>>, [f64; 2])> {
        let mut scores = Vec::from_iter(self.scores.iter().map(|own| own.hastened(self.lags, self.haste)));
        // Real targets deviate from their TF as it does from its two levels. Otherwise switches would have to explain that.
        let deviation = self.scatter * self.step.powi(2);
        scores.iter_mut().flat_map(|own| &mut own.score.noise).for_each(|noise| *noise += deviation);
        let likelihood = Likelihood::new(&scores, self)?;
        Some(Walk::new(&likelihood, self.lags, log_p, &self.is_on, random_stream(seed, stream)).draw(draws))
    }

    /// The haste after one Gauss-Newton step, and its standard deviation, under a chain with no inputs.
    pub fn next_haste(&self) -> [f64; 2] {
        let log_p = Array2::from_elem((4, self.is_on.len()), (0.5 / self.constants.memory).min(1.0).ln());
        let [error, sd] = self.draw(log_p.view(), PILOT_DRAWS, (0, 0)).map_or([0.0; 2], |drawn| drawn.1);
        [self.haste - error, sd]
    }
}

/// The haste that a TF is given. `next` makes a Gauss-Newton step from a haste.
///
/// Tables differ fivefold in scale, and on a log scale a strongly induced gene settles early. Half-lives that are too
/// long turn a step into a spike and a plateau, which no path of two levels fits. They are shortened only to the
/// near end of their 90% interval, and only if that is far. They are never lengthened, since that would turn any slow rise into a step.
pub(crate) fn find_haste(start: f64, mut next: impl FnMut(f64) -> Option<[f64; 2]>) -> Option<f64> {
    let (mut trial, mut least) = (start, 0.0);
    for _ in 0..HASTE_STEPS {
        let [estimate, sd] = next(trial)?;
        let step = (estimate - trial).clamp(-LONGEST_STEP, LONGEST_STEP);
        let is_wanted = trial > 0.0 || estimate - INTERVAL_END * sd >= LEAST_HASTE;
        least = trial + step - INTERVAL_END * sd;
        let moved = (trial + step).clamp(0.0, MOST_HASTE);
        if !is_wanted || (moved - trial).abs() < sd.min(0.5 * LONGEST_STEP) {
            break;
        }
        trial = moved;
    }
    Some(if least < LEAST_HASTE { 0.0 } else { least.min(MOST_HASTE) })
}

/// What the sampler reads, beside what the update of the activities does.
#[derive(Debug, Clone, Copy)]
pub struct Sampler<'a> {
    pub lags: &'a Lags,
    /// TFs by steps by points: the chain's log probabilities.
    pub log_p: ArrayView3<'a, f64>,
    /// TFs by points.
    pub p_on: ArrayView2<'a, f64>,
    pub draws: usize,
    pub seed: u64,
}

impl Sampler<'_> {
    /// For each TF in the fit: its number, and its paths as draws by series.
    pub fn run(&self, update: &Update, last: Last) -> Vec<(usize, Vec<Vec<Path>>)> {
        let scorer = Scorer::new(update, &last);
        let of_tf = |tf: usize| {
            let groups = if update.lags.is_some() { update.constants.lag_groups } else { 1 };
            let subject = Subject {
                scores: &scorer.by_lag(tf, self.lags, groups),
                lags: self.lags,
                constants: update.constants,
                step: last.step[tf],
                scatter: update.scatter(&scorer, tf, &last),
                haste: last.hastes.map_or(0.0, |hastes| hastes[tf]),
                is_on: self.p_on.row(tf).iter().map(|&p| p > 0.5).collect(),
            };
            Some((
                tf,
                subject.draw(self.log_p.index_axis(Axis(0), tf), self.draws, (self.seed, tf as u64))?.0,
            ))
        };
        let tfs = (0..last.step.len()).into_par_iter().with_max_len(1);
        tfs.filter(|&tf| update.acting.in_fit[tf] && last.step[tf] > 0.0).filter_map(of_tf).collect()
    }
}
