//! The search of a whole study: for the TFs' own profiles, and for the TFs that lead its principal components.

use ndarray::Array2;
use rayon::prelude::*;

use super::answer::Answer;
use super::components;
use super::evidence::Loadings;
use super::explanation::Explanation;
use super::network::Network;
use super::operons::by_gene;
use super::prior::{Prior, log_weights};
use super::profile::ProfileEvidence;
use super::search::Search;
use super::signature::Signature;
use crate::data::orientation::prior_weights;
use crate::numeric::rows::Rows;
use crate::standard::Constants;
use crate::standard::acting::{has_background, replicates};
use crate::standard::expression::{Common, Drive};
use crate::{Data, Design};

/// What the attribution reads.
#[derive(Debug, Clone, Copy)]
pub struct Study<'a> {
    pub data: &'a Data,
    pub constants: &'a Constants,
    /// By gene: the label of its operon. With none, operons are guessed.
    pub operons: Option<&'a [i64]>,
    /// For samples with no times: a number for each, from 0, which its replicates share.
    pub arms: Option<&'a [usize]>,
    /// By TF: the factor on its prior odds.
    pub tf_weights: &'a [f64],
    /// The edges from TFs to their own genes, which are no evidence.
    pub own_edges: &'a [usize],
    /// The values are logarithms of counts.
    pub are_counts: bool,
    /// The most rounds of the search for profiles.
    pub rounds: usize,
}

/// What a study shows before any question is asked of it.
#[derive(Debug, Clone)]
pub struct Attribution {
    pub network: Network,
    /// Otherwise the search for profiles ran out of rounds.
    pub is_settled: bool,
    /// More TFs may have profiles than a fit can hold.
    pub is_full: bool,
    pub(super) profiles: Answer,
    pub(super) components: Vec<Answer>,
    /// By TF: its loadings on a profile of its own, and the evidence that this would be seen again in a repeat.
    pub(super) loadings: Vec<Loadings>,
    pub(super) log_design_factors: Vec<f64>,
    /// By gene: the share of an independent gene that it counts for.
    pub(super) gene_counts: Vec<f64>,
}

impl Attribution {
    pub fn of(study: &Study) -> Self {
        let by_arm = study.arms.map(|arms| by_arm(study.data, arms));
        let data = by_arm.as_ref().unwrap_or(study.data);
        let genes = Drive::none(data).residuals(&Common::first(data));
        let mut attribution = Self::of_profiles(data, &genes, study);
        if has_background(&data.pattern) {
            attribution.components = of_components(data, &genes, &attribution.network);
        }
        attribution
    }

    /// `genes` are by sample, centred, with 0 for a missing cell.
    fn of_profiles(data: &Data, genes: &Array2<f64>, study: &Study) -> Self {
        let (pattern, constants) = (&data.pattern, study.constants);
        // A gene varies between times for many more reasons than between replicates, so their scatter is not its noise.
        // Only where there are too few genes to learn the noise from do the samples stay apart.
        let unreplicated = replicates::has_any(data).then(|| {
            if has_background(pattern) {
                data.averaged()
            } else {
                data.with_design(Design::independent(genes.ncols()))
            }
        });
        let log_weights = log_weights(study.tf_weights);
        let prior = Prior::uniform(&log_weights);
        let mut evidence = ProfileEvidence::new(unreplicated.as_ref().unwrap_or(data), study);
        let search = Search::new(&mut evidence, pattern, constants, prior);
        // With no other genes to show what noise is, only a fit of every TF can.
        let search = if has_background(pattern) { search } else { search.holding_all() };
        let (explanation, regulons) = search.run(study.rounds);
        let Explanation { is_settled, is_full, .. } = explanation;
        let mut profiles = explanation.answer(&prior);

        let mut log_design_factors = vec![0.0; pattern.tf_count()];
        if replicates::has_any(data) {
            let of_tf = |tf: usize| log_design_factor(data, genes, tf, regulons[tf].pulls.as_flattened());
            log_design_factors = (0..pattern.tf_count()).into_par_iter().map(of_tf).collect();
            profiles = profiles.reproducible(&log_design_factors, constants);
        }
        Self {
            network: Network {
                constants: *constants,
                counts: evidence.counts.as_evidence,
                tf_weights: study.tf_weights.to_vec(),
                are_counts: study.are_counts,
            },
            is_settled,
            is_full,
            profiles,
            components: Vec::new(),
            loadings: regulons
                .iter()
                .enumerate()
                .map(|(tf, regulon)| regulon.loadings(pattern.target_count(tf)))
                .collect(),
            log_design_factors,
            gene_counts: by_gene(pattern, &evidence.counts.in_fit),
        }
    }
}

/// Samples with no times, with those of one arm as replicates.
pub(super) fn by_arm(data: &Data, arms: &[usize]) -> Data {
    let gaps = vec![None; arms.iter().max().map_or(0, |last| last + 1)];
    data.with_design(Design { sample_points: arms.to_vec(), gaps, ..data.design.clone() })
}

fn of_components(data: &Data, genes: &Array2<f64>, network: &Network) -> Vec<Answer> {
    let loadings = components::loadings(data, network, genes);
    let signatures = |component: usize| vec![Signature { values: loadings[component].clone(), prior: 1.0 }];
    let answers = network.attribute(&data.pattern, loadings.len(), &signatures);
    if !replicates::has_any(data) {
        return answers;
    }
    let weights = prior_weights(&data.pattern);
    let of_tf = |tf: usize| {
        log_design_factor(
            data,
            genes,
            tf,
            &Vec::from_iter(data.pattern.targets(tf).map(|(_, edge)| weights[edge])),
        )
    };
    let log_factors: Vec<f64> = (0..data.pattern.tf_count()).into_par_iter().map(of_tf).collect();
    answers.into_iter().map(|answer| answer.reproducible(&log_factors, &network.constants)).collect()
}

/// The evidence that the sum of a TF's targets, with these weights, follows the design.
fn log_design_factor(data: &Data, genes: &Array2<f64>, tf: usize, weights: &[f64]) -> f64 {
    let mut scores = vec![0.0; genes.ncols()];
    Rows::of(genes).add(data.pattern.target_genes(tf), 1.0, weights, &mut scores);
    replicates::log_bayes_factor(data, &scores)
}
