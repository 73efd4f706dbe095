use fepflow_model::paper::energy::Approximation;
use fepflow_model::paper::noise::{self, Gamma, Noise};
use fepflow_model::paper::simulate::{self, Inputs, Protocol};
use fepflow_model::paper::states::{States, mean_field};
use fepflow_model::paper::transitions::{FirstState, Link, Model, Transitions, WeightPrior};
use fepflow_model::paper::weights::{Method, Update, Weights};
use fepflow_model::{Activities, Data, Design, Pattern, Prior, Statistics};
use ndarray::{Array2, array};

use crate::small_study::{SmallStudy, log_path_prior};
use crate::{assert_close, integrate, log_sum_exp};

fn statistics(data: &Data, states: &States) -> Statistics {
    Statistics::new(data, Activities::binary(states.p_on.view())).unwrap()
}

fn weights(data: &Data, states: &States, noise: &Noise, baseline: bool) -> Weights {
    let priors = vec![Prior::Gaussian { mean: 0.0, variance: 4.0 }; data.pattern.edge_count()];
    let update = Update { priors: &priors, baseline, method: Method::Posterior(Default::default()) };
    update.run(data, &statistics(data, states), &noise.precision, &mut update.first_sites()).unwrap().0
}

fn energy(data: &Data, c: &Weights, s: &States, w: &Transitions, v: &Noise) -> f64 {
    let log_transitions = w.log_p.view();
    let transitions_divergence = w.divergence;
    Approximation {
        weights: c.view(),
        states: s.view(),
        log_transitions,
        transitions_divergence,
        noise: v.view(),
    }
    .free_energy(data, &statistics(data, s))
}

#[test]
fn no_update_raises_the_free_energy() {
    for seed in 0..12 {
        let link = [Link::Scaled, Link::Exponential, Link::Sigmoid][seed as usize % 3];
        let baseline = seed % 2 == 1;
        let pattern = Pattern::new(30, 6, &simulate::network(30, 6, 60, seed).unwrap()).unwrap();
        let inputs = Inputs::Steps.values(15);
        let mut expression = Protocol::new(link, seed).draw(&pattern, &inputs).expression;
        expression.iter_mut().step_by(7).for_each(|y| *y = f64::NAN);
        let data = Data::new(pattern, Design::evenly_spaced(15), expression.into_shared()).unwrap();
        let model = Model::new(link, &data.design, inputs.view(), FirstState::Off, Default::default());
        let w_prior = WeightPrior::exponential(1.0);
        let v_prior = Gamma { shape: 0.1, rate: 0.1 };
        let update_v = |c: &Weights, s: &States| {
            noise::shared(&data, &c.view().squared_errors(&data, &statistics(&data, s)), v_prior)
        };

        let mut s =
            States::independent(Array2::from_shape_fn((6, 15), |(_, t)| if t == 0 { 0.0 } else { 0.5 }));
        let mut c = weights(&data, &s, &Noise::known(1.0, 30), baseline);
        let mut w = model.estimate(s.view(), w_prior, None, 20);
        let mut v = update_v(&c, &s);
        let mut trace = vec![energy(&data, &c, &s, &w, &v)];
        for step in 0..80 {
            match step % 4 {
                0 => c = weights(&data, &s, &v, baseline),
                1 => s = mean_field(&data, c.view(), &v.precision, w.log_p.view(), s.p_on.view()),
                2 => w = model.estimate(s.view(), w_prior, Some(w.parameters.view()), 20),
                _ => v = update_v(&c, &s),
            }
            trace.push(energy(&data, &c, &s, &w, &v));
        }
        assert!(trace.windows(2).all(|pair| pair[1] <= pair[0] + 1e-9), "seed {seed}: {trace:?}");
        assert!(trace[80] < trace[0] - 50.0);
    }
}

#[test]
fn the_free_energy_bounds_the_exact_negative_log_evidence() {
    for seed in 0..8 {
        let study = if seed < 4 {
            SmallStudy::new(Design::evenly_spaced(4), 0.0, seed)
        } else {
            SmallStudy::awkward(seed)
        };
        let data = &study.data;
        let n = study.data.point_count();
        let v = Noise::known(3.0, 3);
        let model = Model::new(
            Link::Scaled,
            &data.design,
            Array2::zeros((0, n)).view(),
            FirstState::Off,
            Default::default(),
        );
        let parameters = array![[0.3, 0.1], [0.05, 0.2]];
        let w = Transitions {
            log_p: model.log_p(parameters.view()),
            parameters,
            deviations: None,
            divergence: 0.0,
            mean_size: 0.0,
        };
        let log_joint = |paths: &Array2<f64>| {
            study.log_evidence(paths, (0.0, 4.0), 3.0, 0.0) + log_path_prior(paths, w.log_p.view())
        };
        let exact = -log_sum_exp(&study.all_paths().map(|paths| log_joint(&paths)).collect::<Vec<_>>());

        // On hard paths the approximation is exact given those paths.
        let likeliest = study.all_paths().max_by(|a, b| log_joint(a).total_cmp(&log_joint(b))).unwrap();
        let mut s = States::independent(likeliest.clone());
        assert_close(energy(data, &weights(data, &s, &v, false), &s, &w, &v), -log_joint(&likeliest), 1e-9);
        for _ in 0..30 {
            s = mean_field(
                data,
                weights(data, &s, &v, false).view(),
                &v.precision,
                w.log_p.view(),
                s.p_on.view(),
            );
        }
        let bound = energy(data, &weights(data, &s, &v, false), &s, &w, &v);
        assert!(exact < bound && bound < exact + 3.0, "seed {seed}: {exact} and {bound}");
    }
}

#[test]
fn the_noise_update_matches_quadrature() {
    let study = SmallStudy::new(Design::evenly_spaced(4), 0.0, 0);
    let prior = Gamma { shape: 2.0, rate: 0.5 };
    let v = noise::shared(&study.data, &[1.0, 2.5, 0.5], prior);
    // Twelve cells, whose squared errors add up to 4.
    let (moments, log_mass) =
        integrate(&[(0.0, 40.0)], 20_000, |v| (0.25 * v[0]).ln() - 0.5 * v[0] + 6.0 * v[0].ln() - 2.0 * v[0]);
    assert_close(v.precision[0], moments[0].0, 1e-9);
    assert_close(v.divergence + 2.0 * v.precision[0] - 6.0 * v.log_precision[0], -log_mass, 1e-9);
}
