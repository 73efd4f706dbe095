//! Whether each TF's own gene is expressed.

use fepflow_model::numeric::median;
use ndarray::{ArcArray2, ArrayView1};

use super::matching::Names;
use crate::messages::Study;

/// On the log₂ scale of counts per million or TPM, a gene that never exceeds this is usually taken to be off.
const EXPRESSED: f64 = 1.0;
/// A table with fewer of the network's genes than this is a panel, which lacks most genes whether they are expressed or not.
const GENOME_WIDE: usize = 1000;

/// Tells silent genes from expressed ones in a table.
pub struct Silence {
    /// Changes from a control centre on 0, and say nothing of how much mRNA there is.
    are_changes: bool,
    /// The values are logs of amounts, and not of ratios.
    is_absolute: bool,
}

impl Silence {
    pub fn new(expression: &ArcArray2<f64>, are_changes: bool) -> Self {
        let highest = |gene: ArrayView1<f64>| gene.iter().copied().filter(|y| !y.is_nan()).reduce(f64::max);
        let negative = expression.iter().filter(|&&y| y < 0.0).count();
        let is_high = median(expression.rows().into_iter().filter_map(highest)) > Some(EXPRESSED);
        Self { are_changes, is_absolute: !are_changes && is_high && 4 * negative < expression.len() }
    }

    pub fn is_silent(&self, mrna: ArrayView1<f64>) -> bool {
        let mut measured = mrna.iter().filter(|y| !y.is_nan());
        if self.is_absolute {
            measured.all(|&y| y < EXPRESSED)
        } else {
            !self.are_changes && measured.all(|&y| y == 0.0)
        }
    }
}

/// By TF: its gene is silent, or absent from the table. None is unless the table is genome-wide and has most TFs' genes.
pub fn unexpressed(study: &Study) -> Vec<bool> {
    let names = Names::new(&study.genes);
    let genes = Vec::from_iter(study.tf_ids().iter().map(|tf| names.find(tf)));
    if study.genes.len() < GENOME_WIDE || 2 * genes.iter().flatten().count() <= genes.len() {
        return vec![false; genes.len()];
    }
    let silence = Silence::new(&study.expression, study.changes);
    let of_tf = |(tf, gene): (&String, Option<usize>)| match gene {
        Some(gene) => silence.is_silent(study.expression.row(gene)),
        None => study.absent_genes.binary_search(tf).is_ok(),
    };
    study.tf_ids().iter().zip(genes).map(of_tf).collect()
}

/// By TF: the factor on its prior odds. A table of changes has often lost genes on its way, so there it counts for half in
/// the logarithm.
pub fn prior_factors(study: &Study, unexpressed: f64) -> Vec<f64> {
    let unexpressed = if study.changes { unexpressed.sqrt() } else { unexpressed };
    (0..study.tfs.len())
        .map(|tf| if study.unexpressed.get(tf) == Some(&true) { unexpressed } else { 1.0 })
        .collect()
}
