//! The states by which a TF's two levels are estimated. They come from its score alone.
//!
//! The loop's own chain would hand back the states that the last estimate gave it, and so hold any path that it was
//! started on.

use crate::Design;
use crate::numeric::normalise_logs;
use crate::numeric::simd::{add_scaled, exp, ln};
use crate::standard::chains::STRONGEST;
use crate::standard::constants::SWITCH_CHANCES;

/// By point: the probability of being on, given each point's log odds `field`. The chance of a switch in a gap is one of
/// the [`SWITCH_CHANCES`], and is summed out.
pub(super) fn p_on(field: &[f64], design: &Design) -> Vec<f64> {
    let ratios = Vec::from_iter(field.iter().map(|field| exp(field.clamp(-STRONGEST, STRONGEST))));
    let chains = SWITCH_CHANCES.map(|chance| Smoothed::new(&ratios, chance, design));
    let mut shares = chains.each_ref().map(|chain| chain.log_evidence);
    normalise_logs(&mut shares);
    let mut p_on = vec![0.0; field.len()];
    for (chain, share) in chains.iter().zip(shares) {
        add_scaled(&mut p_on, share, &chain.p_on);
    }
    p_on
}

struct Smoothed {
    p_on: Vec<f64>,
    log_evidence: f64,
}

impl Smoothed {
    /// Forward-backward. `ratios` are the likelihoods of on over those of off.
    fn new(ratios: &[f64], chance: f64, design: &Design) -> Self {
        let across = |p: f64, point: usize| {
            if design.starts_series(point) { 0.5 } else { p + chance * (1.0 - 2.0 * p) }
        };
        let mut p_on = Vec::with_capacity(ratios.len());
        let mut log_evidence = 0.0;
        let mut filtered = 0.5;
        for (point, ratio) in ratios.iter().enumerate() {
            let predicted = across(filtered, point);
            let total = predicted * ratio + 1.0 - predicted;
            filtered = predicted * ratio / total;
            log_evidence += ln(total);
            p_on.push(filtered);
        }
        // The likelihood of the later points if this one is on, over the sum for both states.
        let mut later = 0.5;
        for (point, (p, ratio)) in p_on.iter_mut().zip(ratios).enumerate().rev() {
            *p = *p * later / (*p * later + (1.0 - *p) * (1.0 - later));
            later = across(later * ratio / (later * ratio + 1.0 - later), point);
        }
        Self { p_on, log_evidence }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_matches_a_sum_over_all_paths_and_chances() {
        let design = Design::timed(&[0, 0, 0, 0, 1, 1, 1], &[0.0, 1.0, 2.0, 5.0, 0.0, 1.0, 2.0]).unwrap();
        let field = [-2.0, 0.5, 3.0, 1.0, 0.0, -1.5, 4.0];
        let mut sums = [0.0; 7];
        let mut total = 0.0;
        for path in 0..1 << 7 {
            let states: [f64; 7] = std::array::from_fn(|point| f64::from(path >> point & 1));
            let prior = |chance: f64| {
                let gaps = (0..7).filter(|&point| !design.starts_series(point));
                gaps.map(|at| if states[at] == states[at - 1] { 1.0 - chance } else { chance }).product()
            };
            let likelihood = crate::numeric::simd::dot(&states, &field).exp();
            let weight = likelihood * SWITCH_CHANCES.map(prior).iter().sum::<f64>();
            add_scaled(&mut sums, weight, &states);
            total += weight;
        }
        for (found, sum) in p_on(&field, &design).into_iter().zip(sums) {
            assert!((found - sum / total).abs() < 1e-10);
        }
    }
}
