//! What a node declares, and what it is given when it runs.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use fepflow_base::remark::Notes;
use fepflow_base::{Arrays, Error, Fault, Result};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::record::{Level, Remark};
use crate::traced::Traced;
use crate::{Message, Outputs, Pipeline, Ramp, Record, Typed};

/// A step of a pipeline. It holds its settings only; what must last between calls goes in [`Call::state`].
pub trait Node: Send + Sync {
    fn run(&self, call: &mut Call) -> Result<Message>;

    /// Refuses settings that are each valid but do not go together.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    /// Refuses an input as soon as it exists, so that a slip in a late node's settings does not wait for a whole fit.
    /// Only inputs from nodes outside any loop are offered.
    fn check_input(&self, _message: &Message) -> Result<()> {
        Ok(())
    }

    /// The files that it will write, so that a run can refuse to replace the user's before it does any work.
    fn files(&self, _pipeline: &Pipeline) -> Vec<String> {
        Vec::new()
    }
}

/// Says whether the run has been asked to stop.
pub(crate) type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// Whether a port must be wired.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Need {
    Required,
    Optional,
    /// It must be wired, but the node can make its first call without it, which lets a cycle start.
    Deferred,
    /// It takes a list of any length.
    Many,
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Port {
    pub name: String,
    pub kind: String,
    pub need: Need,
}

type Build = dyn Fn(&Value) -> Result<Box<dyn Node>> + Send + Sync;

/// Everything that is known of a type of node without running one.
#[derive(Clone)]
#[non_exhaustive]
pub struct NodeSpec {
    /// What a pipeline gives as `use`.
    pub name: String,
    pub help: String,
    pub ports: Vec<Port>,
    /// The kind of its output.
    pub output: String,
    /// The JSON Schema of its settings.
    pub settings: Value,
    /// It writes files, and so runs after everything that does not.
    pub exports: bool,
    /// The plugin that it came from.
    pub plugin: Option<String>,
    /// For a kind with no fixed arrays: those that this node may give.
    pub gives: Vec<String>,
    /// The arrays of `gives` that it gives only by changing the ones that it is given.
    pub changes: Vec<String>,
    /// The arrays that it takes from other nodes' `gives`, and does worse without.
    pub uses: Vec<String>,
    pub(crate) build: Arc<Build>,
}

impl NodeSpec {
    /// A node that is its own settings. Its doc comments become its help.
    pub fn of<N: Node + DeserializeOwned + JsonSchema + 'static>(name: &str, output: &str) -> Self {
        let settings = crate::schema::of::<N>();
        let help = crate::schema::description(&settings);
        Self::new(name, &help, output, settings, |settings| {
            Ok(Box::new(N::deserialize(settings).map_err(Error::pipeline)?))
        })
    }

    pub fn new(
        name: &str,
        help: &str,
        output: &str,
        settings: Value,
        build: impl Fn(&Value) -> Result<Box<dyn Node>> + Send + Sync + 'static,
    ) -> Self {
        let name = name.into();
        let help = help.into();
        let output = output.into();
        Self {
            name,
            help,
            ports: Vec::new(),
            output,
            settings,
            exports: false,
            plugin: None,
            gives: Vec::new(),
            changes: Vec::new(),
            uses: Vec::new(),
            build: Arc::new(build),
        }
    }

    pub fn port(mut self, name: &str, kind: &str, need: Need) -> Self {
        self.ports.push(Port { name: name.into(), kind: kind.into(), need });
        self
    }

    /// Adds ports that are named for their kinds.
    pub fn ports(self, need: Need, kinds: &[&str]) -> Self {
        kinds.iter().fold(self, |spec, kind| spec.port(kind, kind, need))
    }

    /// Adds required ports that are named for their kinds.
    pub fn needs(self, kinds: &[&str]) -> Self {
        self.ports(Need::Required, kinds)
    }

    /// Adds a required port that is named for its kind.
    pub fn takes<T: Typed>(self) -> Self {
        self.port(T::KIND, T::KIND, Need::Required)
    }

    /// Adds an optional port that is named for its kind.
    pub fn may_take<T: Typed>(self) -> Self {
        self.port(T::KIND, T::KIND, Need::Optional)
    }

    /// Makes an optional port required.
    pub fn requiring<T: Typed>(mut self) -> Self {
        self.ports.iter_mut().filter(|port| port.name == T::KIND).for_each(|port| port.need = Need::Required);
        self
    }

    pub fn giving<'a>(mut self, arrays: impl IntoIterator<Item = &'a str>) -> Self {
        self.gives.extend(arrays.into_iter().map(String::from));
        self
    }

    pub fn changing<'a>(mut self, arrays: impl IntoIterator<Item = &'a str> + Clone) -> Self {
        self.changes.extend(arrays.clone().into_iter().map(String::from));
        self.giving(arrays)
    }

    pub fn using<'a>(mut self, arrays: impl IntoIterator<Item = &'a str>) -> Self {
        self.uses.extend(arrays.into_iter().map(String::from));
        self
    }

    /// Marks it as code from outside, whose output is checked for being possible, and whose errors name it.
    pub fn from_plugin(self, plugin: &str) -> Self {
        Self { plugin: Some(plugin.into()), ..self }
    }

    pub fn exporting(self) -> Self {
        Self { exports: true, ..self }
    }
}

