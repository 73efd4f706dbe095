//! Which TFs the network cannot tell apart.

use std::collections::BTreeMap;

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use crate::Pattern;
use crate::data::orientation::expected_signs;

/// Groups of TFs with the same targets and the same signs. Exchanging two of them changes
/// neither the likelihood nor the prior, so the exact posterior treats them alike.
pub fn exchangeable(pattern: &Pattern) -> Vec<Vec<usize>> {
    let mut by_targets = BTreeMap::<Vec<(usize, i8)>, Vec<usize>>::new();
    for tf in 0..pattern.tf_count() {
        by_targets
            .entry(pattern.targets(tf).map(|(gene, edge)| (gene, pattern.signs()[edge])).collect())
            .or_default()
            .push(tf);
    }
    by_targets.into_values().filter(|group| group.len() > 1).collect()
}

/// Every TF has the same targets as some other, whatever their signs.
pub fn has_only_twins(pattern: &Pattern) -> bool {
    let has_twin = |tf: usize| {
        let size = pattern.target_count(tf);
        pattern.neighbours(tf).any(|(other, shared)| shared == size && pattern.target_count(other) == size)
    };
    (0..pattern.tf_count()).all(has_twin)
}

/// For each TF, the first of the group that it is linked to. Two TFs are linked if they share at
/// least `overlap` of all the targets that either has.
pub fn groups(pattern: &Pattern, overlap: f64) -> Vec<usize> {
    let links = |shared: &mut Vec<usize>, tf: usize| {
        let others = || pattern.target_genes(tf).iter().flat_map(|&gene| pattern.regulators(gene)).copied();
        others().for_each(|other| shared[other] += 1);
        let is_linked = |&other: &usize| {
            let shared = std::mem::take(&mut shared[other]);
            let union = pattern.target_count(tf) + pattern.target_count(other) - shared;
            shared > 0 && shared as f64 >= overlap * union as f64
        };
        Vec::from_iter(others().filter(is_linked))
    };
    let tfs = (0..pattern.tf_count()).into_par_iter().with_min_len(64);
    let links: Vec<Vec<usize>> = tfs.map_init(|| vec![0; pattern.tf_count()], links).collect();
    let mut first = vec![usize::MAX; pattern.tf_count()];
    for start in 0..pattern.tf_count() {
        let mut waiting = vec![start];
        while let Some(tf) = waiting.pop() {
            if first[tf] == usize::MAX {
                first[tf] = start;
                waiting.extend(&links[tf]);
            }
        }
    }
    first
}

/// Mixes each TF's `p_on` with those of the other TFs in its group, at this weight in all.
///
/// Two TFs on the same targets can exchange their paths at little cost, and a fit finds only one of the two answers.
/// If their signs are mostly opposite, the path that is handed over is upside down.
pub fn allow_for_exchange(
    pattern: &Pattern,
    groups: &[usize],
    p_on: ArrayView2<f64>,
    chance: f64,
) -> Array2<f64> {
    let signs = expected_signs(pattern);
    let opposed = |tf: usize, mate: usize| {
        let product = |(gene, edge): (usize, usize)| {
            let place = pattern.regulators(gene).binary_search(&mate).ok()?;
            Some(signs[edge] * signs[pattern.edges(gene).start + place])
        };
        pattern.targets(tf).filter_map(product).sum::<f64>() < 0.0
    };
    let mut mixed = p_on.to_owned();
    for (tf, mut path) in mixed.rows_mut().into_iter().enumerate() {
        let mates =
            Vec::from_iter((0..groups.len()).filter(|&mate| mate != tf && groups[mate] == groups[tf]));
        for &mate in &mates {
            let handed = if opposed(tf, mate) { 1.0 - &p_on.row(mate) } else { p_on.row(mate).to_owned() };
            path.scaled_add(chance / mates.len() as f64, &(handed - p_on.row(tf)));
        }
    }
    mixed.mapv_into(|p| p.clamp(0.0, 1.0))
}

/// The genes that a TF's states rest on: the fewest of its targets that hold nine tenths of the
/// information about them, Σ v c².
pub fn supporting_genes(pattern: &Pattern, weights: &[f64], precision: &[f64], tf: usize) -> usize {
    let mut information: Vec<f64> =
        pattern.targets(tf).map(|(gene, edge)| precision[gene] * weights[edge].powi(2)).collect();
    information.sort_by(|a, b| b.total_cmp(a));
    let mut needed = 0.9 * information.iter().sum::<f64>();
    let mut count = 0;
    while needed > 0.0 && count < information.len() {
        needed -= information[count];
        count += 1;
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Edge;

    #[test]
    fn twins_need_the_same_signs_and_groups_only_an_overlap() {
        let edges = (0..5)
            .flat_map(|gene| (0..5).map(move |tf| Edge { gene, tf, sign: if tf == 2 { -1 } else { 1 } }));
        let edges: Vec<Edge> = edges.filter(|edge| edge.gene < [5, 5, 5, 4, 2][edge.tf]).collect();
        let pattern = Pattern::new(5, 5, &edges).unwrap();
        assert_eq!(exchangeable(&pattern), [[0, 1]]);
        assert_eq!(groups(&pattern, 0.8), [0, 0, 0, 0, 4]);
        // TF 2 has the opposite signs of its three mates, and TF 4 has no mate.
        let p_on = ndarray::arr2(&[[1.0], [1.0], [1.0], [1.0], [1.0]]);
        let mixed = allow_for_exchange(&pattern, &groups(&pattern, 0.8), p_on.view(), 0.75);
        assert_eq!(mixed.column(0).to_vec(), [0.75, 0.75, 0.25, 0.75, 1.0]);
        assert_eq!(supporting_genes(&pattern, &vec![1.0; edges.len()], &[50.0, 45.0, 2.0, 2.0, 1.0], 0), 2);
    }
}
