use crate::Pattern;
use crate::numeric::simd::add_scaled;

use super::reading::Sample;

/// The weights x of some TFs, by gene.
pub(super) struct Loadings {
    pub starts: Vec<usize>,
    pub tfs: Vec<u32>,
    pub values: Vec<f64>,
    /// By TF: Σ x.
    pub totals: Vec<f64>,
}

impl Loadings {
    /// `by_edge` is in the pattern's order. The TFs are numbered by their places among `kept`, which are in order.
    pub(super) fn new(pattern: &Pattern, by_edge: &[f64], kept: &[usize], is_measured: &[bool]) -> Self {
        let mut loadings =
            Self { starts: vec![0], tfs: Vec::new(), values: Vec::new(), totals: vec![0.0; kept.len()] };
        for gene in 0..pattern.gene_count() {
            for (edge, tf) in pattern.edges(gene).zip(pattern.regulators(gene)).filter(|_| is_measured[gene])
            {
                let Ok(place) = kept.binary_search(tf) else { continue };
                loadings.tfs.push(place as u32);
                loadings.values.push(by_edge[edge]);
                loadings.totals[place] += by_edge[edge];
            }
            loadings.starts.push(loadings.tfs.len());
        }
        loadings
    }

    pub(super) fn edges(&self, gene: u32) -> std::ops::Range<usize> {
        self.starts[gene as usize]..self.starts[gene as usize + 1]
    }

    /// By TF: Σ x (y − level).
    pub(super) fn sums(&self, sample: &Sample, sums: &mut [f64]) {
        sums.fill(0.0);
        add_scaled(sums, -sample.level, &self.totals);
        for (&gene, value) in sample.genes.iter().zip(&sample.values) {
            let edges = self.edges(gene);
            self.tfs[edges.clone()]
                .iter()
                .zip(&self.values[edges])
                .for_each(|(&tf, x)| sums[tf as usize] += x * value);
        }
    }
}
