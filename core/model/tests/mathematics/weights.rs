use fepflow_model::numeric::ep::Options;
use fepflow_model::paper::weights::{Family, Method, Scale, Update, Weights};
use fepflow_model::{Activities, Data, Design, Edge, Pattern, Prior, Statistics};
use ndarray::{Array2, array};

use crate::{assert_close, integrate};

const PRIORS: [Prior; 6] = [
    Prior::Gaussian { mean: -1.0, variance: 0.5 },
    Prior::Laplace { rate: 1.5 },
    Prior::Truncated { sign: 1.0, variance: 2.0 },
    Prior::Truncated { sign: -1.0, variance: 2.0 },
    Prior::Exponential { sign: 1.0, rate: 1.5 },
    Prior::Exponential { sign: -1.0, rate: 1.5 },
];

fn support(prior: Prior, reach: f64) -> (f64, f64) {
    match prior {
        Prior::Truncated { sign, .. } | Prior::Exponential { sign, .. } if sign > 0.0 => (0.0, reach),
        Prior::Truncated { .. } | Prior::Exponential { .. } => (-reach, 0.0),
        _ => (-reach, reach),
    }
}

#[test]
fn tilted_moments_match_quadrature_in_far_tails_and_flat_cavities() {
    for prior in PRIORS {
        for (p, h) in [
            (1.0, 0.5),
            (30.0, -20.0),
            (0.0, 0.0),
            (0.0, 0.2),
            (1e-12, -0.1),
            (100.0, 900.0),
            (100.0, -900.0),
        ] {
            for power in [1.0, 0.5] {
                let exact = prior.tilted(p, h, power).unwrap();
                let reach = exact.mean.abs() + 40.0 * exact.variance.sqrt();
                let log_density = |x: &[f64]| (h - 0.5 * p * x[0]) * x[0] + power * prior.log_density(x[0]);
                let (moments, log_mass) = integrate(&[support(prior, reach)], 100_000, log_density);
                assert_close(exact.log_mass, log_mass, 1e-6);
                assert_close(exact.mean, moments[0].0, 1e-5 * exact.variance.sqrt());
                assert_close(exact.variance / moments[0].1, 1.0, 1e-5);
            }
        }
        assert_close(prior.tilted(0.0, 0.0, 1.0).unwrap().log_mass, 0.0, 1e-14);
    }
}

#[test]
fn a_hundred_million_deviations_out_a_truncated_gaussian_is_exponential() {
    let moments = Prior::Truncated { sign: 1.0, variance: 1.0 }.tilted(0.0, -1e8, 1.0).unwrap();
    assert_close(moments.mean * 1e8, 1.0, 1e-12);
    assert_close(moments.variance * 1e16, 1.0, 1e-12);
}

/// One gene on the given paths, at noise precision 4.
fn regress(paths: &Array2<f64>, y: &[f64], priors: &[Prior], method: Method) -> (Weights, f64) {
    let edges: Vec<Edge> = (0..paths.nrows()).map(|tf| Edge { gene: 0, tf, sign: 0 }).collect();
    let expression = Array2::from_shape_vec((1, y.len()), y.to_vec()).unwrap().into_shared();
    let pattern = Pattern::new(1, paths.nrows(), &edges).unwrap();
    let data = Data::new(pattern, Design::evenly_spaced(y.len()), expression).unwrap();
    let statistics = Statistics::new(&data, Activities::binary(paths.view())).unwrap();
    let update = Update { priors, baseline: false, method };
    let (weights, _) = update.run(&data, &statistics, &[4.0], &mut update.first_sites()).unwrap();
    let energy = weights.divergence + 2.0 * weights.view().squared_errors(&data, &statistics)[0];
    (weights, energy)
}

