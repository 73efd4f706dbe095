//! The posterior over a TF's inputs against enumeration of every path, input, way, weight and background.

use fepflow_model::Design;
use fepflow_model::paper::transitions::{Calibration, Direction, FirstState, Model};
use fepflow_model::standard::selection::{BACKGROUNDS, P_EFFECT, SIZES, Selection, Steps, size_priors};
use ndarray::{Array2, arr1, array};

use crate::assert_close;
use crate::trends::normal;

const POINTS: usize = 6;

/// p(data) under known weights, as a sum over all paths.
fn evidence(model: &Model, field: &[f64], weights: [Array2<f64>; 2], background: [f64; 2]) -> f64 {
    let directions =
        [0, 1].map(|way| Direction { weights: weights[way].clone(), bias: Some(arr1(&[background[way]])) });
    let log_p = model.log_p_with_background(directions.each_ref());
    let of_path = |bits: usize| {
        let z = |point: usize| bits >> point & 1;
        let term = |point: usize| {
            log_p[[0, 2 * z(point.max(1) - 1) + z(point), point]] + field[point] * z(point) as f64
        };
        (0..POINTS).map(term).sum::<f64>().exp()
    };
    (0..1 << POINTS).map(of_path).sum()
}

/// p(data) with the background summed out. Each of its weights is 0 half of the time, and half of the time they are equal.
fn over_backgrounds(model: &Model, field: &[f64], weights: [Array2<f64>; 2], grid: &[f64]) -> f64 {
    let prior = |at: usize| if at == 0 { 0.5 } else { 0.5 / (grid.len() - 1) as f64 };
    let of = |on: usize, off: usize| evidence(model, field, weights.clone(), [grid[on], grid[off]]);
    let given_on =
        |on: usize| 0.5 * of(on, on) + 0.5 * (0..grid.len()).map(|off| prior(off) * of(on, off)).sum::<f64>();
    (0..grid.len()).map(|on| prior(on) * given_on(on)).sum()
}

#[test]
fn an_effects_posterior_is_that_of_enumeration() {
    let inputs = array![[0.0, 0.1, 1.0, 0.9, 0.0, 0.2], [0.3, 1.0, 0.0, 0.5, 0.7, 0.1]];
    let timed = Design::timed(&[0, 0, 0, 0, 1, 1], &[0.0, 1.0, 1.5, 4.0, 0.0, 2.0]).unwrap();
    let cases = [
        (timed.clone(), FirstState::Free),
        (timed, FirstState::Off),
        (Design::independent(POINTS), FirstState::Free),
    ];
    for (seed, (design, first)) in cases.into_iter().enumerate() {
        let field = Vec::from_iter(3.0 * normal(1, POINTS, seed as u64));
        let graded = [[0.4, -1.0], [-2.0, 1.5]];
        let steps = &Steps::new(&design, inputs.view(), first, Calibration::default());
        let selection = Selection {
            steps,
            field: &field,
            graded: Some([&graded[0], &graded[1]]),
            scale: 0.8,
            most_effects: 1,
        };
        let effect = selection.run().remove(0);

        let model = Model::with_background(&design, inputs.view(), first, Calibration::default());
        let none = || [Array2::zeros((1, 2)), Array2::zeros((1, 2))];
        let of_none = over_backgrounds(&model, &field, none(), BACKGROUNDS[1]);
        // The posterior odds of an input and a way against none, and the mean weight given them.
        let of_choice = |(input, way): (usize, usize)| {
            let by_size = [0, 1].map(|power| {
                let term = |(size, prior): (f64, f64)| {
                    let mut weights = none();
                    weights[way][[0, input]] = 0.8 * size;
                    prior
                        * (0.8 * size).powi(power)
                        * over_backgrounds(&model, &field, weights, BACKGROUNDS[0])
                };
                SIZES.into_iter().zip(size_priors()).map(term).sum::<f64>()
            });
            let factor = 0.5 * (by_size[0] / of_none + f64::exp(graded[way][input]));
            [P_EFFECT / 4.0 / (1.0 - P_EFFECT) * factor, by_size[1] / by_size[0]]
        };
        let choices = [(0, 0), (0, 1), (1, 0), (1, 1)];
        let total = 1.0 + choices.map(|choice| of_choice(choice)[0]).iter().sum::<f64>();
        for (input, way) in choices {
            let [odds, weight] = of_choice((input, way));
            assert_close(effect.moment(input, way, 0), odds / total, 1e-9);
            assert_close(effect.moment(input, way, 1), odds / total * weight, 1e-9);
        }
    }
    assert_close(size_priors().iter().sum(), 1.0, 1e-12);
}
