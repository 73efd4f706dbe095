//! Joins the answers of a study and of its questions into one: equation 21 of docs/model.md.

use super::answer::{Answer, PossibleCause, credible_set, informative_groups, p_any};
use super::evidence::Loadings;
use super::odds::log_sum;
use super::study::Attribution;
use crate::Pattern;
use crate::numeric::logistic;
use crate::numeric::simd::dot;
use crate::standard::ACTS;
use crate::standard::acting::{Acting, has_background};

/// Which TFs act, by any evidence.
#[derive(Debug, Clone)]
pub struct Conclusion {
    /// What the loop's updates read.
    pub acting: Acting,
    /// By TF: the probability that it acts itself, and ln of its Bayes factor.
    pub p_itself: Vec<f64>,
    pub log_bayes_factor: Vec<f64>,
    /// By TF: the probability that it has a profile of its own.
    pub p_profile: Vec<f64>,
    /// Sets of TFs of which one acts, though the data cannot say which. The smallest sets are first.
    pub groups: Vec<Vec<usize>>,
    pub alternatives: Vec<Alternative>,
}

/// A TF outside the fit that may have the effect of one in it.
#[derive(Debug, Clone, Copy)]
pub struct Alternative {
    pub tf: usize,
    pub of: usize,
    /// It would be on when the other is off.
    pub is_opposite: bool,
}

impl Attribution {
    /// The answers rest on the same data, so a TF has the highest of its probabilities and not their sum.
    pub fn conclude(&self, pattern: &Pattern, questions: &[&Answer]) -> Conclusion {
        let of_study = || std::iter::once(&self.profiles).chain(&self.components);
        let answers = Vec::from_iter(of_study().chain(questions.iter().copied()));
        let highest = |tf: usize| answers.iter().map(|answer| answer.log_odds[tf]).fold(f64::MIN, f64::max);
        let p_itself = Vec::from_iter((0..pattern.tf_count()).map(|tf| logistic(highest(tf))));
        let sets = answers.iter().flat_map(|answer| answer.credible_sets());
        let mut conclusion = Conclusion {
            acting: self.outside_the_fit(pattern, &p_itself),
            log_bayes_factor: (0..pattern.tf_count()).map(|tf| mean_log_factor(&answers, tf)).collect(),
            p_profile: self.profiles.probabilities(),
            groups: informative_groups(sets.collect(), &p_itself),
            alternatives: Vec::new(),
            p_itself,
        };

        // A study may have a thousand signatures, so only their effects that are named enter the fit.
        let has_background = has_background(pattern);
        let of_profiles =
            self.profiles.effects.iter().filter(|effect| !has_background || p_any(effect) > 0.5);
        let of_signatures = answers[1..].iter().flat_map(|answer| &answer.effects);
        let mut of_signatures = Vec::from_iter(of_signatures.filter(|effect| credible_set(effect).is_some()));
        of_signatures.sort_by(|a, b| b[0].log_odds.total_cmp(&a[0].log_odds));
        let effects = Vec::from_iter(of_profiles.chain(of_signatures));
        let fitted = Vec::from_iter(effects.iter().map(|effect| conclusion.admit(effect, pattern)));
        for (effect, fitted) in effects.into_iter().zip(fitted) {
            conclusion.add_alternatives(effect, fitted, pattern);
        }
        conclusion
    }

