//! Which TFs account for one piece of evidence.

use super::evidence::Loadings;
use super::odds::both;
use crate::numeric::simd::{sum_pairs, vectorised};
use crate::numeric::{logistic, logit};
use crate::standard::constants::LARGEST_GROUP;
use crate::standard::{ACTS, Constants};

/// Each TF's odds of acting in one piece of evidence, and the effects that they share.
#[derive(Debug, Clone)]
pub struct Answer {
    /// By TF.
    pub(crate) log_odds: Vec<f64>,
    /// By TF: what those would be if its targets said nothing.
    pub(super) prior_log_odds: Vec<f64>,
    /// By TF: ln of its Bayes factor, given the other TFs of the likeliest set.
    pub(super) log_factors: Vec<f64>,
    /// Each effect's TFs, of which at most one has it. That of the likeliest set is first.
    pub(crate) effects: Vec<Vec<PossibleCause>>,
    /// For a single signature, by TF: the score of the targets that follow it, whose sign is its likelier direction.
    pub(crate) followers_scores: Vec<f64>,
}

/// A TF that may have an effect.
#[derive(Debug, Clone)]
pub(crate) struct PossibleCause {
    pub tf: usize,
    /// The log odds that it does.
    pub log_odds: f64,
    pub loadings: Option<Loadings>,
}

impl PossibleCause {
    pub fn probability(&self) -> f64 {
        logistic(self.log_odds)
    }
}

/// The probability that an effect is some TF's.
pub(crate) fn p_any(effect: &[PossibleCause]) -> f64 {
    effect.iter().map(PossibleCause::probability).sum::<f64>().min(1.0)
}

/// The fewest TFs of which one has an effect with the probability [`ACTS`], the likeliest first. A long list is none.
pub(crate) fn credible_set(effect: &[PossibleCause]) -> Option<Vec<usize>> {
    let mut members = Vec::from_iter(effect);
    // TFs that only rounding tells apart keep their order.
    members
        .sort_by(|a, b| (b.probability() as f32).total_cmp(&(a.probability() as f32)).then(a.tf.cmp(&b.tf)));
    let mut total = 0.0;
    let last = members.iter().take(LARGEST_GROUP).position(|member| {
        total += member.probability();
        total >= ACTS
    })?;
    Some(members[..=last].iter().map(|member| member.tf).collect())
}

/// Of some credible sets, those that say more than the TFs that are sure alone and than the other sets. The smallest are first.
pub(crate) fn informative_groups(mut sets: Vec<Vec<usize>>, p_acts: &[f64]) -> Vec<Vec<usize>> {
    sets.retain(|set| set.iter().all(|&tf| p_acts[tf] < ACTS));
    let total = |set: &[usize]| set.iter().map(|&tf| p_acts[tf]).sum::<f64>();
    sets.sort_by(|a, b| a.len().cmp(&b.len()).then(total(b).total_cmp(&total(a))));
    let mut groups = Vec::<Vec<usize>>::new();
    for set in sets {
        if !groups.iter().any(|group| group.iter().all(|tf| set.contains(tf))) {
            groups.push(set);
        }
    }
    groups
}

impl Answer {
    /// No TF has any chance.
    pub(crate) fn none(tfs: usize) -> Self {
        let never = vec![f64::NEG_INFINITY; tfs];
        Self {
            log_odds: never.clone(),
            prior_log_odds: never,
            log_factors: vec![0.0; tfs],
            effects: Vec::new(),
            followers_scores: Vec::new(),
        }
    }

    pub(crate) fn probabilities(&self) -> Vec<f64> {
        self.log_odds.iter().map(|&log_odds| logistic(log_odds)).collect()
    }

    pub(crate) fn credible_sets(&self) -> Vec<Vec<usize>> {
        self.effects.iter().filter_map(|effect| credible_set(effect)).collect()
    }

    /// Requires also that what a TF's targets do would be seen again in a repeat. `log_factors` are by TF, for that against
    /// scatter between samples. The share of TFs of which it is true is learned. See equation 19 of docs/model.md.
    pub(crate) fn reproducible(mut self, log_factors: &[f64], constants: &Constants) -> Self {
        let mut weights = vec![0.0; log_factors.len()];
        self.effects.iter().flatten().for_each(|member| weights[member.tf] += member.probability());
        let prior = logit(prior_share(log_factors, &weights, constants));
        for (tf, log_factor) in log_factors.iter().enumerate() {
            self.log_odds[tf] = both(self.log_odds[tf], prior + log_factor);
            self.prior_log_odds[tf] = both(self.prior_log_odds[tf], prior);
        }
        for member in self.effects.iter_mut().flatten() {
            member.log_odds = both(member.log_odds, prior + log_factors[member.tf]);
        }
        self
    }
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
