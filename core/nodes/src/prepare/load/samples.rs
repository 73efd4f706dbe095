use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::samples;
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::{InputFile, noting};
use crate::messages::Sheet;
use crate::messages::columns::{DESCRIBED, with_columns};

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<LoadSamples>("load.samples", Sheet::KIND)
}

/// Reads a sample sheet: `sample`, and optionally `time`, `series` and any other columns.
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
        let (sheet, columns) =
            noting(call, |notes| samples::read_with_columns(&self.path.0, &self.options, notes))?;
        Ok(with_columns(Sheet::new(sheet).into(), DESCRIBED, "sample", &columns))
    }
}
