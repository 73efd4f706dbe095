//! The sparsity pattern of C: which TFs regulate which genes.

use std::ops::Range;
use std::sync::OnceLock;

use sprs::{CsMat, TriMat};

use crate::{Error, Result};

/// An edge with less than this share of a plain edge's odds is doubtful, as DoRothEA's D and E are. It counts in signatures
/// and in C, but not for profiles or operons.
const DOUBTFUL: f64 = 1.0 / 6.0;

/// The odds of a usual working edge: the mean over the edges, each counting by its own odds.
pub(crate) fn usual_odds(odds: &[f64]) -> f64 {
    odds.iter().map(|of_edge| of_edge * of_edge).sum::<f64>() / odds.iter().sum::<f64>()
}

/// One regulation. Its sign is 1, −1, or 0 when unknown.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    pub gene: usize,
    pub tf: usize,
    pub sign: i8,
}

/// The network, indexed by gene, by TF and by pair of TFs.
///
/// Edges are numbered by gene and then TF. A gene with k regulators owns a row-major
/// k × k *block* in arrays that hold a matrix for each gene.
#[derive(Debug, Clone)]
pub struct Pattern {
    /// Genes by TFs, holding signs.
    by_gene: CsMat<i8>,
    /// TFs by genes, holding edge numbers.
    by_tf: CsMat<usize>,
    edge_starts: Vec<usize>,
    /// Each edge's gene and TF.
    ends: Vec<[u32; 2]>,
    block_starts: Vec<usize>,
    /// By edge: its odds of working over those of a usual edge, and the probability that it can work. Both are 1 in a plain
    /// network.
    odds: Vec<f64>,
    beliefs: Vec<f64>,
    least_firm_odds: f64,
    /// TFs by TFs, holding the number of shared targets. Its entries are the *pairs*. This and the rest are made on first use.
    overlap: OnceLock<CsMat<u32>>,
    /// The pair that each cell of a block belongs to.
    cell_pairs: OnceLock<Vec<u32>>,
    /// Each colour's TFs, and each TF's colour.
    colouring: OnceLock<Colouring>,
}

/// TFs of one colour share no target.
#[derive(Debug, Clone)]
struct Colouring {
    /// The TFs of each colour.
    colours: Vec<Vec<usize>>,
    /// By TF.
    colour_of: Vec<usize>,
}

impl Pattern {
    /// Indexes edges, which must be sorted by gene and then TF, with none repeated.
    pub fn new(genes: usize, tfs: usize, edges: &[Edge]) -> Result<Self> {
        let sorted = edges.windows(2).all(|pair| (pair[0].gene, pair[0].tf) < (pair[1].gene, pair[1].tf));
        if !sorted || edges.iter().any(|edge| edge.gene >= genes || edge.tf >= tfs) {
            return Err(Error::Shape("edges must be in range, distinct, and sorted by gene and then TF"));
        }
        let mut signs = TriMat::new((genes, tfs));
        let mut numbers = TriMat::new((tfs, genes));
        for (number, edge) in edges.iter().enumerate() {
            signs.add_triplet(edge.gene, edge.tf, edge.sign);
            numbers.add_triplet(edge.tf, edge.gene, number);
        }
        let (by_gene, by_tf): (CsMat<i8>, CsMat<usize>) = (signs.to_csr(), numbers.to_csr());
        let edge_starts = by_gene.proper_indptr().to_vec();
        let mut block_starts = vec![0];
        for pair in edge_starts.windows(2) {
            block_starts.push(block_starts[block_starts.len() - 1] + (pair[1] - pair[0]).pow(2));
        }
        Ok(Self {
            by_gene,
            by_tf,
            edge_starts,
            ends: edges.iter().map(|edge| [edge.gene as u32, edge.tf as u32]).collect(),
            block_starts,
            odds: vec![1.0; edges.len()],
            beliefs: vec![1.0; edges.len()],
            least_firm_odds: 0.0,
            overlap: OnceLock::new(),
            cell_pairs: OnceLock::new(),
            colouring: OnceLock::new(),
        })
    }

