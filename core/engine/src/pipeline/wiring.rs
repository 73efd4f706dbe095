//! Checks each node's type, settings and wires.

use std::collections::HashMap;
use std::path::PathBuf;

use fepflow_base::text::{clipped, nearest, suggest};
use serde::Deserialize;
use serde_json::Value;

use super::file::{File, NODE_KEYS, NodeEntry};
use super::layers::Layers;
use super::{GraphNode, by_kind};
use crate::yaml::Flaw;
use crate::{Need, NodeSpec, Registry, schema};

#[derive(Default)]
pub(super) struct Graph {
    pub nodes: Vec<GraphNode>,
    /// Every name in the file, and its node unless that is switched off or faulty.
    pub names: HashMap<String, Option<usize>>,
    pub inputs: Vec<PathBuf>,
    pub unset: Vec<String>,
    /// A node or a wire is missing, so the shape of the graph says nothing.
    pub incomplete: bool,
}

pub(super) fn wire(
    file: &File,
    layers: &Layers,
    registry: &Registry,
    flaws: &mut Vec<Flaw>,
    warnings: &mut Vec<Flaw>,
) -> Graph {
    let entries = file
        .nodes
        .iter()
        .filter_map(|(name, entry)| Some((name.as_str(), NodeEntry::deserialize(entry).ok()?)));
    let mut entries: Vec<(&str, NodeEntry)> = entries.collect();
    by_kind::expand(&mut entries, (layers, registry), flaws, warnings);
    let mut wiring = Wiring { entries: &entries, layers, registry, flaws, graph: Graph::default() };
    let written = layers.merged["nodes"].as_object().into_iter().flatten();
    wiring.graph.names = written.map(|(name, _)| (name.clone(), None)).collect();
    entries.iter().for_each(|(name, entry)| wiring.add(name, entry));
    for (name, entry) in &entries {
        if let Some(index) = wiring.graph.names[*name] {
            wiring.connect(index, entry);
        }
    }
    wiring.graph
}

/// Warns of a node whose own setting departs from a shared parameter that other nodes follow.
pub(super) fn check_shared(nodes: &[GraphNode], layers: &Layers, warnings: &mut Vec<Flaw>) {
    for (key, value) in layers.shared() {
        let Some(follower) = nodes.iter().find(|node| node.settings[key] == *value) else { continue };
        for node in nodes.iter().filter(|node| !node.settings[key].is_null() && node.settings[key] != *value)
        {
            let message = format!(
                "it differs from that of `{}`; set it for the whole model with the parameter `{key}`",
                follower.name
            );
            warnings.push(Flaw::new(&["nodes", &node.name, "with", key], message));
        }
    }
}

struct Wiring<'a> {
    entries: &'a [(&'a str, NodeEntry)],
    layers: &'a Layers,
    registry: &'a Registry,
    flaws: &'a mut Vec<Flaw>,
    graph: Graph,
}

/// Where a wire leads.
enum Source {
    Node(usize),
    SwitchedOff,
    /// To something whose fault has been reported.
    Faulty,
}

