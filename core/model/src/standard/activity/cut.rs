//! The cut of a score into a lower and a higher level, from which EM starts.

use crate::numeric::normalise_logs;
use crate::numeric::simd::{dot, ln, sum};
use crate::standard::constants::MOST_CUT_POINTS;

/// The mean over all cuts of some values.
pub(super) struct Cut {
    /// For each value: the probability that it lies above the cut.
    pub high: Vec<f64>,
    /// The variance within the two levels.
    pub within: f64,
}

impl Cut {
    /// Each cut counts by its likelihood under two levels with one variance, which is Otsu's criterion. A cut at the mean
    /// would miss a TF that is seldom on, and the best cut alone would jump when the values change a little.
    pub fn of(values: &[f64]) -> Self {
        let n = values.len();
        let mut order = Vec::from_iter(0..n);
        order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let total = sum(values);
        let squares = dot(values, values);
        let mut below = 0.0;
        let mut within = Vec::new();
        for count in 1..n {
            below += values[order[count - 1]];
            let of_levels = below * below / count as f64 + (total - below).powi(2) / (n - count) as f64;
            within.push((squares - of_levels).max(f64::EPSILON * squares).max(f64::MIN_POSITIVE) / n as f64);
        }
        let mut shares = Vec::from_iter(
            within.iter().map(|&variance| -0.5 * n.min(MOST_CUT_POINTS) as f64 * ln(variance)),
        );
        normalise_logs(&mut shares);
        let mut high = vec![0.0; n];
        for (pair, share) in order.windows(2).zip(&shares) {
            high[pair[1]] = (high[pair[0]] + share).min(1.0);
        }
        // Equal values are alike, whatever their order.
        for ties in order.chunk_by(|&a, &b| values[a] == values[b]) {
            let mean = ties.iter().map(|&at| high[at]).sum::<f64>() / ties.len() as f64;
            ties.iter().for_each(|&at| high[at] = mean);
        }
        Self { high, within: dot(&shares, &within) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_that_one_value_has_is_found() {
        let mut values = [1.0, -1.0].repeat(10);
        values.push(20.0);
        let Cut { high, within } = Cut::of(&values);
        assert!(high[..20].iter().all(|&p| p < 1e-3) && high[20] > 0.999);
        assert!((within - 20.0 / 21.0).abs() < 1e-3);
    }
}
