//! Lays a file over those that it extends and `--set` over both, and remembers where each value came from.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use fepflow_base::text::{clipped, suggest};
use fepflow_base::{Error, Result};
use serde_json::{Map, Value, json};

use super::file::{LOOP_KEYS, NODE_KEYS, PARAMETER_KEYS};
use super::roles::{Roles, spellings};
use crate::Registry;
use crate::yaml::{Document, Flaw, Place};

/// One change to a pipeline, as `--set KEY=VALUE` makes it.
#[derive(Debug, Clone)]
pub struct Override {
    pub key: String,
    pub value: Value,
    /// How messages name it.
    pub origin: String,
    /// What a path in it is relative to.
    pub folder: PathBuf,
}

impl Override {
    pub fn new(key: &str, value: impl Into<Value>, origin: &str) -> Self {
        Self { key: key.into(), value: value.into(), origin: origin.into(), folder: PathBuf::new() }
    }

    /// Reads `KEY=VALUE`. The value is YAML, or failing that, text.
    pub fn parse(assignment: &str) -> Result<Self> {
        let origin = format!("--set {}", clipped(assignment));
        let (key, text) =
            assignment.split_once('=').ok_or_else(|| Error::usage("write it as KEY=VALUE").at(&origin))?;
        let value = match Document::parse("", text).ok().filter(|document| document.faults.is_empty()) {
            Some(document) if text.starts_with(['[', '{', '"', '\'']) => document.value,
            Some(Document { value, .. })
                if !(value.is_object() || value.is_string() || text.contains('#')) =>
            {
                value
            }
            _ => text.into(),
        };
        Ok(Self::new(key.trim(), value, &origin))
    }
}

#[derive(Debug)]
struct Layer {
    document: Document,
    folder: PathBuf,
}

#[derive(Debug, Default)]
pub(super) struct Layers {
    layers: Vec<Layer>,
    /// The files that were read.
    pub files: Vec<PathBuf>,
    /// The parameter that supplied the value at each place.
    pub substituted: HashMap<Place, String>,
    pub merged: Value,
    /// Wires that a node kept when its type was replaced, as (node, port).
    pub inherited_wires: Vec<(String, String)>,
    /// The type that each replaced node was first declared with.
    pub replaced: HashMap<String, String>,
    /// Some layer removes a node that no layer below it has.
    pub removes_unknown_node: bool,
    pub roles: Roles,
    pub faults: Vec<String>,
}

impl Layers {
    /// Reads a file or a bundled pipeline, and all that it extends.
    pub fn read(name: &str, registry: &Registry) -> Result<Self> {
        let mut layers = Self { merged: json!({}), ..Self::default() };
        let mut next = Some(name.to_owned());
        let mut chain = Vec::<Layer>::new();
        let mut seen = Vec::new();
        while let Some(name) = next {
            let at = |error: Error| match chain.last() {
                Some(layer) => Error::pipeline(error)
                    .at(format!("{}: extend", layer.document.locate(&["extend".into()]))),
                None => error,
            };
            let path = chain.last().map_or(Path::new(""), |layer| &layer.folder).join(&name);
            let (identity, layer) = match registry.bundled(&name) {
                Some(text) => (
                    PathBuf::from(&name),
                    Layer { document: Document::bundled(&name, text)?, folder: PathBuf::new() },
                ),
                None if !path.exists() && !name.contains(['/', '.']) => {
                    let hint = suggest(&name, registry.pipelines.iter().map(|(bundled, _)| *bundled));
                    return Err(at(Error::pipeline(format!(
                        "`{name}` is no file and no bundled pipeline; {hint}"
                    ))));
                }
                None => {
                    let document = Document::read(&path).map_err(at)?;
                    layers.files.push(path.clone());
                    let folder = path.parent().unwrap_or(&path).to_owned();
                    (path.canonicalize().unwrap_or(path), Layer { document, folder })
                }
            };
            if seen.contains(&identity) {
                let names: Vec<&str> =
                    chain.iter().chain([&layer]).map(|layer| layer.document.name.as_str()).collect();
                return Err(at(Error::pipeline(format!(
                    "files extend each other in a cycle, {}; remove one `extend`",
                    names.join(" -> ")
                ))));
            }
            if !layer.document.value.is_object() {
                return Err(Error::pipeline(
                    "a pipeline is a map with `nodes` or `extend`; `fepflow init` writes one",
                )
                .at(&layer.document.name));
            }
            next = layer.document.value["extend"].as_str().map(String::from);
            seen.push(identity);
            chain.push(layer);
        }
        chain.into_iter().rev().for_each(|layer| layers.lay(layer));
        Ok(layers)
    }

