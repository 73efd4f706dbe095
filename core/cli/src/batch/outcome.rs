//! How a job last ended, as its folder records it.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Instant;

use fepflow_base::{Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Finished, Identity, VERSION};
use serde::{Deserialize, Serialize};

const FILE: &str = "job.json";
/// The one release that recorded no version.
const FIRST_VERSION: &str = "0.1.0";

/// Whether a result's attribute goes into a batch's table.
pub fn is_figure(attribute: &str) -> bool {
    attribute.starts_with("score_") || attribute.starts_with("held_out_")
}

/// It is written after the results, so it vouches for them.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Outcome {
    pub fingerprint: String,
    /// What the fingerprint was taken of, so that a change can be named.
    pub identity: Option<Identity>,
    pub version: Option<String>,
    /// The exit code.
    pub code: u8,
    pub cause: String,
    pub status: String,
    pub warnings: Vec<String>,
    pub figures: BTreeMap<String, f64>,
    pub files: Vec<String>,
    /// The one of `files` to collect.
    pub result: Option<String>,
}

impl Outcome {
    /// A torn file reads as none, and the job is run again.
    pub fn read(folder: &Path) -> Option<Self> {
        serde_json::from_slice(&std::fs::read(folder.join(FILE)).ok()?).ok()
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        let path = folder.join(FILE);
        let text = serde_json::to_string(self).map_err(Error::internal)?;
        std::fs::create_dir_all(folder)
            .and_then(|()| std::fs::write(&path, text))
            .map_err(|cause| Error::writing(&path, cause))
    }

    pub fn remove(folder: &Path) {
        _ = std::fs::remove_file(folder.join(FILE));
    }

    pub fn version(&self) -> &str {
        self.version.as_deref().unwrap_or(FIRST_VERSION)
    }

    /// It succeeded, and its files are still there.
    pub fn is_whole(&self, folder: &Path) -> bool {
        self.code == 0 && self.files.iter().all(|file| folder.join(file).exists())
    }

    /// Keeps a kill between new results and their outcome from leaving the old one to vouch for them.
    pub fn withdraw(mut self, folder: &Path) -> Result<()> {
        self.fingerprint.clear();
        self.write(folder)
    }

    pub fn of_failure(error: &Error) -> Self {
        Self {
            code: error.fault as u8,
            cause: error.message.clone(),
            version: Some(VERSION.into()),
            ..Self::default()
        }
    }

    /// The figures that every job has.
    pub fn figures_of_loop(sweeps: usize, seconds: f64, free_energy: Option<f64>) -> BTreeMap<String, f64> {
        let mut figures = BTreeMap::from([("sweeps".into(), sweeps as f64), ("seconds".into(), seconds)]);
        figures.extend(free_energy.map(|energy| ("final_free_energy".into(), energy)));
        figures
    }

    pub fn of_run(finished: Finished, started: Instant) -> Self {
        let record = &finished.record;
        let seconds = started.elapsed().as_secs_f64();
        let mut figures = Self::figures_of_loop(record.sweeps.len(), seconds, record.objectives().pop());
        let result =
            finished.messages.values().find(|message| message.kind() == fepflow_nodes::kinds::RESULT);
        let scores = result
            .iter()
            .flat_map(|result| result.iter())
            .filter(|(name, _)| name.strip_prefix('@').is_some_and(is_figure));
        figures
            .extend(scores.filter_map(|(name, array)| {
                Some((name[1..].to_owned(), *array.as_slice::<f64>()?.first()?))
            }));
        Self {
            fingerprint: finished.identity.fingerprint(),
            identity: Some(finished.identity.clone()),
            version: Some(VERSION.into()),
            status: record.ending(),
            warnings: record.said(Level::Warning).map(String::from).collect(),
            figures,
            files: finished
                .files
                .iter()
                .filter_map(|file| Some(file.file_name()?.to_str()?.to_owned()))
                .collect(),
            result: result.and_then(|result| result.scalar("file").ok()),
            ..Self::default()
        }
    }
}
