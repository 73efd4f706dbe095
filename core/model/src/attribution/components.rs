//! A study's leading principal components, each as a signature: the genes' loadings on it.

use ndarray::Array2;

use super::network::Network;
use crate::numeric::rows::Rows;
use crate::numeric::simd::dot;
use crate::standard::acting::replicates;
use crate::standard::constants::COMPONENT_STEPS;
use crate::standard::trends::Learner;
use crate::{Data, row, row_mut};

/// Subspace iteration settles sooner with this many times the vectors that are wanted.
const OVERSAMPLING: usize = 3;

/// By component and gene. `genes` are by sample, centred, with 0 for a missing cell.
///
/// The components are those of the replicates' means, with each gene scaled as in any signature.
pub(super) fn loadings(data: &Data, network: &Network, genes: &Array2<f64>) -> Vec<Vec<f64>> {
    let (samples, points) = replicates::sizes(data);
    let mut means = genes.clone();
    let mut variances = Vec::new();
    let mut pooled = vec![0.0; data.point_count()];
    for gene in 0..genes.nrows() {
        let values = row_mut(&mut means, gene);
        let whole = dot(values, values);
        if samples == points {
            variances.push(whole / samples);
            continue;
        }
        data.pool(values, &mut pooled);
        variances.push((whole - dot(&pooled, &pooled)).max(0.0) / (samples - points));
        for ((value, &point), &measured) in
            values.iter_mut().zip(&data.design.sample_points).zip(data.measured())
        {
            *value = if measured { pooled[point] / data.replicates()[point].sqrt() } else { 0.0 };
        }
    }
    let scales = network.gene_scales(data, &variances, (samples - points) as usize);
    means.rows_mut().into_iter().zip(scales).for_each(|(mut values, scale)| values *= scale);

    let wanted = network.constants.components;
    let fill = |gene: usize, values: &mut [f64]| values.copy_from_slice(row(means.view(), gene));
    let mut learner = Learner::from_largest(
        Rows::of(&means),
        means.nrows(),
        (OVERSAMPLING * wanted).min(points as usize - 1),
    );
    let is_exact = learner.strength.len() + 1 == points as usize;
    for _ in 0..if is_exact { 1 } else { COMPONENT_STEPS } {
        learner.step(means.nrows(), data.measured(), fill);
    }
    let all = Vec::from_iter(0..means.nrows());
    let of_component = |component: usize| {
        let mut loadings = vec![0.0; all.len()];
        Rows::of(&means).dots(&all, row(learner.basis.view(), component), &mut loadings);
        loadings
    };
    (0..wanted.min(learner.strength.len())).map(of_component).collect()
}
