//! Blocks and contrasts, against least squares on the whole design and against their own null.

use fepflow_model::compat::contrast::{self, Fitted, Member};
use fepflow_model::numeric::blocks::Blocks;
use fepflow_model::numeric::random_stream;
use fepflow_model::{Data, Design, Edge, Pattern};
use nalgebra::{DMatrix, DVector};
use ndarray::Array2;
use rand::Rng;
use rand_distr::StandardNormal;

#[test]
fn blocks_match_least_squares_on_an_unbalanced_design() {
    let groups = [0, 0, 0, 1, 1, 1, 1, 2, 2, 2];
    let donors = vec![0, 1, 1, 0, 1, 2, 2, 0, 2, 2];
    let mut rng = random_stream(1, 0);
    let y: Vec<f64> = groups.iter().map(|_| rng.sample(StandardNormal)).collect();
    let design = DMatrix::from_fn(10, 5, |at, column| {
        f64::from(if column < 3 { groups[at] == column } else { donors[at] == column - 2 })
    });
    let covariance = (design.transpose() * &design).try_inverse().unwrap();
    let effects = &covariance * design.transpose() * DVector::from_column_slice(&y);

    let blocks = Blocks::new(&groups, &[donors]);
    assert_eq!(blocks.freedom(), 5);
    assert!(
        (blocks.unexplained(&y) - (DVector::from_column_slice(&y) - design * &effects).norm_squared()).abs()
            < 1e-12
    );
    let weights = groups.map(|group| [1.0 / 3.0, -0.25, 0.0][group]);
    let mut cleared = y;
    blocks.remove(&mut cleared);
    let difference: f64 = weights.iter().zip(cleared).map(|(weight, y)| weight * y).sum();
    assert!((difference - (effects[0] - effects[1])).abs() < 1e-12);
    assert!(
        (blocks.variance(&weights) - (covariance[(0, 0)] + covariance[(1, 1)] - 2.0 * covariance[(0, 1)]))
            .abs()
            < 1e-12
    );
}

#[test]
fn regulons_that_scatter_as_a_whole_are_not_found_and_their_intervals_cover() {
    const TFS: usize = 400;
    const TARGETS: usize = 5;
    const SAMPLES: usize = 18;
    let mut rng = random_stream(2, 0);
    let mut normal =
        |rows: usize| Array2::from_shape_simple_fn((rows, SAMPLES), || rng.sample::<f64, _>(StandardNormal));
    let by_tf = normal(TFS);
    let expression = normal(TFS * TARGETS)
        + Array2::from_shape_fn((TFS * TARGETS, SAMPLES), |(gene, at)| by_tf[[gene / TARGETS, at]]);
    let edges = Vec::from_iter((0..TFS * TARGETS).map(|gene| Edge { gene, tf: gene / TARGETS, sign: 1 }));
    let pattern = Pattern::new(TFS * TARGETS, TFS, &edges).unwrap();
    let data = Data::new(pattern, Design::independent(SAMPLES), expression.into()).unwrap();
    let ones = vec![1.0; edges.len()];
    let p_on = Array2::zeros((TFS, SAMPLES));
    let fitted = Fitted { weights: &ones, precision: &ones, p_on: p_on.view(), trust: 0.0 };
    let members = Vec::from_iter((0..SAMPLES).map(|sample| Member {
        sample,
        first_arm: sample % 2 == 0,
        stratum: sample / 6,
        time: sample / 6,
    }));

    let found = contrast::test(&data, fitted, &members, &[], 0);
    let small = found.p_values.iter().filter(|&&p| p < 0.05).count();
    assert!((5..=30).contains(&small), "{small}");
    let covered = found
        .difference
        .iter()
        .zip(&found.margin)
        .filter(|(difference, margin)| difference.abs() < **margin)
        .count();
    assert!((covered as f64 / found.margin.len() as f64 - 0.95).abs() < 0.02, "{covered}");
}
