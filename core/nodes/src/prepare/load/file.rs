//! What the loaders share.

use std::path::PathBuf;

use fepflow_base::{Error, Result};
use fepflow_engine::Call;
use fepflow_formats::remarks::as_warning;
use schemars::JsonSchema;
use serde::Deserialize;

/// A file to read.
#[derive(Debug, Deserialize, JsonSchema)]
#[schemars(extend("format" = "path"))]
pub struct InputFile(#[schemars(with = "String")] pub PathBuf);

/// Runs a reader, and passes on what it guessed even if it then fails.
pub fn noting<T>(call: &mut Call, read: impl FnOnce(&mut Vec<String>) -> Result<T>) -> Result<T> {
    let mut remarks = Vec::new();
    let result = read(&mut remarks);
    for remark in remarks {
        match as_warning(&remark) {
            Some(warning) => call.warn(with_flag(warning, call)),
            None => call.note(with_flag(&remark, call)),
        }
    }
    result.map_err(|error| Error::new(error.fault, with_flag(&error.message, call)))
}

/// A reader names its settings, but only the node knows how they are given.
fn with_flag(text: &str, call: &Call) -> String {
    let settings = &call.spec().settings["properties"];
    let named = text.split('`').skip(1).step_by(2).find(|word| *word != "path" && !settings[*word].is_null());
    named.map_or(text.into(), |setting| format!("{text} (--set {}.{setting}=...)", call.name()))
}
