//! A TF's paths in continuous time, given targets that lag behind it: equation 29 of docs/model.md.
//!
//! `telegraph` is a path's prior, and `likelihood` says how well it fits. `walk` samples paths by reversible jumps, and
//! `tempering` lets several walks help each other from one explanation to another.

mod errors;
mod likelihood;
mod responses;
mod subject;
mod telegraph;
mod tempering;
#[cfg(test)]
mod tests;
mod walk;

use ndarray::{ArrayView2, ArrayView3, Axis};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::Lags;
use crate::numeric::random_stream;
use crate::standard::activity::{Last, Scorer, Update};
use crate::standard::path::Path;
use likelihood::Likelihood;
use subject::Subject;
use telegraph::Telegraph;
use walk::{Target, Walk};

impl Subject<'_> {
    /// Paths as draws by series. `log_p` is the chain's, as steps by points.
    fn draw(&self, log_p: ArrayView2<f64>, draws: usize, mut rng: ChaCha8Rng) -> Option<Vec<Vec<Path>>> {
        let Lags { design, shared_starts, .. } = self.lags;
        let target = Target {
            likelihood: Likelihood::new(self)?,
            priors: design.series().into_iter().map(|points| Telegraph::new(points, log_p)).collect(),
            families: design.families(shared_starts),
        };
        Some(tempering::draw(Walk::new(&target, &self.is_on), design, draws, &mut rng))
    }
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
            let mut scores = scorer.by_lag(tf, self.lags, groups);
            // Real targets deviate from their TF as it does from its two levels. Otherwise switches would have to explain that.
            let deviation = update.scatter(&scorer, tf, &last) * last.step[tf].powi(2);
            scores.iter_mut().flat_map(|score| &mut score.score.noise).for_each(|noise| *noise += deviation);
            let subject = Subject {
                scores,
                lags: self.lags,
                has_half_lives: update.lags.is_some(),
                constants: update.constants,
                step: last.step[tf],
                is_on: self.p_on.row(tf).iter().map(|&p| p > 0.5).collect(),
            };
            let rng = random_stream(self.seed, tf as u64);
            Some((tf, subject.draw(self.log_p.index_axis(Axis(0), tf), self.draws, rng)?))
        };
        let tfs = (0..last.step.len()).into_par_iter().with_max_len(1);
        tfs.filter(|&tf| update.acting.in_fit[tf] && last.step[tf] > 0.0).filter_map(of_tf).collect()
    }
}
