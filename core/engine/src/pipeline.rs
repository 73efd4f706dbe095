//! A pipeline that has been read and checked, and is ready to run.

mod by_kind;
mod damping;
mod drawing;
mod editor_schema;
mod file;
mod layers;
mod loops;
mod recorded;
mod roles;
mod schedule_drawing;
mod stages;
mod supply;
mod wiring;

use std::path::PathBuf;
use std::sync::LazyLock;

use fepflow_base::text::count;
use fepflow_base::{Error, Result};
use serde::Deserialize;
use serde_json::{Value, json};

pub(crate) use damping::Damping;
pub use drawing::{Diagram, DiagramNode};
pub use editor_schema::editor_schema;
pub use file::{Change, Until};
pub use layers::Override;
pub(crate) use loops::{Action, Loop, Step};
pub(crate) use stages::{Cycle, Stage};

use crate::yaml::{self, Flaw};
use crate::{FileHooks, Kind, Node, NodeSpec, Registry, schema};
use file::File;
pub(crate) use file::Order;
use layers::Layers;
use recorded::Recorded;

const MOST_FAULTS_SHOWN: usize = 100;

/// A node that is switched on, with its wires as indices of other nodes.
pub(crate) struct GraphNode {
    pub name: String,
    pub spec: NodeSpec,
    pub kind: Kind,
    /// `None` while a setting waits for a parameter.
    pub node: Option<Box<dyn Node>>,
    pub settings: Value,
    /// By port.
    pub sources: Vec<Vec<usize>>,
    pub from: Option<usize>,
    pub into: Option<usize>,
    pub damping: Damping,
    pub frozen: bool,
}

/// A parameter, as the pipeline has it after every `--set`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Parameter {
    pub name: String,
    pub value: Value,
    pub help: String,
}

pub struct Pipeline {
    pub(crate) nodes: Vec<GraphNode>,
    pub(crate) loops: Vec<Loop>,
    pub(crate) stages: Vec<Stage>,
    pub(crate) seed: u64,
    pub(crate) recorded: Vec<Recorded>,
    /// Each as the resolved pipeline names it, and its file.
    pub(crate) plugins: Vec<(String, PathBuf)>,
    /// The data files that settings name.
    pub(crate) inputs: Vec<PathBuf>,
    /// The YAML files that it was read from.
    pub(crate) files: Vec<PathBuf>,
    pub(crate) file_hooks: FileHooks,
    /// The earlier release whose pipelines it is laid over, if it fits only those.
    pub(crate) release: Option<&'static str>,
    description: String,
    parameters: Vec<Parameter>,
    unset: Vec<String>,
    warnings: Vec<String>,
}

impl Pipeline {
    /// Reads a file or a bundled pipeline and checks all of it, without reading any data.
    /// The error lists every fault found. Plugins that it names are added to `registry`.
    ///
    /// A file that only fits the bundled pipelines of earlier releases is laid over the newest of those, with a warning.
    pub fn load(name: &str, overrides: &[Override], registry: &mut Registry) -> Result<Self> {
        let present =
            Self::layers(name, overrides, registry).and_then(|layers| Self::checked(name, layers, registry));
        present.or_else(|error| {
            let mut fitting = registry.releases.iter().filter_map(|release| {
                let mut earlier = registry.as_in(release);
                // What removes a node was not written for a release that lacks it.
                let layers = Self::layers(name, overrides, &earlier).ok();
                let layers = layers.filter(|layers| !layers.removes_unknown_node)?;
                Some((release, Self::checked(name, layers, &mut earlier).ok()?))
            });
            let Some((release, mut pipeline)) = fitting.next() else { return Err(error) };
            pipeline.release = Some(release.version);
            pipeline.warnings.push(format!(
                "this was written for the pipelines of release {}, so it is laid over those; for the present ones, mend this: {}",
                release.version,
                error.message.replace('\n', " ")
            ));
            Ok(pipeline)
        })
    }

