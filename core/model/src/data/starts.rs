//! Series that begin from the same samples.

use super::Data;

/// Sums of the same values in another order differ by less than this share of the data's standard deviation.
const ROUNDING: f64 = 1e-9;

impl Data {
    /// Each series' first point that is the same as another series', with that one, which is itself like no other.
    /// `lent` pairs the points that hold no data with those that they stand for. The rest are known by their values.
    pub fn same_starts(&self, lent: &[(usize, usize)]) -> Vec<(usize, usize)> {
        if self.design.independent {
            return Vec::new();
        }
        let starts = Vec::from_iter(self.design.series().into_iter().map(|points| points.start));
        let is_copy = |a: usize, b: usize| {
            let agrees = |gene: usize| {
                (self.sums(gene)[a] - self.sums(gene)[b]).abs() <= ROUNDING * self.variance().sqrt()
            };
            let count = self.replicates()[a];
            count > 0.0 && count == self.replicates()[b] && (0..self.genes().len()).all(agrees)
        };
        let original = |&point: &usize| {
            let holder =
                lent.iter().find(|(borrower, _)| *borrower == point).map_or(point, |(_, lender)| *lender);
            Some((point, starts.iter().copied().find(|&other| is_copy(holder, other))?))
        };
        starts.iter().filter_map(original).filter(|(point, original)| point != original).collect()
    }
}
