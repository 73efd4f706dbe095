//! The activities of all TFs at once, by ridge regression on fitted weights.

use ndarray::{Array2, Axis};

use crate::Data;
use crate::data::levels;
use crate::data::separability::exchangeable;
use crate::paper::field::Field;
use crate::paper::relaxed::update_activities;
use crate::paper::weights::{Baseline, Weights};

/// Gauss-Seidel passes, with no ridge but the prior.
const JOINT_PASSES: usize = 50;
/// The standard deviation of a state that is on half of the time.
const STATE_SD: f64 = 0.5;

/// TFs by points: the activities that explain the genes together, each with its co-regulators' part taken out in full.
///
/// It is the posterior mean under the fitted weights and noise, and a Gaussian prior as wide as a state.
pub fn joint(data: &Data, weights: &[f64], precision: &[f64]) -> Array2<f64> {
    let pattern = &data.pattern;
    let loadings = exact_weights(data, weights.iter().map(|weight| STATE_SD * weight).collect());
    let mut field = Field::new(data, loadings.view(), precision, None);
    field.levels = levels::of_expression(data);
    let mut activity = Array2::zeros((pattern.tf_count(), data.point_count()));
    let mut variance = activity.clone();
    (0..JOINT_PASSES).for_each(|_| update_activities(data, &field, &mut activity, &mut variance));
    // Gauss-Seidel is slowest to share out what twins do, and the answer is known.
    for twins in exchangeable(pattern) {
        let mean = activity.select(Axis(0), &twins).sum_axis(Axis(0)) / twins.len() as f64;
        twins.iter().for_each(|&tf| activity.row_mut(tf).assign(&mean));
    }
    activity * STATE_SD
}

/// Weights with no uncertainty, and each gene's mean as its baseline.
pub(crate) fn exact_weights(data: &Data, mean: Vec<f64>) -> Weights {
    let pattern = &data.pattern;
    let baseline = Baseline {
        mean: data.genes().iter().map(|y| y.mean).collect(),
        variance: vec![0.0; pattern.gene_count()],
        covariance: vec![0.0; pattern.edge_count()],
    };
    Weights { mean, covariance: vec![0.0; pattern.cell_count()], baseline: Some(baseline), divergence: 0.0 }
}
