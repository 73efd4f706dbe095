//! The update of δ: which TFs act.
//!
//! Each TF is judged on its targets' cavities, in which the other acting TFs have had their share. It must beat two
//! other accounts of them: that they are noise (`regulon`), and that they follow a profile which other genes follow
//! as well (`background`). Where there are replicates, it must also follow the design (`replicates`).

mod admission;
mod background;
mod cavity;
pub(crate) mod coordinates;
pub(crate) mod dense;
mod edge;
mod regulon;
pub(crate) mod replicates;
mod scene;
pub mod stand_ins;
mod targets;

use ndarray::Array2;

use super::Constants;
use super::constants::{FEWEST_GENES, FEWEST_TFS};
use super::operons::Operons;
use super::prior::EdgePrior;
use super::profiles::Profiles;
use super::trends::Trends;
use crate::numeric::rows::Rows;
use crate::numeric::simd::{sum_pairs, vectorised};
use crate::numeric::{logistic, logit};
use crate::paper::noise::Gamma;
use crate::{Data, Pattern};
use coordinates::Coordinates;
use regulon::Regulon;
use scene::{Case, Scene};

/// Whether a network has enough other genes to test a TF's targets against.
pub fn has_background(pattern: &Pattern) -> bool {
    pattern.tf_count() >= FEWEST_TFS && pattern.gene_count() >= FEWEST_GENES
}

/// Which TFs act, and what each would be like if it did. Weights are in units in which a working one has the mean square 1.
#[derive(Debug, Clone)]
pub struct Acting {
    /// By TF.
    pub p_acts: Vec<f64>,
    /// By TF: the evidence that its targets move together, for no other reason.
    pub log_bayes_factor: Vec<f64>,
    /// By TF: the genes are regressed on it.
    pub in_fit: Vec<bool>,
    /// By TF: how often that has changed.
    pub changes: Vec<i64>,
    /// By TF: the share of its edges that work.
    pub works: Vec<f64>,
    /// By TF: the share of its working edges of unknown sign that raise their targets.
    pub raises: Vec<f64>,
    /// By TF: the evidence that its scores follow the design. It is 0 where there are no replicates.
    pub log_design_factor: Vec<f64>,
    /// By edge: the probability that it works.
    pub p_works: Vec<f64>,
    /// By edge: the mean and the variance of its weight.
    pub loading: Vec<f64>,
    pub loading_variance: Vec<f64>,
    /// By gene: the share of an independent gene that it counts for.
    pub counts: Vec<f64>,
}

impl Acting {
    /// No TF acts.
    pub fn none(data: &Data) -> Self {
        let pattern = &data.pattern;
        let [by_tf, by_edge] = [pattern.tf_count(), pattern.edge_count()].map(|length| vec![0.0; length]);
        Self {
            in_fit: vec![false; by_tf.len()],
            changes: vec![0; by_tf.len()],
            p_acts: by_tf.clone(),
            log_bayes_factor: by_tf.clone(),
            works: by_tf.clone(),
            raises: by_tf.clone(),
            log_design_factor: by_tf,
            p_works: by_edge.clone(),
            loading: by_edge.clone(),
            loading_variance: by_edge,
            counts: vec![1.0; pattern.gene_count()],
        }
    }

    pub fn prior(&self, pattern: &Pattern, edge: usize, constants: &Constants) -> EdgePrior {
        let tf = pattern.edge_tfs()[edge];
        EdgePrior::new(pattern.signs()[edge], self.works[tf], self.raises[tf], constants)
    }
}

/// What the update reads.
#[derive(Debug, Clone, Copy)]
pub struct Update<'a> {
    pub data: &'a Data,
    pub constants: &'a Constants,
    /// With none, every gene counts in full.
    pub operons: Option<&'a Operons>,
    pub trends: &'a Trends,
    /// Genes by samples, whitened.
    pub genes: &'a Array2<f64>,
    /// Whitened, in the units of the profiles.
    pub activity: &'a Profiles,
    /// By gene: the mean of its noise precision, and that precision's prior.
    pub precision: &'a [f64],
    pub noise_priors: &'a [Gamma],
    pub last: &'a Acting,
    /// Otherwise the TFs that are far from acting keep their last evidence.
    pub judges_all: bool,
}

