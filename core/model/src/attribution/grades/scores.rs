//! Signatures for the TFs that have profiles of their own, and so may lead no component.

use rayon::prelude::*;

use crate::Pattern;
use crate::data::cosines::cosines;
use crate::data::orientation::prior_weights;
use crate::numeric::rows::Rows;
use crate::numeric::simd::dot;
use crate::standard::constants::{SAME_SCORE, WITNESS_SCORES};

/// Each gene's cosine with a TF's score, for the few TFs whose targets agree most. A target's own part is left out of the
/// score that it faces. `genes` are by sample, and centred.
pub(super) fn signatures(pattern: &Pattern, genes: Rows) -> Vec<Vec<f64>> {
    let weights = prior_weights(pattern);
    let squares = Vec::from_iter((0..pattern.gene_count()).map(|gene| genes.square(gene)));
    let of_targets = |tf: usize| cosines(pattern, (genes, &squares), &weights, tf);
    let weights_of = |tf: usize| Vec::from_iter(pattern.targets(tf).map(|(_, edge)| weights[edge]));
    let agreement = |tf: usize| dot(&weights_of(tf), &of_targets(tf)) / pattern.believed_count(tf).sqrt();
    let agreements: Vec<f64> = (0..pattern.tf_count()).into_par_iter().map(agreement).collect();
    let mut tfs = Vec::from_iter((0..agreements.len()).filter(|&tf| agreements[tf] > 0.0));
    tfs.sort_by(|&a, &b| agreements[b].total_cmp(&agreements[a]));

    let mut directions = Vec::<Vec<f64>>::new();
    let mut signatures = Vec::new();
    for tf in tfs {
        let mut direction = vec![0.0; genes.length()];
        genes.add(pattern.target_genes(tf), 1.0, &weights_of(tf), &mut direction);
        let length = dot(&direction, &direction).sqrt();
        direction.iter_mut().for_each(|value| *value /= length);
        if length == 0.0 || directions.iter().any(|other| dot(other, &direction).abs() > SAME_SCORE) {
            continue;
        }
        let cosine = |gene: usize| dot(genes.row(gene), &direction) / squares[gene].sqrt();
        let mut values = Vec::from_iter((0..squares.len()).map(cosine));
        pattern.target_genes(tf).iter().zip(of_targets(tf)).for_each(|(&gene, value)| values[gene] = value);
        signatures.push(values);
        directions.push(direction);
        if signatures.len() == WITNESS_SCORES {
            break;
        }
    }
    signatures
}
