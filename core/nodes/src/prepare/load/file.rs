//! What the loaders share.

use std::path::{Path, PathBuf};

use fepflow_base::{Error, Result};
use fepflow_engine::Call;
use fepflow_engine::record::Level;
use fepflow_formats::cache;
use fepflow_formats::remarks::as_warning;
use schemars::JsonSchema;
use serde::Deserialize;

/// A file to read.
#[derive(Debug, Deserialize, JsonSchema)]
#[schemars(extend("format" = "path"))]
pub struct InputFile(#[schemars(with = "String")] pub PathBuf);

/// One file to read, or several.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(extend("format" = "path"))]
pub enum InputFiles {
    One(InputFile),
    Several(Vec<InputFile>),
}

impl InputFiles {
    pub fn all(&self) -> Vec<PathBuf> {
        match self {
            Self::One(file) => vec![file.0.clone()],
            Self::Several(files) => files.iter().map(|file| file.0.clone()).collect(),
        }
    }
}

/// Records the version of a file that `fepflow get` fetched.
pub fn say_if_cached(path: &Path, call: &mut Call) {
    let Some(label) = cache::label(path) else { return };
    if label.is_intact {
        call.say(Level::Data, format!("Used {} (SHA-256 {}).", label.version, label.hash));
    } else {
        call.warn(format!(
            "{}: it has been changed since it was fetched, so it is no longer {}; `fepflow get` restores it",
            path.display(),
            label.version
        ));
    }
}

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
