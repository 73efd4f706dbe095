//! Loops that compile to the widest vectors that the processor has.
//!
//! Sums keep a fixed number of partial totals and only `mul_add` is fused, so every
//! instruction set gives the same bits.

use std::sync::LazyLock;

pub(super) static ARCH: LazyLock<pulp::Arch> = LazyLock::new(pulp::Arch::new);

/// Runs `work` compiled for this processor. Mark the closure and what it calls `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    ARCH.dispatch(work)
}

pub(crate) const LANES: usize = 8;

#[inline(always)]
fn total(lanes: [f64; LANES]) -> f64 {
    ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]))
}

/// Σ term(a_i, b_i).
#[inline(always)]
pub(crate) fn sum_pairs(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let b = &b[..a.len()];
    let (a_wide, a_rest) = a.as_chunks::<{ 4 * LANES }>();
    let (b_wide, b_rest) = b.as_chunks::<{ 4 * LANES }>();
    let mut lanes = [0.0; LANES];
    if !a_wide.is_empty() {
        let mut wide = [0.0; 4 * LANES];
        for (a, b) in a_wide.iter().zip(b_wide) {
            for lane in 0..4 * LANES {
                wide[lane] += term(a[lane], b[lane]);
            }
        }
        for lane in 0..LANES {
            lanes[lane] =
                (wide[lane] + wide[lane + LANES]) + (wide[lane + 2 * LANES] + wide[lane + 3 * LANES]);
        }
        // Seen through to the final sum, the loop above is compiled to vectors of two.
        lanes = std::hint::black_box(lanes);
    }
    let (a_narrow, a_rest) = a_rest.as_chunks::<LANES>();
    let (b_narrow, b_rest) = b_rest.as_chunks::<LANES>();
    for (a, b) in a_narrow.iter().zip(b_narrow) {
        for lane in 0..LANES {
            lanes[lane] += term(a[lane], b[lane]);
        }
    }
    let mut sum = total(lanes);
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        sum += term(a, b);
    }
    sum
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_pairs(a, b, |a, b| a * b)
}

#[inline(always)]
pub fn sum(a: &[f64]) -> f64 {
    sum_pairs(a, a, |a, _| a)
}

/// y += scale · x.
#[inline(always)]
pub fn add_scaled(y: &mut [f64], scale: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += scale * x;
    }
}

/// y += Σ scale · x, four terms at a time, so that y is read and written a quarter as often.
#[inline(always)]
pub(crate) fn add_all_scaled<'a>(y: &mut [f64], terms: impl Iterator<Item = (f64, &'a [f64])>) {
    let mut held = [(0.0, &[][..]); 4];
    let mut count = 0;
    let n = y.len();
    for term in terms {
        held[count] = term;
        count = (count + 1) % 4;
        if count == 0 {
            let [a, b, c, d] = held.map(|term| term.0);
            let [p, q, r, s] = held.map(|term| term.1);
            let p = &p[..n];
            let q = &q[..n];
            let r = &r[..n];
            let s = &s[..n];
            for t in 0..n {
                y[t] += (a * p[t] + b * q[t]) + (c * r[t] + d * s[t]);
            }
        }
    }
    for &(scale, x) in &held[..count] {
        add_scaled(y, scale, x);
    }
}

const LN2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// 1.5 · 2^52: adding it rounds to an integer, which is left in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// Splits e^x into 2^k and the two parts of e^r, with |r| ≤ ½ ln 2, for |x| ≤ 708.
#[inline(always)]
fn split_exp(x: f64) -> (f64, f64, f64) {
    let shifted = x.mul_add(std::f64::consts::LOG2_E, ROUNDER);
    let k = shifted - ROUNDER;
    let r = k.mul_add(-LN2_LOW, k.mul_add(-LN2_HIGH, x));
    // Padé's approximant of order 6: e^r = (even + odd) / (even − odd). The divider is otherwise idle.
    let r2 = r * r;
    let even = (r2 + 840.0).mul_add(r2, 75_600.0).mul_add(r2, 665_280.0);
    let odd = r * r2.mul_add(42.0, 10_080.0).mul_add(r2, 332_640.0);
    (f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52), even, odd)
}

