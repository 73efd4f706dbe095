//! Lets the TFs compete for a difference, until each one that is admitted has evidence beyond the others.

mod evidence;
mod groups;

use std::collections::BTreeMap;

use ndarray::Array2;
use rayon::prelude::*;

use super::Weights;
use super::look::{Look, Statistic};
use super::weights::Target;
use crate::numeric::logit;
use crate::standard::ACTS;
use crate::standard::acting::prior_share;
use crate::standard::constants::SMALL_REGULON;
use evidence::Evidence;
pub(super) use evidence::Scatter;

/// A search settles in a few sweeps, since TFs on different targets enter together.
const MOST_SWEEPS: usize = 20;
/// A TF waits for the next sweep if this share of its case rests on genes that another has just taken or left.
const CLAIMED: f64 = 0.25;

/// The looks of one question.
pub(super) struct Question<'a> {
    /// Each one's value by gene. A gene that says nothing is NaN in all of them.
    pub values: Vec<Vec<f64>>,
    /// Their prior probabilities.
    pub priors: Vec<f64>,
    /// With replicates: how each would vary between repeats of the experiment.
    pub scatter: Option<Vec<Scatter>>,
    /// See [`super::normal_scores::quantiles`].
    pub quantiles: &'a [f64],
}

/// A TF's difference in one look, as a score whose weights have the length 1.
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
    /// The admitted TF that accounts for most of that difference, if it is another's.
    pub through: Vec<Option<usize>>,
    /// TFs by looks: its own difference, and that of its targets with no other TF taken out.
    pub(super) own: Array2<Estimate>,
    pub(super) of_targets: Array2<Estimate>,
}

impl Verdicts {
    /// It differs, or is in a group of which one does.
    pub fn is_called(&self, tf: usize) -> bool {
        self.p_acts[tf] >= ACTS || self.groups.iter().any(|group| group.contains(&tf))
    }
}

struct Search<'a> {
    weights: &'a Weights<'a>,
    evidence: Evidence<'a>,
    looks: Vec<Look<'a>>,
    /// By gene: the share of an independent gene that it counts for.
    counts: Vec<f64>,
    admitted: Vec<bool>,
    /// By TF and look.
    statistics: Vec<Vec<Statistic>>,
    /// By TF.
    log_factors: Vec<f64>,
    /// By TF: the prior log odds that it differs.
    log_odds: Vec<f64>,
}

impl Question<'_> {
    /// A search that has judged each TF alone.
    fn begin<'a>(&'a mut self, weights: &'a Weights) -> Search<'a> {
        let tfs = weights.pattern.tf_count();
        let lengths =
            Vec::from_iter((0..tfs).map(|tf| weights.length(tf, |gene| !self.values[0][gene].is_nan())));
        let values = std::mem::take(&mut self.values);
        let look = |(place, values): (usize, Vec<f64>)| {
            Look::new(weights, values, self.quantiles, self.scatter.as_ref().map(|all| all[place].usual))
        };
        let mut search = Search {
            weights,
            evidence: Evidence { priors: &self.priors, scatter: self.scatter.as_deref(), lengths },
            looks: values.into_par_iter().enumerate().map(look).collect(),
            counts: Vec::new(),
            admitted: vec![false; tfs],
            statistics: Vec::new(),
            log_factors: Vec::new(),
            log_odds: vec![0.0; tfs],
        };
        search.sweep();
        search
    }

    /// Only [`Verdicts::p_acts`], [`Verdicts::groups`] and each TF's own difference in the first look.
    pub fn answer_briefly(mut self, weights: &Weights) -> (Vec<f64>, Vec<Vec<usize>>, Vec<f64>) {
        let mut search = self.begin(weights);
        let (p_acts, groups) = search.settle();
        let effects = search
            .statistics
            .iter()
            .zip(&search.evidence.lengths)
            .map(|(own, length)| own[0].effect * length);
        (p_acts, groups, effects.collect())
    }

    pub fn answer(mut self, weights: &Weights) -> Verdicts {
        let tfs = weights.pattern.tf_count();
        let mut search = self.begin(weights);
        let alone = search.statistics.clone();
        let (p_acts, groups) = search.settle();
        let Search { evidence, statistics, .. } = &search;
        Verdicts {
            p_targets: (0..tfs).into_par_iter().map(|tf| evidence.p_value(tf, &alone[tf])).collect(),
            through: (0..tfs).map(|tf| search.mover(tf, &alone[tf])).collect(),
            own: evidence.estimates(statistics),
            of_targets: evidence.estimates(&alone),
            p_acts,
            groups,
        }
    }
}

