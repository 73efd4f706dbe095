use fepflow_model::Design;
use fepflow_model::numeric::ep::Options;
use fepflow_model::numeric::{logistic, logit, random_stream};
use fepflow_model::paper::states::States;
use fepflow_model::paper::transitions::{FirstState, Link, Model, WeightPrior};
use ndarray::{Array2, array};
use rand::Rng;

use crate::{assert_close, integrate};

#[test]
fn the_scaled_model_has_the_papers_rates_over_real_gaps() {
    let design = Design::timed(&[0; 4], &[0.0, 2.0, 4.0, 10.0]).unwrap();
    let model = Model::new(
        Link::Scaled,
        &design,
        array![[0.0, 1.0, 0.25, 0.0]].view(),
        FirstState::Off,
        Default::default(),
    );
    let log_p = model.log_p(array![[0.2, 0.1]].view());
    // The step into the last point is three median gaps long, and driven by x = ¼.
    let on = 2.996 * (0.2 * 0.25 + 0.1 * 0.75) + 0.0513;
    let off = 2.996 * (0.1 * 0.25 + 0.2 * 0.75) + 0.0513;
    assert_close(log_p[[0, 1, 3]].exp(), on / (on + off) * (1.0 - f64::exp(-3.0 * (on + off))), 1e-4);
    assert_eq!(log_p[[0, 1, 0]].exp(), 0.0);
}

#[test]
fn no_small_change_improves_an_estimate() {
    for seed in 0..30 {
        let mut rng = random_stream(seed, 0);
        let link = [Link::Scaled, Link::Exponential, Link::Sigmoid][seed as usize % 3];
        let signed = seed % 2 == 0;
        let times: Vec<f64> = (0..40).map(|t| f64::from(t) + rng.random_range(0.0..0.9)).collect();
        let inputs = Array2::from_shape_simple_fn((1 + seed as usize, 40), || rng.random::<f64>());
        let follows =
            |(_, t): (usize, usize)| if t == 0 { 0.0 } else { logistic(12.0 * inputs[[0, t - 1]] - 6.0) };
        let states = States::independent(Array2::from_shape_fn((1, 40), follows));
        let design = Design::timed(&[0; 40], &times).unwrap();
        let model = Model::new(link, &design, inputs.view(), FirstState::Off, Default::default());
        let prior = WeightPrior { signed, ..WeightPrior::exponential(1.0) };
        let energy = |start: Option<&Array2<f64>>, iterations| {
            let fit = model.estimate(states.view(), prior, start.map(|start| start.view()), iterations);
            (fit.divergence - states.view().expected_log_prior(fit.log_p.view()), fit.parameters)
        };
        let (least, best) = energy(None, 200);
        assert!(best[[0, 0]] > 0.1, "the driving input is found");
        for index in 0..model.parameter_count() {
            for change in [-1e-3, 1e-3] {
                let mut moved = best.clone();
                moved[[0, index]] += change;
                if moved[[0, index]] >= 0.0 || best[[0, index]] < 0.0 || (signed && link != Link::Scaled) {
                    assert!(energy(Some(&moved), 0).0 > least - 1e-7, "seed {seed}, parameter {index}");
                }
            }
        }
    }
}

#[test]
fn ep_under_sig_matches_brute_force() {
    let n = 30;
    let inputs = Array2::from_shape_fn((2, n), |(input, t)| 0.5 + 0.5 * (t as f64 * [0.7, 1.9][input]).sin());
    let follows =
        |(_, t): (usize, usize)| if t == 0 { 0.0 } else { logistic(8.0 * inputs[[0, t - 1]] - 5.0) };
    let states = States::independent(Array2::from_shape_fn((1, n), follows));
    let model = Model::new(
        Link::Sigmoid,
        &Design::evenly_spaced(n),
        inputs.view(),
        FirstState::Off,
        Default::default(),
    );
    for (signed, sequential) in [(false, false), (true, true)] {
        let prior = WeightPrior { signed, ..WeightPrior::exponential(1.0) };
        let options = Options { passes: 50, sequential, ..Options::default() };
        let (fit, counts) =
            model.infer(states.view(), prior, options, &mut model.first_sites(1, prior)).unwrap();
        assert_eq!(counts.skipped, 0);
        let mut log_evidence = 0.0;
        for (start, from) in [(0, 0.0), (3, 1.0)] {
            let log_posterior = |w: &[f64]| {
                let mut total = -w[0].abs()
                    - w[1].abs()
                    - 0.5 * ((w[2] - logit(0.05)).powi(2) + std::f64::consts::TAU.ln());
                for t in 1..n {
                    let chance = |t: usize, state: f64| 1.0 - (states.p_on[[0, t]] - state).abs();
                    let switch = logistic(
                        2.0 * logit(0.95) * (w[0] * inputs[[0, t - 1]] + w[1] * inputs[[1, t - 1]]) + w[2],
                    );
                    let stay = (1.0 - switch).max(1e-300);
                    total += chance(t - 1, from)
                        * (chance(t, 1.0 - from) * switch.ln() + chance(t, from) * stay.ln());
                }
                total - if signed { 4f64.ln() } else { 0.0 }
            };
            let low = if signed { -2.0 } else { 0.0 };
            let (exact, log_mass) = integrate(&[(low, 2.5), (low, 2.5), (-7.0, 2.0)], 60, log_posterior);
            log_evidence += log_mass;
            for (index, (mean, variance)) in exact.into_iter().enumerate() {
                assert_close(fit.parameters[[0, start + index]], mean, 0.05 * variance.sqrt());
                assert_close(
                    fit.deviations.as_ref().unwrap()[[0, start + index]] / variance.sqrt(),
                    1.0,
                    0.08,
                );
            }
        }
        assert_close(fit.divergence - states.view().expected_log_prior(fit.log_p.view()), -log_evidence, 0.1);
    }
}
