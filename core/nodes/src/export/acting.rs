//! Keeps one answer to which TFs act, in a result whose questions may have been asked after its fit.

use fepflow_base::{Arrays, Result};
use fepflow_formats::result as out;
use fepflow_model::numeric::logit;
use fepflow_model::standard::ACTS;
use ndarray::Axis;

use crate::views::verdicts;

/// The TFs in order: first those that are named, by `p_acts` and the variance that they explain, and then the rest by
/// their evidence.
pub(super) fn ranking(result: &Arrays) -> Result<Vec<usize>> {
    let explained = out::EXPLAINED.get(result)?;
    let mut order: Vec<usize> = (0..explained.len()).collect();
    order.sort_by(|&a, &b| explained[b].total_cmp(&explained[a]));
    for evidence in [out::RESPONSE_SCORE, out::LOG_BAYES_FACTOR].iter().filter_map(|array| array.find(result))
    {
        order.sort_by(|&a, &b| evidence[b].total_cmp(&evidence[a]));
    }
    if let Some(p_acts) = out::P_ACTS.find(result) {
        let is_named = verdicts::named(result).unwrap_or_default();
        // A result of release 0.3 has no Bayes factors to order the rest by.
        let has_evidence = out::LOG_BAYES_FACTOR.find(result).is_some();
        let is_ranked_by_p = |tf: usize| is_named[tf] || !has_evidence;
        // Beyond two decimals, the evidence says how large a regulon is, and not how much it does.
        let key = |tf: usize| {
            is_ranked_by_p(tf)
                .then(|| [(100.0 * p_acts[tf]).round(), if p_acts[tf] > 0.5 { explained[tf] } else { 0.0 }])
        };
        order.sort_by(|&a, &b| key(b).partial_cmp(&key(a)).unwrap_or(std::cmp::Ordering::Equal));
    }
    Ok(order)
}

pub(super) fn set_ranks(result: &mut Arrays) -> Result<()> {
    let order = ranking(result)?;
    let mut ranks = vec![0; order.len()];
    order.into_iter().zip(1..).for_each(|(tf, rank)| ranks[tf] = rank);
    result.extend(out::RANK.of(ranks));
    Ok(())
}

/// Raises each TF's `p_acts` to its probability in any contrast, cycle or condition. Gives the TFs that act only now.
pub(super) fn include_questions(result: &mut Arrays) -> Vec<usize> {
    let Some(before) = out::P_ACTS.find(result) else { return Vec::new() };
    let mut p_acts = before.to_vec();
    for (array, question_axis) in
        [(out::CONTRAST_P_ACTS, 0), (out::RHYTHM_P_ACTS, 0), (out::CONDITION_P_ACTS, 1)]
    {
        for answer in array.find(result).iter().flat_map(|all| all.axis_iter(Axis(question_axis))) {
            p_acts.iter_mut().zip(answer).for_each(|(p_acts, &p)| *p_acts = p_acts.max(p));
        }
    }
    if let Some(log_factors) = out::LOG_BAYES_FACTOR.find(result) {
        let log_odds = |p: f64| logit(p.clamp(f64::MIN_POSITIVE, 1.0 - f64::EPSILON));
        let raised = |tf: usize| log_factors[tf] + (log_odds(p_acts[tf]) - log_odds(before[tf]));
        result.extend(out::LOG_BAYES_FACTOR.of(Vec::from_iter((0..p_acts.len()).map(raised))));
    }
    let new = Vec::from_iter((0..p_acts.len()).filter(|&tf| before[tf] < ACTS && p_acts[tf] >= ACTS));
    include_groups(result, &p_acts);
    result.extend(out::P_ACTS.of(p_acts));
    new
}

/// A TF that is in no acting group takes its group in a contrast or a cycle. A group with a TF that acts says nothing more.
fn include_groups(result: &mut Arrays, p_acts: &[f64]) {
    let (Some(groups), Ok(tfs)) = (out::ACTING_GROUP.find(result), result.slice::<String>("tf")) else {
        return;
    };
    let acts =
        |name: &str| tfs.binary_search_by(|tf| tf.as_str().cmp(name)).is_ok_and(|tf| p_acts[tf] >= ACTS);
    let of_questions = Vec::from_iter(
        [out::CONTRAST_GROUP, out::RHYTHM_GROUP].iter().filter_map(|array| array.find(result)),
    );
    let of_tf = |tf: usize| {
        let mut candidates =
            std::iter::once(&groups[tf]).chain(of_questions.iter().flat_map(|all| all.column(tf)));
        candidates
            .find(|group| !group.is_empty() && !group.split("; ").any(acts))
            .cloned()
            .unwrap_or_default()
    };
    let groups = Vec::from_iter((0..groups.len()).map(of_tf));
    result.extend(out::ACTING_GROUP.of(groups));
}
