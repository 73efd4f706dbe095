//! Damped factors against enumeration, and against the updates whose natural parameters they blend.

use fepflow_model::paper::damping::Share;
use fepflow_model::paper::noise::{self, Gamma};
use fepflow_model::paper::states::States;
use fepflow_model::paper::weights::{Method, Update};
use fepflow_model::{Activities, Prior, Statistics};
use ndarray::{Array2, array};

use crate::assert_close;
use crate::small_study::SmallStudy;

const SHARE: Share = Share(0.3);

/// The marginals and the entropy of a distribution over the eight paths of three steps.
fn chain(log_weight: impl Fn([f64; 3]) -> f64) -> States {
    let paths = (0..8).map(|bits: u32| [0, 1, 2].map(|step| f64::from(bits >> step & 1)));
    let total: f64 = paths.clone().map(|path| log_weight(path).exp()).sum();
    let mut states = States { p_on: Array2::zeros((1, 3)), p_rise: Array2::zeros((1, 3)), entropy: 0.0 };
    for path @ [a, b, c] in paths {
        let chance = log_weight(path).exp() / total;
        states.p_on.scaled_add(chance, &array![[a, b, c]]);
        states.p_rise.scaled_add(chance, &array![[a, (1.0 - a) * b, (1.0 - b) * c]]);
        states.entropy -= chance * chance.ln();
    }
    states
}

#[test]
fn chains_blend_their_log_probabilities() {
    let old = |[a, b, c]: [f64; 3]| a - 2.0 * b + 3.0 * a * b - b * c;
    let new = |[a, b, c]: [f64; 3]| 2.0 * c - a * b + 1.5 * b * c;
    let blend = SHARE.natural_states([chain(old).view(), chain(new).view()]);
    let expected = chain(|path| 0.3 * old(path) + 0.7 * new(path));
    blend
        .p_on
        .iter()
        .chain(&blend.p_rise)
        .zip(expected.p_on.iter().chain(&expected.p_rise))
        .for_each(|(&a, &b)| assert_close(a, b, 1e-12));
    assert_close(blend.entropy, expected.entropy, 1e-12);
}

/// Both posteriors' natural parameters are linear in what is varied here.
#[test]
fn weights_and_noise_blend_as_their_evidence_would() {
    let data = SmallStudy::awkward(2).data;
    let p_on =
        Array2::from_shape_fn((2, data.point_count()), |(tf, point)| 0.1 + 0.1 * (4 * tf + point) as f64);
    let statistics = Statistics::new(&data, Activities::binary(p_on.view())).unwrap();
    let priors = [Prior::Gaussian { mean: 0.5, variance: 2.0 }; 4];
    let update = Update { priors: &priors, baseline: true, method: Method::Posterior(Default::default()) };
    let [old, new, expected] = [10.0, 1.0, 3.7]
        .map(|v| update.run(&data, &statistics, &[v; 3], &mut update.first_sites()).unwrap().0);
    let blend = SHARE.natural_weights(&data.pattern, [old.view(), new.view()]).unwrap();
    blend
        .mean
        .iter()
        .chain(&blend.covariance)
        .zip(expected.mean.iter().chain(&expected.covariance))
        .for_each(|(&a, &b)| assert_close(a, b, 1e-10));
    let prior = Some([&[0.5; 4][..], &[2.0; 4]]);
    let divergence = SHARE.weights_divergence(
        &data.pattern,
        [(old.view(), prior), (new.view(), prior)],
        (blend.view(), prior),
    );
    assert_close(divergence, expected.divergence, 1e-10);

    let prior = Gamma { shape: 2.0, rate: 3.0 };
    for posterior in [noise::shared, noise::per_gene] {
        let [old, new, expected] =
            [10.0, 1.0, 3.7].map(|error| posterior(&data, &[error, 2.0 * error, 1.0], prior));
        let blend = SHARE.noise([old.view(), new.view()], Some(prior));
        assert_close(blend.precision[1], expected.precision[1], 1e-9);
        assert_close(blend.divergence, expected.divergence, 1e-9);
    }
}
