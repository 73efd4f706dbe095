//! What each target counts for, where genes of one operon repeat each other: equation 20 of docs/model.md.

use rand::Rng;
use rayon::prelude::*;

use crate::Pattern;
use crate::numeric::random_stream;
use crate::numeric::rows::Rows;
use crate::numeric::simd::{add_scaled, dot};
use crate::standard::Constants;

/// The genes that may be of one operon with each gene.
pub(super) struct OperonMates {
    /// Sets of two genes or more that have one label, or else the very same regulators.
    classes: Vec<Vec<usize>>,
    /// Sets of genes that have the same regulators once at most one edge of each is set aside.
    near_classes: Vec<Vec<NearMember>>,
}

#[derive(Debug, Clone, Copy)]
struct NearMember {
    gene: usize,
    set_aside: Option<usize>,
}

/// Some possible mates of a gene.
#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    number: f64,
    /// The sum of their correlations with it.
    correlation: f64,
}

impl Tally {
    fn plus(self, sign: f64, other: Self) -> Self {
        Self {
            number: self.number + sign * other.number,
            correlation: (self.correlation + sign * other.correlation).max(0.0),
        }
    }
}

/// The items of each key that has more than one.
fn sharing_a_key<T: Copy>(mut items: Vec<(u64, T)>) -> Vec<Vec<T>> {
    items.sort_by_key(|&(key, _)| key);
    let sets = items.chunk_by(|a, b| a.0 == b.0).filter(|set| set.len() > 1);
    sets.map(|set| set.iter().map(|&(_, item)| item).collect()).collect()
}

/// For each of some rows: the others, with the sum of their correlations with it.
fn tallies<'a>(rows: impl Iterator<Item = &'a [f64]>) -> Vec<Tally> {
    let rows = Vec::from_iter(rows.map(|row| (row, dot(row, row).sqrt())));
    let mut sum = vec![0.0; rows[0].0.len()];
    rows.iter().filter(|(_, length)| *length > 0.0).for_each(|(row, length)| add_scaled(&mut sum, 1.0 / length, row));
    let of_row = |&(row, length): &(&[f64], f64)| Tally {
        number: rows.len() as f64 - 1.0,
        correlation: if length > 0.0 { dot(row, &sum) / length - 1.0 } else { 0.0 },
    };
    rows.iter().map(of_row).collect()
}

impl OperonMates {
    /// Genes with the same label are one operon.
    pub fn given(labels: &[i64]) -> Self {
        let classes = sharing_a_key(labels.iter().map(|&label| label as u64).zip(0..).collect());
        Self { classes, near_classes: Vec::new() }
    }

    /// Genes whose regulators differ in at most one of each.
    pub fn guessed(pattern: &Pattern) -> Self {
        // A set of TFs is known by the sum of their random keys.
        let mut rng = random_stream(0, 0);
        let tf_keys = Vec::from_iter((0..pattern.tf_count()).map(|_| rng.random::<u64>()));
        let mut keyed = Vec::new();
        let mut near_keyed = Vec::new();
        for gene in 0..pattern.gene_count() {
            let regulators = pattern.regulators(gene);
            let key = regulators.iter().fold(0u64, |key, &tf| key.wrapping_add(tf_keys[tf]));
            keyed.push((key, gene));
            near_keyed.push((key, NearMember { gene, set_aside: None }));
            for (edge, &tf) in pattern.edges(gene).zip(regulators).filter(|_| regulators.len() > 1) {
                near_keyed.push((key.wrapping_sub(tf_keys[tf]), NearMember { gene, set_aside: Some(edge) }));
            }
        }
        Self { classes: sharing_a_key(keyed), near_classes: sharing_a_key(near_keyed) }
    }

    /// The most that two genes correlate for being of one operon.
    ///
    /// A TF's targets also correlate because it acts, so this is read from the classes' residuals. It is a high quantile of
    /// theirs. Chance alone makes that large in a small study, so it is at most twice their mean, which chance leaves at 0.
    fn most_correlation<'a>(&self, residuals: &(dyn Fn(usize) -> &'a [f64] + Sync), constants: &Constants) -> f64 {
        let of_class = |genes: &Vec<usize>| {
            let tallies = tallies(genes.iter().map(|&gene| residuals(gene)));
            tallies.iter().map(|tally| tally.correlation / tally.number).sum::<f64>() / genes.len() as f64
        };
        let mut correlations: Vec<f64> = self.classes.par_iter().with_min_len(32).map(of_class).collect();
        correlations.sort_by(f64::total_cmp);
        let place = (constants.operon_quantile * correlations.len().saturating_sub(1) as f64) as usize;
        let Some(quantile) = correlations.get(place) else { return 0.0 };
        let mean = correlations.iter().sum::<f64>() / correlations.len() as f64;
        quantile.min(2.0 * mean).max(0.0)
    }

    /// By edge: 1 / (1 + Σ r), over the gene's possible mates among the targets of that edge's TF.
    pub fn counts<'a>(
        &self,
        pattern: &Pattern,
        genes: Rows,
        residuals: &(dyn Fn(usize) -> &'a [f64] + Sync),
        constants: &Constants,
    ) -> Vec<f64> {
        let most = self.most_correlation(residuals, constants);
        let mut in_class = vec![Tally::default(); pattern.gene_count()];
        for class in &self.classes {
            let tallies = tallies(class.iter().map(|&gene| genes.row(gene)));
            class.iter().zip(tallies).for_each(|(&gene, tally)| in_class[gene] = tally);
        }
        let mut by_gene = Vec::from_iter(in_class.iter().map(|&tally| Tally::default().plus(1.0, tally)));
        // By edge: the mates that lack its TF.
        let mut lacking = vec![Tally::default(); pattern.edge_count()];
        let of_set = |set: &Vec<NearMember>| tallies(set.iter().map(|member| genes.row(member.gene)));
        let near: Vec<Vec<Tally>> = self.near_classes.par_iter().with_min_len(32).map(of_set).collect();
        for (member, tally) in self.near_classes.iter().flatten().zip(near.into_iter().flatten()) {
            // A gene's whole class is in each of its near classes.
            let others = tally.plus(-1.0, in_class[member.gene]);
            by_gene[member.gene] = by_gene[member.gene].plus(1.0, others);
            member.set_aside.into_iter().for_each(|edge| lacking[edge] = others);
        }
        let of_edge = |(&[gene, _], lacking): (&[u32; 2], Tally)| {
            let Tally { number, correlation } = by_gene[gene as usize].plus(-1.0, lacking);
            1.0 / (1.0 + correlation.min(most * number.min(constants.longest_operon - 1.0)))
        };
        pattern.ends().iter().zip(lacking).map(of_edge).collect()
    }
}