    fn layers(name: &str, overrides: &[Override], registry: &Registry) -> Result<Layers> {
        let mut layers = Layers::read(name, registry)?;
        overrides.iter().for_each(|change| layers.set(change));
        Ok(layers)
    }

    fn checked(name: &str, mut layers: Layers, registry: &mut Registry) -> Result<Self> {
        let mut flaws = Vec::new();
        layers.substitute(&mut flaws);
        let mut value = layers.merged.clone();
        static FILE_SCHEMA: LazyLock<Value> = LazyLock::new(schema::of::<File>);
        schema::check(&FILE_SCHEMA, &mut value, &[], &mut flaws);
        let file = File::deserialize(&value).map_err(|cause| Error::pipeline(cause).at(name))?;

        let mut plugins = Vec::new();
        for name in &file.plugins {
            let named_at = |error: Error| {
                Error::new(error.fault, layers.describe(&Flaw::new(&["plugins"], error.message)))
            };
            let path = registry.load_plugin(name, layers.plugin_folder(name)).map_err(named_at)?;
            plugins.push((
                if crate::plugin::is_path(name) { path.display().to_string() } else { name.clone() },
                path,
            ));
        }
        let mut warnings = Vec::new();
        let mut graph = wiring::wire(&file, &layers, registry, &mut flaws, &mut warnings);
        let mut loops = loops::read(&file, &layers.roles, &graph, &mut flaws);
        let stages = stages::plan(&mut graph, &mut loops, registry, &mut flaws, &mut warnings);
        let recorded = recorded::read(&file.record, &graph.nodes, &stages, &mut flaws);
        supply::check(&graph.nodes, &mut warnings);
        wiring::check_shared(&graph.nodes, &layers, &mut warnings);
        let mut faults = std::mem::take(&mut layers.faults);
        if file.nodes.is_empty() {
            faults.push(format!("{name}: it has no `nodes`; `fepflow init` writes a pipeline to start from"));
        }
        faults.extend(flaws.iter().take(MOST_FAULTS_SHOWN).map(|flaw| layers.describe(flaw)));
        match &faults[..] {
            [] => {}
            [fault] => return Err(Error::pipeline(fault)),
            _ => {
                return Err(Error::pipeline(format!(
                    "{} in the pipeline:\n{}",
                    count(faults.len(), "fault"),
                    faults.join("\n")
                )));
            }
        }
        let parameter = |(name, param): (&String, &Value)| Parameter {
            name: name.clone(),
            value: param["default"].clone(),
            help: param["help"].as_str().unwrap_or_default().into(),
        };
        Ok(Self {
            nodes: graph.nodes,
            loops,
            stages,
            seed: file.seed,
            recorded,
            plugins,
            inputs: graph.inputs,
            file_hooks: registry.file_hooks,
            release: None,
            description: file.description.unwrap_or_default(),
            parameters: file.params.iter().map(parameter).collect(),
            unset: graph.unset,
            warnings: warnings.iter().map(|warning: &Flaw| layers.describe(warning)).collect(),
            files: layers.files,
        })
    }

