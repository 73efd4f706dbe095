//! One job: running it, and reading its state from its folder.

use std::path::PathBuf;
use std::sync::Once;
use std::time::Instant;

use fepflow_base::text::some_phrases;
use fepflow_base::{Error, Fault, Result};
use fepflow_engine::{CHECKPOINT, Hashes, Identity, Outputs, Override, Pipeline, has_checkpoint};
use fepflow_formats::h5::Reader;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::outcome::Outcome;
use crate::arguments::{JobFlags, RunFlags};
use crate::execute::{Destination, earlier_pipeline, execute, load, load_earlier};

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

#[derive(Debug)]
pub enum State {
    Done(Outcome),
    Failed(Outcome),
    Running,
    Interrupted,
    /// It finished, but its data, pipeline or plugins have changed since. The outcome's cause says which.
    OutOfDate(Outcome),
    Missing,
}

impl State {
    pub fn word(&self) -> &'static str {
        match self {
            Self::Done(_) => "done",
            Self::Failed(_) => "failed",
            Self::Running => "running",
            Self::Interrupted => "interrupted",
            Self::OutOfDate(_) => "out-of-date",
            Self::Missing => "missing",
        }
    }

    /// The outcome of a job that has results.
    pub fn finished(&self) -> Option<&Outcome> {
        if let Self::Done(outcome) | Self::OutOfDate(outcome) = self { Some(outcome) } else { None }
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

    /// All that can be checked without reading its data.
    pub fn validate(&self) -> Result<()> {
        let pipeline = self.pipeline()?;
        if let Some(name) = pipeline.unset().first() {
            return Err(Error::pipeline(format!(
                "the parameter `{name}` has no value; give it one under `set`"
            )));
        }
        let is_there =
            |path: &PathBuf| path.metadata().map(drop).map_err(|cause| Error::reading(path, &cause));
        pipeline.data_files().iter().try_for_each(is_there)
    }

    /// Its pipeline and its fingerprint. A job keeps the model that it was begun with.
    fn load(&self, hashes: &mut Hashes) -> Result<(Pipeline, String)> {
        static TOLD: Once = Once::new();
        let mut identified = |pipeline: Pipeline| {
            let identity = Identity::of(&pipeline, hashes)?;
            if identity.has_pipe() {
                return Err(Error::data(
                    "a job cannot read a pipe, since its data could not be checked; save them to a file",
                ));
            }
            Ok((pipeline, identity.fingerprint()))
        };
        let outcome = Outcome::read(&self.folder);
        let was_run = |(pipeline, fingerprint): &(Pipeline, String)| {
            outcome.as_ref().is_some_and(|outcome| outcome.fingerprint == *fingerprint)
                || has_checkpoint(pipeline, &self.folder)
        };
        let present = self.pipeline().and_then(&mut identified);
        if !self.folder.exists() || present.as_ref().is_ok_and(was_run) {
            return present;
        }
        let earlier = load_earlier(&self.pipeline, &self.overrides())
            .filter_map(|(version, pipeline)| Some((version, identified(pipeline).ok()?)))
            .find(|(_, pipeline)| was_run(pipeline));
        let Some((version, former)) = earlier else { return present };
        TOLD.call_once(|| {
            log::warn!(
                "some jobs were begun with {}, and keep it; give another --out to fit them afresh",
                earlier_pipeline(version)
            )
        });
        Ok(former)
    }

    /// Empty if its pipeline or its files cannot be read, unless it has finished.
    pub fn fingerprint(&self, hashes: &mut Hashes) -> String {
        let stored = || Some(Outcome::read(&self.folder)?.fingerprint);
        self.load(hashes).ok().map(|(_, fingerprint)| fingerprint).or_else(stored).unwrap_or_default()
    }

    pub fn state(&self, hashes: &mut Hashes) -> State {
        match Outcome::read(&self.folder) {
            _ if Outputs::is_claimed(&self.folder) => State::Running,
            Some(outcome) if outcome.code != 0 => State::Failed(outcome),
            Some(outcome) if outcome.is_whole(&self.folder) => match self.change_since(&outcome, hashes) {
                None => State::Done(Outcome { identity: None, ..outcome }),
                Some(cause) => State::OutOfDate(Outcome { identity: None, cause, ..outcome }),
            },
            _ if self.folder.join(CHECKPOINT).exists() => State::Interrupted,
            _ => State::Missing,
        }
    }

    /// Why a finished job is out of date. Data that have been moved away are no change.
    fn change_since(&self, outcome: &Outcome, hashes: &mut Hashes) -> Option<String> {
        let loaded = self.load(hashes);
        if loaded.as_ref().is_ok_and(|(_, fingerprint)| *fingerprint == outcome.fingerprint) {
            return None;
        }
        let pipeline = match self.pipeline() {
            Ok(pipeline) => pipeline,
            Err(error) => return Some(format!("its pipeline no longer loads: {error}")),
        };
        let changes = match &outcome.identity {
            Some(earlier) => Identity::of_what_remains(&pipeline, hashes, earlier)
                .map_or_else(|error| vec![error.message], |now| earlier.changes(&now, &pipeline)),
            None => self.changed_data(&pipeline, outcome, hashes),
        };
        match &changes[..] {
            [] if outcome.fingerprint.is_empty() => Some("it was being run again, and did not finish".into()),
            [] if loaded.is_err() => None,
            [] => Some("its pipeline or a plugin has changed".into()),
            _ => Some(format!("this has changed: {}", some_phrases(&changes, 4))),
        }
    }

    /// For a job of release 0.1, which kept its data's hashes only in its result.
    fn changed_data(&self, pipeline: &Pipeline, outcome: &Outcome, hashes: &mut Hashes) -> Vec<String> {
        let stored =
            || Reader::open(&self.folder.join(outcome.result.as_ref()?)).ok()?.attribute("input_hashes");
        let Some(stored) = stored() else { return Vec::new() };
        let files = pipeline.data_files().iter();
        let changed = files.filter(|path| hashes.of(path).is_ok_and(|hash| !stored.contains(&hash)));
        changed.map(|path| format!("the data in {}", path.display())).collect()
    }

    /// Runs it in this process, from its checkpoint if that still applies, unless it is done.
    pub fn run(&self, flags: &JobFlags) -> Result<()> {
        let started = Instant::now();
        let mut hashes = Hashes::default();
        let state = self.state(&mut hashes);
        if matches!(state, State::Done(_)) {
            return Ok(());
        }
        let pipeline = match self.load(&mut hashes) {
            // What cannot even begin takes nothing from the results that there are.
            Err(error) if state.finished().is_some() => return Err(error),
            loaded => loaded.inspect_err(|error| self.record_failure(error))?.0,
        };
        match Outcome::read(&self.folder).filter(|_| !matches!(state, State::Running)) {
            Some(outcome) if outcome.code == 0 => outcome.withdraw(&self.folder)?,
            Some(_) => Outcome::remove(&self.folder),
            None => {}
        }
        let flags = RunFlags { job: flags.clone(), ..RunFlags::default() };
        let finished = execute(&pipeline, Destination::Job(&self.folder, &self.study), &flags);
        Outcome::of_run(finished.inspect_err(|error| self.record_failure(error))?, started)
            .write(&self.folder)
    }

    pub fn record_failure(&self, error: &Error) {
        if error.fault != Fault::Interrupted && !Outputs::is_claimed(&self.folder) {
            Outcome::of_failure(error)
                .write(&self.folder)
                .unwrap_or_else(|_| log::error!("{}: {error}", self.name()));
        }
    }
}
