//! A Python function as a node. It runs on the thread that began the run, where Ctrl-C and a debugger work.

use std::sync::mpsc::{Sender, SyncSender, sync_channel};

use fepflow_base::{Arrays, Error, Result};
use fepflow_engine::{Call, Message, Need, Node, NodeSpec};
use pyo3::prelude::*;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::arrays::PyArrays;
use crate::run::Event;

/// What `fepflow.node` finds in a function's signature.
#[derive(Deserialize)]
pub struct Description {
    name: String,
    help: String,
    out: String,
    ports: Vec<Port>,
    /// Each one's JSON Schema.
    settings: Value,
}

#[derive(Deserialize)]
struct Port {
    name: String,
    kind: String,
    optional: bool,
    deferred: bool,
}

/// One call, for the thread that holds the functions.
pub struct Request {
    /// The function's place among those of the run.
    pub function: usize,
    ports: Vec<(String, Arrays)>,
    previous: Option<Arrays>,
    state: Arrays,
    seed: u64,
    settings: String,
    /// Takes the output and the new state. Dropping it fails the call.
    reply: SyncSender<(Arrays, Arrays)>,
}

impl Request {
    pub fn answer(self, function: &Bound<PyAny>) -> PyResult<()> {
        let ports = Vec::from_iter(self.ports.into_iter().map(|(name, arrays)| (name, PyArrays(arrays))));
        let arguments = (ports, self.previous.map(PyArrays), PyArrays(self.state), self.seed, self.settings);
        let (output, state): (Bound<PyArrays>, Bound<PyArrays>) = function.call1(arguments)?.extract()?;
        _ = self.reply.send((output.get().0.clone(), state.get().0.clone()));
        Ok(())
    }
}

struct PythonNode {
    function: usize,
    settings: String,
    events: Sender<Event>,
}

impl Node for PythonNode {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let wired =
            |port: &fepflow_engine::Port| Some((port.name.clone(), (*call.optional(&port.name)?).clone()));
        let (reply, replied) = sync_channel(1);
        _ = self.events.send(Event::Call(Request {
            function: self.function,
            ports: call.spec().ports.iter().filter_map(wired).collect(),
            previous: call.previous().as_deref().cloned(),
            state: call.state.clone(),
            seed: call.seed(),
            settings: self.settings.clone(),
            reply,
        }));
        let (output, state) = replied.recv().map_err(|_| Error::internal("it raised this"))?;
        call.state = state;
        Ok(Message::new(&call.spec().output, output))
    }
}

impl Description {
    pub fn spec(self, function: usize, events: Sender<Event>) -> NodeSpec {
        let schema = json!({"type": "object", "properties": self.settings, "additionalProperties": false});
        let spec = NodeSpec::new(&self.name, &self.help, &self.out, schema, move |settings| {
            Ok(Box::new(PythonNode { function, settings: settings.to_string(), events: events.clone() }))
        });
        self.ports.iter().fold(spec.from_plugin("python"), |spec, port| {
            let need = match (port.deferred, port.optional) {
                (true, _) => Need::Deferred,
                (_, true) => Need::Optional,
                _ => Need::Required,
            };
            spec.port(&port.name, &port.kind, need)
        })
    }
}

/// The arrays that a kind of message declares, each as its name, its element's type and its axes.
#[pyfunction]
pub fn fields(kind: &str) -> Vec<(String, String, Vec<String>)> {
    let fields = fepflow_nodes::registry().kind(kind).fields.into_iter();
    fields
        .map(|field| {
            (field.name, field.element.to_string(), field.axes.into_iter().map(|axis| axis.0).collect())
        })
        .collect()
}
