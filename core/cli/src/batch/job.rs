//! One job: running it, and reading its state from its folder.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Once;
use std::time::Instant;

use fepflow_base::{Error, Fault, Result};
use fepflow_engine::{
    CHECKPOINT, Finished, Hashes, Identity, Outputs, Override, Pipeline, Resume, has_checkpoint,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::arguments::{JobFlags, RunFlags};
use crate::execute::{Destination, FORMER_MODEL, execute, load, load_former};

const OUTCOME: &str = "job.json";

#[derive(Debug, Serialize, Deserialize)]
pub struct Job {
    pub folder: PathBuf,
    pub pipeline: String,
    /// Each a key of `--set`, its value, and what a path in it is relative to.
    pub changes: Vec<(String, Value, PathBuf)>,
    pub study: String,
    /// Its place in the grid.
    pub varied: Vec<(String, Value)>,
    pub seed: u64,
}

/// How a job last ended. It is written after the results, so it vouches for them.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Outcome {
    fingerprint: String,
    /// The exit code.
    pub code: u8,
    pub cause: String,
    pub status: String,
    pub figures: BTreeMap<String, f64>,
    files: Vec<String>,
    /// The one of `files` to collect.
    pub result: Option<String>,
}

#[derive(Debug)]
pub enum State {
    Done(Outcome),
    Failed(Outcome),
    Running,
    Interrupted,
    /// Its data, pipeline or plugins have changed since it ran.
    OutOfDate,
    Missing,
}

impl State {
    pub fn word(&self) -> &'static str {
        match self {
            Self::Done(_) => "done",
            Self::Failed(_) => "failed",
            Self::Running => "running",
            Self::Interrupted => "interrupted",
            Self::OutOfDate => "out-of-date",
            Self::Missing => "missing",
        }
    }

    pub fn done(&self) -> Option<&Outcome> {
        if let Self::Done(outcome) = self { Some(outcome) } else { None }
    }

    pub fn failure(&self) -> Option<&Outcome> {
        if let Self::Failed(outcome) = self { Some(outcome) } else { None }
    }
}

/// A value without JSON's quotes.
pub fn plain(value: &Value) -> String {
    value.as_str().map_or(value.to_string(), String::from)
}

impl Job {
    pub fn name(&self) -> String {
        self.folder.file_name().unwrap_or_default().to_string_lossy().into()
    }

    pub fn settings(&self) -> String {
        self.varied.iter().map(|(key, value)| format!("{key}={}", plain(value))).collect::<Vec<_>>().join(" ")
    }

    fn overrides(&self) -> Vec<Override> {
        let change = |(key, value, folder): &(String, Value, PathBuf)| Override {
            folder: folder.clone(),
            ..Override::new(key, value.clone(), &format!("`{key}`"))
        };
        self.changes.iter().map(change).collect()
    }

    pub fn pipeline(&self) -> Result<Pipeline> {
        load(&self.pipeline, &self.overrides())
    }

    /// Its pipeline and its fingerprint. A job keeps the model that it was begun with.
    fn load(&self, hashes: &mut Hashes) -> Result<(Pipeline, String)> {
        static TOLD: Once = Once::new();
        let mut identified = |pipeline: Pipeline| {
            Identity::of(&pipeline, hashes).map(|identity| (pipeline, identity.fingerprint()))
        };
        let outcome = self.outcome();
        let was_run = |(pipeline, fingerprint): &(Pipeline, String)| {
            outcome.as_ref().is_some_and(|outcome| outcome.fingerprint == *fingerprint)
                || has_checkpoint(pipeline, &self.folder)
        };
        let present = self.pipeline().and_then(&mut identified);
        if !self.folder.exists() || present.as_ref().is_ok_and(was_run) {
            return present;
        }
        let former =
            load_former(&self.pipeline, &self.overrides()).and_then(|former| identified(former).ok());
        let Some(former) = former.filter(was_run) else { return present };
        TOLD.call_once(|| {
            log::warn!(
                "some jobs were begun with {FORMER_MODEL}, and keep it; give another --out to fit them afresh"
            )
        });
        Ok(former)
    }

