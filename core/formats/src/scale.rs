//! What can be told of the values' scale from the values alone, where a reader can offer others in their place.

use ndarray::ArrayView2;

/// Evenly spaced genes stand for all where there are more than this.
const MOST_GENES: usize = 500;
/// How far a scaled gene's mean and standard deviation may be from 0 and 1, since scanpy clips them and users take subsets.
const TOLERANCE: f64 = 0.2;

/// Whether nine in ten of the rows that vary have the mean 0 and the standard deviation 1.
pub fn is_standardised(values: ArrayView2<f64>) -> bool {
    let rows = values.rows().into_iter().step_by(1 + values.nrows() / MOST_GENES);
    let moments =
        Vec::from_iter(rows.map(|row| (row.mean().unwrap_or(0.0), row.std(0.0))).filter(|(_, sd)| *sd > 0.0));
    let is_scaled = |(mean, sd): &&(f64, f64)| mean.abs() < TOLERANCE && (sd - 1.0).abs() < TOLERANCE;
    moments.len() > 10 && 10 * moments.iter().filter(is_scaled).count() >= 9 * moments.len()
}
