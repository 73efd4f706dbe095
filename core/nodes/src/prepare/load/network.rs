use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::network;
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::{InputFile, noting};
use crate::messages::Network;
use crate::messages::columns::{ALIASES, with_columns};

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<LoadNetwork>("load.network", Network::KIND)
}

/// Reads a network: a decoupler table, a RegulonDB dump, a DREM list, a grid, GMT or ARACNe's lists.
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
        let (edges, aliases) =
            noting(call, |notes| network::read_with_aliases(&self.path.0, &self.options, notes))?;
        Ok(with_columns(
            Network::new(self.path.0.display().to_string(), &edges).into(),
            ALIASES,
            "edge",
            &aliases,
        ))
    }
}
