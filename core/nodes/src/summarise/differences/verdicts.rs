//! The verdicts on a question, as arrays.

use fepflow_model::numeric::false_discovery::benjamini_hochberg;
use fepflow_model::summary::differences::Verdicts;
use ndarray::Array2;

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
