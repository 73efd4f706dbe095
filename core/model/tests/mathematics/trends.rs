//! Correlated noise, against dense algebra.

use fepflow_model::numeric::random_stream;
use fepflow_model::paper::weights::{Baseline, Weights};
use fepflow_model::standard::trends::{BeyondTrends, Learner, MOST_TRENDS, Trends};
use fepflow_model::{Activities, Design};
use nalgebra::{DMatrix, DVector};
use ndarray::{Array2, Axis};
use proptest::prelude::*;
use rand::Rng;
use rand_distr::StandardNormal;

use crate::assert_close;
use crate::small_study::SmallStudy;

pub fn normal(rows: usize, columns: usize, seed: u64) -> Array2<f64> {
    let mut rng = random_stream(seed, 7);
    Array2::from_shape_simple_fn((rows, columns), || rng.sample(StandardNormal))
}

pub fn centred(rows: Array2<f64>) -> Array2<f64> {
    &rows - &rows.mean_axis(Axis(1)).unwrap().insert_axis(Axis(1))
}

/// Σ = I + FᵀF on some of the samples.
fn covariance(factors: &Array2<f64>, samples: &[usize]) -> DMatrix<f64> {
    DMatrix::from_fn(samples.len(), samples.len(), |a, b| {
        f64::from(a == b) + factors.column(samples[a]).dot(&factors.column(samples[b]))
    })
}

pub fn learned(rows: &Array2<f64>) -> Trends {
    let measured = vec![true; rows.ncols()];
    let mut learner = Learner::new(rows.nrows(), &measured, MOST_TRENDS);
    for _ in 0..20 {
        learner.step(rows.nrows(), &measured, |index, row| row.copy_from_slice(&rows.row(index).to_vec()));
    }
    learner.trends()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: prop::test_runner::RngSeed::Fixed(0), ..Default::default() })]

    #[test]
    fn removing_trends_is_solving_with_the_covariance(seed in 0..1000u64) {
        let factors = centred(normal(3, 8, seed));
        let mut values = normal(1, 8, seed + 1).row(0).to_vec();
        let inverse = covariance(&factors, &Vec::from_iter(0..8)).try_inverse().unwrap();
        let expected = inverse * DVector::from_column_slice(&values);
        Trends::of_factors(factors.view()).remove(&mut values);
        values.iter().zip(&expected).for_each(|(&actual, &expected)| assert_close(actual, expected, 1e-10));
    }

    #[test]
    fn a_hole_gets_its_conditional_mean(seed in 0..1000u64, hole in 0..8usize) {
        let factors = centred(normal(3, 8, seed));
        let precision = covariance(&factors, &Vec::from_iter(0..8)).try_inverse().unwrap();
        let mut values = normal(1, 8, seed + 1).row(0).to_vec();
        values[hole] = f64::NAN;
        Trends::of_factors(factors.view()).fill_holes(&mut values);
        // There the log density has no slope.
        assert_close((precision * DVector::from_column_slice(&values))[hole], 0.0, 1e-10);
    }

    #[test]
    fn errors_are_those_of_generalised_least_squares(seed in 0..1000u64, missing in prop::sample::select(vec![0.0, 0.2])) {
        let design = Design::timed(&[0; 9], &[0.0, 1.0, 1.0, 2.0, 4.0, 4.0, 5.0, 6.0, 7.0]).unwrap();
        let study = SmallStudy::new(design, missing, seed);
        let data = &study.data;
        prop_assume!(data.measured().iter().all(|&measured| measured));
        let points = &data.design.sample_points;
        let factors = centred(normal(2, 9, seed));
        let activity = normal(2, data.point_count(), seed + 1);
        let certain = Array2::zeros(activity.dim());
        let activities = Activities { mean: activity.view(), variance: Some(certain.view()), covariance: None };
        let beyond = BeyondTrends::new(data, activities, &Trends::of_factors(factors.view())).unwrap();

        let mean = vec![0.7, -1.2, 0.4, 2.0];
        let mut baselines = Vec::new();
        let mut expected = Vec::new();
        for gene in 0..3 {
            let observed = Vec::from_iter((0..9).filter(|&sample| !study.expression[[gene, sample]].is_nan()));
            let residual = DVector::from_fn(observed.len(), |place, _| {
                let terms = data.pattern.edges(gene).zip(data.pattern.regulators(gene));
                let fitted: f64 = terms.map(|(edge, &tf)| mean[edge] * activity[[tf, points[observed[place]]]]).sum();
                study.expression[[gene, observed[place]]] - fitted
            });
            // The baseline has a flat prior, and is integrated out with the loadings.
            let precision = covariance(&factors, &observed).try_inverse().unwrap();
            let weighted = &precision * &residual;
            expected.push(residual.dot(&weighted) - weighted.sum().powi(2) / precision.sum());
            baselines.push(residual.mean());
        }
        let baseline = Baseline { mean: baselines, variance: vec![0.0; 3], covariance: vec![0.0; 4] };
        let covariance = vec![0.0; data.pattern.cell_count()];
        let weights = Weights { mean, covariance, baseline: Some(baseline), divergence: 0.0 };
        for (actual, expected) in beyond.squared_errors(data, weights.view()).into_iter().zip(expected) {
            assert_close(actual, expected, 1e-9);
        }
    }
}

#[test]
fn the_covariance_is_learned_and_independent_noise_has_no_trend() {
    let noise = centred(normal(5000, 16, 0));
    assert!(learned(&noise).factors().pow2().sum() < 0.1);

    let factors = centred(normal(2, 16, 1));
    let found = learned(&(normal(5000, 2, 2).dot(&factors) + noise)).factors();
    let truth = factors.t().dot(&factors);
    let error = found.t().dot(&found) - &truth;
    assert!(error.pow2().sum() < 0.01 * truth.pow2().sum());
}
