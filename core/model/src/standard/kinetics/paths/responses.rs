//! What the scores of one series do when their TF steps up or deviates. Each row holds every score at every point.

use super::super::Lag;
use super::super::grid::Decay;

/// With half-lives, a step's response is tabled at this many moments of each gap, and is linear between them. They crowd
/// towards the gap's end, since a fast mRNA tells only the latest switches apart.
pub(super) const KNOTS: usize = 6;

/// One series.
pub(super) struct Responses<'a> {
    /// In median gaps.
    pub gaps: &'a [f64],
    /// By score.
    pub lags: &'a [Lag],
    pub knots: usize,
}

/// The share of a gap that is left at one of its knots.
#[inline(always)]
pub(super) fn left_at(knot: usize, knots: usize) -> f64 {
    (1.0 - knot as f64 / knots as f64).powi(2)
}

impl Responses<'_> {
    fn points(&self) -> usize {
        self.gaps.len() + 1
    }

    /// The scores' rows side by side, from the rows by points that one rate gives.
    fn of_scores(&self, of_rate: impl Fn(f64) -> Vec<f64>) -> Vec<f64> {
        let by_score = Vec::from_iter(self.lags.iter().map(|lag| lag.mean_of(&of_rate)));
        let n = self.points();
        let rows = by_score.first().map_or(0, |of_score| of_score.len() / n);
        let pieces = (0..rows).flat_map(|row| by_score.iter().map(move |of_score| &of_score[row * n..][..n]));
        Vec::from_iter(pieces).concat()
    }

    /// The first row is for a step before the series. Each gap then has one for each knot, and one for its end. `value`
    /// takes κ times the time since the step, and e to minus that.
    fn after_steps(&self, rate: f64, before: f64, value: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let lefts = Vec::from_iter(self.gaps.iter().map(|gap| (-rate * gap).exp()));
        let mut rows = vec![before; self.points()];
        for (gap, length) in self.gaps.iter().enumerate() {
            for knot in 0..=self.knots {
                rows.extend(std::iter::repeat_n(0.0, gap + 1));
                let mut exponent = rate * length * left_at(knot, self.knots);
                let mut left = (-exponent).exp();
                rows.push(value(exponent, left));
                for later in gap + 1..self.gaps.len() {
                    exponent += rate * self.gaps[later];
                    left *= lefts[later];
                    rows.push(value(exponent, left));
                }
            }
        }
        rows
    }

    /// K z for each step.
    pub fn levels(&self) -> Vec<f64> {
        self.of_scores(|rate| {
            let mut rows = self.after_steps(rate, 1.0, |_, left| 1.0 - left);
            // A fast mRNA is far from linear over a gap's last stretch. So the row of its end gives that stretch its exact mean.
            for (gap, length) in self.gaps.iter().enumerate() {
                let decay = Decay::new(rate, length * left_at(self.knots - 1, self.knots));
                rows[(gap + 1) * (self.knots + 1) * self.points() + gap + 1] = decay.of_end - decay.of_start;
            }
            rows
        })
    }

    /// K′ z for each step, where K′ is the derivative of K by ln half-life.
    pub fn slopes(&self) -> Vec<f64> {
        self.of_scores(|rate| self.after_steps(rate, 0.0, |exponent, left| -exponent * left))
    }

    /// By point: K d, for a deviation that is 1 there and falls linearly to 0 at the points beside it.
    pub fn deviations(&self) -> Vec<f64> {
        self.of_scores(|rate| {
            let decays = Vec::from_iter(self.gaps.iter().map(|&gap| Decay::new(rate, gap)));
            let mut rows = Vec::new();
            for peak in 0..self.points() {
                let mut level = f64::from(peak == 0);
                rows.push(level);
                for (gap, decay) in decays.iter().enumerate() {
                    level *= decay.left;
                    level +=
                        decay.of_start * f64::from(peak == gap) + decay.of_end * f64::from(peak == gap + 1);
                    rows.push(level);
                }
            }
            rows
        })
    }
}