/// Whether a node repeats an output that it could still improve.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Freezing {
    No,
    Yes,
    /// It may not: its loop has settled, and this call asks whether the node would still move.
    Refused,
}

/// One call of a node.
pub struct Call<'a> {
    pub(crate) pipeline: &'a Pipeline,
    pub(crate) node: usize,
    /// By port.
    pub(crate) inputs: Vec<Vec<Message>>,
    pub(crate) previous: Option<Message>,
    pub(crate) record: &'a mut Record,
    pub(crate) outputs: &'a mut Outputs,
    pub(crate) seed: u64,
    pub(crate) restart: usize,
    pub(crate) again: bool,
    pub(crate) stop: Stop<'a>,
    /// The sweeps that the outermost loop has finished.
    pub(crate) sweeps: usize,
    /// A ramp is still moving, so the loop may not end.
    pub(crate) is_ramping: bool,
    pub(crate) freezing: Freezing,
    pub(crate) traced: &'a Traced,
    /// Kept from one call of this node to the next, and saved in checkpoints. It starts empty.
    pub state: Arrays,
}

impl Notes for Call<'_> {
    fn add(&mut self, remark: Remark) {
        self.tell(remark);
    }
}

impl Call<'_> {
    /// The node's name in the pipeline.
    pub fn name(&self) -> &str {
        &self.pipeline.nodes[self.node].name
    }

    /// What is declared of the node's type.
    pub fn spec(&self) -> &NodeSpec {
        &self.pipeline.nodes[self.node].spec
    }

    /// The messages on a port that takes a list.
    pub fn all(&self, port: &str) -> Vec<Message> {
        let ports = &self.pipeline.nodes[self.node].spec.ports;
        ports
            .iter()
            .position(|known| known.name == port)
            .map_or(Vec::new(), |index| self.inputs[index].clone())
    }

    /// Whether anything feeds a port, even if it has given no message yet.
    pub fn is_wired(&self, port: &str) -> bool {
        let node = &self.pipeline.nodes[self.node];
        node.spec
            .ports
            .iter()
            .zip(&node.sources)
            .any(|(known, sources)| known.name == port && !sources.is_empty())
    }

    pub fn optional(&self, port: &str) -> Option<Message> {
        self.all(port).pop()
    }

    pub fn input(&self, port: &str) -> Result<Message> {
        self.optional(port).ok_or_else(|| Error::internal(format!("port `{port}` has no message")))
    }

    /// The message on the port that is named for its kind.
    pub fn get<T: Typed>(&self) -> Result<T> {
        T::of(&self.input(T::KIND)?)
    }

    /// The message on the port that is named for its kind, if that port holds one.
    pub fn find<T: Typed>(&self) -> Result<Option<T>> {
        self.find_on(T::KIND)
    }

    /// The message on the port of this name, if it holds one.
    pub fn find_on<T: Typed>(&self, port: &str) -> Result<Option<T>> {
        self.optional(port).as_ref().map(T::of).transpose()
    }

    /// [`Call::previous`], typed.
    pub fn last<T: Typed>(&self) -> Result<Option<T>> {
        self.previous.as_ref().map(T::of).transpose()
    }

    /// The node's last output, or what it was started from.
    pub fn previous(&self) -> Option<Message> {
        self.previous.clone()
    }

    /// A seed that follows from the run's seed, the node's name and the number of this call.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Which restart of a loop this is; 0 for the first.
    pub fn restart(&self) -> usize {
        self.restart
    }

    /// Asks to be called again at once. A long node works in pieces, so that it can be checkpointed between them.
    pub fn again(&mut self) {
        self.again = true;
    }

    /// Asks to repeat an output that could still improve. Once the loop has settled, the node is called again and this is
    /// refused. If its output then moves, the run's status is `frozen`.
    #[doc(hidden)]
    pub fn may_freeze(&mut self) -> bool {
        if self.freezing == Freezing::No {
            self.freezing = Freezing::Yes;
        }
        self.freezing == Freezing::Yes
    }

    /// A ramp's value in this sweep. The loop does not converge before the ramp has ended.
    pub fn ramp(&mut self, ramp: Ramp) -> f64 {
        self.is_ramping |= self.sweeps < ramp.over;
        ramp.after(self.sweeps)
    }

    /// The messages that the pipeline records, as `NODE/ARRAY` with a first axis `sweep`.
    pub fn traced(&self) -> Arrays {
        self.traced.stacked(self.pipeline, self.record.sweeps.len())
    }

    /// Fails if the run has been asked to stop. The call is then made again on resuming, with the state that it began with.
    pub fn check_stop(&self) -> Result<()> {
        if (self.stop)() { Err(Error::new(Fault::Interrupted, "interrupted")) } else { Ok(()) }
    }

    /// Tells the user something, once however often it is said.
    pub fn say(&mut self, level: Level, text: impl Into<String>) {
        self.tell(Remark::new(level, "", text.into()));
    }

    /// Says a remark that has a code, a remedy or samples of its own.
    #[doc(hidden)]
    pub fn tell(&mut self, remark: impl Into<Remark>) {
        let mut remark = remark.into().by_node(self.name());
        if remark.code.is_empty() {
            remark.code = self.spec().name.clone();
        }
        self.record.add(remark);
    }

    /// Says findings that go before all others, since they answer the user's question.
    #[doc(hidden)]
    pub fn lead_with(&mut self, findings: Vec<Remark>) {
        let earlier = self.record.remarks.len();
        findings.into_iter().for_each(|finding| self.tell(finding));
        self.record.remarks.rotate_left(earlier);
    }

    pub fn note(&mut self, text: impl Into<String>) {
        self.say(Level::Note, text);
    }

    pub fn warn(&mut self, text: impl Into<String>) {
        self.say(Level::Warning, text);
    }

    /// Adds to one of this node's counters.
    pub fn count(&mut self, counter: &str, events: u64) {
        let name = format!("{}.{counter}", self.name());
        *self.record.counts.entry(name).or_default() += events;
    }

    /// The run so far.
    pub fn record(&self) -> &Record {
        self.record
    }

    pub fn pipeline(&self) -> &Pipeline {
        self.pipeline
    }

    /// Writes the output file `name` through [`Call::stage`], unless the run is to write no files.
    pub fn write(&mut self, name: &str, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        if self.writes_files() { write(&self.stage(name)?) } else { Ok(()) }
    }

    pub fn writes_files(&self) -> bool {
        !self.outputs.is_in_memory
    }

    /// Where to write the output file `name`. It takes that name only when the whole run has succeeded.
    pub fn stage(&mut self, name: &str) -> Result<PathBuf> {
        self.outputs.stage(name)
    }
}
