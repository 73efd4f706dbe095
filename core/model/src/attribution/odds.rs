//! Arithmetic on log odds, which keeps its digits where a probability would round to 0 or 1.

/// ln(1 + eˣ).
pub(crate) fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

/// ln Σ eˣ. It is −∞ for no terms.
pub(crate) fn log_sum(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let most = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    if most.is_finite() { most + terms.map(|term| (term - most).exp()).sum::<f64>().ln() } else { most }
}

/// ln(eᵃ − eᵇ), or −∞ if that is not positive.
pub(super) fn log_excess(a: f64, b: f64) -> f64 {
    if a > b { a + (-(b - a).exp_m1()).ln() } else { f64::NEG_INFINITY }
}

/// The log odds that at least one of two independent events happens.
pub(super) fn either(a: f64, b: f64) -> f64 {
    log_sum([a, b, a + b].into_iter())
}

/// The log odds that both of two independent events happen.
pub(crate) fn both(a: f64, b: f64) -> f64 {
    -log_sum([-a, -b, -a - b].into_iter())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{logistic, logit};

    #[test]
    fn they_are_the_rules_for_probabilities() {
        let [a, b] = [0.3, 0.8].map(logit);
        assert!((logistic(either(a, b)) - 0.86).abs() < 1e-12);
        assert!((logistic(both(a, b)) - 0.24).abs() < 1e-12);
        assert!((log_excess(b, a).exp() - (4.0 - 3.0 / 7.0)).abs() < 1e-12);
        assert_eq!(either(900.0, f64::NEG_INFINITY), 900.0);
    }
}
