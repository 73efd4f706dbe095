//! What every question knows of the network, and the search of signatures on it.

use rayon::prelude::*;

use super::answer::Answer;
use super::explanation::{Explanation, answer_together};
use super::operons::Operons;
use super::prior::{Prior, log_weights};
use super::search::Search;
use super::signature::{Regulons, Signature, SignatureEvidence};
use crate::numeric::median;
use crate::numeric::rows::Rows;
use crate::numeric::variance_prior::{moderate, trend};
use crate::standard::Constants;
use crate::standard::acting::has_background;
use crate::standard::constants::SIGNATURE_ROUNDS;
use crate::standard::expression::{Common, Drive};
use crate::{Data, Pattern};

/// How far each edge and each TF of a study's network is to be believed.
#[derive(Debug, Clone)]
pub struct Network {
    pub constants: Constants,
    /// By edge: the share of an independent target that its gene counts for.
    pub counts: Vec<f64>,
    /// By TF: the factor on its prior odds, which is less than 1 if its gene is not expressed.
    pub tf_weights: Vec<f64>,
    /// The values are logarithms of counts, whose noise falls as they rise.
    pub are_counts: bool,
}

impl Network {
    /// For a study that no attribution has been made of. Its operons are guessed with no TF taken out.
    pub fn guessed(data: &Data, constants: &Constants) -> Self {
        let pattern = &data.pattern;
        let genes = Drive::none(data).residuals(&Common::first(data));
        let genes = Rows::of(&genes);
        let mut counts = vec![1.0; pattern.edge_count()];
        if has_background(pattern) {
            counts = Operons::new(pattern, None)
                .counts(pattern, genes, &|gene| genes.row(gene), constants)
                .as_evidence;
        }
        Self { constants: *constants, counts, tf_weights: vec![1.0; pattern.tf_count()], are_counts: false }
    }

    /// By gene: what its values in a signature are multiplied by, which is its noise variance to the power −¼. That is
    /// half way between a fold change and a t statistic. With no degrees of freedom, `variances` are the genes' whole ones.
    pub(crate) fn gene_scales(&self, data: &Data, variances: &[f64], freedom: usize) -> Vec<f64> {
        let genes = Vec::from_iter((0..variances.len()).filter(|&gene| !variances[gene].is_nan()));
        let mean = genes.iter().map(|&gene| variances[gene]).sum::<f64>() / genes.len() as f64;
        // A gene may have no scatter at all, and so no logarithm.
        let least = (1e-3 * mean).max(f64::EPSILON * data.variance());
        let observed = Vec::from_iter(genes.iter().map(|&gene| variances[gene].max(least)));
        let mut usual = vec![1.0; genes.len()];
        if self.are_counts {
            usual = trend(&Vec::from_iter(genes.iter().map(|&gene| data.genes()[gene].mean)), &observed);
        }
        let mut relative = vec![1.0; genes.len()];
        if freedom > 0 {
            relative =
                moderate(&Vec::from_iter(observed.iter().zip(&usual).map(|(a, b)| a / b)), freedom as f64).0;
        }
        let mut scales = vec![1.0; variances.len()];
        for (place, gene) in genes.into_iter().enumerate() {
            scales[gene] = 1.0 / (usual[place] * relative[place]).sqrt().sqrt();
        }
        scales
    }

    /// By TF: ln of its weight in the prior of a signature. A TF with many known targets is a much-studied one, and more
    /// often a cause.
    pub(super) fn log_weights(&self, pattern: &Pattern) -> Vec<f64> {
        let size = |tf: usize| pattern.targets(tf).map(|(_, edge)| pattern.odds()[edge]).sum::<f64>();
        log_weights(&Vec::from_iter((0..pattern.tf_count()).map(|tf| self.tf_weights[tf] * size(tf).sqrt())))
    }

    /// Answers some questions that are alike. `signatures` gives those of each question from its number.
    pub(crate) fn attribute(
        &self,
        pattern: &Pattern,
        questions: usize,
        signatures: &(dyn Fn(usize) -> Vec<Signature> + Sync),
    ) -> Vec<Answer> {
        if !has_background(pattern) {
            return vec![Answer::none(pattern.tf_count()); questions];
        }
        let log_weights = self.log_weights(pattern);
        let prior = Prior::uniform(&log_weights);
        let regulons = Regulons::new(pattern, self);
        let explain = |question: usize| {
            let signatures = signatures(question);
            let mut evidence = SignatureEvidence::new(&regulons, &signatures);
            let (explanation, fits) =
                Search::new(&mut evidence, pattern, &self.constants, prior).run(SIGNATURE_ROUNDS);
            let [Signature { values, .. }] = &signatures[..] else { return (explanation, Vec::new()) };
            let level = median(values.iter().copied().filter(|value| !value.is_nan())).unwrap_or(0.0);
            let centred = Vec::from_iter(values.iter().map(|value| value - level));
            (
                explanation,
                fits.iter()
                    .enumerate()
                    .map(|(tf, fit)| evidence.followers_score(tf, fit, &centred))
                    .collect(),
            )
        };
        let (explanations, scores): (Vec<Explanation>, Vec<Vec<f64>>) =
            (0..questions).into_par_iter().map(explain).unzip();
        let answers = answer_together(explanations, prior, self.constants.em_steps).into_iter();
        answers.zip(scores).map(|(answer, followers_scores)| Answer { followers_scores, ..answer }).collect()
    }
}