    /// Gives each edge its own odds of working, which are 1 for a plain one. See equation 35 of docs/model.md.
    #[doc(hidden)]
    pub fn with_odds(self, odds: Vec<f64>) -> Self {
        let usual = usual_odds(&odds);
        self.with_odds_over(odds, usual)
    }

    pub(crate) fn with_odds_over(self, odds: Vec<f64>, usual: f64) -> Self {
        let best = odds.iter().copied().fold(0.0, f64::max);
        let share = |odds: f64| odds / (usual + odds);
        Self {
            beliefs: odds.iter().map(|&odds| share(odds) / share(best)).collect(),
            least_firm_odds: DOUBTFUL * best.min(1.0) / usual,
            odds: odds.iter().map(|odds| odds / usual).collect(),
            ..self
        }
    }

    /// By edge: its odds of working, over those of a usual edge.
    #[inline]
    pub(crate) fn odds(&self) -> &[f64] {
        &self.odds
    }

    /// By edge: the probability that it can work. It then does with its TF's probability ρ.
    #[doc(hidden)]
    #[inline]
    pub fn beliefs(&self) -> &[f64] {
        &self.beliefs
    }

    /// Such an edge is no evidence of a profile, or of an operon. Targets that rest on a motif or on one ChIP-seq are no
    /// arbitrary genes: they share their promoters' make-up, and so follow clusters that are no TF's.
    #[inline]
    pub(crate) fn is_doubtful(&self, edge: usize) -> bool {
        self.odds[edge] < self.least_firm_odds
    }

    /// The expected number of a TF's edges that can work.
    pub(crate) fn believed_count(&self, tf: usize) -> f64 {
        self.targets(tf).map(|(_, edge)| self.beliefs[edge]).sum()
    }

    #[inline]
    fn overlap(&self) -> &CsMat<u32> {
        self.overlap.get_or_init(|| &self.by_tf.map(|_| 1u32) * &self.by_gene.map(|_| 1u32))
    }

    fn find_cell_pairs(&self) -> Vec<u32> {
        let mut cell_pairs = vec![0; self.cell_count()];
        let mut pair_of = vec![0; self.tf_count()];
        for tf in 0..self.tf_count() {
            for (pair, other) in self.pairs(tf) {
                pair_of[other] = pair as u32;
            }
            for (gene, edge) in self.targets(tf) {
                for (cell, &other) in self.block_row(gene, edge).zip(self.regulators(gene)) {
                    cell_pairs[cell] = pair_of[other];
                }
            }
        }
        cell_pairs
    }

    /// Greedy colouring, with the TFs of most targets first.
    fn colour(&self) -> Colouring {
        let mut order: Vec<usize> = (0..self.tf_count()).collect();
        order.sort_by_key(|&tf| std::cmp::Reverse(self.target_count(tf)));
        let mut colour_of = vec![usize::MAX; self.tf_count()];
        let mut colours: Vec<Vec<usize>> = Vec::new();
        // By gene: the colours of its regulators so far.
        let mut around = vec![Vec::<usize>::new(); self.gene_count()];
        for tf in order {
            let mut taken = vec![false; colours.len() + 1];
            for &gene in self.target_genes(tf) {
                around[gene].iter().for_each(|&colour| taken[colour] = true);
            }
            colour_of[tf] = taken.iter().take_while(|&&taken| taken).count();
            colours.resize(colours.len().max(colour_of[tf] + 1), Vec::new());
            colours[colour_of[tf]].push(tf);
            self.target_genes(tf).iter().for_each(|&gene| around[gene].push(colour_of[tf]));
        }
        Colouring { colours, colour_of }
    }

    pub fn gene_count(&self) -> usize {
        self.by_gene.rows()
    }

    pub fn tf_count(&self) -> usize {
        self.by_gene.cols()
    }

    pub fn edge_count(&self) -> usize {
        self.by_gene.nnz()
    }

    /// The number of cells in all the genes' blocks.
    pub fn cell_count(&self) -> usize {
        self.block_starts[self.gene_count()]
    }

    /// The sign of each edge.
    pub fn signs(&self) -> &[i8] {
        self.by_gene.data()
    }

