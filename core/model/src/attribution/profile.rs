//! The evidence that a TF has a profile of its own: equations 17 and 18 of docs/model.md.
//!
//! Each TF is judged on its targets' cavities, in which the held TFs have had their share. It must beat two other accounts
//! of them: that they are noise (`regulon`), and that they follow a profile which other genes follow as well
//! (`background`). Or else it may move all its targets a little (`dense`).

mod background;
mod cavity;
pub(crate) mod dense;
mod edge;
mod held;
mod nuisance;
#[cfg(test)]
mod plain;
mod regulon;
mod targets;
#[cfg(test)]
mod tests;

use ndarray::Array2;
use rayon::prelude::*;

use super::evidence::{Evidence, Judgement, Loadings};
use super::odds::log_sum;
use super::operons::{Counts, Operons, by_gene};
use super::study::Study;
use crate::numeric::median;
use crate::numeric::rows::Rows;
use crate::numeric::simd::LANES;
use crate::standard::Constants;
use crate::standard::acting::has_background;
use crate::standard::constants::{CLEAR_CASE, SETTLED_NOISE};
use crate::{Data, row_mut};
use background::Background;
use cavity::Cavity;
use dense::Directions;
use edge::Overlaps;
use held::Held;
use nuisance::Nuisance;
pub(super) use regulon::Regulon;
use targets::Targets;

/// The most TFs that one thread judges together, so that they share a pass over the background.
const MOST_TOGETHER: usize = 16;
/// What a TF's own gene and its doubtful targets count for. It is nothing, but that sums over the targets may divide by it.
const NO_EVIDENCE: f64 = 1e-30;

pub(super) struct ProfileEvidence<'a> {
    data: &'a Data,
    constants: &'a Constants,
    operons: Operons,
    own_edges: &'a [usize],
    nuisance: Nuisance,
    /// The number of dimensions that a profile has.
    dimensions: f64,
    held: Held,
    /// By gene.
    cavities: Vec<Cavity>,
    pub counts: Counts,
    /// By gene: what it counts for in the background.
    gene_counts: Vec<f64>,
    background: Background,
    directions: Directions,
    /// The least τ. A TF that moves a target by less than one sample's noise over the whole study does not act.
    least_variance: f64,
}

impl<'a> ProfileEvidence<'a> {
    /// `data` are the study's, as a design with no replicates.
    pub fn new(data: &'a Data, study: &'a Study) -> Self {
        let pattern = &data.pattern;
        let nuisance = Nuisance::new(data, study.are_counts);
        let mut new = Self {
            data,
            constants: study.constants,
            operons: Operons::new(pattern, study.operons),
            own_edges: study.own_edges,
            held: Held::none(pattern.tf_count(), data.point_count()),
            nuisance,
            dimensions: (data.replicates().iter().sum::<f64>() - 1.0).max(1.0),
            cavities: Vec::new(),
            counts: Counts::whole(pattern),
            gene_counts: vec![1.0; pattern.gene_count()],
            background: Background::new(data, study.constants),
            directions: Directions::default(),
            least_variance: 0.0,
        };
        // Before any TF is fitted, the residuals cannot say how much of an operon's correlation is noise.
        new.rebuild(false);
        new
    }

    /// The share of an independent target that an edge's gene counts for.
    fn count(&self, edge: usize) -> f64 {
        if self.data.pattern.is_doubtful(edge) { NO_EVIDENCE } else { self.counts.as_evidence[edge] }
    }