    /// Each TF with its loadings on a profile of its own.
    fn outside_the_fit(&self, pattern: &Pattern, p_itself: &[f64]) -> Acting {
        let by_tf = vec![0.0; pattern.tf_count()];
        let by_edge = vec![0.0; pattern.edge_count()];
        // The mean of the Bayes factors, with half of the weight on the components if there are any.
        let log_bayes_factor = |tf: usize| {
            let count = self.components.len() as f64;
            let of_components = self.components.iter().map(|answer| answer.log_factors[tf] - count.ln());
            log_sum(of_components.chain([self.profiles.log_factors[tf]])) - (1.0 + count.min(1.0)).ln()
        };
        let mut acting = Acting {
            p_acts: p_itself.to_vec(),
            log_bayes_factor: (0..pattern.tf_count()).map(log_bayes_factor).collect(),
            in_fit: vec![false; by_tf.len()],
            changes: vec![0; by_tf.len()],
            works: by_tf.clone(),
            raises: by_tf,
            log_design_factor: self.log_design_factors.clone(),
            p_works: by_edge.clone(),
            loading: by_edge.clone(),
            loading_variance: by_edge,
            counts: self.gene_counts.clone(),
        };
        self.loadings
            .iter()
            .enumerate()
            .for_each(|(tf, loadings)| set_loadings(&mut acting, pattern, tf, loadings));
        acting
    }
}

/// ln of the mean over the answers of a TF's odds over its prior odds. The first answer, that of the profiles, has half of
/// the weight.
fn mean_log_factor(answers: &[&Answer], tf: usize) -> f64 {
    let log_factor = |answer: &&Answer| answer.log_odds[tf] - answer.prior_log_odds[tf];
    let of_profiles = log_factor(&answers[0]);
    // A control, which is not searched, has no odds.
    let of_signatures =
        Vec::from_iter(answers[1..].iter().map(log_factor).filter(|log_factor| !log_factor.is_nan()));
    if of_signatures.is_empty() {
        return of_profiles;
    }
    let mean = log_sum(of_signatures.iter().copied()) - (of_signatures.len() as f64).ln();
    log_sum([of_profiles, mean].into_iter()) - std::f64::consts::LN_2
}

fn set_loadings(acting: &mut Acting, pattern: &Pattern, tf: usize, loadings: &Loadings) {
    acting.works[tf] = loadings.works;
    acting.raises[tf] = loadings.raises;
    for ((_, edge), loading) in pattern.targets(tf).zip(&loadings.edges) {
        acting.p_works[edge] = loading.works;
        acting.loading[edge] = loading.mean;
        acting.loading_variance[edge] = (loading.square - loading.mean.powi(2)).max(0.0);
    }
}

impl Conclusion {
    /// Gives the member that has an effect in the fit. That is one which is there already and could well have it, or else
    /// the one of the likeliest set, which enters.
    fn admit<'a>(&mut self, effect: &'a [PossibleCause], pattern: &Pattern) -> &'a PossibleCause {
        let holder = &effect[0];
        let acting = &mut self.acting;
        let is_there =
            |member: &&PossibleCause| acting.in_fit[member.tf] && member.probability() > 1.0 - ACTS;
        let is_sure = self.p_itself[holder.tf] >= ACTS;
        let member = effect.iter().find(is_there).filter(|_| !is_sure).unwrap_or(holder);
        if let Some(loadings) = member.loadings.as_ref().filter(|_| !acting.in_fit[member.tf]) {
            set_loadings(acting, pattern, member.tf, loadings);
            acting.in_fit[member.tf] = true;
        }
        acting.p_acts[member.tf] = acting.p_acts[member.tf].max(p_any(effect));
        member
    }

    /// A TF outside the fit that owes most of its probability to this effect is given the path of the `fitted` member.
    fn add_alternatives(&mut self, effect: &[PossibleCause], fitted: &PossibleCause, pattern: &Pattern) {
        for member in effect {
            let (Some(loadings), Some(of_fitted)) = (&member.loadings, &fitted.loadings) else { continue };
            let is_taken =
                self.acting.in_fit[member.tf] || self.alternatives.iter().any(|other| other.tf == member.tf);
            if !is_taken && 2.0 * member.probability() > self.p_itself[member.tf] {
                set_loadings(&mut self.acting, pattern, member.tf, loadings);
                let is_opposite = dot(&loadings.course, &of_fitted.course) < 0.0;
                self.alternatives.push(Alternative { tf: member.tf, of: fitted.tf, is_opposite });
            }
        }
    }
}
