//! The predictive density against enumeration.

use fepflow_model::paper::weights::Weights;
use fepflow_model::standard::trends::Trends;
use fepflow_model::summary::held_out::Predictor;
use fepflow_model::{Activities, Data, Design};
use ndarray::array;

use crate::assert_close;
use crate::small_study::SmallStudy;

#[test]
fn a_hidden_cell_is_a_mixture_over_its_regulators_states() {
    let study = SmallStudy::new(Design::evenly_spaced(2), 0.0, 1);
    let mut shown = study.expression.clone();
    shown[[1, 1]] = f64::NAN;
    let data = Data::new(study.data.pattern.clone(), Design::evenly_spaced(2), shown.into_shared()).unwrap();
    let weights = Weights {
        mean: vec![1.0, 2.0, -1.0, 1.0],
        covariance: vec![0.0; 6],
        baseline: None,
        divergence: 0.0,
    };
    let p_on = array![[0.0, 0.3], [0.0, 0.8]];
    let predictor = Predictor {
        data: &data,
        weights: weights.view(),
        precision: &[4.0; 3],
        p_on: p_on.view(),
        activities: Activities::binary(p_on.view()),
        trends: &Trends::none(2),
    };
    let density = |mean: f64| {
        (-2.0 * (study.expression[[1, 1]] - mean).powi(2)).exp() * (4.0 / std::f64::consts::TAU).sqrt()
    };
    let mixture = 0.14 * density(0.0) + 0.06 * density(2.0) + 0.56 * density(-1.0) + 0.24 * density(1.0);
    let found = predictor.log_densities(study.expression.view());
    assert_eq!([found[0], [0.0, found[1][1]]], [[0.0, 0.0], [0.0, 1.0]]);
    assert_close(found[1][0], mixture.ln(), 1e-12);
}
