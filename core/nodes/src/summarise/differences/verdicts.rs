//! The verdicts on a question, as arrays and in words.

use fepflow_base::text::{clipped, count, grouped, some_of, some_phrases};
use fepflow_model::numeric::false_discovery::benjamini_hochberg;
use fepflow_model::standard::ACTS;
use fepflow_model::summary::differences::Verdicts;
use fepflow_model::summary::response::RESPONDS;
use ndarray::Array2;

/// The TFs or groups that one line of the summary names.
pub(super) const NAMED: usize = 12;

/// A row for each answer, and a column for each TF.
pub(super) fn by_tf<Answer, T>(
    answers: &[Answer],
    tfs: &[String],
    cell: impl Fn(&Answer, usize) -> T,
) -> Array2<T> {
    Array2::from_shape_fn((answers.len(), tfs.len()), |(answer, tf)| cell(&answers[answer], tf))
}

/// The false discovery rates among the TFs that could be tested. The others get 1.
pub(super) fn q_values(verdicts: &Verdicts) -> Vec<f64> {
    let mut tested =
        benjamini_hochberg(&Vec::from_iter(verdicts.p_targets.iter().flatten().copied())).into_iter();
    verdicts.p_targets.iter().map(|p| p.and_then(|_| tested.next()).unwrap_or(1.0)).collect()
}

/// The names in the group that holds a TF, if any does.
pub(super) fn group_of(groups: &[Vec<usize>], tf: usize, tfs: &[String]) -> String {
    let group = groups.iter().find(|group| group.contains(&tf));
    Vec::from_iter(group.into_iter().flatten().map(|&member| tfs[member].as_str())).join("; ")
}

/// The TFs that are sure alone, the largest in `size` first.
pub(super) fn sure(p_acts: &[f64], size: impl Fn(usize) -> f64) -> Vec<usize> {
    let mut sure = Vec::from_iter((0..p_acts.len()).filter(|&tf| p_acts[tf] >= ACTS));
    sure.sort_by(|&a, &b| size(b).abs().total_cmp(&size(a).abs()));
    sure
}

/// The lines that follow the TFs which are sure: the groups, and the TFs whose targets `verb` for another's sake.
pub(super) fn the_rest(verdicts: &Verdicts, tfs: &[String], verb: &str) -> String {
    let in_words =
        |group: &Vec<usize>| Vec::from_iter(group.iter().map(|&tf| clipped(&tfs[tf]))).join(" or ");
    let groups = Vec::from_iter(verdicts.groups.iter().map(in_words));
    let mut text = String::new();
    if !groups.is_empty() {
        text += &format!(
            "\n  One TF of each of these groups, though the data cannot say which: {}",
            some_phrases(&groups, NAMED)
        );
    }
    let q_values = q_values(verdicts);
    let mut others =
        Vec::from_iter((0..tfs.len()).filter(|&tf| q_values[tf] < RESPONDS && !verdicts.is_called(tf)));
    others.sort_by(|&a, &b| {
        verdicts.p_targets[a].unwrap_or(1.0).total_cmp(&verdicts.p_targets[b].unwrap_or(1.0))
    });
    if !others.is_empty() {
        text += &format!(
            "\n  The targets of {} {verb} at q < {RESPONDS}, without evidence that the TF itself does: {}",
            count(others.len(), "other TF"),
            some_of(&Vec::from_iter(others.iter().map(|&tf| &tfs[tf])), NAMED / 2)
        );
    }
    text
}

/// "with a probability of 0.9 or more: 3 of 200 TFs."
pub(super) fn tally(sure: usize, tfs: &[String]) -> String {
    format!("with a probability of {ACTS} or more: {} of {}.", grouped(sure), count(tfs.len(), "TF"))
}
