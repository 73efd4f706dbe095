//! Van der Waerden's scores, under which arbitrary genes are standard normal however heavy their tails are.

use statrs::distribution::{ContinuousCDF, Normal};

use crate::numeric::sort_key;

/// The standard normal's quantiles at the ranks of this many values.
pub(super) fn quantiles(count: usize) -> Vec<f64> {
    let normal = Normal::standard();
    (0..count).map(|rank| normal.inverse_cdf((rank as f64 + 0.5) / count as f64)).collect()
}

/// Values have a mean square near 1. They are looked up in bins of equal width from minus this to plus this.
const BINNED: f64 = 4.0;

fn bin(value: f64, bins: usize) -> usize {
    (((value + BINNED) * (0.5 / BINNED * bins as f64)) as usize).min(bins - 1)
}

#[derive(Debug, Clone)]
struct Step {
    value: f64,
    score: f64,
}

/// A value to be ranked.
struct Entry {
    key: i64,
    place: usize,
}

#[derive(Debug, Clone, Default)]
pub(super) struct NormalScores {
    /// The distinct values in order, each with its score. Ties share the mean of their ranks' scores.
    steps: Vec<Step>,
    /// By bin, and one beyond: the number of steps in the bins before it.
    starts: Vec<u32>,
    /// The scores' variance, which ties bring below 1, and the largest of them in size.
    variance: f64,
    largest: f64,
}

impl NormalScores {
    /// Replaces each value that is not NaN by its score. `quantiles` are those for the number of such values.
    pub fn replace(values: &mut [f64], quantiles: &[f64]) -> Self {
        let present = values.iter().copied().zip(0..).filter(|(value, _)| !value.is_nan());
        let mut sorted: Vec<Entry> =
            present.map(|(value, place)| Entry { key: sort_key(value + 0.0), place }).collect();
        sorted.sort_unstable_by_key(|entry| entry.key);
        let mut new = Self { steps: Vec::with_capacity(sorted.len()), ..Self::default() };
        let mut rank = 0;
        for ties in sorted.chunk_by(|a, b| a.key == b.key) {
            let score = quantiles[rank..][..ties.len()].iter().sum::<f64>() / ties.len() as f64;
            new.steps.push(Step { value: values[ties[0].place], score });
            ties.iter().for_each(|tie| values[tie.place] = score);
            new.variance += score * score * ties.len() as f64 / sorted.len() as f64;
            new.largest = new.largest.max(score.abs());
            rank += ties.len();
        }
        let bins = new.steps.len() + 1;
        new.starts = vec![0; bins + 1];
        new.steps.iter().for_each(|step| new.starts[bin(step.value, bins) + 1] += 1);
        (1..=bins).for_each(|at| new.starts[at] += new.starts[at - 1]);
        new
    }

    /// The score of another value, by linear interpolation. Beyond the ends it is that of the end.
    #[inline]
    pub fn of(&self, value: f64) -> f64 {
        let bin = bin(value, self.starts.len() - 1);
        let (first, end) = (self.starts[bin] as usize, self.starts[bin + 1] as usize);
        let above = first + self.steps[first..end].partition_point(|step| step.value < value);
        match (self.steps.get(above.wrapping_sub(1)), self.steps.get(above)) {
            (Some(low), Some(high)) => {
                low.score + (high.score - low.score) * (value - low.value) / (high.value - low.value)
            }
            (Some(end), None) | (None, Some(end)) => end.score,
            (None, None) => 0.0,
        }
    }

    /// The variance of a Gaussian whose tail bounds that of Σ a ψ at `sum`, given Σ a² and the size of a usual a.
    ///
    /// With many ties the scores are mostly 0 and sometimes large, so their own variance would overstate a few targets.
    /// Bernstein's inequality allows for that.
    pub fn tail_variance(&self, sum: f64, squares: f64, size: f64) -> f64 {
        squares.min(self.variance * squares + self.largest * size * sum.abs() / 3.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_share_their_ranks_and_missing_values_stay() {
        let mut values = [7.0, f64::NAN, 0.0, -100.0, 0.0];
        let scores = NormalScores::replace(&mut values, &quantiles(4));
        // Φ⁻¹(7/8).
        let top = 1.150_349_380_376_008;
        assert!((values[0] - top).abs() < 1e-9 && (values[3] + top).abs() < 1e-9);
        assert!(values[1].is_nan() && values[2].abs() < 1e-12 && values[4] == values[2]);
        assert!((scores.of(3.5) - 0.5 * top).abs() < 1e-9 && scores.of(50.0) == values[0]);
    }
}
