//! From a step's two predictors to its log probabilities, and their derivatives.

use crate::numeric::simd::{exp, exp_and_m1, ln, softplus};

/// The paper's three models of switching.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Link {
    /// `tp-scaled`: the predictors are the rates f⁺ and f⁻ of a telegraph process.
    Scaled,
    /// `tp-exp`: they are the rates' logarithms.
    Exponential,
    /// `sig`: they are the logits of switching in one step, whatever its length.
    Sigmoid,
}

/// Predictors are held inside ± this, so that no probability is 0.
const LOG_RATE_LIMIT: f64 = 40.0;

#[inline(always)]
fn rate(predictor: f64) -> f64 {
    let held = if predictor > LOG_RATE_LIMIT { LOG_RATE_LIMIT } else { predictor };
    exp(if held < -LOG_RATE_LIMIT { -LOG_RATE_LIMIT } else { held })
}

impl Link {
    /// ln p of the steps 00, 01, 10 and 11.
    #[inline(always)]
    pub(super) fn log_p(self, on: f64, off: f64, gap: f64) -> [f64; 4] {
        match self {
            Self::Scaled => telegraph_log_p(on, off, gap),
            Self::Exponential => telegraph_log_p(rate(on), rate(off), gap),
            Self::Sigmoid => {
                let stay_off = -softplus(on);
                let stay_on = -softplus(off);
                [stay_off, stay_off + on, stay_on + off, stay_on]
            }
        }
    }

    /// The derivatives of Σ ε ln p by the predictors: on, off, (on, on), (on, off) and (off, off).
    #[inline(always)]
    pub(super) fn derivatives(self, on: f64, off: f64, gap: f64, marginals: [f64; 4]) -> [f64; 5] {
        match self {
            Self::Scaled => telegraph_derivatives(on, off, gap, marginals),
            Self::Exponential => {
                let a = rate(on);
                let b = rate(off);
                let [da, db, daa, dab, dbb] = telegraph_derivatives(a, b, gap, marginals);
                [a * da, b * db, a * (a * daa + da), a * b * dab, b * (b * dbb + db)]
            }
            Self::Sigmoid => {
                let [e00, e01, e10, e11] = marginals;
                let p = 1.0 / (1.0 + exp(-on));
                let q = 1.0 / (1.0 + exp(-off));
                let from_off = e00 + e01;
                let from_on = e10 + e11;
                [
                    e01 - from_off * p,
                    e10 - from_on * q,
                    -from_off * p * (1.0 - p),
                    0.0,
                    -from_on * q * (1.0 - q),
                ]
            }
        }
    }
}

/// With F = a + b and e = exp(−gap F): p01 = a(1 − e)/F and p00 = (b + a e)/F.
#[inline(always)]
fn telegraph_log_p(a: f64, b: f64, gap: f64) -> [f64; 4] {
    let (e, e_m1) = exp_and_m1(-gap * (a + b));
    let share = 1.0 / (a + b);
    [ln((b + a * e) * share), ln(-a * e_m1 * share), ln(-b * e_m1 * share), ln((a + b * e) * share)]
}

#[inline(always)]
fn telegraph_derivatives(a: f64, b: f64, gap: f64, [e00, e01, e10, e11]: [f64; 4]) -> [f64; 5] {
    let (e, e_m1) = exp_and_m1(-gap * (a + b));
    let decay = gap * e;
    // The terms in F alone: (ε01 + ε10) ln(1 − e) − Σε ln F.
    let r = -decay / e_m1;
    let share = 1.0 / (a + b);
    let total = e00 + e01 + e10 + e11;
    let first = (e01 + e10) * r - total * share;
    let second = total * share * share - (e01 + e10) * r * (gap + r);
    let [rate_a, other_b, rate_aa, mixed_a, other_bb] = stay_derivatives(a, b, gap, e, e00, e01);
    let [rate_b, other_a, rate_bb, mixed_b, other_aa] = stay_derivatives(b, a, gap, e, e11, e10);
    [
        first + rate_a + other_a,
        first + rate_b + other_b,
        second + rate_aa + other_aa,
        second + mixed_a + mixed_b,
        second + rate_bb + other_bb,
    ]
}

/// The derivatives of stay · ln(other + own · e) + leave · ln own.
#[inline(always)]
fn stay_derivatives(rate: f64, other: f64, gap: f64, e: f64, stay: f64, leave: f64) -> [f64; 5] {
    let decay = gap * e;
    let share = 1.0 / (other + rate * e);
    let per_rate = 1.0 / rate;
    let by_rate = (e - rate * decay) * share;
    let by_other = (1.0 - rate * decay) * share;
    let bend = rate * gap * decay;
    [
        stay * by_rate + leave * per_rate,
        stay * by_other,
        stay * ((bend - 2.0 * decay) * share - by_rate * by_rate) - leave * per_rate * per_rate,
        stay * ((bend - decay) * share - by_rate * by_other),
        stay * (bend * share - by_other * by_other),
    ]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const LINKS: [Link; 3] = [Link::Scaled, Link::Exponential, Link::Sigmoid];

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn derivatives_match_finite_differences(
            on in 0.05..3.0, off in 0.05..3.0, gap in 0.01..20.0, marginals in prop::array::uniform4(0.0..1.0),
        ) {
            let h = 1e-6;
            for link in LINKS {
                let value = |on, off| link.log_p(on, off, gap).iter().zip(marginals).map(|(l, e)| l * e).sum::<f64>();
                let slope = |on, off, which: usize| link.derivatives(on, off, gap, marginals)[which];
                let differences = [
                    value(on + h, off) - value(on - h, off),
                    value(on, off + h) - value(on, off - h),
                    slope(on + h, off, 0) - slope(on - h, off, 0),
                    slope(on, off + h, 0) - slope(on, off - h, 0),
                    slope(on, off + h, 1) - slope(on, off - h, 1),
                ];
                for (exact, difference) in link.derivatives(on, off, gap, marginals).into_iter().zip(differences) {
                    prop_assert!((exact - difference / (2.0 * h)).abs() < 1e-6 * (1.0 + exact.abs()));
                }
            }
        }

        #[test]
        fn two_half_steps_make_a_whole_one(on in 0.01..5.0, off in 0.01..5.0, gap in 1e-6..10.0) {
            let [p00, p01, _, p11] = Link::Scaled.log_p(on, off, gap).map(f64::exp);
            let whole = Link::Scaled.log_p(on, off, 2.0 * gap).map(f64::exp);
            prop_assert!((p00 + p01 - 1.0).abs() < 1e-14);
            prop_assert!(((p00 * p01 + p01 * p11) / whole[1] - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn a_short_step_switches_at_its_rate() {
        assert!((Link::Scaled.log_p(2.0, 3.0, 1e-12)[1] - 2e-12f64.ln()).abs() < 1e-9);
    }
}
