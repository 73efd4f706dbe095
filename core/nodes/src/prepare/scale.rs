//! What the values of expression look like: counts, logs or ratios.

use fepflow_model::numeric::median;
use ndarray::ArcArray2;

/// Evenly spaced genes stand for all where there are more cells than this.
const MOST_CELLS: usize = 100_000;
/// No log₂ of a count or an intensity is larger.
const LARGEST_LOG: f64 = 30.0;
/// Beyond this, values are no logs whatever their spread.
const PLAINLY_LINEAR: f64 = 100.0;
/// The share of genes whose usual value lies within twofold of 1, in a table of ratios.
const NEAR_ONE: f64 = 0.8;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Scale {
    /// Counts, TPM or intensities, with the largest.
    Linear(f64),
    /// Fold changes that have not been logged.
    Ratios,
    /// Logs, with the largest.
    Logs(f64),
    Unclear,
}

pub(super) fn of(expression: &ArcArray2<f64>) -> Scale {
    let rows = || expression.rows().into_iter().step_by(1 + expression.len() / MOST_CELLS);
    let cells = || rows().flatten().copied().filter(|y| !y.is_nan());
    let least = cells().fold(f64::MAX, f64::min);
    let most = cells().fold(f64::MIN, f64::max);
    let middle = median(cells()).unwrap_or(0.0);
    let usual = Vec::from_iter(rows().filter_map(|row| median(row.iter().copied().filter(|y| !y.is_nan()))));
    let near_one = usual.iter().filter(|usual| (0.5..=2.0).contains(*usual)).count();
    match () {
        () if least > 0.0
            && (0.8..1.25).contains(&middle)
            && near_one as f64 >= NEAR_ONE * usual.len() as f64 =>
        {
            Scale::Ratios
        }
        () if least >= 0.0 && (most > PLAINLY_LINEAR || most > LARGEST_LOG.max(10.0 * middle)) => {
            Scale::Linear(most)
        }
        () if most < LARGEST_LOG && cells().any(|y| y.fract() != 0.0) => Scale::Logs(most),
        () => Scale::Unclear,
    }
}

/// Whether the values are whole numbers, and none is negative.
pub(super) fn are_counts(expression: &ArcArray2<f64>) -> bool {
    expression.iter().all(|&y| y.is_nan() || (y >= 0.0 && y.fract() == 0.0))
}
