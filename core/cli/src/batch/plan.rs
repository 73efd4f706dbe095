//! The list of jobs that workers are given.

use std::path::{Path, PathBuf};

use fepflow_base::{Error, Result};
use fepflow_engine::Outputs;

use super::job::Job;

/// Writes jobs as lines of JSON. Workers read these, so editing the batch file cannot renumber what is under way.
pub fn write(folder: &Path, jobs: &[&Job]) -> Result<PathBuf> {
    let line = |job: &&Job| serde_json::to_string(job).map(|line| line + "\n").map_err(Error::internal);
    let text = jobs.iter().map(line).collect::<Result<String>>()?;
    let mut outputs = Outputs::share(folder)?;
    let name = format!("plan-{}.jsonl", fepflow_engine::short_hash(&text));
    outputs.write(&name, text)?;
    outputs.commit().map(|_| folder.join(name))
}
