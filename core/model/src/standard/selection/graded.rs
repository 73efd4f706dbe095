//! The evidence that a TF's graded score follows an input: B_graded of equation 31 in docs/model.md.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::courses::{centre, followed, products, shared_trends, stretches, varying};
use crate::data::orientation::prior_weights;
use crate::numeric::normalise_logs;
use crate::numeric::simd::add_scaled;
use crate::standard::Constants;
use crate::standard::expression::{Common, Drive};
use crate::standard::trends::Trends;
use crate::{Data, row, row_mut};

/// The correlations from which each TF's null is measured: inputs times shifts.
const NULL_SIZE: usize = 1000;

/// TFs by points: the signed sum of what the fit leaves of each TF's targets.
pub fn left_in_targets(drive: &Drive, common: &Common) -> Array2<f64> {
    let data = drive.data;
    let residuals = drive.residuals(common);
    let weights = prior_weights(&data.pattern);
    let mut scores = Array2::zeros((data.pattern.tf_count(), data.point_count()));
    for tf in 0..data.pattern.tf_count() {
        let mut by_sample = vec![0.0; residuals.ncols()];
        for (gene, edge) in data.pattern.targets(tf) {
            add_scaled(&mut by_sample, weights[edge], row(residuals.view(), gene));
        }
        let by_point = row_mut(&mut scores, tf);
        data.pool(&by_sample, by_point);
        by_point.iter_mut().zip(data.replicates()).for_each(|(sum, count)| *sum /= count.max(1.0).sqrt());
    }
    scores
}

/// TFs by inputs: ln of the Bayes factors that the score rises with the input, and that it falls. `scores` and `inputs`
/// are by point.
///
/// In a time course everything drifts together, so both sides are whitened by the trends of the inputs and of
/// the TFs. What independent conditions share may well be the inputs' doing. There the factor is the mean of that with
/// the inputs' trends taken out, and that with none.
pub fn log_bayes_factors(
    data: &Data,
    [scores, inputs]: [ArrayView2<f64>; 2],
    constants: &Constants,
) -> [Array2<f64>; 2] {
    let series = stretches(&data.design);
    let centred = |values: ArrayView2<f64>| {
        Vec::from_iter(values.rows().into_iter().map(|row| centre(at_measured(data, row.to_vec()), &series)))
    };
    let [tfs, inputs] = [centred(scores), centred(followed(&data.design, inputs).view())];
    let none = Trends::none(data.point_count());
    let covariances = if data.design.independent {
        vec![shared_trends(&inputs).unwrap_or_else(|| none.clone()), none]
    } else {
        let shared = Vec::from_iter([&inputs, &tfs].into_iter().filter_map(|rows| shared_trends(rows)));
        vec![if shared.is_empty() { none } else { Trends::averaged(&shared) }]
    };
    let under = |trends: &Trends| {
        let whitened = |rows: &[Vec<f64>]| {
            let whiten = |mut row: Vec<f64>| {
                trends.whiten(&mut row);
                centre(row, &series)
            };
            Vec::from_iter(rows.iter().cloned().map(whiten))
        };
        of_correlations(data, &whitened(&tfs), &whitened(&inputs), constants)
    };
    let each = Vec::from_iter(covariances.iter().map(under));
    [0, 1].map(|way| {
        Array2::from_shape_fn((tfs.len(), inputs.len()), |cell| {
            normalise_logs(&mut Vec::from_iter(each.iter().map(|of_shift| of_shift[way][cell])))
                - (each.len() as f64).ln()
        })
    })
}

/// A point with no samples gets the mean of its series, so that it adds nothing to a correlation.
fn at_measured(data: &Data, mut values: Vec<f64>) -> Vec<f64> {
    for points in stretches(&data.design) {
        let (measured, hidden): (Vec<usize>, Vec<usize>) =
            points.partition(|&point| data.replicates()[point] > 0.0);
        let mean = measured.iter().map(|&point| values[point]).sum::<f64>() / measured.len().max(1) as f64;
        hidden.into_iter().for_each(|point| values[point] = mean);
    }
    values
}

/// Zellner's Bayes factor for a regression on one input, at the prior of unit information, split by the slope's sign. The
/// rows have the length 1.
///
/// Its number of independent points is one over the null variance of a correlation. That is the mean square of the TF's
/// correlations with the inputs shifted in time. It is raised for an input that goes with many TFs.
fn of_correlations(
    data: &Data,
    tfs: &[Vec<f64>],
    inputs: &[Vec<f64>],
    constants: &Constants,
) -> [Array2<f64>; 2] {
    let series = stretches(&data.design);
    let longest = series.iter().map(|points| points.len()).max().unwrap_or(1);
    let count = varying(inputs).len().max(1) as f64;
    let shifts = longest.min(1 + NULL_SIZE.div_ceil(inputs.len().max(1)));
    let squares_at = |step: usize| {
        let turn = |input: &Vec<f64>| {
            let mut input = input.clone();
            series.iter().for_each(|points| input[points.clone()].rotate_left(step * points.len() / shifts));
            input
        };
        products(tfs, &Vec::from_iter(inputs.iter().map(turn))).pow2().sum_axis(ndarray::Axis(1))
    };
    let shifted: Vec<ndarray::Array1<f64>> = (1..shifts).into_par_iter().map(squares_at).collect();
    let least = 1.0 / (data.point_count() - series.len()).max(1) as f64;
    let null = |tf: usize| {
        (shifted.iter().map(|squares| squares[tf]).sum::<f64>() / (count * shifted.len().max(1) as f64))
            .max(least)
    };
    let nulls = Vec::from_iter((0..tfs.len()).map(null));
    let correlations = products(tfs, inputs);
    let usual = nulls.iter().sum::<f64>() / tfs.len() as f64;
    let raised = |column: ndarray::ArrayView1<f64>| {
        let of_input =
            (column.dot(&column) + constants.pooled_tfs * usual) / (tfs.len() as f64 + constants.pooled_tfs);
        (of_input / usual).max(1.0)
    };
    let raised = Vec::from_iter(correlations.columns().into_iter().map(raised));
    [1.0, -1.0].map(|way| {
        Array2::from_shape_fn(correlations.dim(), |(tf, input)| {
            let (r, n) = (correlations[[tf, input]], (1.0 / (nulls[tf] * raised[input])).max(1.0));
            let explained = (r * r).min(1.0) * n / (1.0 + n);
            let t = way * r.signum() * (n * explained / (1.0 - explained)).sqrt();
            let twice_share = libm::erfc(-t / std::f64::consts::SQRT_2).max(f64::MIN_POSITIVE);
            twice_share.ln() - 0.5 * (n * (-explained).ln_1p() + n.ln_1p())
        })
    })
}
