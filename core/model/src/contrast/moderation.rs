//! Shrinks variances towards each other, as limma does (Smyth 2004).

use crate::numeric::digamma;

/// The most degrees of freedom of the prior. Scores share genes, so their variances look more alike than they are.
const MOST_FREEDOM: f64 = 50.0;
const LEAST_FREEDOM: f64 = 0.1;
/// With fewer variances than this, their spread says nothing.
const FEWEST: usize = 5;

/// ψ′(x), by a central difference.
fn trigamma(x: f64) -> f64 {
    let step = 1e-4 * x;
    (digamma(x + step) - digamma(x - step)) / (2.0 * step)
}

/// The posterior variances, and their degrees of freedom. The prior is fitted to the mean and variance of ln s².
pub(super) fn moderate(variances: &[f64], freedom: f64) -> (Vec<f64>, f64) {
    if variances.len() < FEWEST {
        return (variances.to_vec(), freedom);
    }
    let count = variances.len() as f64;
    let bias = |freedom: f64| digamma(0.5 * freedom) - (0.5 * freedom).ln();
    let mean = variances.iter().map(|variance| variance.ln()).sum::<f64>() / count;
    let spread = variances.iter().map(|variance| (variance.ln() - mean).powi(2)).sum::<f64>() / (count - 1.0);

    // ψ′(d₀/2) = spread − ψ′(d/2), by bisection.
    let excess = spread - trigamma(0.5 * freedom);
    let mut bounds = [LEAST_FREEDOM, MOST_FREEDOM];
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = 0.5 * (bounds[0] + bounds[1]);
        bounds[usize::from(trigamma(0.5 * middle) < excess)] = middle;
    }
    let prior_freedom = bounds[0];
    let prior = (mean - bias(freedom) + bias(prior_freedom)).exp();
    let shrunk = |variance: &f64| (prior_freedom * prior + freedom * variance) / (prior_freedom + freedom);
    (variances.iter().map(shrunk).collect(), prior_freedom + freedom)
}

#[cfg(test)]
mod tests {
    use rand_distr::{ChiSquared, Distribution};

    use super::*;

    #[test]
    fn the_prior_that_drew_the_variances_is_recovered() {
        let mut rng = crate::numeric::random_stream(1, 0);
        let mut scaled = |freedom: f64| ChiSquared::new(freedom).unwrap().sample(&mut rng) / freedom;
        let variances = Vec::from_iter((0..50_000).map(|_| 3.0 / scaled(6.0) * scaled(4.0)));
        let (shrunk, freedom) = moderate(&variances, 4.0);
        assert!((freedom - 10.0).abs() < 0.3, "{freedom}");
        assert!((shrunk[0] / (0.6 * 3.0 + 0.4 * variances[0]) - 1.0).abs() < 0.05);
    }
}
