//! Genes that may share their noise.

use std::collections::BTreeMap;

use crate::Pattern;

#[expect(deprecated, reason = "this was its path in release 0.3")]
pub use crate::compat::acting::Operons;

/// By gene: the first of the genes that have the same regulators and signs, as an operon's do.
pub fn of_network(pattern: &Pattern) -> Vec<usize> {
    let mut first = BTreeMap::new();
    let key = |gene: usize| (pattern.regulators(gene), &pattern.signs()[pattern.edges(gene)]);
    (0..pattern.gene_count()).map(|gene| *first.entry(key(gene)).or_insert(gene)).collect()
}

/// By gene: the first of the genes that a chain of these groups joins it to.
pub fn of_groups(genes: usize, groups: &[Vec<usize>]) -> Vec<usize> {
    let mut first = Vec::from_iter(0..genes);
    let root = |first: &[usize], gene: usize| {
        std::iter::successors(Some(gene), |&at| (first[at] != at).then_some(first[at])).last().unwrap_or(gene)
    };
    for pair in groups.iter().flat_map(|group| group.windows(2)) {
        let [a, b] = [root(&first, pair[0]), root(&first, pair[1])];
        first[a.max(b)] = a.min(b);
    }
    (0..genes).map(|gene| root(&first, gene)).collect()
}
