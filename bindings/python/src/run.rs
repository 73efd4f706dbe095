//! Runs a pipeline on other threads, while the caller's shows progress, runs Python nodes and listens for Ctrl-C.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use fepflow_base::in_memory::{Contents, File};
use fepflow_base::{Error, Result};
use fepflow_engine::{Finished, Override, Pipeline, Progress, RunOptions};
use fepflow_nodes::kinds;
use pyo3::prelude::*;
use serde::Deserialize;
use serde_json::Value;

use crate::arrays::PyArrays;
use crate::node::{Description, Request};
use crate::{in_pool, raised};

const SIGNAL_POLL: Duration = Duration::from_millis(50);
/// The name under which a pipeline that was given as a dict is known.
const GIVEN_PIPELINE: &str = "the given pipeline";

#[derive(Deserialize)]
struct Plan {
    /// A name or a path, or a whole pipeline.
    pipeline: Value,
    /// Each a key of `--set` and its value.
    set: Vec<(String, Value)>,
    nodes: Vec<Description>,
    threads: Option<usize>,
    out: Option<PathBuf>,
    force: bool,
    /// The other files in `out` stay, even those of an earlier run.
    shares_folder: bool,
    /// Stop when the study has been read, as `fepflow check` does.
    check: bool,
}

#[derive(FromPyObject)]
pub enum Table<'py> {
    Matrix(Bound<'py, PyArrays>),
    Text(String),
}

pub enum Event {
    /// The loop, the sweeps that it has finished, and the free energy.
    Sweep(String, usize, Option<f64>),
    Call(Request),
    Ended(Box<Result<Finished>>),
}

/// What was said, as JSON, and the kind and the arrays of each output that was held at the end, by node.
type Outcome = (String, Vec<(String, String, PyArrays)>);

/// `tables` go to the parameters of their names. One named `PARAMETER/NAME` is added to that parameter's list.
#[pyfunction]
pub fn run(
    py: Python,
    plan: &str,
    tables: Vec<(String, Table)>,
    functions: Vec<Bound<PyAny>>,
    on_sweep: &Bound<PyAny>,
) -> PyResult<Outcome> {
    let plan: Plan = serde_json::from_str(plan).map_err(|cause| raised(py, Error::usage(cause)))?;
    let lend = |(name, table): (String, Table)| {
        let contents = match table {
            Table::Matrix(arrays) => Contents::Matrix(arrays.get().0.clone()),
            Table::Text(text) => Contents::Bytes(text.into_bytes().into()),
        };
        let file = File::new(name.rsplit('/').next().unwrap_or(&name), contents);
        (name, file)
    };
    let files = Vec::from_iter(tables.into_iter().map(lend));
    let (events, received) = channel();
    let stop = Arc::new(AtomicBool::new(false));
    let holds_folder = plan.out.is_some();
    let flag = stop.clone();
    let worker = std::thread::spawn(move || {
        let ended = in_pool(plan.threads, || execute(plan, &files, &events, &flag));
        _ = events.send(Event::Ended(Box::new(ended)));
    });
    let finished = attend(py, received, &functions, on_sweep).inspect_err(|_| {
        stop.store(true, Ordering::Relaxed);
        // A run in memory is left to notice by itself, so that Ctrl-C does not wait for a long node.
        if holds_folder {
            _ = py.detach(|| worker.join());
        }
    })?;
    let record =
        serde_json::to_string(&finished.record).map_err(|cause| raised(py, Error::internal(cause)))?;
    let outputs = finished.messages.into_iter();
    Ok((
        record,
        outputs.map(|(node, message)| (node, message.kind().into(), PyArrays((*message).clone()))).collect(),
    ))
}

fn attend(
    py: Python,
    mut events: Receiver<Event>,
    functions: &[Bound<PyAny>],
    on_sweep: &Bound<PyAny>,
) -> PyResult<Finished> {
    loop {
        let waiting = &mut events;
        let event = py.detach(move || waiting.recv_timeout(SIGNAL_POLL));
        py.check_signals()?;
        match event {
            Ok(Event::Sweep(name, sweep, objective)) => _ = on_sweep.call1((name, sweep, objective))?,
            Ok(Event::Call(request)) => {
                let function = &functions[request.function];
                request.answer(function)?;
            }
            Ok(Event::Ended(ended)) => return ended.map_err(|error| raised(py, error)),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(raised(py, Error::internal("it panicked; please report this")));
            }
        }
    }
}

fn execute(
    mut plan: Plan,
    files: &[(String, File)],
    events: &Sender<Event>,
    stop: &AtomicBool,
) -> Result<Finished> {
    let mut registry = fepflow_nodes::registry();
    for (function, description) in plan.nodes.into_iter().enumerate() {
        let spec = description.spec(function, events.clone());
        registry.nodes.insert(spec.name.clone(), spec);
    }
    let name = plan.pipeline.as_str().unwrap_or(GIVEN_PIPELINE);
    if plan.pipeline.is_object() {
        registry.pipelines.push((GIVEN_PIPELINE, fepflow_engine::yaml::to_string(&plan.pipeline).leak()));
    }
    for (name, file) in files {
        let listed = plan
            .set
            .iter_mut()
            .find(|own| name.strip_prefix(&own.0).is_some_and(|rest| rest.starts_with('/')));
        if let Some(list) = listed.and_then(|own| own.1.as_array_mut()) {
            list.push(file.path().to_string_lossy().into());
        }
    }
    let lent = files
        .iter()
        .filter(|(name, _)| !name.contains('/'))
        .map(|(name, file)| Override::new(name, file.path().to_string_lossy(), name));
    let set = plan.set.into_iter().map(|(key, value)| {
        let origin = format!("--set {key}={}", value.as_str().map_or(value.to_string(), String::from));
        Override::new(&key, value, &origin)
    });
    let mut pipeline = Pipeline::load(name, &Vec::from_iter(lent.chain(set)), &mut registry)?;
    if plan.check {
        let none = || Error::pipeline("it loads no study, so there is nothing to check").at(name);
        pipeline = pipeline.up_to(kinds::STUDY).ok_or_else(none)?;
    }
    let progress = |progress: Progress| {
        if let Progress::Sweep { loop_name, sweep, objective, .. } = progress {
            _ = events.send(Event::Sweep(loop_name.into(), sweep, objective));
        }
    };
    let mut options = RunOptions::default();
    options.out = plan.out.as_deref();
    options.in_memory = true;
    options.shared_folder = plan.shares_folder;
    options.force = plan.force;
    options.progress = Some(&progress);
    options.stop_flag = Some(stop);
    fepflow_engine::run(&pipeline, &options)
}