    fn lay(&mut self, mut layer: Layer) {
        self.faults.append(&mut layer.document.faults);
        let mut value = layer.document.value.clone();
        // A section whose lines are all comments changes nothing.
        value.as_object_mut().into_iter().for_each(|file| file.retain(|_, section| !section.is_null()));
        for name in self.roles.gather(&mut value, &self.merged["nodes"]) {
            let file = &layer.document.name;
            self.faults.push(format!("{file}: `{}` is in two sections; keep one entry", clipped(&name)));
        }
        for param in
            value.get_mut("params").and_then(Value::as_object_mut).into_iter().flat_map(Map::values_mut)
        {
            if !param.is_object() {
                *param = json!({"default": param});
            }
        }
        if let Some(plugins) = value.get_mut("plugins").filter(|plugins| !plugins.is_null()) {
            let added = plugins.as_array().cloned().unwrap_or_else(|| vec![plugins.clone()]);
            *plugins =
                self.merged["plugins"].as_array().into_iter().flatten().cloned().chain(added).collect();
        }
        for (name, node) in value["nodes"].as_object().into_iter().flatten() {
            self.removes_unknown_node |= node.is_null() && self.merged["nodes"].get(name).is_none();
            // A node of another type has other settings, but usually the same wires.
            let old = self
                .merged
                .get_mut("nodes")
                .and_then(|nodes| nodes.get_mut(name))
                .and_then(Value::as_object_mut);
            if let Some(old) =
                old.filter(|old| node["use"].is_string() && old.get("use") != Some(&node["use"]))
            {
                old.shift_remove("with");
                if let Some(first) = old.get("use").and_then(Value::as_str) {
                    self.replaced.entry(name.clone()).or_insert(first.into());
                }
                let ports = old.get("in").and_then(Value::as_object).into_iter().flat_map(Map::keys);
                self.inherited_wires.extend(
                    ports.filter(|port| node["in"][port].is_null()).map(|port| (name.clone(), port.clone())),
                );
            }
        }
        merge(&mut self.merged, value);
        self.layers.push(layer);
    }

    /// Applies one `--set`. Its key is a parameter, `node.setting`, `loop.setting`, or a whole path.
    pub fn set(&mut self, change: &Override) {
        let keys: Vec<&str> = change.key.split('.').collect();
        let names = |section: &str| {
            self.merged[section].as_object().into_iter().flat_map(Map::keys).map(String::as_str)
        };
        let has = |section: &str, name: &str| names(section).any(|known| known == name);
        let (start, rest): (Vec<&str>, &[&str]) = match keys[..] {
            [name] | ["params", name] if has("params", name) => (vec!["params", name], &[]),
            ["seed" | "plugins" | "record"] | ["nodes" | "loops", _, ..] => (Vec::new(), &keys),
            [section @ ("model" | "summaries"), _, ..] if !has("nodes", section) => (Vec::new(), &keys),
            [node, key, ..] if has("nodes", node) && NODE_KEYS.contains(&key) => (vec!["nodes"], &keys),
            [node, _, ..] if has("nodes", node) => (vec!["nodes", node, "with"], &keys[1..]),
            [name, key, ..] if has("loops", name) && LOOP_KEYS.contains(&key) => (vec!["loops"], &keys),
            [name, _, ..] if has("loops", name) => (vec!["loops", name, "until"], &keys[1..]),
            [name] | ["params", name] => {
                let hint = suggest(name, names("params"));
                return self
                    .faults
                    .push(format!("{}: the pipeline has no parameter `{name}`; {hint}", change.origin));
            }
            _ => {
                let hint = suggest(keys[0], names("nodes").chain(names("loops")));
                return self.faults.push(format!(
                    "{}: the pipeline has no node or loop `{}`; {hint}",
                    change.origin, keys[0]
                ));
            }
        };
        let value =
            start.iter().chain(rest).rev().fold(change.value.clone(), |value, key| json!({*key: value}));
        self.lay(Layer {
            document: Document::of_value(&change.origin, value),
            folder: change.folder.clone(),
        });
    }

    /// Replaces each `${name}` with its parameter's value.
    pub fn substitute(&mut self, flaws: &mut Vec<Flaw>) {
        let params = self.merged["params"].as_object().cloned().unwrap_or_default();
        for (name, param) in &params {
            for key in param
                .as_object()
                .into_iter()
                .flat_map(Map::keys)
                .filter(|key| !PARAMETER_KEYS.contains(&key.as_str()))
            {
                flaws.push(Flaw::new(
                    &["params", name, key],
                    format!("unknown key `{key}`; {}", suggest(key, PARAMETER_KEYS)),
                ));
            }
        }
        let mut substitution = Substitution { params: &params, substituted: &mut self.substituted, flaws };
        for (key, value) in self.merged.as_object_mut().into_iter().flatten() {
            if key != "params" && key != "description" {
                substitution.apply(value, &mut vec![key.clone()]);
            }
        }
    }