fn log_posterior(paths: &Array2<f64>, y: &[f64], priors: &[Prior], c: &[f64]) -> f64 {
    let error = |t: usize| y[t] - (0..c.len()).map(|tf| c[tf] * paths[[tf, t]]).sum::<f64>();
    let prior: f64 = priors.iter().zip(c).map(|(prior, &c)| prior.log_density(c)).sum();
    prior - 2.0 * (0..y.len()).map(|t| error(t).powi(2)).sum::<f64>()
}

#[test]
fn ep_matches_brute_force_in_three_dimensions_under_every_schedule() {
    let paths = array![[1.0, 1.0, 0.0, 0.0, 1.0], [0.0, 1.0, 1.0, 0.0, 1.0], [0.0, 0.0, 1.0, 1.0, 0.0]];
    let y = [0.9, 0.6, -0.5, 0.1, 1.0];
    for priors in [[PRIORS[1]; 3], [PRIORS[2], PRIORS[3], PRIORS[0]], [PRIORS[4], PRIORS[5], PRIORS[4]]] {
        let (exact, log_mass) = integrate(&priors.map(|prior| support(prior, 3.0)), 80, |c| {
            log_posterior(&paths, &y, &priors, c)
        });
        for (sequential, power) in [(false, 1.0), (true, 1.0), (false, 0.7)] {
            let options = Options { sequential, power, passes: 60, ..Options::default() };
            let (weights, energy) = regress(&paths, &y, &priors, Method::Posterior(options));
            // Fractional EP is a different approximation, and narrower next to a bound.
            let slack = if power < 1.0 { 0.2 } else { 0.02 };
            for (tf, (mean, variance)) in exact.iter().enumerate() {
                assert_close(weights.mean[tf], *mean, slack * variance.sqrt());
                assert_close((weights.covariance[4 * tf] / variance).sqrt(), 1.0, slack);
            }
            assert_close(energy, -log_mass, 2.0 * slack);
        }
    }
}

#[test]
fn a_tf_that_is_never_on_keeps_its_prior() {
    let paths = array![[0.0, 0.0, 0.0], [0.0, 1.0, 1.0]];
    for prior in PRIORS {
        let (weights, _) =
            regress(&paths, &[0.0, 1.0, 1.2], &[prior; 2], Method::Posterior(Options::default()));
        assert_close(weights.mean[0], prior.moments().0, 1e-8);
        assert_close(weights.covariance[0], prior.moments().1, 1e-8);
    }
}

#[test]
fn two_identical_tfs_share_their_effect() {
    let paths = array![[0.0, 1.0, 1.0], [0.0, 1.0, 1.0]];
    let y = [0.0, 1.0, 1.2];
    let priors = [PRIORS[1]; 2];
    let (exact, _) = integrate(&[(-8.0, 8.0); 2], 600, |c| log_posterior(&paths, &y, &priors, c));
    let (weights, _) =
        regress(&paths, &y, &priors, Method::Posterior(Options { passes: 60, ..Options::default() }));
    assert_close(weights.mean[0], exact[0].0, 0.02);
    assert_close(weights.mean[1], weights.mean[0], 1e-9);
    assert_close((weights.covariance[0] / exact[0].1).sqrt(), 1.0, 0.1);
}

#[test]
fn the_mode_under_laplace_is_the_soft_threshold() {
    let (weights, _) = regress(&array![[1.0, 0.0], [0.0, 1.0]], &[2.0, -0.3], &[PRIORS[1]; 2], Method::Mode);
    assert_eq!(weights.mean, [2.0 - 1.5 / 4.0, 0.0]);
}

#[test]
fn every_family_has_the_variance_that_it_was_given() {
    let pattern = Pattern::new(1, 1, &[Edge { gene: 0, tf: 0, sign: -1 }]).unwrap();
    for family in [Family::Gaussian, Family::Laplace, Family::Truncated, Family::Exponential] {
        let (mean, variance) = family.priors(&pattern, Scale { variance: 4.0, shift: 0.0 })[0].moments();
        assert_close(mean * mean + variance, 4.0, 1e-12);
        assert!(mean <= 0.0);
    }
}
