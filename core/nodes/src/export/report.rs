use std::path::Path;

use fepflow_base::{Arrays, Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Pipeline, Typed};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Exported, Files};

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<ExportReport>("export.report", Files::KIND).takes::<Exported>()
}

/// Writes the report: one HTML file that needs no network.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct ExportReport {
    /// Its name in the output folder.
    file: String,
}

impl Default for ExportReport {
    fn default() -> Self {
        Self { file: "report.html".into() }
    }
}

impl Node for ExportReport {
    fn files(&self, _: &Pipeline) -> Vec<String> {
        vec![self.file.clone()]
    }

    fn run(&self, call: &mut Call) -> Result<Message> {
        let Exported(result) = call.get()?;
        call.write(&self.file, |path| write(&result, path)).map(|()| Files.into())
    }
}

pub(super) fn write(result: &Arrays, path: &Path) -> Result<()> {
    std::fs::write(path, fepflow_report::render(result)?).map_err(|cause| Error::writing(path, cause))
}
