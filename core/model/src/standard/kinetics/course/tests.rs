//! The filter against the dense matrices.

use rand::Rng;

use super::*;
use crate::Design;
use crate::numeric::random_stream;
use crate::standard::kinetics::{HalfLife, Lag};
use crate::standard::score::Score;

#[test]
fn the_filter_solves_what_the_dense_matrices_do() {
    // The second design has too many points for a node half way through each gap.
    for (seed, times) in [4, 20, 1].into_iter().enumerate() {
        let mut rng = random_stream(seed as u64, 0);
        let n = 3 * times;
        let series = Vec::from_iter((0..n).map(|point| point / times));
        let hours = Vec::from_iter((0..n).map(|point| ((point % times) as f64).powf(1.5)));
        let design = Design::timed(&series, &hours).unwrap();
        let lags = &Lags::new(&design, &[(2 * times, 0)], &[HalfLife { median: 2.0, spread: 0.5 }]);
        let mut uniform = |count: usize| Vec::from_iter((0..count).map(|_| rng.random::<f64>()));
        let mut lagged = |group: usize| {
            let mut noise = Vec::from_iter(uniform(n).into_iter().map(|u| 0.01 + 0.1 * u));
            noise[2 * times] = f64::INFINITY;
            noise[group] = f64::INFINITY;
            let score = Score { values: uniform(n), noise, nuisance: uniform(group * n), spread: 0.3 };
            Lagged { score, lag: Lag { rates: [0.1, 0.4, 3.0].map(|rate| rate * (1 + group) as f64) } }
        };
        let scores = &[lagged(0), lagged(1), lagged(2)];
        let mut weights = uniform(n);
        let total = sum(&weights);
        weights.iter_mut().for_each(|weight| *weight /= total);
        let equation = Equation { scores, lags, memory: 10.0, weights: &weights };
        let numbers = |Solution { course, roughness, determined }: Solution| {
            [course.mean, course.variance, vec![roughness, determined]].concat()
        };
        let dense = numbers(Dense::new(equation).unwrap().solve(0.7).unwrap());
        let filtered = numbers(Filter::new(equation).solve(0.7).unwrap());
        assert_eq!(dense.len(), filtered.len());
        for (dense, filtered) in dense.into_iter().zip(filtered) {
            assert!((dense - filtered).abs() < 1e-4 * (0.1 + dense.abs()), "{dense} against {filtered}");
        }
    }
}
