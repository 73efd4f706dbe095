//! Runs a pipeline.

mod checkpoint;
mod convergence;
mod identity;
mod machine;
mod restarts;
mod trial;

use std::collections::BTreeMap;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use fepflow_base::{Error, Fault, Result};

use crate::record::Level;
use crate::{Message, Outputs, Pipeline, Record, program};
pub use checkpoint::{CHECKPOINT, has_checkpoint};
pub use identity::{Hashes, Identity, short_hash};
use machine::Machine;

/// What a run is doing now.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// A node outside any loop is about to run.
    Node { name: &'a str },
    /// An outermost loop has finished a sweep.
    Sweep { loop_name: &'a str, sweep: usize, max_sweeps: usize, objective: Option<f64>, change: f64 },
}

/// What to do about a checkpoint in the output folder. With none there, a run starts afresh.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resume {
    #[default]
    No,
    /// Go on from it, and fail if the data, the pipeline or a plugin has changed.
    Yes,
    /// Go on from it if nothing has changed, and otherwise start afresh.
    IfUnchanged,
}

#[derive(Default)]
#[non_exhaustive]
pub struct RunOptions<'a> {
    /// The output folder. With none, exporters fail.
    pub out: Option<&'a Path>,
    /// The folder is not the run's own, so nothing goes into it but the exporters' files.
    pub shared_folder: bool,
    pub progress: Option<&'a (dyn Fn(Progress) + Sync)>,
    pub resume: Resume,
    /// How often to write a checkpoint.
    pub checkpoint_every: Option<Duration>,
    /// Asked between nodes. If it says so, the run writes a checkpoint and fails as interrupted.
    pub stop: Option<fn() -> bool>,
}

/// A run that reached its end.
#[derive(Debug)]
#[non_exhaustive]
pub struct Finished {
    pub record: Record,
    pub files: Vec<PathBuf>,
    /// The outputs that were still held at the end, by node.
    pub messages: BTreeMap<String, Message>,
}

pub fn run(pipeline: &Pipeline, options: &RunOptions) -> Result<Finished> {
    if let Some(name) = pipeline.unset().first() {
        return Err(Error::pipeline(format!(
            "the parameter `{name}` has no value; give it one with --set {name}=..."
        )));
    }
    let mut record = Record { seed: pipeline.seed, ..Record::default() };
    let mut hashes = Hashes::default();
    let identity = Identity::of(pipeline, &mut hashes)?;
    pipeline.warnings().iter().for_each(|warning| record.say("", Level::Warning, warning.clone()));
    let mut outputs = options.out.map_or(
        Ok(Outputs::default()),
        if options.shared_folder { Outputs::share } else { Outputs::claim },
    )?;
    outputs.protect(pipeline.inputs.iter().chain(&pipeline.files));

    let mut machine = Machine::new(pipeline, program::compile(pipeline), record);
    let saved = outputs.folder().filter(|_| !options.shared_folder).map(|folder| folder.join(CHECKPOINT));
    if let Some(path) = saved.as_ref().filter(|path| options.resume != Resume::No && path.exists()) {
        match checkpoint::restore(&mut machine, &identity, path) {
            Ok(()) => log::info!("resuming from {}", path.display()),
            Err(error) if options.resume == Resume::Yes => return Err(error),
            Err(_) => log::info!("{} does not apply, so the run starts afresh", path.display()),
        }
    }
    let record = &mut machine.position.record;
    record.input_hashes = pipeline
        .inputs
        .iter()
        .map(|path| Ok((path.display().to_string(), hashes.of(path)?)))
        .collect::<Result<_>>()?;
    record.plugin_hashes = pipeline
        .plugins
        .iter()
        .map(|(name, path)| Ok((name.clone(), hashes.of(path)?)))
        .collect::<Result<_>>()?;
    let mut last_saved = Instant::now();
    while !machine.finished() {
        // Staged files are no part of a checkpoint, so once the exporters have begun, the run goes on to its end.
        let stopping = options.stop.is_some_and(|stop| stop());
        let due = stopping || options.checkpoint_every.is_some_and(|every| last_saved.elapsed() >= every);
        if let Some(path) = saved.as_ref().filter(|_| due && !outputs.has_staged()) {
            outputs.replace(CHECKPOINT, |staged| checkpoint::write(&machine, &identity, staged))?;
            last_saved = Instant::now();
            if stopping {
                return Err(Error::new(
                    Fault::Interrupted,
                    format!("interrupted, and saved in {}; add --resume to go on", path.display()),
                ));
            }
        }
        machine.step(&mut outputs, options.progress).map_err(|error| outputs.explain(error))?;
    }
    if saved.is_some() {
        let name =
            if outputs.is_protected("pipeline.yaml") { "pipeline.resolved.yaml" } else { "pipeline.yaml" };
        outputs.write(name, pipeline.resolved_yaml())?;
    }
    let files = outputs.commit()?;
    saved.into_iter().for_each(|path| _ = std::fs::remove_file(path));
    let held =
        pipeline.nodes.iter().zip(machine.slots).filter_map(|(node, slot)| Some((node.name.clone(), slot?)));
    Ok(Finished { messages: held.collect(), record: machine.position.record, files })
}
