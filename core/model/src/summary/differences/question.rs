//! Answers one question: which TFs differ, by how much, and whose targets differ for another's sake.
//!
//! The attribution has found the TFs that lead the question's signatures. A TF with a profile of its own differs too if
//! that profile does, which is judged here.

use std::collections::BTreeMap;

use ndarray::Array2;
use rayon::prelude::*;

use super::Weights;
use super::contrast_fit::{ContrastFit, Statistic};
use super::statistics::{Evidence, Scatter};
use super::weights::Target;
use crate::attribution::Answer;
use crate::attribution::answer::{PossibleCause, credible_set, informative_groups, p_any, prior_share};
use crate::attribution::odds::both;
use crate::numeric::{logistic, logit};
use crate::standard::ACTS;

/// The linear contrasts of one question.
pub(super) struct Question<'a> {
    /// Each one's value by gene. A gene that says nothing is NaN in all of them.
    pub values: Vec<Vec<f64>>,
    /// Their prior probabilities.
    pub priors: Vec<f64>,
    /// With replicates: how each would vary between repeats of the experiment.
    pub scatter: Option<Vec<Scatter>>,
    /// See [`super::normal_scores::quantiles`].
    pub quantiles: &'a [f64],
    /// By edge: the share of an independent target that its gene counts for.
    pub counts: &'a [f64],
}

/// A TF's difference in one linear contrast, as a score whose weights have the length 1.
#[derive(Debug, Clone, Copy, Default)]
pub struct Estimate {
    pub value: f64,
    /// Half the width of its 95% interval if the TF acts: the wider of those from arbitrary genes and from replicates.
    pub margin: f64,
}

/// The answers to one question, each by TF.
#[derive(Debug, Clone)]
pub struct Verdicts {
    /// The probability that the TF itself differs, given the others.
    pub p_acts: Vec<f64>,
    /// Sets of TFs of which one differs with the probability [`ACTS`], though the data cannot say which. The likeliest is first.
    pub groups: Vec<Vec<usize>>,
    /// The p-value of its targets' difference, whichever TF moves them. It is `None` if no target says anything.
    pub p_targets: Vec<Option<f64>>,
    /// The TF that accounts for most of that difference, if it is another's.
    pub through: Vec<Option<usize>>,
    /// TFs by linear contrasts: its own difference, and that of its targets with no other TF taken out.
    pub(super) effects: Array2<Estimate>,
    pub(super) of_targets: Array2<Estimate>,
}

impl Verdicts {
    /// It differs, or is in a group of which one does.
    pub fn is_called(&self, tf: usize) -> bool {
        self.p_acts[tf] >= ACTS || self.groups.iter().any(|group| group.contains(&tf))
    }
}

/// Which TFs differ.
pub(super) struct Calls<'a> {
    pub p_acts: Vec<f64>,
    pub groups: Vec<Vec<usize>>,
    /// The effects that are likelier than not. Those of the TFs' own profiles come first.
    effects: Vec<Vec<PossibleCause>>,
    /// The weights by which each TF's difference is measured.
    weights: Weights<'a>,
}

/// By TF and linear contrast.
type Statistics = Vec<Vec<Statistic>>;

