//! limma's prior on variances (Smyth 2004): a scaled inverse chi-squared, fitted to the mean and spread of ln s².
//!
//! With d degrees of freedom, ln s² has the bias ψ(d/2) − ln(d/2) and the variance ψ′(d/2). Any spread beyond that is
//! the prior's, ψ′(d₀/2).

use super::digamma;

/// The most degrees of freedom of the prior. Scores share genes, so their variances look more alike than they are.
const MOST_FREEDOM: f64 = 50.0;
const LEAST_FREEDOM: f64 = 0.1;
/// With fewer variances than this, their spread says nothing.
const FEWEST: usize = 5;

/// The knots of a trend reach from 0 to 20, which is log₂ of a million.
const KNOTS: usize = 22;
const KNOT_SPACING: f64 = 1.0;

/// The range of the shape of a prior on precisions. At the least, it is worth four cells.
const LEAST_SHAPE: f64 = 2.0;
const MOST_SHAPE: f64 = 1e4;

/// The bias of ln s².
fn bias(freedom: f64) -> f64 {
    digamma(0.5 * freedom) - (0.5 * freedom).ln()
}

/// Their mean, and their sum of squares about it.
fn moments(logs: &[f64]) -> (f64, f64) {
    let mean = logs.iter().sum::<f64>() / logs.len().max(1) as f64;
    (mean, logs.iter().map(|log| (log - mean).powi(2)).sum())
}

/// The prior as the shape and rate of a gamma on the precisions, from each variance and its degrees of freedom.
pub(crate) fn gamma_prior(variances: impl Iterator<Item = (f64, f64)>) -> (f64, f64) {
    let asymptotic_trigamma = |x: f64| (1.0 + (0.5 + 1.0 / (6.0 * x)) / x) / x;
    let mut logs = Vec::new();
    let mut sampling = 0.0;
    // Most variances have the same degrees of freedom.
    let mut last_freedom = 0.0;
    let mut last_bias = 0.0;
    for (variance, freedom) in variances {
        if freedom != last_freedom {
            last_freedom = freedom;
            last_bias = bias(freedom);
        }
        logs.push(variance.ln() - last_bias);
        sampling += asymptotic_trigamma(0.5 * freedom);
    }
    let (mean, squares) = moments(&logs);
    let excess = (squares - sampling) / logs.len().max(1) as f64;
    // ψ′(shape) = excess, where ψ′(x) is near 1/(x − ½).
    let shape = (0.5 + 1.0 / excess.max(1.0 / MOST_SHAPE)).max(LEAST_SHAPE);
    (shape, (mean + digamma(shape)).exp())
}

/// ψ′(x), by a central difference.
fn trigamma(x: f64) -> f64 {
    let step = 1e-4 * x;
    (digamma(x + step) - digamma(x - step)) / (2.0 * step)
}

/// The posterior variances, and their degrees of freedom.
pub(crate) fn moderate(variances: &[f64], freedom: f64) -> (Vec<f64>, f64) {
    if variances.len() < FEWEST {
        return (variances.to_vec(), freedom);
    }
    let (mean, squares) = moments(&Vec::from_iter(variances.iter().map(|variance| variance.ln())));
    let spread = squares / (variances.len() as f64 - 1.0);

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

/// Moderates variances under a prior whose logarithm is linear in a covariate, as with limma's `trend`.
pub(crate) fn moderate_about_trend(variances: &[f64], covariate: &[f64], freedom: f64) -> (Vec<f64>, f64) {
    let (mean, squares) = moments(covariate);
    let along: f64 = covariate.iter().zip(variances).map(|(x, variance)| (x - mean) * variance.ln()).sum();
    let slope = if squares > f64::EPSILON.sqrt() { along / squares } else { 0.0 };
    let trend = Vec::from_iter(covariate.iter().map(|x| (slope * (x - mean)).exp()));
    let (moderated, freedom) = moderate(
        &Vec::from_iter(variances.iter().zip(&trend).map(|(variance, usual)| variance / usual)),
        freedom,
    );
    (moderated.into_iter().zip(trend).map(|(ratio, usual)| ratio * usual).collect(), freedom)
}

/// By item: the geometric mean of the variances at about its level, over that of all, as limma's `trend` fits it.
///
/// Levels are log₂ of counts. The mean is taken at knots [`KNOT_SPACING`] apart, and is linear between them.
pub(crate) fn trend(levels: &[f64], variances: &[f64]) -> Vec<f64> {
    let logs = Vec::from_iter(variances.iter().map(|variance| variance.ln()));
    let (mean, _) = moments(&logs);
    let position = |level: f64| (level / KNOT_SPACING).clamp(0.0, (KNOTS - 2) as f64);
    let shares = |level: f64| {
        let (knot, beyond) = (position(level) as usize, position(level).fract());
        [(knot, 1.0 - beyond), (knot + 1, beyond)]
    };
    let mut sums = [0.0; KNOTS];
    // A knot with few items is drawn to the mean of all.
    let mut weights = [FEWEST as f64; KNOTS];
    for (&level, log) in levels.iter().zip(logs) {
        for (knot, share) in shares(level) {
            sums[knot] += share * (log - mean);
            weights[knot] += share;
        }
    }
    let at = |&level: &f64| {
        shares(level).iter().map(|&(knot, share)| share * sums[knot] / weights[knot]).sum::<f64>()
    };
    levels.iter().map(at).map(f64::exp).collect()
}

#[cfg(test)]
mod tests {
    use rand_distr::{ChiSquared, Distribution};

    use super::*;

    #[test]
    fn the_trend_that_drew_the_variances_is_recovered() {
        let mut rng = crate::numeric::random_stream(2, 0);
        let levels = Vec::from_iter((0..50_000).map(|item| f64::from(item) / 5000.0));
        let usual = |level: f64| 0.05 + (-level * std::f64::consts::LN_2).exp();
        let draw = |&level: &f64| usual(level) * ChiSquared::new(6.0).unwrap().sample(&mut rng);
        let found = trend(&levels, &Vec::from_iter(levels.iter().map(draw)));
        assert!((found[10_000] / found[40_000] / (usual(2.0) / usual(8.0)) - 1.0).abs() < 0.05);
    }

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
