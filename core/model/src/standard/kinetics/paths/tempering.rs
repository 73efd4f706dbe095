//! Parallel tempering, for as long as the probabilities of the states need.
//!
//! In a short course, a stretch of a score may be the TF's doing or a trend's. A walk seldom crosses from one such
//! explanation to the other, but one under a flattened likelihood does, and hands its paths down.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::Exp1;

use super::walk::Walk;
use crate::Design;
use crate::numeric::simd::vectorised;
use crate::standard::constants::{MOST_TEMPERED, MOST_THINNING, POWERS, SAMPLING_ERROR};
use crate::standard::path::Path;

/// The sweeps that are thrown away, for each draw.
const WARM_UP: f64 = 0.2;
/// The runs of draws whose means give the sampling error.
const BATCHES: usize = 8;

/// Paths as draws by series.
pub(super) fn draw(start: Walk, design: &Design, draws: usize, rng: &mut ChaCha8Rng) -> Vec<Vec<Path>> {
    let is_tempered = design.point_count() <= MOST_TEMPERED;
    let mut walks = vec![start; if is_tempered { POWERS.len() } else { 1 }];
    advance(&mut walks, (WARM_UP * draws as f64) as usize, rng);
    let mut kept = Vec::with_capacity(draws);
    let mut thinning = 1;
    loop {
        while kept.len() < draws {
            advance(&mut walks, thinning, rng);
            kept.push(walks[0].paths.clone());
        }
        if !is_tempered || thinning >= MOST_THINNING || sampling_error(&kept, design) <= SAMPLING_ERROR {
            return kept;
        }
        // The run becomes twice as long.
        kept = kept.into_iter().skip(1).step_by(2).collect();
        thinning *= 2;
    }
}

/// The walks are at the [`POWERS`], in that order.
fn advance(walks: &mut [Walk], sweeps: usize, rng: &mut ChaCha8Rng) {
    vectorised(
        #[inline(always)]
        || {
            for _ in 0..sweeps {
                for (walk, power) in walks.iter_mut().zip(POWERS) {
                    walk.sweep(power, rng);
                }
                for hot in (1..walks.len()).rev() {
                    let gain = walks[hot].log_likelihood - walks[hot - 1].log_likelihood;
                    if -rng.sample::<f64, _>(Exp1) < (POWERS[hot - 1] - POWERS[hot]) * gain {
                        walks.swap(hot - 1, hot);
                    }
                }
            }
        },
    );
}

/// The largest standard error of a state's probability, by the method of batch means.
fn sampling_error(draws: &[Vec<Path>], design: &Design) -> f64 {
    let of_state = |series: usize, moment: usize| {
        let share = |batch: &[Vec<Path>]| {
            batch.iter().filter(|draw| draw[series].is_on(moment as f64)).count() as f64 / batch.len() as f64
        };
        let shares = Vec::from_iter(draws.chunks(draws.len().div_ceil(BATCHES)).map(share));
        let count = shares.len() as f64;
        let mean = shares.iter().sum::<f64>() / count;
        let squares: f64 = shares.iter().map(|share| (share - mean).powi(2)).sum();
        (squares / (count * (count - 1.0).max(1.0))).sqrt()
    };
    let series = design.series().into_iter().enumerate();
    let states =
        series.flat_map(|(series, points)| (0..points.len()).map(move |moment| of_state(series, moment)));
    states.fold(0.0, f64::max)
}