impl Question<'_> {
    /// The linear contrasts, with these TFs fitted to them.
    fn linear_contrasts<'a>(&'a self, weights: &'a Weights, fitted: &[usize]) -> Vec<ContrastFit<'a>> {
        let linear_contrast = |(place, values): (usize, &Vec<f64>)| {
            let replicate_noise = self.scatter.as_ref().map(|all| all[place].usual);
            ContrastFit::new(weights, self.counts, values.clone(), replicate_noise).fitted(fitted)
        };
        self.values.par_iter().enumerate().map(linear_contrast).collect()
    }

    fn evidence(&self, weights: &Weights) -> Evidence<'_> {
        let length = |tf: usize| weights.length(tf, |gene| !self.values[0][gene].is_nan());
        let lengths = (0..weights.pattern.tf_count()).map(length).collect();
        Evidence { priors: &self.priors, scatter: self.scatter.as_deref(), lengths }
    }

    /// Every TF's z score in each linear contrast, with the `fitted` TFs other than itself taken out.
    fn tested(&self, weights: &Weights, fitted: &[usize]) -> Statistics {
        let mut linear_contrasts = self.linear_contrasts(weights, fitted);
        linear_contrasts.par_iter_mut().for_each(|linear_contrast| linear_contrast.rank(self.quantiles));
        judged(&linear_contrasts, weights)
    }

    /// The TFs with profiles of their own, each with the odds that its profile differs: equation 24 of docs/model.md.
    fn of_profiles(&self, weights: &Weights) -> Vec<Vec<PossibleCause>> {
        let holders = Vec::from_iter(weights.profiles.iter().map(|effect| effect[0].tf));
        if holders.is_empty() {
            return Vec::new();
        }
        let mut statistics = self.tested(weights, &holders);
        for (&tf, share) in holders.iter().zip(weights.distinct_shares()) {
            statistics[tf].iter_mut().for_each(|statistic| statistic.z *= share.sqrt());
        }
        let evidence = self.evidence(weights);
        let log_factors: Vec<f64> = statistics
            .par_iter()
            .enumerate()
            .with_min_len(256)
            .map(|(tf, of_tf)| evidence.log_factor(tf, of_tf))
            .collect();
        let are_tested = Vec::from_iter(evidence.lengths.iter().map(|&length| f64::from(length > 0.0)));
        let prior = logit(prior_share(&log_factors, &are_tested, &weights.constants));
        let differing = |effect: &Vec<PossibleCause>| {
            let differs = prior + log_factors[effect[0].tf];
            Vec::from_iter(
                effect
                    .iter()
                    .map(|cause| PossibleCause { log_odds: both(cause.log_odds, differs), ..cause.clone() }),
            )
        };
        weights.profiles.iter().filter(|effect| evidence.lengths[effect[0].tf] > 0.0).map(differing).collect()
    }

    /// `signatures` is the attribution's answer to this question.
    pub fn calls<'a>(&self, weights: &Weights<'a>, signatures: &Answer) -> Calls<'a> {
        let mut effects = self.of_profiles(weights);
        let mut p_profile = vec![0.0; weights.pattern.tf_count()];
        effects.iter().flatten().for_each(|member| p_profile[member.tf] = member.probability());
        // A TF that leads a signature is measured by the targets that follow it there.
        let mut measuring = weights.clone();
        let mut members = Vec::from_iter(signatures.effects.iter().flatten());
        members.sort_by(|a, b| a.log_odds.total_cmp(&b.log_odds));
        for member in members.into_iter().filter(|member| p_profile[member.tf] < ACTS) {
            member.loadings.iter().for_each(|loadings| measuring.set_regulon(member.tf, loadings));
        }
        effects.extend(signatures.effects.iter().cloned());
        let either = signatures
            .log_odds
            .iter()
            .zip(p_profile)
            .map(|(&log_odds, p_profile)| logistic(log_odds).max(p_profile));
        let p_acts = Vec::from_iter(either);
        let sets = effects.iter().filter_map(|effect| credible_set(effect)).collect();
        effects.retain(|effect| p_any(effect) > 0.5);
        Calls { groups: informative_groups(sets, &p_acts), p_acts, effects, weights: measuring }
    }

    /// The linear contrasts with the TFs that differ fitted, and each TF's own difference in them.
    fn measured<'a>(&'a self, calls: &'a Calls) -> (Vec<ContrastFit<'a>>, Statistics) {
        let holders = calls.holders();
        let linear_contrasts = self.linear_contrasts(&calls.weights, &holders);
        let mut statistics = judged(&linear_contrasts, &calls.weights);
        for effect in &calls.effects {
            for member in effect {
                let tf = member.tf;
                if !holders.contains(&tf) && 2.0 * member.probability() > calls.p_acts[tf] {
                    statistics[tf] = linear_contrasts
                        .iter()
                        .map(|linear_contrast| linear_contrast.judge_without(tf, effect[0].tf))
                        .collect();
                }
                // Followers go their TF's way. Another TF that is fitted to the same genes must not turn that round.
                if member.loadings.is_some() && calls.p_acts[tf] == member.probability() {
                    let alone = Vec::from_iter(
                        linear_contrasts.iter().map(|linear_contrast| linear_contrast.judge_alone(tf)),
                    );
                    if alone.iter().zip(&statistics[tf]).map(|(a, b)| a.effect * b.effect).sum::<f64>() < 0.0
                    {
                        statistics[tf] = alone;
                    }
                }
            }
        }
        (linear_contrasts, statistics)
    }

    /// By TF: its own difference in the first linear contrast.
    pub fn first_effects(&self, calls: &Calls) -> Vec<f64> {
        let (_, statistics) = self.measured(calls);
        let lengths = self.evidence(&calls.weights).lengths;
        statistics.iter().zip(lengths).map(|(of_tf, length)| of_tf[0].effect * length).collect()
    }

    pub fn answer(&self, weights: &Weights, signatures: &Answer) -> Verdicts {
        let tfs = 0..weights.pattern.tf_count();
        let alone = self.tested(weights, &[]);
        let evidence = self.evidence(weights);
        let calls = self.calls(weights, signatures);
        let (linear_contrasts, statistics) = self.measured(&calls);
        let holders = calls.holders();
        let through = |tf: usize| {
            let best = evidence.best_linear_contrast(tf, &alone[tf]);
            let is_another_s = 2.0 * statistics[tf][best].effect.abs() < alone[tf][best].effect.abs();
            (is_another_s && !holders.contains(&tf))
                .then(|| calls.mover(tf, &linear_contrasts[best], alone[tf][best].z))?
        };
        Verdicts {
            p_targets: tfs.clone().into_par_iter().map(|tf| evidence.p_value(tf, &alone[tf])).collect(),
            through: tfs.map(through).collect(),
            effects: self.evidence(&calls.weights).estimates(&statistics),
            of_targets: evidence.estimates(&alone),
            p_acts: calls.p_acts.clone(),
            groups: calls.groups.clone(),
        }
    }
}

