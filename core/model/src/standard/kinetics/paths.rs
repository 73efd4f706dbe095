//! A TF's paths in continuous time, given targets that lag behind it: equation 18 of docs/model.md.
//!
//! `likelihood` says how well a path fits, and `walk` samples paths by reversible jumps.

mod likelihood;
mod walk;

use ndarray::{ArrayView3, Axis};
use rayon::prelude::*;

use super::Lags;
use crate::numeric::random_stream;
use crate::standard::activity::{Last, Scorer, Update};
use crate::summary::timing::Path;
use likelihood::{Likelihood, Responses};
use walk::Walk;

/// What the sampler reads, beside what the update of the activities does.
#[derive(Debug, Clone, Copy)]
pub struct Sampler<'a> {
    pub lags: &'a Lags,
    /// As [`super::Grid::new`] takes them.
    pub shared_starts: &'a [(usize, usize)],
    /// TFs by steps by points: the chain's log probabilities.
    pub log_p: ArrayView3<'a, f64>,
    pub draws: usize,
    pub seed: u64,
}

impl Sampler<'_> {
    /// For each TF in the fit: its number, and its paths as draws by series. Each walk starts from `is_on(tf, point)`.
    pub fn run(
        &self,
        update: &Update,
        last: Last,
        is_on: impl Fn(usize, usize) -> bool + Sync,
    ) -> Vec<(usize, Vec<Vec<Path>>)> {
        let design = &update.data.design;
        let scorer = Scorer::new(update, &last);
        let responses = Responses::new(design, self.lags);
        let of_tf = |tf: usize| {
            let scores = scorer.by_lag(tf, self.lags);
            let likelihood = Likelihood::new(&scores, &responses, last.step[tf], update.constants)?;
            let log_p = self.log_p.index_axis(Axis(0), tf);
            let rng = random_stream(self.seed, tf as u64);
            let walk =
                Walk::new(&likelihood, design, self.shared_starts, log_p, |point| is_on(tf, point), rng);
            Some((tf, walk.draw(self.draws)))
        };
        let tfs = (0..last.step.len()).into_par_iter().with_max_len(1);
        tfs.filter(|&tf| update.acting.in_fit[tf] && last.step[tf] > 0.0).filter_map(of_tf).collect()
    }
}
