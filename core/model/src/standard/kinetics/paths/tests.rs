//! The walk against importance sampling from the prior, with a dense Gaussian likelihood and the lag in closed form.

use nalgebra::{Matrix4, Vector4};
use rand::Rng;
use rand_distr::Exp1;

use super::*;
use crate::Design;
use crate::standard::activity::Score;
use crate::standard::constants::{DEVIATIONS, STEP_ERROR};
use crate::standard::kinetics::{CLASSES, HalfLife};

const TIMES: [f64; 4] = [0.0, 1.0, 3.0, 4.0];
const SCORE: [f64; 4] = [0.0, 0.1, 0.7, 0.6];
const NOISE: [f64; 4] = [0.02, 0.01, 0.02, 0.01];
const TREND: [f64; 4] = [0.1, 0.0, -0.05, 0.2];
/// The chances of switching on and off in a gap.
const RATES: [f64; 2] = [0.3, 0.15];

fn time(moment: f64) -> f64 {
    let gap = moment as usize;
    TIMES[gap] + moment.fract() * (TIMES[gap + 1] - TIMES[gap])
}

fn mrna(path: &Path, half_life: f64) -> Vector4<f64> {
    Vector4::from_fn(|point, _| {
        let rise =
            |at: usize| 1.0 - 0.5f64.powf((TIMES[point] - time(path.switches[at])).max(0.0) / half_life);
        let steps = (0..path.switches.len()).map(|at| if path.rises(at) { rise(at) } else { -rise(at) });
        f64::from(path.starts_on) + steps.sum::<f64>()
    })
}

/// The mRNA under an activity that is 1 at one point and 0 at the others, by small steps.
fn mrna_of_deviation(point: usize, half_life: f64) -> Vector4<f64> {
    let mut levels = Vector4::repeat(f64::from(point == 0));
    for gap in 0..3 {
        let left = 0.5f64.powf((TIMES[gap + 1] - TIMES[gap]) / 200.0 / half_life);
        let activity =
            |step: u8| (1.0 - (gap as f64 + (f64::from(step) + 0.5) / 200.0 - point as f64).abs()).max(0.0);
        levels[gap + 1] =
            (0..200).fold(levels[gap], |level, step| left * level + (1.0 - left) * activity(step));
    }
    levels
}

fn from_prior(rng: &mut impl Rng) -> Path {
    let mut path = Path { starts_on: rng.random(), switches: Vec::new() };
    let mut now = 0.0;
    loop {
        now += rng.sample::<f64, _>(Exp1) / RATES[usize::from(path.is_on(f64::MAX))];
        if now >= 3.0 {
            return path;
        }
        path.switches.push(now);
    }
}

fn features(path: &Path) -> Vector4<f64> {
    let states = [0.0, 1.5, 3.0].map(|moment| f64::from(path.is_on(moment)));
    Vector4::new(states[0], states[1], states[2], f64::from(path.switches.len() == 1))
}

#[test]
fn the_walk_samples_the_posterior_of_the_paths() {
    let constants = Constants::default();
    let lags =
        Lags::new(&Design::timed(&[0; 4], &TIMES).unwrap(), &[], &[HalfLife { median: 1.2, spread: 0.0 }]);
    let half_life = lags.log_half_lives[CLASSES - 1].exp();
    // With no spread, Δ is bounded only by 0, which leaves its prior nearly Gaussian.
    let score = Score { values: SCORE.into(), noise: NOISE.into(), nuisance: TREND.into(), spread: 0.0 };
    let shares = (0..CLASSES).map(|class| f64::from(class == CLASSES - 1)).collect();
    let scores = &[Lagged { score, shares }];
    let is_on = vec![false; 4];
    let subject =
        Subject { scores, lags: &lags, constants: &constants, step: 1.0, scatter: 0.0, haste: 0.0, is_on };
    let chances = |(step, point): (usize, usize)| {
        if point == 0 { 0.5f64 } else { [1.0, RATES[0], RATES[1], 1.0][step] }.ln()
    };
    let (draws, _) = subject.draw(Array2::from_shape_fn((4, 4), chances).view(), 40_000, (1, 0)).unwrap();
    let sampled = draws.iter().map(|draw| features(&draw[0])).sum::<Vector4<f64>>() / draws.len() as f64;

    let square = |v: Vector4<f64>| v * v.transpose();
    let errors = Matrix4::from_diagonal(&NOISE.into()) + square(TREND.into()) + Matrix4::repeat(1e5);
    let deviations: Matrix4<f64> = (0..4).map(|point| square(mrna_of_deviation(point, half_life))).sum();
    let mut rng = random_stream(2, 0);
    let (mut sum, mut total) = (Vector4::zeros(), 0.0);
    for size in DEVIATIONS.into_iter().cycle().take(300_000) {
        let path = from_prior(&mut rng);
        let level = mrna(&path, half_life);
        let slope = (mrna(&path, half_life * 1.0001) - level) / 1.0001f64.ln();
        let covariance = errors
            + size * size * deviations
            + square(STEP_ERROR * level)
            + square(constants.scale_error * slope);
        let residual = Vector4::from(SCORE) - level;
        let covariance = covariance.cholesky().unwrap();
        let solved = covariance.solve(&residual);
        let weight = (-0.5 * residual.dot(&solved)).exp() / covariance.determinant().sqrt();
        sum += weight * features(&path);
        total += weight;
    }
    assert!((sampled - sum / total).amax() < 0.015, "{sampled} against {}", sum / total);
}