#[inline(always)]
fn exp_parts(x: f64) -> (f64, f64) {
    let clamped = if x < -708.0 { -708.0 } else { x };
    let (power, even, odd) = split_exp(if clamped > 709.0 { 709.0 } else { clamped });
    (if x < -708.0 { 0.0 } else { power }, (odd + odd) / (even - odd))
}

/// e^x and e^y for sizes up to 708, with one division between them.
#[inline(always)]
pub(crate) fn exp_pair(x: f64, y: f64) -> (f64, f64) {
    let (x_power, x_even, x_odd) = split_exp(x);
    let (y_power, y_even, y_odd) = split_exp(y);
    let x_below = x_even - x_odd;
    let y_below = y_even - y_odd;
    let share = 1.0 / (x_below * y_below);
    (x_power * ((x_even + x_odd) * y_below * share), y_power * ((y_even + y_odd) * x_below * share))
}

/// e^x without branches. It is 0 below −708, and stops growing at 709.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let (power, rest) = exp_parts(x);
    power * (1.0 + rest)
}

/// e^x and e^x − 1, the second without cancellation near 0.
#[inline(always)]
pub fn exp_and_m1(x: f64) -> (f64, f64) {
    let (power, rest) = exp_parts(x);
    (power * (1.0 + rest), power * rest + (power - 1.0))
}

/// ln x without branches, for positive normal x.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    // x = 2^k m with m in [√½, √2), and ln m = 2 atanh((m − 1)/(m + 1)).
    let offset = x.to_bits().wrapping_add(1f64.to_bits() - std::f64::consts::FRAC_1_SQRT_2.to_bits());
    let k = f64::from_bits(ROUNDER.to_bits() | (offset >> 52)) - (ROUNDER + 1023.0);
    let m = f64::from_bits((offset & ((1 << 52) - 1)) + std::f64::consts::FRAC_1_SQRT_2.to_bits());
    let s = (m - 1.0) / (m + 1.0);
    let s2 = s * s;
    let s4 = s2 * s2;
    let s8 = s4 * s4;
    let low = (2.0 / 3.0 + s2 * (2.0 / 5.0)) + s4 * (2.0 / 7.0 + s2 * (2.0 / 9.0));
    let high = (2.0 / 11.0 + s2 * (2.0 / 13.0)) + s4 * (2.0 / 15.0 + s2 * (2.0 / 17.0));
    k * LN2_HIGH + (2.0 * s + (s * s2 * (low + s8 * (high + s8 * (2.0 / 19.0))) + k * LN2_LOW))
}

/// ln(1 + e^x) without branches.
#[inline(always)]
pub fn softplus(x: f64) -> f64 {
    (if x > 0.0 { x } else { 0.0 }) + ln(1.0 + exp(-x.abs()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_and_ln_match_the_standard_library() {
        for step in -7000..7000 {
            let x = f64::from(step) * 0.1003;
            assert!((exp(x) / x.exp() - 1.0).abs() < 1e-15, "exp({x})");
            assert!((ln(x.exp()) - x.exp().ln()).abs() <= 1e-15 * x.abs(), "ln(exp({x}))");
        }
        assert_eq!((exp(-1e30), exp(0.0), ln(1.0)), (0.0, 1.0, 0.0));
    }

    #[test]
    fn vector_and_plain_sums_agree_at_every_length() {
        for length in 0..200 {
            let a: Vec<f64> = (0..length).map(|i| f64::from(i).sin()).collect();
            let b: Vec<f64> = (0..length).map(|i| f64::from(i).cos() + 0.3).collect();
            let plain: f64 = a.iter().zip(&b).map(|(a, b)| a * b).sum();
            let wide = vectorised(
                #[inline(always)]
                || dot(&a, &b),
            );
            assert!((wide - plain).abs() < 1e-12);
            assert_eq!(wide, dot(&a, &b));
        }
    }
}
