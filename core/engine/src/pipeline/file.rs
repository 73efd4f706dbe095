//! The syntax of a pipeline file. Doc comments here become the help in its JSON Schema.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::damping::Damping;
use crate::{NodeSpec, Registry};

/// A fepflow pipeline: a graph of nodes, and the schedules of its cycles.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "fepflow pipeline")]
pub(super) struct File {
    /// The version of this syntax.
    #[schemars(range(min = 1, max = 1))]
    #[expect(dead_code, reason = "the schema checks it")]
    version: Option<u32>,
    /// What the pipeline is for.
    pub description: Option<String>,
    /// A bundled pipeline, or a file, to start from. This file then gives only what differs.
    #[expect(dead_code, reason = "it is followed while the files are layered")]
    extend: Option<String>,
    /// Native libraries to load, each a name or a path.
    #[serde(default)]
    pub plugins: Vec<String>,
    /// The seed of all random numbers.
    #[serde(default)]
    pub seed: u64,
    /// Values that `${name}` stands for and `--set name=value` changes: each a value, or `{default, help}`.
    /// One with `shared: true` also fills every setting of its name that a node leaves out.
    #[serde(default)]
    pub params: Map<String, Value>,
    /// The model's nodes, by name. A port that is left unwired takes the one that gives its kind.
    #[serde(default)]
    #[schemars(with = "BTreeMap<String, NodeEntry>")]
    #[expect(dead_code, reason = "they join `nodes` while the files are layered")]
    model: Map<String, Value>,
    /// The nodes that work on the finished fit, by name. Each sees those above it, and the exporters see them all.
    #[serde(default)]
    #[schemars(with = "BTreeMap<String, NodeEntry>")]
    #[expect(dead_code, reason = "they join `nodes` while the files are layered")]
    summaries: Map<String, Value>,
    /// The other nodes, by name. A node from any of the three sections can be changed here.
    #[serde(default)]
    #[schemars(with = "BTreeMap<String, NodeEntry>")]
    pub nodes: Map<String, Value>,
    /// The schedules, by name. A cycle that has none runs in the default order.
    #[serde(default)]
    #[schemars(with = "BTreeMap<String, LoopEntry>")]
    pub loops: Map<String, Value>,
    /// Messages to keep after each sweep, in the result's group `trace`: each a node, or `node.array`.
    #[serde(default)]
    pub record: Vec<String>,
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct NodeEntry {
    /// The type of node; `fepflow nodes` lists them.
    #[serde(rename = "use")]
    pub node_type: Option<String>,
    /// The node that feeds each port. Of a list, the first that is switched on is taken.
    #[serde(rename = "in", default)]
    pub wires: BTreeMap<String, Sources>,
    /// Its settings.
    #[serde(default)]
    pub with: Map<String, Value>,
    /// The node whose output this one starts from.
    pub from: Option<String>,
    /// The node whose output this one replaces each time that it runs.
    pub into: Option<String>,
    /// If no schedule names this node, it runs just before that one. A summary goes before that summary.
    pub before: Option<String>,
    /// The share of its last output that is kept in each new one: a number, or `{from, to, over, natural}`.
    #[serde(default)]
    pub damping: Damping,
    /// Hold its first output, or the one that it starts `from`.
    #[serde(default)]
    pub frozen: bool,
    /// Switch the node off if this is false or has no value.
    pub when: Option<Value>,
    /// Switch the node off unless this is false or has no value.
    pub unless: Option<Value>,
}

pub(super) const PARAMETER_KEYS: [&str; 3] = ["default", "help", "shared"];

pub(super) const NODE_KEYS: [&str; 10] =
    ["use", "in", "with", "from", "into", "before", "damping", "frozen", "when", "unless"];

impl NodeEntry {
    pub fn spec<'a>(&self, registry: &'a Registry) -> Option<&'a NodeSpec> {
        registry.spec(self.node_type.as_ref()?, self.wires.keys().chain(self.with.keys()))
    }

    pub fn enabled(&self) -> bool {
        let holds = |condition: &Value| *condition != Value::Bool(false);
        self.when.as_ref().is_none_or(holds) && !self.unless.as_ref().is_some_and(holds)
    }
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(super) enum Sources {
    One(String),
    List(Vec<String>),
}

impl Sources {
    pub fn names(&self) -> &[String] {
        match self {
            Self::One(name) => std::slice::from_ref(name),
            Self::List(names) => names,
        }
    }
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct LoopEntry {
    /// The steps of one sweep.
    pub schedule: Option<Vec<StepEntry>>,
    /// The order in which a sweep takes those steps; by default as they are written.
    pub order: Option<Order>,
    /// When to stop.
    pub until: Option<Until>,
    /// Run from this many seeded starts, and keep the one with the lowest free energy.
    #[schemars(range(min = 1, max = 10_000))]
    pub restarts: Option<usize>,
    /// A loop that must finish before this one begins.
    pub after: Option<String>,
}

pub(super) const LOOP_KEYS: [&str; 5] = ["schedule", "order", "until", "restarts", "after"];

/// The first sweep always takes the steps as they are written, so that each node has its inputs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Order {
    /// As in the schedule.
    #[default]
    Written,
    /// Drawn afresh for each sweep, from the run's seed.
    Random,
    /// The step whose output changed most when it was last taken goes first.
    LargestChange,
}

/// The name of a node or of another loop, or a map that says more.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(super) enum StepEntry {
    Name(String),
    Detailed(Box<DetailedStep>),
}

#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct DetailedStep {
    /// A node, or another loop.
    pub run: Option<String>,
    /// Steps to take together, in place of `run`.
    pub schedule: Option<Vec<StepEntry>>,
    /// Repeat `schedule` until this holds: a loop within a loop.
    pub until: Option<Until>,
    /// Take the step this many times in a row.
    #[schemars(range(min = 1, max = 1_000_000))]
    pub times: Option<usize>,
    /// Take the step in the first sweep and then in every n-th.
    #[schemars(range(min = 1))]
    pub every: Option<usize>,
    /// Take the step only if one of its inputs has changed by more than this since it was last taken.
    #[schemars(range(min = 0))]
    pub if_changed: Option<f64>,
    /// The damping of its nodes in this step, in place of their own.
    pub damping: Option<Damping>,
}

/// A stopping rule. A loop has converged when both the free energy and the messages have settled.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Until {
    /// The change in the free energy over a sweep, for each observed cell, that counts as settled.
    #[schemars(range(min = 0))]
    pub tolerance: f64,
    /// The change in a message that counts as settled; by default the square root of `tolerance`.
    #[schemars(range(min = 0))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message_tolerance: Option<f64>,
    /// Stop after this many sweeps, converged or not.
    #[schemars(range(min = 1))]
    pub max_sweeps: usize,
    /// Run exactly this many sweeps, whether or not it has settled.
    #[schemars(range(min = 1))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sweeps: Option<usize>,
    /// How the change in a message is measured; by default `largest`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub change: Option<Change>,
}

/// A measure of how far an array has moved.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Change {
    /// The change of the element that moved most.
    #[default]
    Largest,
    /// The root mean square over the elements.
    Rms,
}

impl Default for Until {
    fn default() -> Self {
        Self { tolerance: 1e-6, message_tolerance: None, max_sweeps: 500, sweeps: None, change: None }
    }
}
