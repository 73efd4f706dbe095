use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec};
use schemars::JsonSchema;
use serde::Deserialize;

use super::written;
use crate::kinds::{FILES, RESULT};

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<ExportReport>("export.report", FILES).needs(&[RESULT])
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
    fn run(&self, call: &mut Call) -> Result<Message> {
        let (page, path) = (crate::report::render(&*call.input(RESULT)?)?, call.stage(&self.file)?);
        std::fs::write(&path, page).map(|()| written()).map_err(|cause| Error::writing(&path, cause))
    }
}
