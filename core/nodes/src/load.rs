//! The loaders.

mod id_map;
mod network;
mod samples;
mod study;
mod table;

use std::path::PathBuf;

use fepflow_base::Result;
use fepflow_engine::{Call, NodeSpec};
use schemars::JsonSchema;
use serde::Deserialize;

pub use id_map::id_map_of;
pub use network::edges_of;
pub use samples::samples_of;
pub use table::Table;

pub fn specs() -> Vec<NodeSpec> {
    [network::spec(), samples::spec(), id_map::spec()]
        .into_iter()
        .chain(table::specs())
        .chain(study::specs())
        .collect()
}

/// A file to read.
#[derive(Debug, Deserialize, JsonSchema)]
#[schemars(extend("format" = "path"))]
pub struct InputFile(#[schemars(with = "String")] pub PathBuf);

/// Runs a reader, and passes on what it guessed even if it then fails.
fn noting<T>(call: &mut Call, read: impl FnOnce(&mut Vec<String>) -> Result<T>) -> Result<T> {
    let mut notes = Vec::new();
    let result = read(&mut notes);
    notes.into_iter().for_each(|note| call.note(note));
    result
}
