//! The walk against importance sampling from the prior, with a dense Gaussian likelihood and the lag in closed form.

use nalgebra::{DMatrix, DVector, Matrix4, Vector4};
use ndarray::Array2;
use rand::Rng;
use rand_distr::Exp1;

use super::likelihood::Image;
use super::*;
use crate::Design;
use crate::standard::Constants;
use crate::standard::constants::{DEVIATIONS, STEP_ERROR};
use crate::standard::kinetics::course::Lagged;
use crate::standard::kinetics::{CLASSES, HalfLife, Lag};
use crate::standard::score::Score;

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

/// One class of half-life, so that the lag has its closed form.
fn subject<'a>(score: Score, lags: &'a Lags, constants: &'a Constants, has_half_lives: bool) -> Subject<'a> {
    let shares = Vec::from_iter((0..CLASSES).map(|class| f64::from(class == 0)));
    let is_on = vec![false; score.values.len()];
    Subject {
        scores: vec![Lagged { score, lag: lags.lag(&shares) }],
        lags,
        has_half_lives,
        constants,
        step: 1.0,
        is_on,
    }
}

#[test]
fn the_walk_samples_the_posterior_of_the_paths() {
    let design = Design::timed(&[0; 4], &TIMES).unwrap();
    matches_importance_sampling(&Lags::new(&design, &[], &[HalfLife { median: 1.2, spread: 0.0 }]), true);
    matches_importance_sampling(&Lags::none(&design, &[], 1), false);
}

fn matches_importance_sampling(lags: &Lags, has_half_lives: bool) {
    let constants = Constants::default();
    let half_life = lags.log_half_lives[0].exp();
    // With no spread, Δ is bounded only by 0, which leaves its prior nearly Gaussian.
    let score = Score { values: SCORE.into(), noise: NOISE.into(), nuisance: TREND.into(), spread: 0.0 };
    let subject = subject(score, lags, &constants, has_half_lives);
    let chances = |(step, point): (usize, usize)| {
        if point == 0 { 0.5f64 } else { [1.0, RATES[0], RATES[1], 1.0][step] }.ln()
    };
    let draws =
        subject.draw(Array2::from_shape_fn((4, 4), chances).view(), 40_000, random_stream(1, 0)).unwrap();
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

/// Two series with two scores each, which only the baselines, the nuisance, Δ and η join.
#[test]
fn the_likelihood_of_several_series_is_that_of_one_dense_gaussian() {
    let design = Design::timed(&[0, 0, 0, 0, 1, 1, 1, 1], &[TIMES, TIMES].concat()).unwrap();
    let lags = &Lags::new(&design, &[], &[HalfLife { median: 1.0, spread: 0.5 }]);
    let constants = &Constants::default();
    let half_lives = [0.8, 2.5];
    // The switches lie on knots of the table, where it is exact.
    let paths =
        |first: Vec<f64>| [first, vec![0.75, 2.0]].map(|switches| Path { starts_on: false, switches });
    let stacked = |paths: &[Path; 2], factor: f64| {
        let parts = half_lives
            .iter()
            .flat_map(|half_life| paths.iter().map(move |path| mrna(path, factor * half_life)));
        DVector::from_vec(parts.flat_map(<[f64; 4]>::from).collect())
    };
    let values =
        stacked(&paths(vec![1.0]), 1.0) + DVector::from_fn(16, |at, _| 0.1 * ((at * at) as f64).sin());
    let trend = [TREND, SCORE].concat();
    let lagged = |group: usize| Lagged {
        score: Score {
            values: values.as_slice()[8 * group..][..8].into(),
            noise: [NOISE; 2].concat(),
            nuisance: trend.clone(),
            spread: 0.0,
        },
        lag: Lag { rates: [std::f64::consts::LN_2 * design.median_gap / half_lives[group]; 3] },
    };
    let scores = vec![lagged(0), lagged(1)];
    let subject = Subject { scores, lags, has_half_lives: true, constants, step: 1.0, is_on: Vec::new() };
    let likelihood = Likelihood::new(&subject).unwrap();

    let dense = |paths: &[Path; 2], deviation: usize| {
        // A cell's number is 8 × its score + 4 × its series + its time.
        let entry = |i: usize, j: usize| {
            let of_deviation =
                |point: usize| [i, j].map(|at| mrna_of_deviation(point, half_lives[at / 8])[at % 4]);
            let deviations: f64 = (0..4).map(of_deviation).map(|[a, b]| a * b).sum();
            f64::from(i == j) * NOISE[i % 4]
                + f64::from(i / 8 == j / 8) * (1e5 + trend[i % 8] * trend[j % 8])
                + f64::from(i / 4 % 2 == j / 4 % 2) * DEVIATIONS[deviation].powi(2) * deviations
        };
        let level = stacked(paths, 1.0);
        let slope = constants.scale_error * (stacked(paths, 1.00001) - &level) / 1.00001f64.ln();
        let of_path = STEP_ERROR.powi(2) * &level * level.transpose() + &slope * slope.transpose();
        let factor = (DMatrix::from_fn(16, 16, entry) + of_path).cholesky().unwrap();
        let residual = &values - level;
        -0.5 * (residual.dot(&factor.solve(&residual)) + factor.ln_determinant())
    };
    let mut gaps = Vec::new();
    for (deviation, first) in [vec![1.0], vec![0.75], vec![1.75, 2.75]].into_iter().enumerate() {
        let mut image = Image::default();
        likelihood.fill(&mut image, &paths(first.clone()), deviation);
        gaps.push(likelihood.log_likelihood(&image) - dense(&paths(first), deviation));
    }
    assert!(gaps.iter().all(|gap| (gap - gaps[0]).abs() < 1e-3), "{gaps:?}");
}

/// A nuisance has the shape of one path less another, so both fit, and any path between them fits badly.
#[test]
fn two_explanations_of_a_score_share_its_probability_under_every_seed() {
    let design = Design::evenly_spaced(16);
    let lags = &Lags::none(&design, &[], 1);
    let constants = &Constants::default();
    let [early, late] =
        [2..8, 8..14].map(|on| DVector::from_fn(16, |point, _| f64::from(on.contains(&point))));
    let values = 0.5 * (&early + &late);
    let nuisance = (0.5 * (&early - &late)).as_slice().into();
    let score = Score { values: values.as_slice().into(), noise: vec![0.01; 16], nuisance, spread: 0.8 };
    let subject = Subject {
        is_on: early.iter().map(|&on| on > 0.0).collect(),
        ..subject(score, lags, constants, false)
    };
    let log_p = Array2::from_shape_fn((4, 16), |(_, point)| if point == 0 { 0.5f64 } else { 0.05 }.ln());
    for seed in 0..5 {
        let draws = subject.draw(log_p.view(), 4000, random_stream(seed, 0)).unwrap();
        let p_on = |moment: f64| {
            draws.iter().filter(|draw| draw[0].is_on(moment)).count() as f64 / draws.len() as f64
        };
        // Time's reversal exchanges the two, so each has one half. A walk that stayed in one would give 0 or 1.
        assert!([4.0, 11.0].map(p_on).iter().all(|p| (p - 0.5).abs() < 0.3), "{}", p_on(4.0));
    }
}
