use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_formats::network::{self, Regulation};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{InputFile, noting};
use crate::kinds::NETWORK;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<LoadNetwork>("load.network", NETWORK)
}

/// Reads a network: a decoupler table, a RegulonDB dump, a DREM list or grid, or GMT.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct LoadNetwork {
    /// The file.
    path: InputFile,
    #[serde(flatten)]
    options: network::Options,
}

impl Node for LoadNetwork {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let edges = noting(call, |notes| network::read(&self.path.0, &self.options, notes))?;
        let arrays = Arrays::new()
            .with("source", Array::scalar(self.path.0.display().to_string()))
            .with("edge_tf", Array::vector("edge", edges.iter().map(|edge| edge.tf.clone())))
            .with("edge_gene", Array::vector("edge", edges.iter().map(|edge| edge.gene.clone())))
            .with("edge_sign", Array::vector("edge", edges.iter().map(|edge| i64::from(edge.sign))));
        Ok(Message::new(NETWORK, arrays))
    }
}

pub fn edges_of(message: &Message) -> Result<Vec<Regulation>> {
    let ends = message.slice::<String>("edge_tf")?.iter().zip(message.slice::<String>("edge_gene")?);
    let edge = |((tf, gene), sign): ((&String, &String), &i64)| Regulation {
        tf: tf.clone(),
        gene: gene.clone(),
        sign: sign.signum() as i8,
    };
    Ok(ends.zip(message.slice::<i64>("edge_sign")?).map(edge).collect())
}
