//! The chains under graded activities against enumeration, and the joint activity against a dense solve.

use fepflow_model::Design;
use fepflow_model::standard::chains::Evidence;
use fepflow_model::standard::joint::joint;
use nalgebra::{Matrix2, Vector2};
use ndarray::{Array2, Array3, Axis};

use crate::assert_close;
use crate::small_study::{SmallStudy, log_path_prior};
use crate::trends::normal;

const TIMES: usize = 4;

fn exact_p_on(study: &SmallStudy, log_p: &Array3<f64>, field: &Array2<f64>) -> Array2<f64> {
    let mut sum = Array2::zeros(field.dim());
    let mut total = 0.0;
    for paths in study.all_paths() {
        let weight = (log_path_prior(&paths, log_p.view()) + (&paths * field).sum()).exp();
        sum.scaled_add(weight, &paths);
        total += weight;
    }
    sum / total
}

#[test]
fn states_are_a_mixture_over_the_threshold_and_over_responding() {
    let study = SmallStudy::new(Design::evenly_spaced(TIMES), 0.0, 0);
    let log_p = normal(2 * 4, TIMES, 0).into_shape_with_order((2, 4, TIMES)).unwrap();
    let field = normal(2, TIMES, 1);
    let field_sd = Array2::from_elem(field.dim(), 0.3);
    let responding = [1.0, 0.4];
    let evidence = Evidence { field: field.view(), field_sd: field_sd.view(), responding: &responding };
    let (states, context) = evidence.states(&study.data.design, log_p.view());

    let mut expected = Array2::zeros(field.dim());
    for step in -50..=50 {
        let offset = 0.1 * f64::from(step);
        let weight = 0.1 * (-0.5 * offset * offset).exp() / std::f64::consts::TAU.sqrt();
        expected.scaled_add(weight, &exact_p_on(&study, &log_p, &(&field + &(offset * &field_sd))));
    }
    for ((tf, time), &p_on) in states.p_on.indexed_iter() {
        assert_close(p_on, 0.5 + responding[tf] * (expected[[tf, time]] - 0.5), 1e-4);
        let mut without = field.clone();
        without[[tf, time]] = 0.0;
        let cavity = exact_p_on(&study, &log_p, &without)[[tf, time]];
        assert_close(context[[tf, time]], (cavity / (1.0 - cavity)).ln(), 1e-9);
    }
}

#[test]
fn the_joint_activity_is_the_gaussian_posterior_mean() {
    let study = SmallStudy::new(Design::evenly_spaced(TIMES), 0.0, 1);
    let precision = [2.0, 5.0, 1.0];
    let rows = [Vector2::new(0.7, 0.0), Vector2::new(-1.2, 0.4), Vector2::new(0.0, 2.0)];
    let activity = joint(&study.data, &[0.7, -1.2, 0.4, 2.0], &precision);
    let means = study.expression.mean_axis(Axis(1)).unwrap();
    for time in 0..TIMES {
        // The prior's variance is ¼.
        let mut gram = 4.0 * Matrix2::<f64>::identity();
        let mut cross = Vector2::zeros();
        for gene in 0..3 {
            gram += precision[gene] * rows[gene] * rows[gene].transpose();
            cross += precision[gene] * (study.expression[[gene, time]] - means[gene]) * rows[gene];
        }
        let expected = gram.try_inverse().unwrap() * cross;
        (0..2).for_each(|tf| assert_close(activity[[tf, time]], expected[tf], 1e-9));
    }
}
