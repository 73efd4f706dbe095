//! What each target counts for, where genes of one operon repeat each other: equation 20 of docs/model.md.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::Pattern;
use crate::numeric::rows::Rows;
use crate::numeric::simd::{add_scaled, dot};
use crate::standard::Constants;
use crate::standard::constants::{MOST_EXTRA_EDGES, OPERON_SHARE};

/// The subsets of a gene's regulators are looked through only if it has no more than this. Bacterial genes have fewer.
const MOST_REGULATORS: usize = 16;

/// Sets of genes, each of which may hold one operon or several.
pub(super) struct Operons {
    /// The genes with one label, or else with the very same regulators.
    classes: Vec<Vec<usize>>,
    pub are_guessed: bool,
    /// The edges from one TF to one set of genes, where there are several. They are worked out when first needed.
    edge_sets: Option<Vec<Vec<usize>>>,
}

/// By edge: 1 / (1 + Σ r), where r is its gene's correlation with another target of its TF in its set.
pub(super) struct Counts {
    /// The sum is over the whole set, for if the TF is idle, all that correlation is noise.
    pub as_evidence: Vec<f64>,
    /// It is over one operon's worth of the set. If the TF acts, the rest is that TF's doing.
    pub in_fit: Vec<f64>,
}

impl Counts {
    pub fn whole(pattern: &Pattern) -> Self {
        Self { as_evidence: vec![1.0; pattern.edge_count()], in_fit: vec![1.0; pattern.edge_count()] }
    }
}

/// By gene: the most that it counts for among the targets of any TF.
pub(super) fn by_gene(pattern: &Pattern, by_edge: &[f64]) -> Vec<f64> {
    let most = |gene: usize| by_edge[pattern.edges(gene)].iter().copied().reduce(f64::max);
    (0..pattern.gene_count()).map(|gene| most(gene).unwrap_or(1.0)).collect()
}

fn grouped<Key: Ord>(items: impl Iterator<Item = (Key, usize)>) -> BTreeMap<Key, Vec<usize>> {
    let mut groups = BTreeMap::<Key, Vec<usize>>::new();
    items.for_each(|(key, item)| groups.entry(key).or_default().push(item));
    groups
}

/// The genes by their regulators, without the doubtful ones. A gene that has only such is left out.
fn by_regulators(pattern: &Pattern) -> BTreeMap<Vec<usize>, Vec<usize>> {
    let regulators = |gene: usize| {
        let edges = pattern.edges(gene).filter(|&edge| !pattern.is_doubtful(edge));
        Vec::from_iter(edges.map(|edge| pattern.edge_tfs()[edge]))
    };
    let mut genes = grouped((0..pattern.gene_count()).map(|gene| (regulators(gene), gene)));
    genes.retain(|tfs, genes| !tfs.is_empty() || genes.iter().all(|&gene| pattern.edges(gene).is_empty()));
    genes
}

/// The sum of some rows, each scaled to the length 1.
fn sum_of_directions(rows: &[&[f64]]) -> Vec<f64> {
    let mut sum = vec![0.0; rows[0].len()];
    rows.iter().for_each(|row| add_scaled(&mut sum, per_length(row), row));
    sum
}

fn per_length(row: &[f64]) -> f64 {
    let square = dot(row, row);
    if square > 0.0 { 1.0 / square.sqrt() } else { 0.0 }
}

/// For each of some centred rows: the sum of its correlations with the others.
fn correlation_sums(rows: &[&[f64]]) -> Vec<f64> {
    let sum = sum_of_directions(rows);
    let of_row = |row: &&[f64]| per_length(row) * (dot(row, &sum) - per_length(row) * dot(row, row));
    rows.iter().map(of_row).collect()
}

/// Each way to leave out one more of some TFs.
fn with_one_less(sets: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let without = |set: &Vec<usize>, place: usize| [&set[..place], &set[place + 1..]].concat();
    let mut smaller =
        Vec::from_iter(sets.iter().flat_map(|set| (0..set.len()).map(move |place| without(set, place))));
    smaller.sort_unstable();
    smaller.dedup();
    smaller
}

