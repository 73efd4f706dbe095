//! What the loaders share.

use std::path::PathBuf;

use fepflow_base::Result;
use fepflow_engine::Call;
use schemars::JsonSchema;
use serde::Deserialize;

/// A file to read.
#[derive(Debug, Deserialize, JsonSchema)]
#[schemars(extend("format" = "path"))]
pub struct InputFile(#[schemars(with = "String")] pub PathBuf);

/// Runs a reader, and passes on what it guessed even if it then fails.
pub fn noting<T>(call: &mut Call, read: impl FnOnce(&mut Vec<String>) -> Result<T>) -> Result<T> {
    let mut notes = Vec::new();
    let result = read(&mut notes);
    notes.into_iter().for_each(|note| call.note(note));
    result
}
