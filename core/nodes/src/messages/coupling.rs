use fepflow_base::slot::Reals;
use fepflow_engine::Watch;
use fepflow_model::paper::coupled;
use ndarray::{ArcArray2, Array2};

use super::declare::kind;

kind! {
    /// Noise that is correlated between genes: the inverse P of its correlation matrix.
    Coupling = "coupling", axes Follows, order 8 {
        /// the genes of each pair, in order
        pair_genes[gene_pair, end = 2]: ArcArray2<i64>;
        /// P for each pair
        off_diagonal[gene_pair]: Reals;
        /// P for each gene
        diagonal[gene]: Reals => within(f64::MIN_POSITIVE, f64::MAX);
        /// ln det P
        log_det: f64;
        /// that of two genes in one group
        correlation: f64 => watched(Watch::Relative);
    }
}

impl Coupling {
    pub fn new(coupling: coupled::Coupling) -> Self {
        Self {
            pair_genes: Array2::from(coupling.pairs).mapv(|gene| gene as i64).into(),
            off_diagonal: coupling.off_diagonal.into(),
            diagonal: coupling.diagonal.into(),
            log_det: coupling.log_det,
            correlation: coupling.correlation,
        }
    }

    pub fn matrix(&self) -> coupled::Coupling {
        coupled::Coupling {
            pairs: self
                .pair_genes
                .rows()
                .into_iter()
                .map(|pair| [pair[0] as usize, pair[1] as usize])
                .collect(),
            diagonal: self.diagonal.to_vec(),
            off_diagonal: self.off_diagonal.to_vec(),
            log_det: self.log_det,
            correlation: self.correlation,
        }
    }
}