impl Search<'_> {
    /// Gives each TF's probability, and the groups.
    fn settle(&mut self) -> (Vec<f64>, Vec<Vec<usize>>) {
        let mut changes = vec![0; self.admitted.len()];
        for _ in 0..MOST_SWEEPS {
            if !self.admit(&mut changes) {
                break;
            }
            self.sweep();
        }
        self.share_out()
    }

    /// Fits the admitted TFs, and judges every TF given the others.
    fn sweep(&mut self) {
        self.looks.par_iter_mut().for_each(|look| look.fit(&self.admitted));
        let scores = Vec::from_iter(self.looks.iter().map(Look::scores));
        self.counts = if self.weights.has_background() {
            self.weights.operons.pooled_counts(&scores, &self.weights.constants)
        } else {
            vec![1.0; scores[0].len()]
        };
        self.looks.iter_mut().for_each(|look| look.weigh(&self.counts));
        let tfs = (0..self.admitted.len()).into_par_iter().with_min_len(2048 / self.looks.len() + 1);
        let judged = tfs.map(|tf| {
            let own = Vec::from_iter(self.looks.iter().map(|look| look.judge(tf, &self.counts)));
            (self.evidence.log_factor(tf, &own), own)
        });
        (self.log_factors, self.statistics) = judged.unzip();
        self.learn_prior();
    }

    /// A large regulon shows a difference that a small one would hide, so the two kinds each learn their own share of
    /// TFs that differ.
    fn learn_prior(&mut self) {
        let tested = (0..self.log_odds.len()).filter(|&tf| self.evidence.lengths[tf] > 0.0);
        let (small, large): (Vec<usize>, Vec<usize>) =
            tested.partition(|&tf| self.weights.pattern.target_count(tf) < SMALL_REGULON);
        for tfs in [small, large] {
            let log_factors = Vec::from_iter(tfs.iter().map(|&tf| self.log_factors[tf]));
            let log_odds = logit(prior_share(&log_factors, &vec![1.0; tfs.len()], &self.weights.constants));
            tfs.iter().for_each(|&tf| self.log_odds[tf] = log_odds);
        }
    }

    /// The log odds that a TF differs, given the others.
    fn posterior(&self, tf: usize) -> f64 {
        if self.evidence.lengths[tf] > 0.0 {
            self.log_odds[tf] + self.log_factors[tf]
        } else {
            f64::NEG_INFINITY
        }
    }

    /// Each target's part in a TF's case, in the look that speaks most for it.
    fn stakes(&self, tf: usize) -> Vec<(usize, f64)> {
        let best = self.evidence.best_look(tf, &self.statistics[tf]);
        let direction = self.statistics[tf][best].z.signum();
        self.looks[best].terms(tf).map(|(gene, term)| (gene, (direction * term).max(0.0))).collect()
    }

    /// Admits the TFs that are likelier than not to differ, and dismisses the others. Of several on the same targets only
    /// the one with the strongest case moves. Gives whether any did.
    fn admit(&mut self, changes: &mut [usize]) -> bool {
        let is_due = |&tf: &usize| {
            let is_likely = self.posterior(tf) > 0.0;
            self.admitted[tf] != is_likely && changes[tf] < self.weights.constants.most_changes
        };
        let mut due = Vec::from_iter((0..changes.len()).filter(is_due));
        due.sort_by(|&a, &b| self.posterior(b).abs().total_cmp(&self.posterior(a).abs()));
        let mut is_claimed = vec![false; self.counts.len()];
        for &tf in &due {
            let mut stakes = self.stakes(tf);
            stakes.iter_mut().filter(|_| self.admitted[tf]).for_each(|stake| stake.1 = 1.0);
            let claimed: f64 = stakes.iter().filter(|stake| is_claimed[stake.0]).map(|stake| stake.1).sum();
            if claimed <= CLAIMED * stakes.iter().map(|stake| stake.1).sum::<f64>() {
                stakes.iter().filter(|stake| stake.1 > 0.0).for_each(|stake| is_claimed[stake.0] = true);
                self.admitted[tf] = !self.admitted[tf];
                changes[tf] += 1;
            }
        }
        !due.is_empty()
    }

    /// The admitted TF whose part accounts for most of what this one's targets do `alone`, if the parts of all account for half.
    fn mover(&self, tf: usize, alone: &[Statistic]) -> Option<usize> {
        let pattern = self.weights.pattern;
        let best = self.evidence.best_look(tf, alone);
        if self.admitted[tf] || 2.0 * self.statistics[tf][best].z.abs() >= alone[best].z.abs() {
            return None;
        }
        let mut parts = BTreeMap::<usize, f64>::new();
        for &Target { gene, mean, .. } in self.looks[best].targets(tf) {
            let others = pattern.edges(gene).zip(pattern.regulators(gene));
            for (other_edge, &other) in others.filter(|(_, other)| self.admitted[**other]) {
                let part = self.weights.mean[other_edge] * self.looks[best].effect(other);
                *parts.entry(other).or_default() += alone[best].z * mean * part;
            }
        }
        parts.into_iter().filter(|part| part.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)).map(|part| part.0)
    }
}
