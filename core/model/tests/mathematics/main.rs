//! The updates against enumeration, quadrature and finite differences.

mod acting;
mod chains;
#[allow(deprecated, reason = "it also tests what earlier releases run")]
mod contrasts;
mod corrections;
mod coupled;
mod damping;
mod free_energy;
mod graded;
mod held_out;
mod kinetics;
mod paths;
#[allow(deprecated, reason = "it also tests what earlier releases run")]
mod response;
mod selection;
mod small_study;
#[allow(deprecated, reason = "it also tests what earlier releases run")]
mod summaries;
mod transitions;
mod trends;
mod vector_paths;
mod weights;

#[track_caller]
fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not within {tolerance} of {expected}");
}

fn log_sum_exp(logs: &[f64]) -> f64 {
    let top = logs.iter().copied().fold(f64::MIN, f64::max);
    top + logs.iter().map(|log| (log - top).exp()).sum::<f64>().ln()
}

/// The mean and variance of each coordinate under a density, by the midpoint rule on a box,
/// and the log of its integral.
fn integrate(
    bounds: &[(f64, f64)],
    nodes: usize,
    log_density: impl Fn(&[f64]) -> f64,
) -> (Vec<(f64, f64)>, f64) {
    let point = |index: usize| -> Vec<f64> {
        let along = |axis: usize| (index / nodes.pow(axis as u32) % nodes) as f64 + 0.5;
        bounds
            .iter()
            .enumerate()
            .map(|(axis, (low, high))| low + (high - low) * along(axis) / nodes as f64)
            .collect()
    };
    let logs: Vec<f64> =
        (0..nodes.pow(bounds.len() as u32)).map(|index| log_density(&point(index))).collect();
    let total = log_sum_exp(&logs);
    let mut moments = vec![(0.0, 0.0); bounds.len()];
    for (index, log) in logs.iter().enumerate() {
        for (moments, x) in moments.iter_mut().zip(point(index)) {
            *moments = (moments.0 + x * (log - total).exp(), moments.1 + x * x * (log - total).exp());
        }
    }
    let cell: f64 = bounds.iter().map(|(low, high)| ((high - low) / nodes as f64).ln()).sum();
    (moments.into_iter().map(|(mean, square)| (mean, square - mean * mean)).collect(), total + cell)
}
