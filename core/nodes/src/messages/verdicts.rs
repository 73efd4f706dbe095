//! Which TFs a result says were found.

use fepflow_base::Arrays;
use fepflow_formats::result as out;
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
