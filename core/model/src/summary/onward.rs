//! A forecast that goes on from a measured series: see "Prediction" in docs/model.md.
//!
//! Most of what a gene does is explained by no TF, and lasts. So the part z of its expression that no input drives starts
//! from its last value, and moves the share β of the way to its mean in that series.

use ndarray::{Array1, ArrayView1, ArrayView2};

/// By gene: the forecast of z. `past` is genes by the series' points, and may have missing cells.
pub fn forecast(past: ArrayView2<f64>) -> Array1<f64> {
    let last = Array1::from_iter(past.rows().into_iter().map(last_of));
    let mean = Array1::from_iter(past.rows().into_iter().map(mean_of));
    &last + tested_pull(past) * (&mean - &last)
}

fn last_of(values: ArrayView1<f64>) -> f64 {
    values.iter().rev().copied().find(|value| !value.is_nan()).unwrap_or(f64::NAN)
}

fn mean_of(values: ArrayView1<f64>) -> f64 {
    let seen = || values.iter().filter(|value| !value.is_nan());
    seen().sum::<f64>() / seen().count() as f64
}

/// β by least squares, from forecasts one step ahead within the series. Where the best share of one of them is b, any share up to 2 b does
/// no worse there than copying, so β is kept within that for all.
fn tested_pull(past: ArrayView2<f64>) -> f64 {
    let [mut along, mut length, mut most] = [0.0, 0.0, 1.0_f64];
    let mut sums = Array1::<f64>::zeros(past.nrows());
    let mut counts = sums.clone();
    for origin in 0..past.ncols().saturating_sub(1) {
        let [mut product, mut pull_square, mut step_square] = [0.0; 3];
        for (gene, values) in
            past.rows().into_iter().enumerate().filter(|(_, values)| !values[origin].is_nan())
        {
            sums[gene] += values[origin];
            counts[gene] += 1.0;
            let to_mean = sums[gene] / counts[gene] - values[origin];
            let step = values[origin + 1] - values[origin];
            if !step.is_nan() {
                product += to_mean * step;
                pull_square += to_mean * to_mean;
                step_square += step * step;
            }
        }
        if pull_square > 0.0 && step_square > 0.0 {
            along += product / step_square;
            length += pull_square / step_square;
            most = most.min(2.0 * product / pull_square);
        }
    }
    if length > 0.0 { (along / length).min(most).max(0.0) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;
    use rand::Rng;

    use super::*;
    use crate::numeric::random_stream;

    #[test]
    fn noise_is_averaged_and_a_drift_is_copied() {
        let mut rng = random_stream(1, 0);
        let noise = Array2::from_shape_simple_fn((5000, 12), || rng.random::<f64>());
        assert!(tested_pull(noise.view()) > 0.95);
        let drift = Array2::from_shape_fn((3, 6), |(gene, time)| (gene * time) as f64);
        assert_eq!(forecast(drift.view()), drift.column(5));
    }
}
