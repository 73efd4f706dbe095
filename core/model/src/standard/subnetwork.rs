//! The edges that take part in the fit, which are often few, and the genes' regressions on them.

use std::ops::Range;

use ndarray::Array2;
use rayon::prelude::*;

use crate::Pattern;
use crate::numeric::lanes::{Lanes, Symmetric};
use crate::numeric::rows::Rows;
use crate::numeric::simd::LANES;

/// Some of the edges, in their usual order.
#[derive(Debug, Clone)]
pub(super) struct Subnetwork {
    pub edges: Vec<usize>,
    starts: Vec<usize>,
}

impl Subnetwork {
    /// `is_kept` is by edge.
    pub fn new(pattern: &Pattern, is_kept: impl Iterator<Item = bool>) -> Self {
        let mut edges = vec![0; pattern.edge_count()];
        let mut kept_before = vec![0u32; pattern.edge_count() + 1];
        let mut count = 0;
        for ((edge, is_kept), kept_after) in is_kept.enumerate().zip(&mut kept_before[1..]) {
            // A branch here could not be predicted.
            edges[count] = edge;
            count += usize::from(is_kept);
            *kept_after = count as u32;
        }
        edges.truncate(count);
        Self { edges, starts: pattern.edge_starts().iter().map(|&edge| kept_before[edge] as usize).collect() }
    }

    /// The edges of these TFs.
    pub fn of_tfs(pattern: &Pattern, is_kept: &[bool]) -> Self {
        Self::new(pattern, pattern.edge_tfs().iter().map(|&tf| is_kept[tf]))
    }

    /// Where a gene's edges lie among `edges`.
    #[inline(always)]
    pub fn places(&self, gene: usize) -> Range<usize> {
        self.starts[gene]..self.starts[gene + 1]
    }

    #[inline(always)]
    pub fn of_gene(&self, gene: usize) -> &[usize] {
        &self.edges[self.places(gene)]
    }

    /// Of values by edge, those of its own edges.
    pub fn pick<T: Copy>(&self, by_edge: &[T]) -> Vec<T> {
        self.edges.iter().map(|&edge| by_edge[edge]).collect()
    }
}

/// The profiles on which each gene is regressed.
pub(super) struct Regressors<'a> {
    pub network: Subnetwork,
    pub profiles: Rows<'a>,
    /// By edge of the subnetwork: its row of the profiles.
    rows: Vec<usize>,
    /// The lower triangle of the profiles' Gram matrix, if the genes need more products than it has.
    table: Option<Vec<Vec<f64>>>,
}

/// A Aᵀ and A y for a gene in each lane. One with fewer edges than the others has zeros in the rest.
pub(super) struct NormalEquations {
    pub gram: Symmetric,
    pub cross: Vec<Lanes>,
}

impl<'a> Regressors<'a> {
    /// `of_edges` gives each edge's row of `profiles`.
    pub fn new(network: Subnetwork, profiles: &'a Array2<f64>, of_edges: &[usize]) -> Self {
        let needed: usize = network.starts.windows(2).map(|ends| (ends[1] - ends[0]).pow(2)).sum();
        let all = Vec::from_iter(0..profiles.nrows());
        let profiles = Rows::of(profiles);
        let of_row = |&row: &usize| {
            let mut products = vec![0.0; row + 1];
            profiles.dots(&all[..=row], profiles.row(row), &mut products);
            products
        };
        let table =
            (all.len().pow(2) < needed).then(|| all.par_iter().with_min_len(32).map(of_row).collect());
        Self { rows: network.pick(of_edges), network, profiles, table }
    }

    #[inline(always)]
    pub fn rows(&self, gene: usize) -> &[usize] {
        &self.rows[self.network.places(gene)]
    }

    /// The products of the last of these profiles with each of them.
    #[inline(always)]
    pub fn products(&self, rows: &[usize], out: &mut [f64]) {
        let last = rows[rows.len() - 1];
        let Some(table) = &self.table else { return self.profiles.dots(rows, self.profiles.row(last), out) };
        for (out, &row) in out.iter_mut().zip(rows) {
            *out = table[row.max(last)][row.min(last)];
        }
    }

    /// Does `work` for the genes that have edges, [`LANES`] at a time, and gives each with its result. Those that go together
    /// have about as many edges.
    pub fn solve<T: Send>(
        &self,
        genes: Rows,
        work: impl Fn(&[usize], NormalEquations) -> T + Sync,
    ) -> Vec<(Vec<usize>, T)> {
        let size = |gene: &usize| self.network.places(*gene).len();
        let mut order = Vec::from_iter((0..self.network.starts.len() - 1).filter(|gene| size(gene) > 0));
        order.sort_by_cached_key(|gene| std::cmp::Reverse(size(gene) as u32));
        let batches = order.par_chunks(LANES).with_max_len(4);
        batches.map(|batch| (batch.to_vec(), work(batch, self.equations(batch, genes)))).collect()
    }

    /// The first gene has the most edges.
    fn equations(&self, batch: &[usize], genes: Rows) -> NormalEquations {
        let size = self.rows(batch[0]).len();
        let mut equations = NormalEquations { gram: Symmetric::zeros(size), cross: vec![[0.0; LANES]; size] };
        let mut products = vec![0.0; size];
        for (lane, &gene) in batch.iter().enumerate().take(LANES) {
            let rows = self.rows(gene);
            self.profiles.dots(rows, genes.row(gene), &mut products);
            equations
                .cross
                .iter_mut()
                .zip(&products[..rows.len()])
                .for_each(|(cell, product)| cell[lane] = *product);
            for i in 0..rows.len() {
                self.products(&rows[..=i], &mut products);
                equations
                    .gram
                    .row_mut(i)
                    .iter_mut()
                    .zip(&products)
                    .for_each(|(cell, product)| cell[lane] = *product);
            }
        }
        equations
    }
}