    /// One node, with no wires and no schedule.
    pub(crate) fn of_one(node: GraphNode, registry: &Registry) -> Self {
        Self {
            nodes: vec![node],
            loops: Vec::new(),
            stages: Vec::new(),
            seed: 0,
            recorded: Vec::new(),
            plugins: Vec::new(),
            inputs: Vec::new(),
            files: Vec::new(),
            file_hooks: registry.file_hooks,
            release: None,
            description: String::new(),
            parameters: Vec::new(),
            unset: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub fn description(&self) -> &str {
        &self.description
    }

    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The parameters that need a value before the pipeline can run.
    pub fn unset(&self) -> &[String] {
        &self.unset
    }

    /// What is allowed, but probably not meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether any node's output is of this kind.
    pub fn gives(&self, kind: &str) -> bool {
        self.nodes.iter().any(|node| node.kind.name == kind)
    }

    /// The data files that its settings name.
    pub fn data_files(&self) -> &[PathBuf] {
        &self.inputs
    }

    /// Keeps only what is needed for the last node before any cycle whose output is of this kind.
    pub fn up_to(mut self, kind: &str) -> Option<Self> {
        let singles = self
            .stages
            .iter()
            .map_while(|stage| if let Stage::Single(node) = stage { Some(*node) } else { None });
        let last = singles.filter(|&node| self.nodes[node].kind.name == kind).last()?;
        let mut needed = self.ancestors(&[last], &[]);
        // A later loader is kept too, if all that it takes has been made by then.
        for (index, node) in self.nodes.iter().enumerate().filter(|(_, node)| !node.spec.exports) {
            let is_file = |setting: &String| node.spec.settings["properties"][setting]["format"] == "path";
            let reads_file = node.settings.as_object().is_some_and(|settings| settings.keys().any(is_file));
            needed[index] |= reads_file && node.sources.iter().flatten().all(|&source| needed[source]);
        }
        self.stages.retain(|stage| matches!(stage, Stage::Single(node) if needed[*node]));
        Some(self)
    }

    /// Marks these nodes and all that they depend on, short of `given`.
    pub(crate) fn ancestors(&self, nodes: &[usize], given: &[usize]) -> Vec<bool> {
        let mut marked = vec![false; self.nodes.len()];
        let mut waiting = nodes.to_vec();
        while let Some(index) = waiting.pop() {
            if !given.contains(&index) && !std::mem::replace(&mut marked[index], true) {
                waiting
                    .extend((0..self.nodes.len()).filter(|&writer| self.nodes[writer].into == Some(index)));
                waiting.extend(self.nodes[index].sources.iter().flatten().chain(&self.nodes[index].from));
            }
        }
        marked
    }

    /// The pipeline with every default, parameter and path filled in. It reruns to the same numbers.
    pub fn resolved(&self) -> Value {
        let name = |index: &usize| json!(self.nodes[*index].name);
        let entry = |node: &GraphNode| {
            let wired = node.spec.ports.iter().zip(&node.sources).filter(|(_, sources)| !sources.is_empty());
            let wires = wired.map(|(port, sources)| match &sources[..] {
                [source] => (&port.name, name(source)),
                _ => (&port.name, sources.iter().map(name).collect()),
            });
            let fields = [
                ("use", node.spec.name.as_str().into()),
                ("in", Value::from_iter(wires)),
                ("with", escaped(&node.settings)),
                ("from", node.from.as_ref().map(name).into()),
                ("into", node.into.as_ref().map(name).into()),
                ("damping", json!(node.damping)),
                ("frozen", node.frozen.into()),
            ];
            let defaults = [json!(null), json!({}), json!(0.0), json!(false)];
            (
                node.name.clone(),
                Value::from_iter(fields.into_iter().filter(|(_, value)| !defaults.contains(value))),
            )
        };
        let named = self.loops.iter().filter(|entry| entry.named);
        // `json!` would copy each part.
        let mut resolved = Value::from_iter([
            ("version", 1.into()),
            ("seed", self.seed.into()),
            ("plugins", escaped(&self.plugins.iter().map(|(name, _)| name.clone()).collect())),
            ("nodes", Value::from_iter(self.nodes.iter().map(entry))),
            ("loops", Value::from_iter(named.map(|entry| (&entry.name, entry.resolved(self))))),
        ]);
        if !self.recorded.is_empty() {
            resolved["record"] = self.recorded.iter().map(|entry| entry.resolved(&self.nodes)).collect();
        }
        resolved
    }

    /// [`Pipeline::resolved`], as the text of a file.
    pub fn resolved_yaml(&self) -> String {
        yaml::to_string(&self.resolved())
    }
}

/// Keeps a `${` in a value from being read as a parameter.
fn escaped(value: &Value) -> Value {
    match value {
        Value::String(text) => text.replace("${", "$${").into(),
        Value::Array(items) => items.iter().map(escaped).collect(),
        Value::Object(map) => map.iter().map(|(key, value)| (key, escaped(value))).collect(),
        other => other.clone(),
    }
}
