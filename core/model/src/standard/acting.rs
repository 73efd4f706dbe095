//! δ as the other updates see it: which TFs are in the fit, and the priors on their edges.
//!
//! The crate's `attribution` decides it.

pub(crate) mod replicates;

use super::Constants;
use super::constants::{FEWEST_GENES, FEWEST_TFS};
use super::prior::EdgePrior;
#[expect(deprecated, reason = "these were its paths in release 0.3")]
pub use crate::compat::acting::{Update, stand_ins};
use crate::{Data, Pattern};

/// Whether a network has enough other genes to test a TF's targets against.
pub fn has_background(pattern: &Pattern) -> bool {
    pattern.tf_count() >= FEWEST_TFS && pattern.gene_count() >= FEWEST_GENES
}

/// Which TFs act, and what each would be like if it did. Weights are in units in which a working one has the mean square 1.
#[derive(Debug, Clone)]
pub struct Acting {
    /// By TF: the probability that it acts. For a TF in the fit, that it or one in its place does.
    pub p_acts: Vec<f64>,
    /// By TF: ln of the mean of its Bayes factors in the profiles and the components.
    pub log_bayes_factor: Vec<f64>,
    /// By TF: the genes are regressed on it.
    pub in_fit: Vec<bool>,
    /// By TF: 0. It counted changes of `in_fit` while those were made in the loop.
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
        EdgePrior::of_edge(pattern, edge, self.works[tf], self.raises[tf], constants)
    }
}