impl Update<'_> {
    pub fn run(&self) -> Acting {
        let pattern = &self.data.pattern;
        let coordinates = self.coordinates();
        let scene = Scene::new(self, &coordinates);
        let is_due = |tf: usize| {
            self.judges_all || self.last.in_fit[tf] || self.last.p_acts[tf] > self.constants.far_from_acting
        };
        let cases = Vec::from_iter(
            (0..pattern.tf_count()).filter(|&tf| is_due(tf)).map(|tf| Case { tf, absent: tf }),
        );
        let judged = scene.judge(&cases, |tf, mut regulon| {
            // Those of all TFs together would be as large as the states.
            regulon.profile = Vec::new();
            (tf, self.log_design_factor(tf, &regulon), regulon)
        });
        let mut acting = self.last.clone();
        let mut gains = vec![0.0; pattern.edge_count()];
        for (tf, of_design, regulon) in judged {
            acting.log_bayes_factor[tf] = regulon.evidence;
            acting.log_design_factor[tf] = of_design;
            [acting.works[tf], acting.raises[tf]] = [regulon.works, regulon.raises];
            for (place, (_, edge)) in pattern.targets(tf).enumerate() {
                let own = regulon.edge(place);
                acting.p_works[edge] = own.works;
                acting.loading[edge] = own.mean;
                acting.loading_variance[edge] = (own.square - own.mean.powi(2)).max(0.0);
                gains[edge] = own.gain;
            }
        }
        acting.p_acts = self.probabilities(&acting);
        acting.counts = scene.counts;
        if has_background(pattern) {
            admission::admit(&mut acting, &gains, pattern, self.constants);
        } else {
            // With no other genes to show what noise is, only a fit of every TF can.
            acting.in_fit.fill(true);
        }
        acting
    }

    fn coordinates(&self) -> Coordinates<'_> {
        Coordinates::new(self.data, self.trends, self.genes, &self.activity.rows)
            .with_shared_noise(self.data, self.precision)
    }

    /// From each sample's own score, in which replicates scatter as they really do.
    fn log_design_factor(&self, tf: usize, regulon: &Regulon) -> f64 {
        if !replicates::has_any(self.data) {
            return 0.0;
        }
        let mut scores = vec![0.0; self.genes.ncols()];
        Rows::of(self.genes).add(
            self.data.pattern.target_genes(tf),
            1.0,
            regulon.pulls.as_flattened(),
            &mut scores,
        );
        self.trends.colour(&mut scores);
        replicates::log_bayes_factor(self.data, &scores)
    }

    /// The probability that a TF's targets move, times that of their following the design: equation 14 of docs/model.md.
    fn probabilities(&self, acting: &Acting) -> Vec<f64> {
        let moves = posteriors(&acting.log_bayes_factor, &vec![1.0; acting.in_fit.len()], self.constants);
        if !replicates::has_any(self.data) {
            return moves;
        }
        let follows = posteriors(&acting.log_design_factor, &moves, self.constants);
        follows.into_iter().zip(moves).map(|(follows, moves)| follows * moves).collect()
    }
}

/// Posterior probabilities from log Bayes factors, under their [`prior_share`].
fn posteriors(log_bayes_factors: &[f64], weights: &[f64], constants: &Constants) -> Vec<f64> {
    let log_odds = logit(prior_share(log_bayes_factors, weights, constants));
    log_bayes_factors.iter().map(|log| logistic(log_odds + log)).collect()
}

/// The share of hypotheses that are true, learned by EM from their log Bayes factors, each counting by its weight.
pub(crate) fn prior_share(log_bayes_factors: &[f64], weights: &[f64], constants: &Constants) -> f64 {
    // In odds, so that no step needs an exponential.
    let against = Vec::from_iter(log_bayes_factors.iter().map(|log| (-log).exp()));
    let total = weights.iter().sum::<f64>();
    let mut share = 0.5;
    for _ in 0..constants.em_steps {
        // Laplace's rule of succession, which is the mean under a uniform prior.
        let odds_against = (1.0 - share) / share;
        let expected = vectorised(
            #[inline(always)]
            || sum_pairs(&against, weights, |against, weight| weight / (1.0 + odds_against * against)),
        );
        share = (expected + 1.0) / (total + 2.0);
    }
    share
}
