//! Corrected EP marginals against quadrature.

use fepflow_model::numeric::ep::Options;
use fepflow_model::paper::weights::corrections::corrected;
use fepflow_model::paper::weights::{Method, Update};
use fepflow_model::{Activities, Data, Design, Edge, Pattern, Prior, Statistics};
use ndarray::{array, s};

use crate::integrate;

/// The largest errors of EP's means and deviations, and then of the corrected ones.
fn errors(regulators: usize, prior: Prior, low: f64) -> [f64; 2] {
    let states = array![[0.0, 1.0, 1.0, 1.0, 0.0], [0.0, 1.0, 1.0, 1.0, 1.0], [1.0, 1.0, 1.0, 0.0, 0.0]];
    let states = states.slice(s![..regulators, ..]);
    let y = array![[0.1, 0.9, 0.7, 1.1, -0.2]];
    let edges = Vec::from_iter((0..regulators).map(|tf| Edge { gene: 0, tf, sign: 1 }));
    let data =
        Data::new(Pattern::new(1, regulators, &edges).unwrap(), Design::evenly_spaced(5), y.to_shared())
            .unwrap();
    let priors = vec![prior; regulators];
    let update = Update {
        priors: &priors,
        baseline: false,
        method: Method::Posterior(Options { passes: 100, ..Options::default() }),
    };
    let mut sites = update.first_sites();
    let statistics = Statistics::new(&data, Activities::binary(states)).unwrap();
    let (ep, _) = update.run(&data, &statistics, &[2.0], &mut sites).unwrap();
    let log_density = |c: &[f64]| {
        -(ndarray::aview1(c).dot(&states) - y.row(0)).pow2().sum()
            + c.iter().map(|&c| prior.log_density(c)).sum::<f64>()
    };
    let (exact, _) =
        integrate(&vec![(low, 3.6); regulators], if regulators == 2 { 600 } else { 120 }, log_density);
    let plain = Vec::from_iter(ep.mean.iter().copied().zip(ep.view().variances(&data.pattern)));
    [plain, corrected(&ep.mean, &ep.covariance, &priors, &sites)].map(|found| {
        let apart =
            |(a, b): (&(f64, f64), &(f64, f64))| (a.0 - b.0).abs().max((a.1.sqrt() - b.1.sqrt()).abs());
        found.iter().zip(&exact).map(apart).fold(0.0, f64::max)
    })
}

#[test]
fn they_are_exact_for_two_regulators_and_beat_ep_for_three() {
    for (prior, low) in
        [(Prior::Laplace { rate: 2.0 }, -3.6), (Prior::Truncated { sign: 1.0, variance: 1.0 }, 0.0)]
    {
        let [plain, corrected] = errors(2, prior, low);
        assert!(corrected < 1e-4 && plain > 10.0 * corrected, "{prior:?}: {plain}, {corrected}");
        let [plain, corrected] = errors(3, prior, low);
        assert!(corrected < 0.5 * plain, "{prior:?}: {plain}, {corrected}");
    }
}
