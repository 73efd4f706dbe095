use fepflow_base::slot::{Integers, Texts};
use fepflow_formats::network::Regulation;

use super::declare::kind;

kind! {
    /// Edges by id, as a file had them. Other ids of their targets go with them, as `alias/NAME`.
    Network = "network", axes Free {
        /// the file
        source: String;
        /// each edge's TF
        edge_tf[edge]: Texts;
        /// its target
        edge_gene[edge]: Texts;
        /// 1, -1, or 0 if unknown
        edge_sign[edge]: Integers;
    }
}

impl Network {
    pub fn new(source: String, edges: &[Regulation]) -> Self {
        Self {
            source,
            edge_tf: edges.iter().map(|edge| edge.tf.clone()).collect(),
            edge_gene: edges.iter().map(|edge| edge.gene.clone()).collect(),
            edge_sign: edges.iter().map(|edge| edge.sign.into()).collect(),
        }
    }

    pub fn edges(&self) -> Vec<Regulation> {
        let edge = |edge: usize| Regulation {
            tf: self.edge_tf[edge].clone(),
            gene: self.edge_gene[edge].clone(),
            sign: self.edge_sign[edge].signum() as i8,
        };
        (0..self.edge_tf.len()).map(edge).collect()
    }
}
