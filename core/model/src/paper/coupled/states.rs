//! The update of S under coupled noise: equation 6 of docs/model.md, with R in place of diag v.

use ndarray::{Array2, ArrayView2, ArrayView3};
use sprs::TriMat;

use super::{CoupledWeights, Coupling, weighted_expression};
use crate::numeric::simd::add_scaled;
use crate::paper::states::{Chain, Smoother, States};
use crate::{Data, flat, row, row_mut};

/// Updates every chain once, in turn, starting from `p_on`.
pub fn mean_field(
    data: &Data,
    (coupling, precision): (&Coupling, &[f64]),
    weights: CoupledWeights,
    log_transitions: ArrayView3<f64>,
    p_on: ArrayView2<f64>,
) -> States {
    let pattern = &data.pattern;
    let n = data.point_count();
    let weighted = weighted_expression(data, coupling, precision);
    let (interactions, gaps) = interactions(data, coupling, precision, weights);
    let mut states = States { p_on: p_on.to_owned(), p_rise: Array2::zeros(p_on.dim()), entropy: 0.0 };
    let mut smoother = Smoother::default();
    for (tf, others) in interactions.outer_iterator().enumerate() {
        let mut field = vec![0.0; n];
        for (other, &strength) in others.iter() {
            if other == tf {
                field.iter_mut().for_each(|field| *field -= 0.5 * strength);
            } else {
                add_scaled(&mut field, -strength, row(states.p_on.view(), other));
            }
        }
        field.iter_mut().zip(data.replicates()).for_each(|(field, samples)| *field *= samples);
        for &Gap { point, other, strength } in &gaps[tf] {
            field[point] += strength * if other == tf { 0.5 } else { states.p_on[[other, point]] };
        }
        for (gene, edge) in pattern.targets(tf) {
            add_scaled(&mut field, weights.own.mean[edge], row(weighted.view(), gene));
        }
        let mut chain = [Chain {
            log_p: &flat(log_transitions)[tf * 4 * n..][..4 * n],
            field: &field,
            p_on: row_mut(&mut states.p_on, tf),
            p_rise: row_mut(&mut states.p_rise, tf),
            entropy: 0.0,
        }];
        smoother.smooth(&mut chain);
        states.entropy += chain[0].entropy;
    }
    states
}

/// What an uncoupled gene's missing cells take back from an interaction.
#[derive(Clone)]
struct Gap {
    point: usize,
    other: usize,
    strength: f64,
}

/// `<Cᵀ R C>`, and each TF's gaps in it.
fn interactions(
    data: &Data,
    coupling: &Coupling,
    precision: &[f64],
    weights: CoupledWeights,
) -> (sprs::CsMat<f64>, Vec<Vec<Gap>>) {
    let pattern = &data.pattern;
    let tf = |edge: usize| pattern.edge_tfs()[edge];
    let edge_pairs =
        |g: usize, h: usize| pattern.edges(g).flat_map(move |e| pattern.edges(h).map(move |f| (e, f)));
    let mean = weights.own.mean;
    let mut matrix = TriMat::new((pattern.tf_count(), pattern.tf_count()));
    let mut gaps = vec![Vec::new(); pattern.tf_count()];
    for gene in 0..pattern.gene_count() {
        for ((e, f), covariance) in edge_pairs(gene, gene).zip(&weights.own.covariance[pattern.block(gene)]) {
            let strength = coupling.diagonal[gene] * precision[gene] * (covariance + mean[e] * mean[f]);
            matrix.add_triplet(tf(e), tf(f), strength);
            let holes = data.genes()[gene].holes.iter();
            gaps[tf(e)].extend(holes.map(|&(point, missing)| Gap {
                point,
                other: tf(f),
                strength: missing * strength,
            }));
        }
    }
    let mut between = weights.between.unwrap_or_default().iter();
    for ([g, h], value) in coupling.entries(precision) {
        for (e, f) in edge_pairs(g, h) {
            let strength = value * (between.next().unwrap_or(&0.0) + mean[e] * mean[f]);
            matrix.add_triplet(tf(e), tf(f), strength);
            matrix.add_triplet(tf(f), tf(e), strength);
        }
    }
    (matrix.to_csr(), gaps)
}
