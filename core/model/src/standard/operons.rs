//! Genes that may share their noise, and what each then counts for.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Constants;
use crate::Pattern;
use crate::numeric::rows::Rows;
use crate::numeric::simd::dot;

/// Groups of two genes or more.
#[derive(Debug, Clone)]
pub struct Operons(Vec<Vec<usize>>);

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

impl Operons {
    /// Genes with the same label are one operon.
    pub fn new(labels: &[i64]) -> Self {
        let mut groups = BTreeMap::<i64, Vec<usize>>::new();
        labels.iter().enumerate().for_each(|(gene, &label)| groups.entry(label).or_default().push(gene));
        Self(groups.into_values().filter(|genes| genes.len() > 1).collect())
    }

    /// In each group, the mean correlation of two of its rows, which `fill` gives by gene. A negative one counts as 0.
    fn correlations(&self, length: usize, fill: &(dyn Fn(usize, &mut [f64]) + Sync)) -> Vec<f64> {
        let of_group = |genes: &Vec<usize>| {
            let [mut sum, mut own] = [(); 2].map(|()| vec![0.0; length]);
            let mut count = 0.0;
            for &gene in genes {
                fill(gene, &mut own);
                let square = Rows::new(&own, length).square(0);
                if square > 0.0 {
                    Rows::new(&own, length).add(&[0], 1.0 / square.sqrt(), &[1.0], &mut sum);
                    count += 1.0;
                }
            }
            if count > 1.0 {
                ((dot(&sum, &sum) - count) / (count * (count - 1.0))).clamp(0.0, 1.0)
            } else {
                0.0
            }
        };
        self.0.par_iter().with_min_len(32).map(of_group).collect()
    }

    /// By gene, the share of an independent gene that it counts for: 1 / (1 + (n − 1) r) in a group of n that correlate at r.
    ///
    /// A TF's own targets correlate because it acts. So a group's r is taken for noise only as far as other groups stay
    /// correlated in their `residuals`.
    pub(crate) fn counts(
        &self,
        genes: Rows,
        gene_count: usize,
        residuals: &(dyn Fn(usize, &mut [f64]) + Sync),
        constants: &Constants,
    ) -> Vec<f64> {
        let mut left = self.correlations(genes.length(), residuals);
        left.sort_by(f64::total_cmp);
        let quantile = (constants.operon_quantile * left.len().saturating_sub(1) as f64) as usize;
        let most = left.get(quantile).copied().unwrap_or(0.0);
        let correlations =
            self.correlations(genes.length(), &|gene, own| own.copy_from_slice(genes.row(gene)));
        self.counts_at(
            gene_count,
            correlations.into_iter().map(|correlation| correlation.min(most)),
            constants,
        )
    }

    /// The same with one r for all groups, from a few sets of scores by gene, each with the mean 0. NaN is no score.
    pub(crate) fn pooled_counts(&self, scores: &[&[f64]], constants: &Constants) -> Vec<f64> {
        let [mut products, mut squares] = [0.0; 2];
        for (scores, group) in
            scores.iter().flat_map(|scores| self.0.iter().map(move |group| (scores, group)))
        {
            let own = group.iter().map(|&gene| scores[gene]).filter(|score| !score.is_nan());
            let [count, sum, square] =
                own.fold([0.0; 3], |[n, sum, square], x| [n + 1.0, sum + x, square + x * x]);
            if count > 1.0 {
                products += (sum * sum - square) / (count * (count - 1.0));
                squares += square / count;
            }
        }
        let correlation = if products > 0.0 { products / squares } else { 0.0 };
        self.counts_at(scores[0].len(), std::iter::repeat(correlation), constants)
    }

    fn counts_at(
        &self,
        genes: usize,
        correlations: impl Iterator<Item = f64>,
        constants: &Constants,
    ) -> Vec<f64> {
        let mut counts = vec![1.0; genes];
        for (group, correlation) in self.0.iter().zip(correlations) {
            let size = constants.longest_operon.min(group.len() as f64);
            group.iter().for_each(|&gene| counts[gene] = 1.0 / (1.0 + (size - 1.0) * correlation));
        }
        counts
    }
}
