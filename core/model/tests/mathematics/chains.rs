use fepflow_model::numeric::random_stream;
use fepflow_model::paper::states::{NEVER, chain, mean_field};
use fepflow_model::paper::transitions::{FirstState, Link, Model};
use fepflow_model::paper::weights::{Method, Update};
use fepflow_model::{Activities, Design, Prior, Statistics};
use ndarray::{Array2, array};
use rand::Rng;

use crate::small_study::{SmallStudy, log_path_prior};
use crate::{assert_close, log_sum_exp};

#[test]
fn one_chain_matches_the_enumeration_of_its_paths() {
    for seed in 0..60 {
        let mut rng = random_stream(seed, 0);
        let n = 1 + seed as usize % 9;
        let strength = [1.0, 30.0, 1e7][seed as usize / 20];
        // Potentials whose rows do not sum to one, as EP sends them.
        let mut log_p: Vec<f64> = (0..4 * n).map(|_| rng.random_range(-4.0..0.0)).collect();
        if seed % 2 == 0 {
            log_p[n] = NEVER;
            log_p[3 * n] = NEVER;
        }
        let field: Vec<f64> = (0..n).map(|_| strength * rng.random_range(-1.0..1.0)).collect();
        let step = |path: usize, t: usize| 2 * (path << 1 >> t & 1) + (path >> t & 1);
        let log_weight =
            |path| (0..n).map(|t| log_p[step(path, t) * n + t] + field[t] * (path >> t & 1) as f64).sum();
        let logs: Vec<f64> = (0..1 << n).map(log_weight).collect();
        let total = log_sum_exp(&logs);
        let expect = |f: &dyn Fn(usize) -> f64| {
            (0..1 << n).map(|path| (logs[path] - total).exp() * f(path)).sum::<f64>()
        };
        let marginals = chain::smooth(&log_p, &field);
        for t in 0..n {
            assert_close(marginals.p_on[t], expect(&|path| (path >> t & 1) as f64), 1e-12);
            assert_close(marginals.p_rise[t], expect(&|path| f64::from(step(path, t) == 1)), 1e-12);
        }
        assert_close(marginals.entropy, expect(&|path| total - logs[path]), 1e-10);
    }
}

/// The chain updated last must be ∝ exp <ln p(y, z)>, averaged over the weights and the other chain.
#[test]
fn mean_field_matches_enumeration_with_series_replicates_and_missing_cells() {
    for seed in 0..10 {
        let study = SmallStudy::awkward(seed);
        let data = &study.data;
        let precision = [2.0, 0.7, 1.3];
        let start = Array2::from_shape_fn((2, 5), |(tf, t)| 0.1 + 0.15 * ((tf + 2 * t) % 6) as f64);
        let statistics = Statistics::new(data, Activities::binary(start.view())).unwrap();
        let priors = [Prior::Gaussian { mean: 0.3, variance: 2.0 }; 4];
        let update =
            Update { priors: &priors, baseline: true, method: Method::Posterior(Default::default()) };
        let (c, _) = update.run(data, &statistics, &precision, &mut update.first_sites()).unwrap();
        let b = c.baseline.as_ref().unwrap();
        let inputs = array![[0.0, 0.4, 1.0, 0.9, 0.2]];
        let model =
            Model::new(Link::Scaled, &data.design, inputs.view(), FirstState::Free, Default::default());
        let log_p = model.log_p(array![[0.3, 0.0], [0.1, 0.2]].view());
        let states = mean_field(data, c.view(), &precision, log_p.view(), start.view());

        let squared_error = |gene: usize, z: &dyn Fn(usize) -> f64, y: f64| {
            let edges = data.pattern.edges(gene);
            let tfs = data.pattern.edge_tfs();
            let mut total =
                (y - b.mean[gene] - edges.clone().map(|e| c.mean[e] * z(tfs[e])).sum::<f64>()).powi(2);
            for edge in edges.clone() {
                let row = data.pattern.block_row(gene, edge).zip(edges.clone());
                total += z(tfs[edge])
                    * (2.0 * b.covariance[edge]
                        + row.map(|(cell, e)| c.covariance[cell] * z(tfs[e])).sum::<f64>());
            }
            total
        };
        let last = data.pattern.colours()[1][0];
        let paths: Vec<Array2<f64>> =
            study.all_paths().filter(|paths| paths.row(1 - last).sum() == 0.0).collect();
        let log_weight = |paths: &Array2<f64>| {
            let mut total = log_path_prior(paths, log_p.view());
            for gene in 0..3 {
                for (t, y) in study.cells(gene) {
                    for (other, chance) in
                        [(0.0, 1.0 - states.p_on[[1 - last, t]]), (1.0, states.p_on[[1 - last, t]])]
                    {
                        let z = |tf| if tf == last { paths[[tf, t]] } else { other };
                        total -= 0.5 * chance * precision[gene] * squared_error(gene, &z, y);
                    }
                }
            }
            total
        };
        let logs: Vec<f64> = paths.iter().map(log_weight).collect();
        for t in 0..5 {
            let exact = paths
                .iter()
                .zip(&logs)
                .map(|(paths, log)| paths[[last, t]] * (log - log_sum_exp(&logs)).exp());
            assert_close(states.p_on[[last, t]], exact.sum(), 1e-11);
        }
    }
}

#[test]
fn nothing_crosses_the_join_between_series() {
    let design = Design::timed(&["a", "a", "b", "b", "b"], &[0.0, 1.0, 0.0, 1.0, 2.0]).unwrap();
    let model =
        Model::new(Link::Scaled, &design, Array2::zeros((0, 5)).view(), FirstState::Free, Default::default());
    let log_p = model.log_p(array![[0.02, 0.01]].view());
    let second_series =
        |first: f64| chain::smooth(log_p.as_slice().unwrap(), &[first, first, 0.3, -0.2, 0.1]).p_on;
    (2..5).for_each(|t| assert_close(second_series(9.0)[t], second_series(-9.0)[t], 1e-14));
}
