//! Runs a pipeline.

mod convergence;
mod machine;
mod restarts;
mod trial;

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};

use fepflow_base::{Error, Result};
use sha2::{Digest, Sha256};

use crate::record::Level;
use crate::{Message, Outputs, Pipeline, Record, program};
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

#[derive(Default)]
#[non_exhaustive]
pub struct RunOptions<'a> {
    /// The output folder. With none, exporters fail.
    pub out: Option<&'a Path>,
    /// The folder is not the run's own, so nothing goes into it but the exporters' files.
    pub shared_folder: bool,
    pub progress: Option<&'a (dyn Fn(Progress) + Sync)>,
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
    for path in &pipeline.inputs {
        record.input_hashes.insert(path.display().to_string(), hash_file(path)?);
    }
    for (name, path) in &pipeline.plugins {
        record.plugin_hashes.insert(name.clone(), hash_file(path)?);
    }
    pipeline.warnings().iter().for_each(|warning| record.say("", Level::Warning, warning.clone()));
    let mut outputs = options.out.map_or(
        Ok(Outputs::default()),
        if options.shared_folder { Outputs::share } else { Outputs::claim },
    )?;
    outputs.protect(pipeline.inputs.iter().chain(&pipeline.files));

    let mut machine = Machine::new(pipeline, program::compile(pipeline, |_| true), record);
    while !machine.finished() {
        machine.step(&mut outputs, options.progress).map_err(|error| outputs.explain(error))?;
    }
    if outputs.folder().is_some() && !options.shared_folder {
        let name =
            if outputs.is_protected("pipeline.yaml") { "pipeline.resolved.yaml" } else { "pipeline.yaml" };
        outputs.write(name, pipeline.resolved_yaml())?;
    }
    let files = outputs.commit()?;
    let held =
        pipeline.nodes.iter().zip(machine.slots).filter_map(|(node, slot)| Some((node.name.clone(), slot?)));
    Ok(Finished { messages: held.collect(), record: machine.position.record, files })
}

/// The SHA-256 of a file, in hexadecimal. A pipe can be read only once, so it is left unread.
pub fn hash_file(path: &Path) -> Result<String> {
    let hash = || {
        let metadata = std::fs::metadata(path)?;
        if !metadata.is_file() && !metadata.is_dir() {
            return Ok("not a regular file".into());
        }
        let (mut file, mut hasher, mut buffer) =
            (std::fs::File::open(path)?, Sha256::new(), vec![0; 1 << 18]);
        loop {
            match file.read(&mut buffer)? {
                0 => return Ok(format!("{:x}", hasher.finalize())),
                length => hasher.update(&buffer[..length]),
            }
        }
    };
    hash().map_err(|cause| Error::reading(path, &cause))
}
