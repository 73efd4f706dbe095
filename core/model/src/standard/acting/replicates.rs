//! Does a TF's profile follow the design, or only the scatter between replicates?

use crate::Data;
use crate::numeric::normalise_logs;
use crate::standard::constants::MULTIPLES;

pub(crate) fn has_any(data: &Data) -> bool {
    data.replicates().iter().any(|&count| count > 1.0)
}

/// The numbers of measured samples and points.
pub(crate) fn sizes(data: &Data) -> (f64, f64) {
    (data.replicates().iter().sum(), data.replicates().iter().filter(|&&count| count > 0.0).count() as f64)
}

/// The log Bayes factor of a one-way analysis of variance on a centred profile:
///
/// ½ (N − J) ln(1 + g) − ½ (N − 1) ln(1 + g (1 − R²)), for N samples at J points. Zellner's g is the variance between
/// the points over that of a point's mean, and is at least 1.
pub(crate) fn log_bayes_factor(data: &Data, by_sample: &[f64]) -> f64 {
    let (samples, points) = sizes(data);
    let mut pooled = vec![0.0; data.point_count()];
    data.pool(by_sample, &mut pooled);
    let [between, total] = [&pooled[..], by_sample].map(|values| values.iter().map(|x| x * x).sum::<f64>());
    let within = if total > 0.0 { (1.0 - between / total).max(0.0) } else { 1.0 };
    let mut terms =
        MULTIPLES.map(|g| 0.5 * ((samples - points) * g.ln_1p() - (samples - 1.0) * (g * within).ln_1p()));
    normalise_logs(&mut terms) - (MULTIPLES.len() as f64).ln()
}
