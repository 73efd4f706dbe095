//! The courses of inputs and of TFs, made ready to be correlated.

use std::ops::Range;

use ndarray::{Array2, ArrayView2};

use crate::Design;
use crate::numeric::simd::{dot, sum, vectorised};
use crate::paper::transitions::Calibration;
use crate::standard::trends::{Learner, MOST_TRENDS, Trends};

/// Fewer inputs cannot tell a shared trend from their own signals.
pub(crate) const FEWEST_FOR_TRENDS: usize = 10;
/// Passes of subspace iteration on the inputs.
const PASSES: usize = 30;

/// Each input as a TF would follow it: x̃_t = x_t + (1 − p1)^gap (x̃_{t−1} − x_t).
///
/// A chain needs time to switch, so samples that come close together still show the input of the one before.
pub fn followed(design: &Design, inputs: ArrayView2<f64>) -> Array2<f64> {
    let unswitched = 1.0 - Calibration::default().p1;
    let mut followed = inputs.to_owned();
    for (point, gap) in design.gaps.iter().enumerate() {
        let Some(gap) = gap else { continue };
        let memory = unswitched.powf(*gap);
        for mut input in followed.rows_mut() {
            input[point] += memory * (input[point - 1] - input[point]);
        }
    }
    followed
}

pub(crate) fn varying(rows: &[Vec<f64>]) -> Vec<&Vec<f64>> {
    rows.iter().filter(|row| row.iter().any(|&x| x != 0.0)).collect()
}

/// The trends that the rows share, if there are enough rows to tell.
pub(crate) fn shared_trends(rows: &[Vec<f64>]) -> Option<Trends> {
    let rows = varying(rows);
    if rows.len() < FEWEST_FOR_TRENDS {
        return None;
    }
    let measured = vec![true; rows[0].len()];
    let mut learner = Learner::new(rows.len(), &measured, MOST_TRENDS);
    for _ in 0..PASSES {
        learner.step(rows.len(), &measured, |index, row| row.copy_from_slice(rows[index]));
    }
    Some(learner.trends())
}

/// The runs of points that are centred and shifted together.
pub(crate) fn stretches(design: &Design) -> Vec<Range<usize>> {
    if design.independent {
        Vec::from_iter(std::iter::once(0..design.point_count()))
    } else {
        design.series()
    }
}

/// Centres each series, and gives the whole length 1.
pub(crate) fn centre(mut row: Vec<f64>, series: &[Range<usize>]) -> Vec<f64> {
    let size = dot(&row, &row).sqrt();
    for range in series {
        let mean = sum(&row[range.clone()]) / range.len() as f64;
        row[range.clone()].iter_mut().for_each(|value| *value -= mean);
    }
    normalise(&mut row, 1e-9 * size);
    row
}

/// To length 1. A row shorter than `rounding` is only rounding error, and becomes 0.
pub(crate) fn normalise(row: &mut [f64], rounding: f64) {
    let length = dot(row, row).sqrt();
    row.iter_mut().for_each(|value| *value = if length > rounding { *value / length } else { 0.0 });
}

pub(crate) fn products(left: &[Vec<f64>], right: &[Vec<f64>]) -> Array2<f64> {
    let mut products = Array2::zeros((left.len(), right.len()));
    vectorised(
        #[inline(always)]
        || {
            for (i, a) in left.iter().enumerate() {
                for (product, b) in crate::row_mut(&mut products, i).iter_mut().zip(right) {
                    *product = dot(a, b);
                }
            }
        },
    );
    products
}