fn judged(linear_contrasts: &[ContrastFit], weights: &Weights) -> Statistics {
    let tfs = (0..weights.pattern.tf_count()).into_par_iter().with_min_len(2048 / linear_contrasts.len() + 1);
    tfs.map(|tf| linear_contrasts.iter().map(|linear_contrast| linear_contrast.judge(tf)).collect()).collect()
}

impl Calls<'_> {
    /// One TF for each effect. An effect that a TF already on the list could well have adds none.
    fn holders(&self) -> Vec<usize> {
        let mut holders = Vec::new();
        for effect in &self.effects {
            let is_there =
                |member: &PossibleCause| holders.contains(&member.tf) && member.probability() > 1.0 - ACTS;
            let is_sure = self.p_acts[effect[0].tf] >= ACTS;
            if !holders.contains(&effect[0].tf) && (is_sure || !effect.iter().any(is_there)) {
                holders.push(effect[0].tf);
            }
        }
        holders
    }

    /// The fitted TF whose part accounts for most of what this one's targets do in a linear contrast, where they have the score `z`.
    fn mover(&self, tf: usize, linear_contrast: &ContrastFit, z: f64) -> Option<usize> {
        let pattern = self.weights.pattern;
        let mut parts = BTreeMap::<usize, f64>::new();
        for &Target { gene, mean, .. } in linear_contrast.targets(tf) {
            for (edge, &other) in pattern.edges(gene).zip(pattern.regulators(gene)) {
                if linear_contrast.effect(other) != 0.0 {
                    *parts.entry(other).or_default() +=
                        z * mean * self.weights.mean[edge] * linear_contrast.effect(other);
                }
            }
        }
        parts
            .into_iter()
            .filter(|&(_, part)| part > 0.0)
            .max_by(|(_, a), (_, b)| a.total_cmp(b))
            .map(|(tf, _)| tf)
    }
}

#[doc(hidden)]
impl Estimate {
    /// The lower end of its interval.
    pub fn low(&self) -> f64 {
        self.value - self.margin
    }

    pub fn high(&self) -> f64 {
        self.value + self.margin
    }
}
