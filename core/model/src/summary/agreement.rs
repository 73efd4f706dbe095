//! Whether a TF's `activity` goes with its states.

use ndarray::{ArrayView1, ArrayView2};

use super::score::correlation;
use crate::standard::LEAST_AGREEMENT;

/// A sum of targets that goes against their TF's states is other TFs' doing. With this weight on the `fitted` course, it goes
/// as far with them, and at least by [`LEAST_AGREEMENT`]. The weight rises from 0 without a jump, so a small change in the
/// data cannot turn an activity over.
pub fn weight_to_agree(sum: ArrayView1<f64>, fitted: ArrayView1<f64>, p_on: ArrayView1<f64>) -> f64 {
    let [of_sum, of_fitted] = [sum, fitted].map(|course| correlation(&course.to_vec(), &p_on.to_vec()));
    let wanted = of_sum.abs().max(LEAST_AGREEMENT);
    if of_fitted > of_sum { ((wanted - of_sum) / (of_fitted - of_sum)).min(1.0) } else { 0.0 }
}

/// Each TF's correlation of the two.
pub fn state_agreement(activity: ArrayView2<f64>, p_on: ArrayView2<f64>) -> Vec<f64> {
    (0..p_on.nrows()).map(|tf| correlation(&activity.row(tf).to_vec(), &p_on.row(tf).to_vec())).collect()
}

/// Each TF's agreement, with 0 for a `p_on` that only rounding moves. Earlier releases' pipelines must keep their numbers, so
/// [`state_agreement`] itself does not do this.
pub fn agreement_if_moving(activity: ArrayView2<f64>, p_on: ArrayView2<f64>) -> Vec<f64> {
    let moves = |path: ArrayView1<f64>| path.iter().any(|p| (p - path[0]).abs() > f64::EPSILON);
    let by_tf = state_agreement(activity, p_on).into_iter().zip(p_on.rows());
    by_tf.map(|(agreement, path)| if moves(path) { agreement } else { 0.0 }).collect()
}

#[cfg(test)]
mod tests {
    use ndarray::arr2;

    use super::*;

    #[test]
    fn only_a_sum_that_disagrees_with_the_states_is_moved() {
        let p_on = ndarray::aview1(&[0.0, 0.0, 1.0, 1.0]);
        // Its correlation with them is r.
        let sum = |r: f64| r * (&p_on - 0.5) + (1.0 - r * r).sqrt() * ndarray::arr1(&[0.5, -0.5, 0.5, -0.5]);
        for (r, weight) in [(0.6, 0.0), (0.0, LEAST_AGREEMENT), (-0.6, 0.75)] {
            assert!((weight_to_agree(sum(r).view(), p_on, p_on) - weight).abs() < 1e-12);
        }
    }

    #[test]
    fn rounding_errors_agree_with_nothing() {
        let activity = arr2(&[[0.0, 1.0], [0.0, 1.0]]);
        let p_on = arr2(&[[0.5_f64.next_down(), 0.5], [0.75, 0.25]]);
        let agreement = agreement_if_moving(activity.view(), p_on.view());
        assert!(agreement[0] == 0.0 && (agreement[1] + 1.0).abs() < 1e-12);
    }
}
