//! The sets of TFs that a search has weighed, and the probabilities that follow: equation 14 of docs/model.md.

use super::answer::{Answer, PossibleCause};
use super::evidence::Loadings;
use super::odds::{either, log_excess, log_sum, softplus};
use super::prior::Prior;
use crate::numeric::logistic;

/// The likeliest set of TFs, and the sets that differ from it in one effect.
#[derive(Debug, Clone)]
pub(super) struct Explanation {
    /// By TF: ln of its Bayes factor, given the other TFs of the likeliest set.
    pub log_factors: Vec<f64>,
    pub effects: Vec<Effect>,
    /// Otherwise the search ran out of rounds.
    pub is_settled: bool,
    /// The set has as many edges as a fit can afford.
    pub is_full: bool,
}

/// What one TF of the likeliest set explains, and the TFs that could explain it instead.
#[derive(Debug, Clone)]
pub(super) struct Effect {
    pub holder: usize,
    pub loadings: Loadings,
    pub alternatives: Vec<Alternative>,
}

#[derive(Debug, Clone)]
pub(super) struct Alternative {
    pub tf: usize,
    /// ln of its Bayes factor in the holder's place.
    pub log_factor: f64,
    /// ln of the factor by which its weight rises when other TFs may then enter or leave.
    pub log_gain: f64,
    pub companions: Vec<Companion>,
    /// The loadings of an unlikely alternative are not worked out.
    pub loadings: Option<Loadings>,
}

/// A TF that may be needed beside an alternative, to explain the rest of what the holder does.
#[derive(Debug, Clone)]
pub(super) struct Companion {
    pub tf: usize,
    /// ln of its term in the alternative's gain.
    pub log_gain: f64,
}

/// ln of the weight of the sets in which a TF takes the place of one of the `held` TFs, from its log Bayes factors there
/// and `beside` them all. What it explains beside them is no case for the exchange.
pub(super) fn log_exchange_weight(prior: &Prior, tf: usize, held: usize, in_place: f64, beside: f64) -> f64 {
    prior.log_odds(tf, held - 1) + log_excess(in_place, beside) - softplus(prior.log_odds(tf, held) + beside)
}

impl Explanation {
    /// ln of the weight of an effect's holder, and then of each alternative. That of no TF is 1.
    fn log_weights(&self, effect: &Effect, prior: &Prior) -> Vec<f64> {
        let held = self.effects.len();
        let of_holder = prior.log_odds(effect.holder, held - 1) + self.log_factors[effect.holder];
        let of_alternative = |alternative: &Alternative| {
            log_exchange_weight(
                prior,
                alternative.tf,
                held,
                alternative.log_factor,
                self.log_factors[alternative.tf],
            ) + alternative.log_gain
        };
        std::iter::once(of_holder).chain(effect.alternatives.iter().map(of_alternative)).collect()
    }

    /// The expected number of effects that are some TF's.
    pub fn expected_effects(&self, prior: &Prior) -> f64 {
        let p_any = |effect: &Effect| logistic(log_sum(self.log_weights(effect, prior).into_iter()));
        self.effects.iter().map(p_any).sum()
    }

    pub fn answer(self, prior: &Prior) -> Answer {
        let usual = prior.usual_log_odds(self.effects.len());
        let prior_log_odds = Vec::from_iter(prior.log_weights.iter().map(|weight| usual + weight));
        let mut log_odds = Vec::from_iter(prior_log_odds.iter().zip(&self.log_factors).map(|(a, b)| a + b));
        // By TF: the log odds that it has an effect of the likeliest set. One exchange may be seen from two effects.
        let mut of_effects = vec![f64::NEG_INFINITY; log_odds.len()];
        let weights = Vec::from_iter(self.effects.iter().map(|effect| self.log_weights(effect, prior)));
        let mut effects = Vec::new();
        for (effect, weights) in self.effects.into_iter().zip(weights) {
            let against_rest = |place: usize| {
                let rest = weights
                    .iter()
                    .enumerate()
                    .filter(|(other, _)| *other != place)
                    .map(|(_, weight)| *weight);
                weights[place] - log_sum(rest.chain([0.0]))
            };
            let total = log_sum(weights.iter().copied().chain([0.0]));
            log_odds[effect.holder] = f64::NEG_INFINITY;
            let holder = PossibleCause {
                tf: effect.holder,
                log_odds: against_rest(0),
                loadings: Some(effect.loadings),
            };
            let mut members = vec![holder];
            for (alternative, place) in effect.alternatives.into_iter().zip(1..) {
                for companion in &alternative.companions {
                    let log_share = weights[place] - alternative.log_gain + companion.log_gain - total;
                    let log_rest = log_excess(0.0, log_share).max(weights[0] - total);
                    of_effects[companion.tf] = of_effects[companion.tf].max(log_share - log_rest);
                }
                let Alternative { tf, loadings, .. } = alternative;
                members.push(PossibleCause { tf, log_odds: against_rest(place), loadings });
            }
            members
                .iter()
                .for_each(|member| of_effects[member.tf] = of_effects[member.tf].max(member.log_odds));
            effects.push(members);
        }
        log_odds.iter_mut().zip(of_effects).for_each(|(odds, of_effects)| *odds = either(*odds, of_effects));
        Answer {
            log_odds,
            prior_log_odds,
            log_factors: self.log_factors,
            effects,
            followers_scores: Vec::new(),
        }
    }
}

/// Answers some signatures that are alike, such as conditions. They share the prior on how many TFs act in each, so that
/// where most have no cause, a chance call in one of many is not believed.
pub(super) fn answer_together(explanations: Vec<Explanation>, prior: Prior, steps: usize) -> Vec<Answer> {
    let others = explanations.len().saturating_sub(1);
    let mut counts = vec![0.0; explanations.len()];
    let prior_of =
        |counts: &[f64], total: f64, place: usize| prior.after(others, (total - counts[place]).max(0.0));
    for _ in 0..steps {
        let total = counts.iter().sum();
        let expected = |(place, explanation): (usize, &Explanation)| {
            explanation.expected_effects(&prior_of(&counts, total, place))
        };
        counts = explanations.iter().enumerate().map(expected).collect();
    }
    let total = counts.iter().sum();
    explanations
        .into_iter()
        .enumerate()
        .map(|(place, explanation)| explanation.answer(&prior_of(&counts, total, place)))
        .collect()
}
