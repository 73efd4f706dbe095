//! Which TFs and edges a result says were found.

use fepflow_base::Arrays;
use fepflow_base::slot::Reals;
use fepflow_formats::result as out;
use fepflow_model::Pattern;
use fepflow_model::standard::ACTS;
use fepflow_model::summary::response::RESPONDS;

/// By TF: it acts, or in a result with no `p_acts`, it responds. `None` if the result tests neither.
pub fn found(result: &Arrays) -> Option<Vec<bool>> {
    let acts = out::P_ACTS.find(result).map(|p_acts| p_acts.iter().map(|&p| p >= ACTS).collect());
    acts.or_else(|| Some(out::RESPONSE_Q.find(result)?.iter().map(|&q| q < RESPONDS).collect()))
}

/// Whether this TF is the first of a group of which one acts.
pub fn leads_group(result: &Arrays, tf: usize, id: &str) -> bool {
    out::ACTING_GROUP
        .find(result)
        .is_some_and(|groups| groups[tf].strip_prefix(id).is_some_and(|rest| rest.starts_with("; ")))
}

/// The TFs whose paths are described: those that were found, and the first of each group. `ids` are those of all TFs.
pub fn with_paths(result: &Arrays, ids: &[String]) -> Vec<usize> {
    let is_found = found(result);
    let acts =
        |&tf: &usize| is_found.as_ref().is_none_or(|found| found[tf]) || leads_group(result, tf, &ids[tf]);
    (0..ids.len()).filter(acts).collect()
}

/// By TF: it acts, or is in a group of which one does. `None` if the result has no `p_acts`.
pub fn named(result: &Arrays) -> Option<Vec<bool>> {
    let p_acts = out::P_ACTS.find(result)?;
    let groups = out::ACTING_GROUP.find(result).unwrap_or_default();
    let is_in_group = |tf: usize| groups.get(tf).is_some_and(|group| !group.is_empty());
    Some((0..p_acts.len()).map(|tf| p_acts[tf] >= ACTS || is_in_group(tf)).collect())
}

/// By TF: the probability that it has a profile of its own. In a result of release 0.3, every TF that acts has one.
pub fn p_profile(result: &Arrays) -> Option<Reals> {
    out::P_PROFILE.find(result).or(out::P_ACTS.find(result))
}

/// By edge: the probability that it works. Under a prior with no spike, every edge of a TF with a profile does.
pub fn p_edge(result: &Arrays, pattern: &Pattern) -> Option<Reals> {
    let all_work =
        |p_profile: Reals| pattern.edge_tfs().iter().map(|&tf| p_profile.get(tf).copied()).collect();
    out::P_EDGE.find(result).or_else(|| p_profile(result).and_then(all_work))
}