    /// The TF of each edge.
    #[inline]
    pub fn edge_tfs(&self) -> &[usize] {
        self.by_gene.indices()
    }

    #[inline]
    pub fn edges(&self, gene: usize) -> Range<usize> {
        self.edge_starts[gene]..self.edge_starts[gene + 1]
    }

    #[inline]
    pub fn regulators(&self, gene: usize) -> &[usize] {
        &self.by_gene.indices()[self.edges(gene)]
    }

    #[inline]
    pub fn block(&self, gene: usize) -> Range<usize> {
        self.block_starts[gene]..self.block_starts[gene + 1]
    }

    /// The row of a gene's block that belongs to one of its edges.
    #[inline]
    pub fn block_row(&self, gene: usize, edge: usize) -> Range<usize> {
        let edges = self.edges(gene);
        let start = self.block_starts[gene] + (edge - edges.start) * edges.len();
        start..start + edges.len()
    }

    /// A TF's targets, as (gene, edge).
    #[inline]
    pub fn targets(&self, tf: usize) -> impl Iterator<Item = (usize, usize)> + Clone + '_ {
        let range = self.by_tf.indptr().outer_inds_sz(tf);
        self.by_tf.indices()[range.clone()].iter().copied().zip(self.by_tf.data()[range].iter().copied())
    }

    #[inline]
    pub(crate) fn target_genes(&self, tf: usize) -> &[usize] {
        &self.by_tf.indices()[self.by_tf.indptr().outer_inds_sz(tf)]
    }

    pub fn target_count(&self, tf: usize) -> usize {
        self.by_tf.indptr().nnz_in_outer_sz(tf)
    }

    /// The other TFs that share a target with this one, and how many they share.
    pub fn neighbours(&self, tf: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        let others = self.pairs(tf).filter(move |&(_, other)| other != tf);
        others.map(|(pair, other)| (other, self.overlap().data()[pair] as usize))
    }

    /// Scales each TF's values, which are by edge, to length 1. If they are all 0 they become equal.
    pub(crate) fn normalise_regulons(&self, values: &mut [f64]) {
        for tf in 0..self.tf_count() {
            let length = self.targets(tf).map(|(_, edge)| values[edge].powi(2)).sum::<f64>().sqrt();
            let equal = (self.target_count(tf) as f64).powf(-0.5);
            for (_, edge) in self.targets(tf) {
                values[edge] = if length > 0.0 { values[edge] / length } else { equal };
            }
        }
    }

    /// Groups of TFs that share no target, whose chains can be updated at once.
    pub fn colours(&self) -> &[Vec<usize>] {
        &self.colouring.get_or_init(|| self.colour()).colours
    }

    #[inline]
    pub(crate) fn colour_of(&self, tf: usize) -> usize {
        self.colouring.get_or_init(|| self.colour()).colour_of[tf]
    }

    /// The pairs that begin with this TF, itself included, as (pair, other TF).
    #[inline]
    pub(crate) fn pairs(&self, tf: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        let overlap = self.overlap();
        overlap.indptr().outer_inds_sz(tf).map(|pair| (pair, overlap.indices()[pair]))
    }

    pub(crate) fn pair(&self, first: usize, second: usize) -> Option<usize> {
        let known = first.max(second) < self.tf_count();
        known.then(|| self.overlap().nnz_index(first, second)).flatten().map(|index| index.0)
    }

    pub(crate) fn pair_starts(&self) -> std::borrow::Cow<'_, [usize]> {
        self.overlap().proper_indptr()
    }

    pub(crate) fn pair_count(&self) -> usize {
        self.overlap().nnz()
    }

    pub(crate) fn cell_pairs(&self) -> &[u32] {
        self.cell_pairs.get_or_init(|| self.find_cell_pairs())
    }

    pub(crate) fn ends(&self) -> &[[u32; 2]] {
        &self.ends
    }

    pub(crate) fn edge_starts(&self) -> &[usize] {
        &self.edge_starts
    }

    pub(crate) fn block_starts(&self) -> &[usize] {
        &self.block_starts
    }
}
