use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::id_map;
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::{InputFile, noting, say_if_cached};
use crate::messages::Ids;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<LoadIdMap>("load.id_map", Ids::KIND)
}

/// Reads a table with the expression's ids in one column and the network's in another, or a GTF or GFF3.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct LoadIdMap {
    /// The file.
    path: InputFile,
    #[serde(flatten)]
    options: id_map::Options,
}

impl Node for LoadIdMap {
    fn run(&self, call: &mut Call) -> Result<Message> {
        say_if_cached(&self.path.0, call);
        let map = noting(call, |notes| id_map::read(&self.path.0, &self.options, notes))?;
        Ok(Ids::new(map).into())
    }
}
