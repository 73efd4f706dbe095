//! The lag against a numerical solution of its differential equation, and shared starts against enumeration.

use std::f64::consts::LN_2;

use fepflow_model::Design;
use fepflow_model::numeric::random_stream;
use fepflow_model::standard::chains::Evidence;
use fepflow_model::standard::kinetics::{HalfLife, Lags};
use fepflow_model::standard::path::Path;
use fepflow_model::summary::timing;
use ndarray::Array2;
use rand::Rng;

use crate::assert_close;
use crate::trends::normal;

/// dm/dt = κ (a − m) from one level, by the classical Runge-Kutta method, where a is linear in time.
fn solved(level: f64, [from, to]: [f64; 2], duration: f64, half_life: f64) -> f64 {
    const STEPS: u32 = 500;
    let h = duration / f64::from(STEPS);
    let slope = |time: f64, m: f64| LN_2 / half_life * (from + (to - from) * time / duration - m);
    (0..STEPS).map(|step| h * f64::from(step)).fold(level, |m, time| {
        let k1 = slope(time, m);
        let k2 = slope(time + 0.5 * h, m + 0.5 * h * k1);
        let k3 = slope(time + 0.5 * h, m + 0.5 * h * k2);
        m + h / 6.0 * (k1 + 2.0 * k2 + 2.0 * k3 + slope(time + h, m + h * k3))
    })
}

#[test]
fn the_lag_solves_its_equation_at_uneven_times_with_replicates_and_a_shared_start() {
    let design =
        Design::timed(&[0, 0, 0, 0, 0, 0, 1, 1, 1], &[0.0, 0.0, 0.3, 2.0, 2.0, 9.0, 0.0, 1.0, 5.0]).unwrap();
    let times = [0.0, 0.3, 2.0, 9.0, 0.0, 1.0, 5.0];
    let half_lives = [1.0, 2.2, 4.0].map(|median| HalfLife { median, spread: 0.0 });
    let lags = Lags::new(&design, &[(4, 0)], &half_lives);
    let nodes = lags.grid.nodes();
    assert_eq!(nodes[0], nodes[4]);
    for seed in 0..5 {
        let mut rng = random_stream(seed, 0);
        let course = Vec::from_iter((0..lags.grid.node_count()).map(|_| rng.random::<f64>()));
        for (gene, prior) in half_lives.iter().enumerate() {
            let half_life = prior.median;
            let mut level = 0.0;
            for (point, found) in lags.of_gene(gene, lags.of_classes(&course).view()).into_iter().enumerate()
            {
                level = if design.starts_series(point) {
                    course[0]
                } else {
                    let [first, middle, last] =
                        [nodes[point - 1], nodes[point] - 1, nodes[point]].map(|node| course[node]);
                    let half = 0.5 * (times[point] - times[point - 1]);
                    solved(solved(level, [first, middle], half, half_life), [middle, last], half, half_life)
                };
                // A half-life is shared among the classes about it.
                assert_close(found, level, 0.01);
            }
        }
    }
}

#[test]
fn series_that_share_a_start_have_the_states_of_their_tree() {
    let design = Design::timed(&[0, 0, 1, 1, 1, 2, 2], &[0.0, 1.0, 0.0, 1.0, 2.0, 0.0, 1.0]).unwrap();
    let (starts, n) = ([0, 2, 5], 7);
    let mut log_p = normal(4, n, 0).into_shape_with_order((1, 4, n)).unwrap();
    // The step into a series ignores the state before it.
    for (start, state) in starts.into_iter().flat_map(|start| [(start, 0), (start, 1)]) {
        log_p[[0, 2 + state, start]] = log_p[[0, state, start]];
    }
    let (field, none) = (normal(1, n, 1), Array2::zeros((1, n)));
    let evidence = Evidence { field: field.view(), field_sd: none.view(), responding: &[1.0] };
    let (states, _) = evidence.states_with(&design, &[(2, 0), (5, 0)], log_p.view());

    let (mut sums, mut total) = (vec![0.0; n], 0.0);
    for bits in 0..1usize << n {
        let z = |point: usize| bits >> point & 1;
        let term = |point: usize| {
            log_p[[0, 2 * z(point.max(1) - 1) + z(point), point]] + field[[0, point]] * z(point) as f64
        };
        let weight =
            [0, 1, 3, 4, 6].map(term).iter().sum::<f64>().exp() * f64::from(z(0) == z(2) && z(0) == z(5));
        sums.iter_mut().enumerate().for_each(|(point, sum)| *sum += weight * z(point) as f64);
        total += weight;
    }
    (0..n).for_each(|point| assert_close(states.p_on[[0, point]], sums[point] / total, 1e-9));
}

fn drawn(p_on: &[f64], unrest: f64, seed: u64) -> Vec<Path> {
    let mut rng = random_stream(seed, 0);
    Path::of_chain(p_on, &vec![unrest; p_on.len() - 1], 20_000, &mut rng)
}

#[test]
fn draws_from_a_chain_keep_its_probabilities() {
    let p_on = [0.1, 0.6, 0.5, 0.95];
    let found = timing::p_on(&[drawn(&p_on, 0.08, 0)], &Design::evenly_spaced(4));
    found.iter().zip(p_on).for_each(|(found, p)| assert_close(*found, p, 0.01));
}

#[test]
fn a_pulse_at_one_time_is_two_switches_and_wavering_is_none() {
    let times = [0.0, 10.0, 30.0, 31.0, 32.0, 33.0];
    let found = timing::switches(&drawn(&[0.0, 1.0, 0.0, 0.4, 0.1, 0.3], 0.0, 0), 5);
    assert_eq!(Vec::from_iter(found.iter().map(|switch| switch.rises)), [true, false]);
    for (quantile, time) in [(0.05, 11.0), (0.5, 20.0), (0.95, 29.0)] {
        assert_close(found[1].time(quantile, &times), time, 0.3);
    }
}

/// One is uniform on (0, 1), and the other on (0, 2), so the first is the earlier three times in four.
#[test]
fn the_order_of_two_switches_has_its_closed_form() {
    let [early, late] = [([0.0, 1.0, 1.0], 0), ([0.0, 0.5, 1.0], 1)]
        .map(|(p_on, seed)| timing::switches(&drawn(&p_on, 0.0, seed), 2).remove(0));
    let p_later = timing::p_later(&[&early, &late]);
    assert_close(p_later[[1, 0]], 0.75, 0.01);
    assert_close(p_later[[0, 1]], 0.25, 0.01);
}

#[test]
fn the_order_of_many_switches_counts_every_pair_of_draws_and_no_tie() {
    let switch = |at: usize| {
        let moments = (0..1 + at % 7).map(|draw| (at % 5 + draw * (1 + at % 3)) as f64).collect();
        timing::Switch { rises: true, probability: 1.0, moments }
    };
    let switches = Vec::from_iter((0..150).map(switch));
    for ((row, column), &p) in timing::p_later(&Vec::from_iter(&switches)).indexed_iter() {
        let [later, earlier] = [row, column].map(|at| &switches[at].moments);
        let pairs: usize = later.iter().map(|a| earlier.iter().filter(|&b| b < a).count()).sum();
        assert_eq!(p, pairs as f64 / (later.len() * earlier.len()) as f64);
    }
}
