//! Inference over whole binary paths, with the weights integrated out.
//!
//! Mean field moves one factor with the others fixed, so it cannot leave an optimum where the
//! weights have adapted to a wrong path. Here every proposal is judged as if they had already
//! adapted to it.

mod collapsed;
mod pooled;
mod sampler;
mod search;
mod switching;

pub use collapsed::{Collapsed, Regressions};
#[doc(hidden)]
pub use pooled::Pooled;
pub use sampler::{BLOCK, Sampler, Tally};
pub use search::{PRIOR_POWER, Search, SearchOutcome};
pub use switching::Switching;

/// A path with each state reversed.
fn flipped(path: &[f64]) -> Vec<f64> {
    path.iter().map(|z| 1.0 - z).collect()
}

/// On where exactly one of two paths is.
fn either(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).collect()
}

/// The TFs that this one is most easily confused with: those that share at least `share` of
/// the smaller one's targets, likest first.
fn partners(pattern: &crate::Pattern, tf: usize, share: f64, most: usize) -> Vec<usize> {
    let size = |tf| pattern.target_count(tf) as f64;
    let likeness = |(other, shared): (usize, usize)| {
        (shared as f64 >= share * size(tf).min(size(other)))
            .then(|| (shared as f64 / size(tf).max(size(other)), other))
    };
    let mut partners: Vec<(f64, usize)> = pattern.neighbours(tf).filter_map(likeness).collect();
    partners.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    partners.into_iter().take(most).map(|(_, partner)| partner).collect()
}