/// The genes by their regulators, where a gene that would be alone joins the genes that lack the fewest of its regulators
/// and have no other. Of several such sets it takes the one that it varies with most. So one more edge splits no operon.
fn joined(pattern: &Pattern, genes: Rows) -> Vec<Vec<usize>> {
    let mut sets = by_regulators(pattern);
    let direction = |set: &Vec<usize>| {
        let sum = sum_of_directions(&Vec::from_iter(set.iter().map(|&gene| genes.row(gene))));
        Vec::from_iter(sum.iter().map(|value| value / set.len() as f64))
    };
    let directions = BTreeMap::from_iter(sets.iter().map(|(tfs, set)| (tfs.clone(), direction(set))));
    let mut keys = Vec::from_iter(directions.keys().filter(|tfs| tfs.len() <= MOST_REGULATORS));
    keys.sort_by_key(|tfs| std::cmp::Reverse(tfs.len()));
    for tfs in keys {
        let [gene] = sets[tfs][..] else { continue };
        let mut subsets = vec![tfs.to_vec()];
        for _ in 0..MOST_EXTRA_EDGES {
            subsets = with_one_less(&subsets);
            let known = subsets.iter().filter_map(|subset| directions.get_key_value(&subset[..]));
            let likeness = |direction: &Vec<f64>| dot(genes.row(gene), direction);
            if let Some((host, _)) = known.max_by(|(_, a), (_, b)| likeness(a).total_cmp(&likeness(b))) {
                sets.remove(tfs);
                sets.entry(host.clone()).or_default().push(gene);
                break;
            }
        }
    }
    sets.into_values().collect()
}

impl Operons {
    /// Genes with the same label are one operon. With no labels, operons are guessed.
    pub fn new(pattern: &Pattern, labels: Option<&[i64]>) -> Self {
        let mut classes: Vec<Vec<usize>> = match labels {
            Some(labels) => grouped(labels.iter().zip(0..)).into_values().collect(),
            None => by_regulators(pattern).into_values().collect(),
        };
        classes.retain(|genes| genes.len() > 1);
        Self { classes, are_guessed: labels.is_none(), edge_sets: None }
    }

    /// The most that two genes correlate for being of one operon.
    ///
    /// A TF's targets also correlate because it acts, so this is read from the classes' residuals, as a high quantile of
    /// their correlations. With few samples chance alone makes that large. Their mean has no such bias, so it sets a limit.
    fn most_correlation<'a>(
        &self,
        residuals: &(dyn Fn(usize) -> &'a [f64] + Sync),
        constants: &Constants,
    ) -> f64 {
        let of_class = |genes: &Vec<usize>| {
            let sums = correlation_sums(&Vec::from_iter(genes.iter().map(|&gene| residuals(gene))));
            sums.iter().sum::<f64>() / (genes.len() * (genes.len() - 1)) as f64
        };
        let mut correlations: Vec<f64> = self.classes.par_iter().with_min_len(32).map(of_class).collect();
        correlations.sort_by(f64::total_cmp);
        let place = (constants.operon_quantile * correlations.len().saturating_sub(1) as f64) as usize;
        let Some(quantile) = correlations.get(place) else { return 0.0 };
        let count = correlations.len() as f64;
        let mean = correlations.iter().sum::<f64>() / count;
        let standard_error =
            correlations.iter().map(|correlation| (correlation - mean).powi(2)).sum::<f64>().sqrt() / count;
        quantile.min((mean - 2.0 * standard_error) / OPERON_SHARE).max(0.0)
    }

    /// `residuals` are by gene: what the held TFs leave.
    pub fn counts<'a>(
        &mut self,
        pattern: &Pattern,
        genes: Rows,
        residuals: &(dyn Fn(usize) -> &'a [f64] + Sync),
        constants: &Constants,
    ) -> Counts {
        let mut counts = Counts::whole(pattern);
        let most = self.most_correlation(residuals, constants);
        if most == 0.0 {
            return counts;
        }
        let edge_sets = self.edge_sets.get_or_insert_with(|| {
            let sets = if self.are_guessed { joined(pattern, genes) } else { self.classes.clone() };
            let by_tf = |set: &Vec<usize>| {
                let edges = set.iter().flat_map(|&gene| pattern.edges(gene));
                grouped(edges.map(|edge| (pattern.edge_tfs()[edge], edge))).into_values()
            };
            sets.iter().flat_map(by_tf).filter(|edges| edges.len() > 1).collect()
        });
        for edges in edge_sets {
            let rows = Vec::from_iter(edges.iter().map(|&edge| genes.row(pattern.ends()[edge][0] as usize)));
            let mates = constants.longest_operon.min(edges.len() as f64) - 1.0;
            for (&edge, sum) in edges.iter().zip(correlation_sums(&rows)) {
                let count = |sum: f64| 1.0 / (1.0 + sum.clamp(0.0, most * mates));
                counts.as_evidence[edge] = count(sum);
                counts.in_fit[edge] = count(sum * mates / (edges.len() - 1) as f64);
            }
        }
        counts
    }
}
