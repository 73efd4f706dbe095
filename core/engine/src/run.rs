//! Runs a pipeline.

mod advice;
mod calling;
mod checkpoint;
mod convergence;
mod frozen;
mod gates;
mod identity;
mod machine;
mod ordering;
mod probe;
mod restarts;
mod runaway;
mod stepping;
mod trial;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use fepflow_base::{Error, Fault, Result};

use crate::record::{Level, Remark};
use crate::{Message, Outputs, Pipeline, Record, program};
pub use checkpoint::{CHECKPOINT, has_checkpoint};
pub use identity::{Hashes, Identity, short_hash};
use machine::Machine;
pub use probe::Probe;
pub use stepping::{Driver, Stepper};

/// The program's version, which results, checkpoints and jobs record.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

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
    /// A flag that acts as `stop` does, for one of several runs in a process.
    pub stop_flag: Option<&'a AtomicBool>,
    /// Replace files in the output folder even if fepflow did not write them.
    pub force: bool,
    /// With no output folder: exporters give their messages and write nothing, where they would otherwise fail.
    pub in_memory: bool,
    /// The study's name in a batch, for the result and the report.
    pub study: Option<&'a str>,
    /// Once the last cycle is over, drop each output that nothing else will read. Those of the exporters are kept.
    pub drops_spent: bool,
    #[doc(hidden)]
    pub driver: Option<Driver<'a>>,
}

/// A run that reached its end.
#[derive(Debug)]
#[non_exhaustive]
pub struct Finished {
    pub record: Record,
    pub files: Vec<PathBuf>,
    /// Of the data that were read.
    pub identity: Identity,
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
    hashes.begin(pipeline)?;
    pipeline
        .warnings()
        .iter()
        .for_each(|warning| record.add(Remark::new(Level::Warning, "pipeline", warning)));
    if let Some(release) = pipeline.release {
        let model = format!(
            "Model: that of release {release}, and not the present one, since a setting or a node fits only that."
        );
        record.add(Remark::new(Level::Data, "pipeline", &model));
    }
    let (mut outputs, resolved_name) = open_outputs(pipeline, options)?;

    let stop = || {
        options.stop.is_some_and(|stop| stop())
            || options.stop_flag.is_some_and(|flag| flag.load(Ordering::Relaxed))
    };
    let mut machine = Machine::new(pipeline, program::compile(pipeline), record);
    machine.stop = &stop;
    let saved = outputs.folder().filter(|_| !options.shared_folder).map(|folder| folder.join(CHECKPOINT));
    if let Some(path) = saved.as_ref().filter(|path| options.resume != Resume::No && path.exists()) {
        match checkpoint::restore(&mut machine, &Identity::of(pipeline, &mut hashes)?, path) {
            Ok(()) => log::info!("resuming from {}", path.display()),
            Err(error) if options.resume == Resume::Yes => return Err(error),
            Err(_) => log::info!("{} does not apply, so the run starts afresh", path.display()),
        }
    }
    machine.position.record.study = options.study.map(String::from);
    let mut has_hashes = false;
    let mut last_saved = Instant::now();
    let mut driver = options.driver;
    while !machine.finished() {
        if let Some(drive) = driver.take_if(|_| !machine.position.frames.is_empty()) {
            drive(&mut Stepper { machine: &mut machine, outputs: &mut outputs, listener: options.progress })?;
            continue;
        }
        let node = machine.next_node();
        if !has_hashes && (!hashes.is_busy() || node.is_some_and(|node| node.spec.exports)) {
            record_hashes(&mut machine.position.record, pipeline, &mut hashes)?;
            has_hashes = true;
        }
        // Staged files are no part of a checkpoint, so once the exporters have begun, the run goes on to its end.
        let stopping = stop() && !outputs.has_staged();
        let due = stopping || options.checkpoint_every.is_some_and(|every| last_saved.elapsed() >= every);
        if saved.is_some() && due && !outputs.has_staged() {
            let identity = Identity::of(pipeline, &mut hashes)?;
            outputs.replace(CHECKPOINT, |staged| checkpoint::write(&machine, &identity, staged))?;
            last_saved = Instant::now();
        }
        if stopping {
            return Err(interrupted(saved.as_deref(), &Identity::of(pipeline, &mut hashes)?));
        }
        match machine.step(&mut outputs, options.progress) {
            // The node gave up, and the next turn writes the checkpoint from before its call.
            Err(error) if error.fault == Fault::Interrupted && stop() && !outputs.has_staged() => {}
            stepped => stepped.map_err(|error| outputs.explain(error))?,
        }
        node.into_iter().try_for_each(|node| hashes.check_unchanged(node, pipeline))?;
        if options.drops_spent {
            machine.drop_spent();
        }
    }
    if !has_hashes {
        record_hashes(&mut machine.position.record, pipeline, &mut hashes)?;
    }
    let identity = Identity::of(pipeline, &mut hashes)?;
    if let Some(name) = resolved_name {
        outputs.write(name, pipeline.resolved_yaml())?;
    }
    let files = outputs.commit()?;
    saved.into_iter().for_each(|path| _ = std::fs::remove_file(path));
    let held =
        pipeline.nodes.iter().zip(machine.slots).filter_map(|(node, slot)| Some((node.name.clone(), slot?)));
    Ok(Finished { messages: held.collect(), record: machine.position.record, files, identity })
}

/// The output folder with every name reserved, and the name for the resolved pipeline if that is to be written.
fn open_outputs(pipeline: &Pipeline, options: &RunOptions) -> Result<(Outputs, Option<&'static str>)> {
    let Some(folder) = options.out else { return Ok((Outputs::nowhere(options.in_memory), None)) };
    let mut outputs = if options.shared_folder { Outputs::share(folder) } else { Outputs::claim(folder) }?;
    outputs.protect(pipeline.inputs.iter().chain(&pipeline.files));
    let name = if outputs.is_protected("pipeline.yaml") { "pipeline.resolved.yaml" } else { "pipeline.yaml" };
    let resolved_name = (!options.shared_folder).then_some(name);
    let nodes = pipeline.nodes.iter().filter_map(|node| node.node.as_ref());
    let names =
        Vec::from_iter(nodes.flat_map(|node| node.files(pipeline)).chain(resolved_name.map(String::from)));
    outputs.reserve(&names, pipeline.file_hooks.recognise, options.force)?;
    Ok((outputs, resolved_name))
}

fn record_hashes(record: &mut Record, pipeline: &Pipeline, hashes: &mut Hashes) -> Result<()> {
    for named in &pipeline.inputs {
        for path in hashes.with_links(named, pipeline) {
            record.input_hashes.insert(path.display().to_string(), hashes.of(&path)?);
        }
    }
    record.plugin_hashes.clear();
    for (name, path) in &pipeline.plugins {
        record.plugin_hashes.insert(name.clone(), hashes.of(path)?);
    }
    Ok(())
}

fn interrupted(checkpoint: Option<&Path>, identity: &Identity) -> Error {
    let message = match checkpoint {
        None => "interrupted".into(),
        Some(_) if identity.has_pipe() => "interrupted; a run that reads a pipe cannot be resumed".into(),
        Some(path) => format!("interrupted, and saved in {}; add --resume to go on", path.display()),
    };
    Error::new(Fault::Interrupted, message)
}
