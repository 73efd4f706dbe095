use fepflow_base::in_memory::{self, Contents};
use fepflow_base::{Array, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::h5::Reader;
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::InputFile;
use crate::messages::Exported;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<LoadResult>("load.result", Exported::KIND)
}

/// Reads a whole result, to predict from.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct LoadResult {
    /// The file.
    path: InputFile,
}

impl Node for LoadResult {
    fn run(&self, _: &mut Call) -> Result<Message> {
        let path = &self.path.0;
        let arrays = match in_memory::find(path) {
            Some(Contents::Matrix(arrays)) => arrays,
            _ => Reader::open(path)?.tree(&["trace"])?.flatten(),
        };
        Ok(Message::new(Exported::KIND, arrays.with("file", Array::scalar(path.display().to_string()))))
    }
}
