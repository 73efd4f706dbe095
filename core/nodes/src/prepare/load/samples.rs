use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::samples;
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::{InputFile, noting};
use crate::messages::Sheet;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<LoadSamples>("load.samples", Sheet::KIND)
}

/// Reads a sample sheet: `sample`, and optionally `time` and `series`.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct LoadSamples {
    /// The file.
    path: InputFile,
    #[serde(flatten)]
    options: samples::Options,
}

impl Node for LoadSamples {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let sheet = noting(call, |notes| samples::read(&self.path.0, &self.options, notes))?;
        Ok(Sheet::new(sheet).into())
    }
}