    /// The parameters that stand for every setting of their name, each with its value.
    pub fn shared(&self) -> impl Iterator<Item = (&String, &Value)> {
        let params = self.merged["params"].as_object().into_iter().flatten();
        let shared = params.filter(|(_, param)| param["shared"] == true && !param["default"].is_null());
        shared.map(|(name, param)| (name, &param["default"]))
    }

    /// The layer that gave a place its value, and the place there.
    fn source(&self, place: &[String]) -> (&Layer, Place) {
        let param = (1..=place.len()).find_map(|depth| self.substituted.get(&place[..depth]));
        let place = param.map_or(place.to_vec(), |name| vec!["params".into(), name.clone()]);
        let places = spellings(&place);
        let candidates = self.layers.iter().flat_map(|layer| places.iter().map(move |place| (layer, place)));
        let (layer, place) = candidates
            .max_by_key(|(layer, place)| layer.document.depth(place))
            .expect("there is at least one layer");
        (layer, place.clone())
    }

    /// What a path at this place is relative to.
    pub fn folder(&self, place: &[String]) -> &Path {
        &self.source(place).0.folder
    }

    /// The folder of the file that names a plugin.
    pub fn plugin_folder(&self, plugin: &str) -> &Path {
        let names = |layer: &&Layer| {
            let plugins = &layer.document.value["plugins"];
            plugins == plugin
                || plugins.as_array().is_some_and(|plugins| plugins.iter().any(|name| name == plugin))
        };
        self.layers.iter().rfind(names).map_or(self.folder(&["plugins".into()]), |layer| &layer.folder)
    }

    /// "file:line: place: message".
    pub fn describe(&self, flaw: &Flaw) -> String {
        let (layer, place) = self.source(&flaw.place);
        let mut path: Vec<String> = flaw.place.iter().map(|key| clipped(key)).collect();
        if place.first().is_some_and(|section| section != "params") {
            path[0].clone_from(&place[0]);
        }
        format!("{}: {}: {}", layer.document.locate(&place), path.join("."), flaw.message)
    }
}

/// Maps merge key by key; anything else replaces what was there. A null marks a key as removed.
fn merge(base: &mut Value, over: Value) {
    match (base, over) {
        (Value::Object(base), Value::Object(over)) => {
            over.into_iter().for_each(|(key, value)| merge(base.entry(key).or_insert(Value::Null), value));
        }
        (base, over) => *base = over,
    }
}

struct Substitution<'a> {
    params: &'a Map<String, Value>,
    substituted: &'a mut HashMap<Place, String>,
    flaws: &'a mut Vec<Flaw>,
}

impl Substitution<'_> {
    fn apply(&mut self, value: &mut Value, place: &mut Place) {
        let mut inside = |key: String, value: &mut Value| {
            place.push(key);
            self.apply(value, place);
            place.pop();
        };
        match value {
            Value::Object(map) => map.iter_mut().for_each(|(key, value)| inside(key.clone(), value)),
            Value::Array(items) => {
                items.iter_mut().enumerate().for_each(|(index, item)| inside(index.to_string(), item))
            }
            Value::String(text) if text.contains("${") => {
                *value = self.expand(text, place);
                // A condition on a parameter with no value is false, not absent.
                if value.is_null() && place.len() == 3 && place[2] == "when" {
                    *value = false.into();
                }
            }
            _ => {}
        }
    }

    /// Text that is one `${name}` takes the parameter's own type. `$${` is a plain `${`.
    fn expand(&mut self, text: &str, place: &Place) -> Value {
        let mut expanded = String::new();
        let mut rest = text;
        while let Some((before, (name, after))) =
            rest.split_once("${").and_then(|(before, tail)| Some((before, tail.split_once('}')?)))
        {
            rest = after;
            if before.ends_with('$') {
                expanded += &format!("{before}{{{name}}}");
                continue;
            }
            let Some(param) = self.params.get(name) else {
                let hint = suggest(name, self.params.keys().map(String::as_str));
                self.flaws
                    .push(Flaw::new(place, format!("there is no parameter `{}`; {hint}", clipped(name))));
                return Value::Null;
            };
            let value = &param["default"];
            if value.is_null() || text.starts_with(&format!("${{{name}}}")) {
                self.substituted.insert(place.clone(), name.into());
            }
            if value.is_null() || text.len() == name.len() + 3 {
                return value.clone();
            }
            expanded += &format!("{before}{}", value.as_str().map_or(value.to_string(), String::from));
        }
        (expanded + rest).into()
    }
}
