//! What the loaders share.

use std::path::{Path, PathBuf};

use fepflow_base::remark::{Notes, Remark, Remarks};
use fepflow_base::{Error, Result};
use fepflow_engine::Call;
use fepflow_engine::record::Level;
use fepflow_formats::cache;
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
        call.tell(Remark::warning(
            "changed-cache",
            format!(
                "{}: it has been changed since it was fetched, so it is no longer {}",
                path.display(),
                label.version
            ),
            "`fepflow get` restores it",
        ));
    }
}

/// Runs a reader, and passes on what it guessed even if it then fails.
pub fn noting<T>(call: &mut Call, read: impl FnOnce(&mut dyn Notes) -> Result<T>) -> Result<T> {
    let mut remarks = Remarks::default();
    let result = read(&mut remarks);
    for mut remark in remarks.0 {
        remark.text = with_flag(&remark.text, call);
        // A run that fails has no summary to list its choices.
        remark.is_choice &= result.is_ok();
        call.tell(remark);
    }
    result.map_err(|error| Error::new(error.fault, with_flag(&error.message, call)))
}

/// A reader names its settings, but only the node knows how they are given.
fn with_flag(text: &str, call: &Call) -> String {
    let settings = &call.spec().settings["properties"];
    let is_setting = |word: &&str| *word != "path" && !settings[*word].is_null();
    // The remedy comes last, and a column may be called what a setting is.
    let named = text.rsplit("; ").find_map(|clause| clause.split('`').skip(1).step_by(2).find(is_setting));
    named.map_or(text.into(), |setting| format!("{text} (--set {}.{setting}=...)", call.name()))
}