    fn outcome(&self) -> Option<Outcome> {
        serde_json::from_slice(&std::fs::read(self.folder.join(OUTCOME)).ok()?).ok()
    }

    /// Empty if its pipeline or its files cannot be read.
    pub fn fingerprint(&self, hashes: &mut Hashes) -> String {
        self.load(hashes).map(|loaded| loaded.1).unwrap_or_default()
    }

    pub fn state(&self, fingerprint: impl FnOnce() -> String) -> State {
        match self.outcome() {
            _ if Outputs::is_claimed(&self.folder) => State::Running,
            Some(outcome) if outcome.code != 0 => State::Failed(outcome),
            Some(outcome) if outcome.fingerprint != fingerprint() => State::OutOfDate,
            Some(outcome) if outcome.files.iter().all(|file| self.folder.join(file).exists()) => {
                State::Done(outcome)
            }
            _ if self.folder.join(CHECKPOINT).exists() => State::Interrupted,
            _ => State::Missing,
        }
    }

    /// Runs it in this process, from its checkpoint if that still applies, unless it is done.
    pub fn run(&self, flags: &JobFlags) -> Result<()> {
        let started = Instant::now();
        let outcome = self.load(&mut Hashes::default()).and_then(|(pipeline, fingerprint)| {
            match self.state(|| fingerprint.clone()) {
                State::Done(_) => return Ok(None),
                State::Running => {}
                // A kill between the new results and the new outcome must not leave the old one to vouch for them.
                _ => _ = std::fs::remove_file(self.folder.join(OUTCOME)),
            }
            let flags = RunFlags { job: flags.clone(), ..RunFlags::default() };
            let finished =
                execute(&pipeline, Destination::Folder(&self.folder, Resume::IfUnchanged), &flags)?;
            Ok(Some(outcome_of(finished, fingerprint, started)))
        });
        match outcome {
            Ok(outcome) => outcome.map_or(Ok(()), |outcome| self.record(&outcome)),
            Err(error) => {
                self.record_failure(&error);
                Err(error)
            }
        }
    }

    pub fn record_failure(&self, error: &Error) {
        if error.fault != Fault::Interrupted && !Outputs::is_claimed(&self.folder) {
            let outcome =
                Outcome { code: error.fault as u8, cause: error.message.clone(), ..Outcome::default() };
            self.record(&outcome).unwrap_or_else(|_| log::error!("{}: {error}", self.name()));
        }
    }

    /// A torn file reads as no outcome, and the job is run again.
    fn record(&self, outcome: &Outcome) -> Result<()> {
        let path = self.folder.join(OUTCOME);
        let text = serde_json::to_string(outcome).map_err(Error::internal)?;
        std::fs::create_dir_all(&self.folder)
            .and_then(|()| std::fs::write(&path, text))
            .map_err(|cause| Error::writing(&path, cause))
    }
}

fn outcome_of(finished: Finished, fingerprint: String, started: Instant) -> Outcome {
    let record = &finished.record;
    let mut figures = BTreeMap::from([
        ("sweeps".into(), record.sweeps.len() as f64),
        ("seconds".into(), started.elapsed().as_secs_f64()),
    ]);
    figures.extend(record.objectives().pop().map(|energy| ("final_free_energy".into(), energy)));
    let result = finished.messages.values().find(|message| message.kind() == fepflow_nodes::kinds::RESULT);
    let scores =
        result.iter().flat_map(|result| result.iter()).filter(|(name, _)| name.starts_with("@score_"));
    figures.extend(
        scores.filter_map(|(name, array)| Some((name[1..].to_owned(), *array.as_slice::<f64>()?.first()?))),
    );
    Outcome {
        fingerprint,
        status: record.status.to_string(),
        figures,
        files: finished
            .files
            .iter()
            .filter_map(|file| Some(file.file_name()?.to_str()?.to_owned()))
            .collect(),
        result: result.and_then(|result| result.scalar("file").ok()),
        ..Outcome::default()
    }
}