impl Wiring<'_> {
    fn break_graph(&mut self, place: &[&str], message: String) {
        self.flaws.push(Flaw::new(place, message));
        self.graph.incomplete = true;
    }

    fn add(&mut self, name: &str, entry: &NodeEntry) {
        if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c)) {
            self.flaws.push(Flaw::new(&["nodes", name], "a name may hold only letters, digits, `_` and `-`"));
        }
        let Some(node_type) = &entry.node_type else {
            let hint =
                suggest(name, self.entries.iter().map(|(known, _)| *known).filter(|other| *other != name));
            return self.break_graph(
                &["nodes", name],
                format!("it has no `use`; give its type, or to change an existing node, {hint}"),
            );
        };
        let Some(spec) = entry.spec(self.registry) else {
            let hint = match fepflow_base::text::nearest(
                node_type,
                self.registry.nodes.keys().map(String::as_str),
            ) {
                Some(nearest) => format!("did you mean `{nearest}`?"),
                None => "`fepflow nodes` lists the types, and a plugin's need a line under `plugins`".into(),
            };
            return self.break_graph(
                &["nodes", name, "use"],
                format!("unknown type of node `{}`; {hint}", clipped(node_type)),
            );
        };
        let (settings, complete) = self.settings(name, entry, spec);
        if !entry.enabled() {
            return;
        }
        let built = complete.then(|| (spec.build)(&settings).and_then(|node| node.check().map(|()| node)));
        let node = built.and_then(|built| {
            built.map_err(|error| self.flaws.push(Flaw::new(&["nodes", name, "with"], error.message))).ok()
        });
        self.graph.names.insert(name.into(), Some(self.graph.nodes.len()));
        self.graph.nodes.push(GraphNode {
            name: name.into(),
            spec: spec.clone(),
            kind: self.registry.kind(&spec.output),
            node,
            settings,
            sources: vec![Vec::new(); spec.ports.len()],
            from: None,
            into: None,
            damping: entry.damping,
            frozen: entry.frozen,
        });
    }

    /// The settings with defaults and absolute paths, and whether nothing is wrong with them.
    fn settings(&mut self, name: &str, entry: &NodeEntry, spec: &NodeSpec) -> (Value, bool) {
        let place = ["nodes", name, "with"].map(String::from);
        let mut settings: Value =
            self.layers.merged["nodes"][name]["with"].as_object().unwrap_or(&entry.with).clone().into();
        let given = settings.clone();
        let mut flaws = Vec::new();
        schema::check(&spec.settings, &mut settings, &place, &mut flaws);
        for (key, value) in self.layers.shared().filter(|(key, _)| !entry.with.contains_key(*key)) {
            let schema = &spec.settings["properties"][key];
            if schema.is_null() || !settings.is_object() {
                continue;
            }
            settings[key] = value.clone();
            schema::check(schema, &mut settings[key], &["params".into(), key.clone()], &mut flaws);
        }
        let complete = flaws.is_empty();
        for mut flaw in flaws {
            let key = flaw.place.get(3).filter(|_| flaw.place.len() == 4).map(String::as_str);
            let known =
                spec.settings["properties"].as_object().into_iter().flatten().map(|(key, _)| key.as_str());
            let is_known = |key: &str| !spec.settings["properties"][key].is_null();
            let is_missing = key.is_some_and(|key| is_known(key) && given[key].is_null());
            match self.layers.substituted.get(&flaw.place) {
                _ if is_missing && !entry.enabled() => {}
                Some(param) if is_missing => self.graph.unset.push(param.clone()),
                _ if self.flaws.iter().any(|known| known.place == flaw.place) => {}
                _ => {
                    let unlike_any = key.filter(|key| nearest(key, known).is_none());
                    if let Some(outer) = unlike_any.and_then(|key| nearest(key, NODE_KEYS)) {
                        flaw.message += &format!("; or did you mean `{outer}`, which goes beside `with`?");
                    }
                    self.flaws.push(flaw);
                }
            }
        }
        for (key, value) in settings.as_object_mut().into_iter().flatten().filter(|_| entry.enabled()) {
            if spec.settings["properties"][key]["format"] != "path" {
                continue;
            }
            let folder = self.layers.folder(&[&place[..], std::slice::from_ref(key)].concat());
            let files = match value {
                Value::Array(files) => &mut files[..],
                one => std::slice::from_mut(one),
            };
            for file in files {
                let Some(given) = file.as_str() else { continue };
                let named = (self.registry.file_hooks.named)(given).filter(|_| !folder.join(given).is_file());
                let path = named.and_then(Result::ok).unwrap_or(folder.join(given));
                let path = std::path::absolute(&path).unwrap_or(path);
                *file = path.to_string_lossy().into();
                self.graph.inputs.push(path);
            }
        }
        (settings, complete)
    }

    /// Follows a wire. A node that is switched off passes on its input of the same kind as its output.
    fn follow(&mut self, name: &str, place: &[&str], depth: usize) -> Source {
        let entry = self.entries.iter().find(|(known, _)| *known == name).map(|(_, entry)| entry);
        match (self.graph.names.get(name), entry) {
            (Some(Some(index)), _) => Source::Node(self.graph.nodes[*index].into.unwrap_or(*index)),
            (Some(None), Some(entry)) if !entry.enabled() => {
                let spec = entry.spec(self.registry);
                let port = spec.and_then(|spec| spec.ports.iter().find(|port| port.kind == spec.output));
                let passed =
                    port.and_then(|port| entry.wires.get(&port.name)).filter(|_| depth < self.entries.len());
                let mut sources = passed
                    .into_iter()
                    .flat_map(|sources| sources.names())
                    .map(|name| self.follow(name, place, depth + 1));
                sources.find(|source| !matches!(source, Source::SwitchedOff)).unwrap_or(Source::SwitchedOff)
            }
            (Some(None), None) if self.layers.merged["nodes"][name].is_null() => Source::SwitchedOff,
            (Some(None), _) => {
                self.graph.incomplete = true;
                Source::Faulty
            }
            (None, _) => {
                let hint = suggest(name, self.entries.iter().map(|(known, _)| *known));
                self.break_graph(place, format!("there is no node `{}`; {hint}", clipped(name)));
                Source::Faulty
            }
        }
    }

    /// The nodes that these names lead to, or `None` after a fault.
    fn sources(&mut self, names: &[String], kind: &str, place: &[&str]) -> Option<Vec<usize>> {
        let mut sources = Some(Vec::new());
        for name in names {
            match self.follow(name, place, 0) {
                Source::Node(index) if self.graph.nodes[index].spec.output != kind => {
                    let given = &self.graph.nodes[index].spec.output;
                    self.break_graph(place, format!("it takes `{kind}`, but `{name}` gives `{given}`; wire it to a node that gives `{kind}`"));
                    sources = None;
                }
                Source::Node(index) => sources.iter_mut().for_each(|sources| sources.push(index)),
                Source::SwitchedOff => {}
                Source::Faulty => sources = None,
            }
        }
        sources
    }

    /// Reports a port that is needed and that nothing feeds.
    fn lack(&mut self, place: &[&str], kind: &str, is_unwired: bool) {
        let is_cut = self.layers.merged["nodes"][place[1]]["in"].get(place[3]).is_some_and(Value::is_null);
        let remedy =
            self.registry.stand_ins.get(kind).filter(|_| !is_cut && !self.layers.roles.model.is_empty());
        let Some(remedy) = remedy else {
            let cause = if is_unwired { "it is not wired" } else { "what feeds it is switched off" };
            return self.break_graph(place, format!("{cause}; wire it to a node that gives `{kind}`"));
        };
        let message = format!("no node gives it `{kind}`; in place of removing that node, {remedy}");
        // Every reader lacks it for the same reason.
        if self.flaws.iter().all(|flaw| flaw.message != message) {
            self.break_graph(place, message);
        }
    }

    fn connect(&mut self, index: usize, entry: &NodeEntry) {
        let name = self.graph.nodes[index].name.clone();
        let Some(spec) = entry.spec(self.registry) else { return };
        let mut misspelt = Vec::new();
        for port in entry.wires.keys().filter(|port| spec.ports.iter().all(|known| known.name != **port)) {
            if !self.layers.inherited_wires.contains(&(name.clone(), port.clone())) {
                let ports = || spec.ports.iter().map(|port| port.name.as_str());
                misspelt.extend(fepflow_base::text::nearest(port, ports()));
                self.break_graph(
                    &["nodes", &name, "in", port],
                    format!("`{}` has no port `{}`; {}", spec.name, clipped(port), suggest(port, ports())),
                );
            }
        }
        let mut single = |key: &str, source: &Option<String>| {
            self.sources(source.as_slice(), &spec.output, &["nodes", &name, key])?.first().copied()
        };
        let from = single("from", &entry.from);
        let into = single("into", &entry.into);
        self.graph.nodes[index].from = from;
        self.graph.nodes[index].into = into.filter(|&into| into != index);
        for (number, port) in spec.ports.iter().enumerate() {
            let place = ["nodes", &name, "in", &port.name];
            let names = entry.wires.get(&port.name).map_or(&[][..], |wire| wire.names());
            let Some(mut sources) = self.sources(names, &port.kind, &place) else { continue };
            let needed =
                matches!(port.need, Need::Required | Need::Deferred) && !(entry.frozen && from.is_some());
            if sources.is_empty() && needed && !misspelt.contains(&port.name.as_str()) {
                self.lack(&place, &port.kind, names.is_empty());
            }
            sources.truncate(if port.need == Need::Many { usize::MAX } else { 1 });
            self.graph.nodes[index].sources[number] = sources;
        }
    }
}
