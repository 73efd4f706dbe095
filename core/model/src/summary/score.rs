//! How close a fit came to a known truth, and to its data.

use ndarray::ArrayView2;
use rayon::prelude::*;

use crate::Data;
use crate::numeric::simd::{dot, vectorised};
use crate::numeric::{BLOCK, split_at_offsets};
use crate::standard::expression::Drive;

/// How well probabilities of being on match true states.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct StateScores {
    /// The share whose likelier state is wrong; a probability of exactly ½ counts half.
    pub wrong: f64,
    /// The share called with probability 0.99 or more.
    pub called: f64,
    /// The share of those that are wrong.
    pub called_wrong: f64,
    /// The mean squared error of the probabilities.
    pub brier: f64,
}

pub fn states(p_on: &[f64], truth: &[f64]) -> StateScores {
    let errors = || p_on.iter().zip(truth).map(|(p, z)| (p - z).abs());
    let share =
        |test: fn(f64) -> bool| errors().filter(|&error| test(error)).count() as f64 / truth.len() as f64;
    let sure_right = share(|error| error <= 0.01);
    let sure_wrong = share(|error| error >= 0.99);
    StateScores {
        wrong: share(|error| error > 0.5) + 0.5 * share(|error| error == 0.5),
        called: sure_right + sure_wrong,
        called_wrong: if sure_wrong > 0.0 { sure_wrong / (sure_right + sure_wrong) } else { 0.0 },
        brier: errors().map(|error| error * error).sum::<f64>() / truth.len() as f64,
    }
}

/// The area under the ROC curve of `scores` for finding the non-zeros of `truth`, with ties
/// counted half. `None` unless `truth` has both kinds.
pub fn auc(scores: &[f64], truth: &[f64]) -> Option<f64> {
    let of_kind = |present: bool| {
        scores.iter().zip(truth).filter(move |(_, w)| (**w != 0.0) == present).map(|(s, _)| *s)
    };
    let mut absent: Vec<f64> = of_kind(false).collect();
    absent.sort_by(f64::total_cmp);
    let beaten =
        |score: f64| absent.partition_point(|&s| s < score) + absent.partition_point(|&s| s <= score);
    let pairs = absent.len() * of_kind(true).count();
    (pairs > 0).then(|| 0.5 * of_kind(true).map(beaten).sum::<usize>() as f64 / pairs as f64)
}

/// Pearson's correlation; 0 if either side is constant.
pub fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let mean_a = mean(a);
    let mean_b = mean(b);
    let total = |term: &dyn Fn(f64, f64) -> f64| {
        a.iter().zip(b).map(|(a, b)| term(a - mean_a, b - mean_b)).sum::<f64>()
    };
    let size = total(&|a, _| a * a).sqrt() * total(&|_, b| b * b).sqrt();
    if size > 0.0 { total(&|a, b| a * b) / size } else { 0.0 }
}

/// The share of the variance of expression that goes with each TF: the covariance of the data with
/// that TF's part of the fit, which is Pratt's measure. The shares add up to about the fit's R².
pub fn explained(data: &Data, weights: &[f64], activities: ArrayView2<f64>) -> Vec<f64> {
    let pattern = &data.pattern;
    let mut shares = vec![0.0; data.pattern.tf_count()];
    let total: f64 = data.genes().iter().map(|gene| gene.scatter).sum();
    let mut terms = vec![0.0; pattern.edge_count()];
    let genes = split_at_offsets(&mut terms, pattern.edge_starts()).into_par_iter().enumerate();
    genes.with_min_len(BLOCK).for_each(|(gene, terms)| {
        let weights = &weights[pattern.edges(gene)];
        if total <= 0.0 || weights.iter().all(|&weight| weight == 0.0) {
            return;
        }
        let mut centred = data.counts(gene);
        let mean = data.genes()[gene].mean;
        vectorised(
            #[inline(always)]
            || {
                centred.iter_mut().zip(data.sums(gene)).for_each(|(count, sum)| *count = sum - *count * mean);
                for ((term, &weight), &tf) in terms.iter_mut().zip(weights).zip(pattern.regulators(gene)) {
                    if weight != 0.0 {
                        *term = weight * dot(&centred, crate::row(activities, tf)) / total;
                    }
                }
            },
        );
    });
    pattern.edge_tfs().iter().zip(terms).for_each(|(&tf, term)| shares[tf] += term);
    shares.into_iter().map(|share| share.max(0.0)).collect()
}

/// The share of the response that a drive leaves. The response is the sum of squares of the replicates' means, about each
/// gene's mean and each sample's `level`. `replicate_sets` has a number for each sample, which its replicates share.
#[doc(hidden)]
pub fn unexplained(drive: &Drive, level: &[f64], replicate_sets: &[usize]) -> f64 {
    let between_sets = |drive: &Drive| {
        let of_gene = |gene: usize| {
            let mut residual = level.to_vec();
            drive.fill_residual(gene, level, &mut residual);
            let mut sums = vec![0.0; level.len()];
            let mut counts = sums.clone();
            for (value, &set) in residual.iter().zip(replicate_sets).filter(|(value, _)| !value.is_nan()) {
                sums[set] += value;
                counts[set] += 1.0;
            }
            sums.iter().zip(counts).map(|(sum, count): (&f64, f64)| sum * sum / count.max(1.0)).sum::<f64>()
        };
        let by_gene: Vec<f64> =
            (0..drive.data.genes().len()).into_par_iter().with_min_len(BLOCK).map(of_gene).collect();
        by_gene.iter().sum::<f64>()
    };
    let response = between_sets(&Drive::none(drive.data));
    if response > 0.0 { (between_sets(drive) / response).min(1.0) } else { 1.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn auc_counts_ordered_pairs_and_half_of_ties() {
        assert_eq!(auc(&[0.9, 0.0, 0.0, 0.4], &[1.0, 2.0, 0.0, 0.0]), Some(2.5 / 4.0));
        assert_eq!(auc(&[0.9], &[1.0]), None);
    }

    #[test]
    fn state_scores_match_a_count_by_hand() {
        let scores = states(&[1.0, 0.0, 0.5, 0.25], &[1.0, 1.0, 0.0, 0.0]);
        assert_eq!(scores, StateScores { wrong: 0.375, called: 0.5, called_wrong: 0.5, brier: 1.3125 / 4.0 });
    }
}
