//! Runs a pipeline on other threads, while the caller's shows progress, runs Python nodes and listens for Ctrl-C.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use fepflow_base::in_memory::{Contents, File};
use fepflow_base::{Arrays, Error, Fault, Result};
use fepflow_engine::{Finished, Message, Override, Pipeline, Progress, RunOptions, Stepper};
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
    /// Wait for orders at the start of the first loop.
    steps: bool,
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
    /// The run waits, and this answers the last order.
    Waiting(Result<Reply>),
    Ended(Box<Result<Finished>>),
}

/// What a waiting run is told to do.
enum Order {
    Sweep,
    Call(String),
    Read(String),
    Set(String, Arrays),
    Finish,
}

pub enum Reply {
    Done,
    HasSweepsLeft(bool),
    Message(Message),
}

/// What was said, as JSON, and the kind and the arrays of each output that was held at the end, by node.
type Outcome = (String, Vec<(String, String, PyArrays)>);

/// A run on its own threads.
#[pyclass]
pub struct Run {
    events: Mutex<Receiver<Event>>,
    /// `None` once the run can take no more. Dropping it ends a run that waits.
    orders: Option<Sender<Order>>,
    stop: Arc<AtomicBool>,
    /// A run in memory is left to notice a stop by itself, so that Ctrl-C does not wait for a long node.
    holder_of_folder: Option<JoinHandle<()>>,
    functions: Vec<Py<PyAny>>,
    on_sweep: Py<PyAny>,
    finished: Option<Finished>,
}

#[pymethods]
impl Run {
    /// It returns when the run waits or has ended.
    /// `tables` go to the parameters of their names. One named `PARAMETER/NAME` is added to that parameter's list.
    #[new]
    fn new(
        py: Python,
        plan: &str,
        tables: Vec<(String, Table)>,
        functions: Vec<Py<PyAny>>,
        on_sweep: Py<PyAny>,
    ) -> PyResult<Self> {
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
        let (orders, given) = channel();
        let stop = Arc::new(AtomicBool::new(false));
        let holds_folder = plan.out.is_some();
        let flag = stop.clone();
        let worker = std::thread::spawn(move || {
            let given = Mutex::new(given);
            let ended = in_pool(plan.threads, || execute(plan, &files, &events, &given, &flag));
            _ = events.send(Event::Ended(Box::new(ended)));
        });
        let mut run = Self {
            events: Mutex::new(received),
            orders: Some(orders),
            stop,
            holder_of_folder: holds_folder.then_some(worker),
            functions,
            on_sweep,
            finished: None,
        };
        run.wait(py)?;
        Ok(run)
    }

    fn sweep(&mut self, py: Python) -> PyResult<bool> {
        Ok(self.orders.is_some() && matches!(self.give(py, Order::Sweep)?, Reply::HasSweepsLeft(true)))
    }

    fn call(&mut self, py: Python, node: String) -> PyResult<()> {
        self.give(py, Order::Call(node)).map(drop)
    }

    fn message(&mut self, py: Python, node: String) -> PyResult<Option<PyArrays>> {
        let Reply::Message(message) = self.give(py, Order::Read(node))? else { return Ok(None) };
        Ok(Some(PyArrays((*message).clone())))
    }

    fn set(&mut self, py: Python, node: String, arrays: Bound<PyArrays>) -> PyResult<()> {
        self.give(py, Order::Set(node, arrays.get().0.clone())).map(drop)
    }

    fn finish(&mut self, py: Python) -> PyResult<Outcome> {
        if self.finished.is_none() {
            self.give(py, Order::Finish)?;
        }
        let finished =
            self.finished.take().ok_or_else(|| raised(py, Error::internal("the run did not end")))?;
        let record =
            serde_json::to_string(&finished.record).map_err(|cause| raised(py, Error::internal(cause)))?;
        let output =
            |(node, message): (String, Message)| (node, message.kind().into(), PyArrays((*message).clone()));
        Ok((record, finished.messages.into_iter().map(output).collect()))
    }
}

impl Run {
    fn give(&mut self, py: Python, order: Order) -> PyResult<Reply> {
        let sent = self.orders.as_ref().and_then(|orders| orders.send(order).ok());
        sent.ok_or_else(|| raised(py, Error::usage("this run has ended; start another")))?;
        self.wait(py)
    }

    /// An exception in Python, Ctrl-C among them, ends the run. An order that the engine refuses does not.
    fn wait(&mut self, py: Python) -> PyResult<Reply> {
        let reply = self.attend(py).inspect_err(|_| {
            self.stop.store(true, Ordering::Relaxed);
            self.orders = None;
            if let Some(worker) = self.holder_of_folder.take() {
                // A call that waits for its answer fails once its request is dropped.
                self.events = Mutex::new(channel().1);
                _ = py.detach(|| worker.join());
            }
        });
        reply?.map_err(|error| raised(py, error))
    }

    fn attend(&mut self, py: Python) -> PyResult<Result<Reply>> {
        let panicked = || raised(py, Error::internal("it panicked; please report this"));
        loop {
            let events = self.events.get_mut().map_err(|_| panicked())?;
            let event = py.detach(move || events.recv_timeout(SIGNAL_POLL));
            py.check_signals()?;
            match event {
                Ok(Event::Sweep(name, sweep, objective)) => {
                    _ = self.on_sweep.call1(py, (name, sweep, objective))?
                }
                Ok(Event::Call(request)) => {
                    let function = self.functions[request.function].bind(py);
                    request.answer(function)?;
                }
                Ok(Event::Waiting(reply)) => return Ok(reply),
                Ok(Event::Ended(ended)) => {
                    self.orders = None;
                    return Ok(ended.map(|finished| self.finished = Some(finished)).map(|()| Reply::Done));
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(panicked()),
            }
        }
    }
}

/// The run's side of stepping.
fn obey(stepper: &mut Stepper, orders: &Mutex<Receiver<Order>>, events: &Sender<Event>) -> Result<()> {
    let orders = orders.lock().map_err(Error::internal)?;
    let mut reply = Ok(Reply::Done);
    loop {
        _ = events.send(Event::Waiting(reply));
        reply = match orders.recv().map_err(|_| Error::new(Fault::Interrupted, "interrupted"))? {
            Order::Sweep => stepper.sweep().map(Reply::HasSweepsLeft),
            Order::Call(node) => stepper.call(&node).map(|()| Reply::Done),
            Order::Read(node) => stepper.message(&node).map(Reply::Message),
            Order::Set(node, arrays) => stepper.set(&node, &arrays).map(|()| Reply::Done),
            Order::Finish => return Ok(()),
        };
    }
}

fn execute(
    mut plan: Plan,
    files: &[(String, File)],
    events: &Sender<Event>,
    orders: &Mutex<Receiver<Order>>,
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
            .find(|(key, _)| name.strip_prefix(key.as_str()).is_some_and(|rest| rest.starts_with('/')));
        if let Some(list) = listed.and_then(|(_, value)| value.as_array_mut()) {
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
    let driver = |stepper: &mut Stepper| obey(stepper, orders, events);
    let mut options = RunOptions::default();
    options.driver = plan.steps.then_some(&driver);
    options.out = plan.out.as_deref();
    options.in_memory = true;
    options.shared_folder = plan.shares_folder;
    options.force = plan.force;
    options.progress = Some(&progress);
    options.stop_flag = Some(stop);
    fepflow_engine::run(&pipeline, &options)
}
