//! From p-values to the probability that each TF responds.

use crate::numeric::{logistic, logit};

/// Imagined TFs that do not respond, added to the count. They pull the share that responds to 0 when nothing does.
const IMAGINED_NULLS: f64 = 10.0;
/// The least share of TFs that respond. At 0 every weight would be rounding error, which never settles.
const LEAST_SHARE: f64 = 1e-4;
/// The largest shape of the responding TFs' p-values. Nearer 1 they could not be told from the uniform null.
const WEAKEST_SHAPE: f64 = 0.25;
/// The most steps of EM. They are cheap, and it creeps when the share is near 0.
const STEPS: usize = 200;
/// The relative change at which it stops sooner.
const SETTLED: f64 = 1e-6;

/// The probability that each TF responds: one minus its local false discovery rate.
///
/// The p-values are fitted by the mixture (1 − π) + π α p^(α − 1), after Pounds and Morris (2003).
pub fn responding(log_p: &[f64]) -> Vec<f64> {
    let mut share = 0.5;
    let mut shape = WEAKEST_SHAPE;
    let mut responding = vec![0.0; log_p.len()];
    for _ in 0..STEPS {
        let prior_odds = logit(share) + shape.ln();
        for (responding, log_p) in responding.iter_mut().zip(log_p) {
            *responding = logistic(prior_odds + (shape - 1.0) * log_p);
        }
        let count: f64 = responding.iter().sum();
        let surprise: f64 = responding.iter().zip(log_p).map(|(responding, log_p)| -responding * log_p).sum();
        let before = [share, shape];
        share = LEAST_SHARE.max(count / (log_p.len() as f64 + IMAGINED_NULLS));
        shape = if surprise > 0.0 { WEAKEST_SHAPE.min(count / surprise) } else { WEAKEST_SHAPE };
        if (share / before[0] - 1.0).abs().max((shape / before[1] - 1.0).abs()) < SETTLED {
            break;
        }
    }
    responding
}