    /// Genes by points, whitened.
    fn genes(&self) -> Rows<'_> {
        Rows::of(&self.nuisance.genes)
    }

    /// Works out all that follows from the nuisance and the held TFs.
    fn rebuild(&mut self, weighs_operons: bool) {
        let pattern = &self.data.pattern;
        let usual_noise = median(self.nuisance.precision.iter().map(|v| 1.0 / v)).unwrap_or(1.0);
        self.least_variance = usual_noise / self.dimensions;
        let genes = (0..pattern.gene_count()).into_par_iter().with_min_len(128);
        self.cavities = genes.map(|gene| self.cavity(gene)).collect();
        self.background.filtered = self.filtered_genes();
        if weighs_operons {
            let residuals = |gene: usize| self.background.filtered_gene(gene);
            self.counts =
                self.operons.counts(pattern, Rows::of(&self.nuisance.genes), &residuals, self.constants);
            self.gene_counts = by_gene(pattern, &self.counts.as_evidence);
        }
        self.own_edges.iter().for_each(|&edge| self.counts.as_evidence[edge] = NO_EVIDENCE);
        self.background.overlaps = self.background_overlaps();
        self.directions = self.directions();
    }

    /// Puts a gene in the lane of this place. `error` is its rᵀ M r.
    #[inline(always)]
    fn put(&self, all: &mut [Overlaps], place: usize, gene: usize, error: f64, count: f64) {
        let (noise, lane) = (&mut all[place / LANES], place % LANES);
        let prior = self.nuisance.priors[gene];
        noise.shape[lane] = prior.shape + 0.5 * (self.data.genes()[gene].count - 1.0).max(0.0);
        noise.rate[lane] = prior.rate + 0.5 * error;
        noise.least_rate[lane] = prior.rate;
        noise.count[lane] = count;
    }

    fn judge_together(&self, tfs: &[usize], absent: Option<usize>) -> Vec<Judgement<Regulon>> {
        let mut targets = Vec::from_iter(tfs.iter().map(|&tf| Targets::new(self, tf, absent)));
        let mut sparse = Vec::from_iter(targets.iter_mut().map(|targets| self.fit(targets, true)));
        if !has_background(&self.data.pattern) {
            return sparse;
        }
        let refined = absent.filter(|&tf| tfs == [tf]).and_then(|tf| self.refined(tf, &mut targets[0]));
        let refined = refined.filter(|refined| refined.log_factor > sparse[0].log_factor);
        self.weigh_against_background(&mut sparse, &mut targets);
        if let Some(refined) = refined {
            sparse[0].fit = refined.fit;
        }
        sparse
            .into_iter()
            .zip(&mut targets)
            .map(|(sparse, targets)| self.either_way(sparse, targets))
            .collect()
    }

    /// A held TF, fitted on from the profile that it has. A few passes leave an error, which strong targets show and another
    /// TF would be taken for. Only the fit is used, so that every TF's evidence comes from the same start.
    fn refined(&self, tf: usize, targets: &mut Targets) -> Option<Judgement<Regulon>> {
        Some(self.fit_from(self.held.profile(tf)?.to_vec(), targets, true))
    }

    /// A TF's evidence is the mean of that for its two ways of acting.
    ///
    /// Its fit has a free profile unless only the dense way has a clear case. A large regulon's free profile may then be that of
    /// a cluster. Otherwise it is the more exact, and what a rough profile leaves would be taken for another TF's.
    fn either_way(&self, sparse: Judgement<Regulon>, targets: &mut Targets) -> Judgement<Regulon> {
        let dense = self.dense_evidence(targets);
        let log_factor = log_sum([sparse.log_factor, dense].into_iter()) - std::f64::consts::LN_2;
        let moves_all = dense > sparse.log_factor.max(0.0);
        let is_dense = moves_all && sparse.log_factor < CLEAR_CASE;
        let fit = if is_dense { self.fit(targets, false).fit } else { sparse.fit };
        Judgement { log_factor, fit: Regulon { moves_all, ..fit } }
    }

    /// TFs by points: the held TFs' profiles, in the data's units.
    fn activities(&self) -> Array2<f64> {
        let mut activities = Array2::zeros((self.data.pattern.tf_count(), self.data.point_count()));
        for (tf, profile) in self.held.profiles() {
            let activity = row_mut(&mut activities, tf);
            activity.copy_from_slice(profile);
            self.nuisance.common.trends.colour(activity);
        }
        activities
    }
}

impl Evidence for ProfileEvidence<'_> {
    type Fit = Regulon;

    fn refresh(&mut self) -> bool {
        let activities = self.activities();
        let (drive, uncertainty) = self.drive(activities.view());
        let before = self.nuisance.precision.clone();
        self.nuisance.update(&drive, &uncertainty, self.constants);
        self.held.remap(|tf| {
            let mut profile = activities.row(tf).to_vec();
            self.nuisance.common.trends.whiten(&mut profile);
            profile
        });
        // With no background, a TF's own targets would be taken for an operon.
        self.rebuild(has_background(&self.data.pattern) || !self.operons.are_guessed);
        let changes = before.iter().zip(&self.nuisance.precision).map(|(old, new)| (new / old).ln().abs());
        changes.sum::<f64>() / (before.len() as f64) < SETTLED_NOISE
    }

    fn judge(&mut self, tfs: &[usize], absent: Option<usize>) -> Vec<Judgement<Regulon>> {
        // No TF's result depends on which others go with it.
        let together = (tfs.len() / (MOST_TOGETHER * rayon::current_num_threads())).clamp(1, MOST_TOGETHER);
        tfs.par_chunks(together)
            .with_max_len(1)
            .flat_map_iter(|tfs| self.judge_together(tfs, absent))
            .collect()
    }

    fn hold(&mut self, tf: usize, regulon: &Regulon) {
        self.held.insert(tf, regulon);
        self.renew_cavities(tf);
    }

    fn release(&mut self, tf: usize) {
        self.held.remove(tf);
        self.renew_cavities(tf);
    }

    /// The background caps the evidence of the targets, so it is shared out among the edges that work.
    fn support(&mut self, tf: usize, judgement: &Judgement<Regulon>) -> Vec<f64> {
        let pattern = &self.data.pattern;
        let edges =
            judgement.fit.loadings(pattern.target_count(tf)).edges.into_iter().zip(pattern.targets(tf));
        let works = Vec::from_iter(
            edges.map(|(weight, (_, edge))| if pattern.is_doubtful(edge) { 0.0 } else { weight.works }),
        );
        let each = judgement.log_factor.max(0.0) / works.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        works.iter().map(|works| each * works).collect()
    }

    fn course(&self, regulon: &Regulon) -> Vec<f64> {
        regulon.profile.clone()
    }

    /// The loadings of the TF's likelier way of acting.
    fn loadings(&mut self, tf: usize, absent: Option<usize>, regulon: &Regulon) -> Loadings {
        let dense = regulon.moves_all.then(|| self.fit(&mut Targets::new(self, tf, absent), false).fit);
        dense.as_ref().unwrap_or(regulon).loadings(self.data.pattern.target_count(tf))
    }
}
