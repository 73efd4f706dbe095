//! The tuned kernels against plain ones, at every length.

use fepflow_model::numeric::random_stream;
use fepflow_model::paper::simulate::network;
use fepflow_model::paper::states::{self, Chain, NEVER, Smoother, chain};
use fepflow_model::paper::weights::Weights;
use fepflow_model::{Activities, Data, Design, Pattern, Statistics};
use ndarray::{Array2, Array3, aview1};
use rand::Rng;

use crate::assert_close;

#[test]
fn chains_in_lanes_agree_with_the_plain_recursion() {
    let mut rng = random_stream(0, 0);
    let mut smoother = Smoother::default();
    for n in (1..80).chain([257, 1000]) {
        let draw = |number: usize| {
            // Some chains are pinned, some have overwhelming fields, and some are too stiff for the lanes.
            let stiffness = [4.0, 4.0, 40.0, 250.0][number % 4];
            let strength = [3.0, 50.0, 1e9][number % 3];
            let mut log_p = Vec::from_iter((0..4 * n).map(|_| -stiffness * rng.random::<f64>()));
            for t in (0..n).step_by(17).filter(|_| number % 2 == 1) {
                log_p[t] = 0.0;
                log_p[n + t] = NEVER;
                log_p[2 * n + t] = 0.0;
                log_p[3 * n + t] = NEVER;
            }
            (
                log_p,
                Vec::from_iter((0..n).map(|_| strength * rng.random_range(-1.0..1.0))),
                vec![0.0; n],
                vec![0.0; n],
            )
        };
        let mut all = Vec::from_iter((0..1 + n % 19).map(draw));
        let mut chains = Vec::from_iter(all.iter_mut().map(|(log_p, field, p_on, p_rise)| Chain {
            log_p,
            field,
            p_on,
            p_rise,
            entropy: 0.0,
        }));
        smoother.smooth(&mut chains);
        for fast in &chains {
            let plain = chain::smooth(fast.log_p, fast.field);
            let pairs = fast.p_on.iter().chain(&*fast.p_rise).zip(plain.p_on.iter().chain(&plain.p_rise));
            pairs.for_each(|(fast, plain)| assert_close(*fast, *plain, 1e-6));
            assert_close(fast.entropy, plain.entropy, 1e-5);
        }
    }
}

#[test]
fn tiled_products_agree_with_plain_sums() {
    for n in [1, 7, 31, 33, 70, 256, 257, 600] {
        let mut rng = random_stream(n as u64, 0);
        let pattern = Pattern::new(40, 12, &network(40, 12, 90, 0).unwrap()).unwrap();
        let mut draw = |rows: usize, columns: usize| {
            Array2::from_shape_simple_fn((rows, columns), || rng.random::<f64>())
        };
        let y = draw(40, n);
        let mut p_on = draw(12, n);
        let mean = draw(1, 90).into_raw_vec_and_offset().0;
        let data = Data::new(pattern.clone(), Design::evenly_spaced(n), y.to_shared()).unwrap();
        let statistics = Statistics::new(&data, Activities::binary(p_on.view())).unwrap();
        for (tf, (gene, edge)) in (0..12).flat_map(|tf| pattern.targets(tf).map(move |target| (tf, target))) {
            assert_close(statistics.cross[edge], y.row(gene).dot(&p_on.row(tf)), 1e-10);
            for (cell, &other) in pattern.block_row(gene, edge).zip(pattern.regulators(gene)) {
                assert_close(
                    statistics.gram[cell],
                    if other == tf { p_on.row(tf).sum() } else { p_on.row(tf).dot(&p_on.row(other)) },
                    1e-10,
                );
            }
        }
        // With flat transitions, a state is the logistic of its field.
        let weights =
            Weights { mean, covariance: vec![0.0; pattern.cell_count()], baseline: None, divergence: 0.0 };
        let fast = states::mean_field(
            &data,
            weights.view(),
            &[1.0; 40],
            Array3::zeros((12, 4, n)).view(),
            p_on.view(),
        );
        for &tf in pattern.colours().iter().flatten() {
            p_on.row_mut(tf).fill(0.5);
            let fit = |gene: usize| {
                aview1(&weights.mean[pattern.edges(gene)])
                    .dot(&p_on.select(ndarray::Axis(0), pattern.regulators(gene)))
            };
            let field = pattern
                .targets(tf)
                .map(|(gene, edge)| weights.mean[edge] * (&y.row(gene) - fit(gene)))
                .reduce(|a, b| a + b)
                .unwrap();
            p_on.row_mut(tf).assign(&field.mapv(|h| 1.0 / (1.0 + (-h).exp())));
        }
        fast.p_on.iter().zip(&p_on).for_each(|(fast, plain)| assert_close(*fast, *plain, 1e-12));
    }
}
