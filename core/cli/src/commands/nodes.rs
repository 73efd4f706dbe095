//! Describes the types of node, the kinds of message and the bundled pipelines.

use fepflow_base::text::suggest;
use fepflow_base::{Error, Result};
use fepflow_engine::{Kind, Need, NodeSpec, Pipeline, Registry, schema};
use fepflow_formats::result;
use serde_json::Value;

use crate::arguments::PluginFlags;

const DEPRECATED: &str =
    "The nodes below are kept for the pipelines of earlier releases, the paper's among them.";

/// The built-in nodes, and those of the plugins that the flags name.
pub fn registry(flags: &PluginFlags) -> Result<Registry> {
    let mut registry = fepflow_nodes::registry();
    if let Some(pipeline) = &flags.pipeline {
        Pipeline::load(pipeline, &[], &mut registry)?;
    }
    for plugin in &flags.plugin {
        registry.load_plugin(plugin, std::path::Path::new(""))?;
    }
    Ok(registry)
}

pub fn describe(registry: &Registry, name: Option<&str>, markdown: bool) -> Result<String> {
    let (deprecated, present): (Vec<&NodeSpec>, Vec<&NodeSpec>) =
        registry.nodes.values().partition(|spec| registry.deprecated_nodes.contains(&spec.name));
    let all = |specs: &[&NodeSpec], form: fn(&NodeSpec) -> String| {
        Vec::from_iter(specs.iter().map(|spec| form(spec))).join("\n")
    };
    let pipelines = || registry.pipelines.iter().map(|(name, _)| *name);
    match name {
        None if markdown => {
            let kinds: String =
                registry.kinds.values().filter(|kind| !kind.fields.is_empty()).map(kind_table).collect();
            Ok(format!(
                "# The nodes\n\n`fepflow nodes --markdown` prints this page. A *deferred* port must be wired, but is empty at a node's first call, which lets a cycle start.\n\n{}\n# The kinds of message\n\n{kinds}\
                 # Nodes of earlier releases\n\n{DEPRECATED}\n\n{}",
                all(&present, node_table),
                all(&deprecated, node_table)
            ))
        }
        None => Ok(format!(
            "{}\n{DEPRECATED}\n\n{}\nBundled pipelines: {}",
            all(&present, node_text),
            all(&deprecated, node_text),
            pipelines().collect::<Vec<_>>().join(", ")
        )),
        Some(name) => {
            let family: Vec<String> = registry
                .nodes
                .values()
                .chain(registry.former_nodes.get(name).filter(|_| !registry.nodes.contains_key(name)))
                .filter(|spec| {
                    spec.name == name
                        || spec.plugin.as_deref() == Some(name)
                        || spec.name.starts_with(&format!("{name}."))
                })
                .map(node_text)
                .collect();
            let parts = family
                .into_iter()
                .chain(registry.kinds.get(name).map(kind_table).or_else(|| undeclared_kind(registry, name)))
                .chain(registry.bundled(name).map(String::from));
            let names = registry.nodes.keys().chain(registry.kinds.keys()).map(String::as_str);
            let unknown = || {
                Error::usage(format!(
                    "there is no node, kind or bundled pipeline `{name}`; {}",
                    suggest(name, names.chain(pipelines().map(|name| name as &str)))
                ))
            };
            parts.reduce(|text, part| text + "\n" + &part).ok_or_else(unknown)
        }
    }
}

/// The manual's page on the arrays of a result.
pub fn result_arrays() -> String {
    let mut page = "# The arrays of a result\n\n`fepflow arrays` prints this page. A result has those that its pipeline gives. \
        One with no axes is an attribute of `result.h5`.\n"
        .to_owned();
    let is_first = |array: &&result::About| result::FIRST.iter().any(|first| first.name == array.name);
    let rest = Vec::from_iter(result::ALL.iter().filter(|array| !is_first(array)).copied());
    let sections = rest.chunk_by(|a, b| a.section == b.section).map(|section| (section[0].section, section));
    for (heading, section) in [("The twenty to read first", &result::FIRST[..])].into_iter().chain(sections) {
        page += &format!("\n## {heading}\n\n| array | meaning |\n|---|---|\n");
        for array in section {
            let axes = array.file_axes().join(", ");
            let axes = if axes.is_empty() { axes } else { format!("[{axes}]") };
            page += &format!("| `{}{axes}` | {} |\n", array.name, array.help());
        }
    }
    page
}

/// What a node gives: its kind, and for a summary its arrays.
fn gives(spec: &NodeSpec) -> String {
    if spec.gives.is_empty() {
        spec.output.clone()
    } else {
        format!("{} ({})", spec.output, spec.gives.join(", "))
    }
}

fn ports(spec: &NodeSpec) -> String {
    let port = |port: &fepflow_engine::Port| {
        let kind = (port.kind != port.name).then_some(port.kind.as_str());
        let need = match port.need {
            Need::Optional => Some("optional"),
            Need::Deferred => Some("deferred"),
            Need::Many => Some("a list"),
            _ => None,
        };
        let details: Vec<&str> = kind.into_iter().chain(need).collect();
        if details.is_empty() { port.name.clone() } else { format!("{} ({})", port.name, details.join(", ")) }
    };
    if spec.ports.is_empty() {
        "none".into()
    } else {
        spec.ports.iter().map(port).collect::<Vec<_>>().join(", ")
    }
}

/// Each setting's name, default and help.
fn settings(spec: &NodeSpec) -> Vec<[String; 3]> {
    let required = |name: &str| {
        spec.settings["required"].as_array().is_some_and(|names| names.iter().any(|known| known == name))
    };
    let describe = |(name, setting): (&String, &Value)| {
        let default = match &setting["default"] {
            Value::Null => if required(name) { "required" } else { "unset" }.into(),
            Value::String(text) if !text.is_empty() => text.clone(),
            value => value.to_string(),
        };
        let choice = |(word, help): (&str, String)| {
            if help.is_empty() {
                format!("`{word}`")
            } else {
                format!("`{word}` ({})", help.trim_end_matches('.'))
            }
        };
        let choices: Vec<String> = schema::choices(setting).into_iter().map(choice).collect();
        let list =
            if choices.is_empty() { String::new() } else { format!(" One of {}.", choices.join(", ")) };
        [name.clone(), default, schema::description(setting) + &list]
    };
    spec.settings["properties"].as_object().into_iter().flatten().map(describe).collect()
}

fn node_text(spec: &NodeSpec) -> String {
    let origin = spec.plugin.as_ref().map_or(String::new(), |plugin| format!("  (plugin {plugin})"));
    let settings = settings(spec)
        .into_iter()
        .map(|[name, default, help]| format!("    {:28} {help}\n", format!("{name} = {default}")));
    format!(
        "{}{origin}\n  {}\n  in:  {}\n  out: {}\n{}",
        spec.name,
        spec.help,
        ports(spec),
        gives(spec),
        settings.collect::<String>()
    )
}

fn node_table(spec: &NodeSpec) -> String {
    let rows: String = settings(spec)
        .into_iter()
        .map(|[name, default, help]| format!("| `{name}` | {default} | {help} |\n"))
        .collect();
    let table = if rows.is_empty() {
        rows
    } else {
        format!("\n| setting | default | meaning |\n|---|---|---|\n{rows}")
    };
    format!("## {}\n\n{}\n\nPorts: {}. Gives: {}.\n{table}", spec.name, spec.help, ports(spec), gives(spec))
}

/// A kind that a plugin brings by naming it.
fn undeclared_kind(registry: &Registry, kind: &str) -> Option<String> {
    let names = |has: &dyn Fn(&NodeSpec) -> bool| {
        let names =
            Vec::from_iter(registry.nodes.values().filter(|spec| has(spec)).map(|spec| spec.name.as_str()));
        (!names.is_empty()).then(|| names.join(", "))
    };
    let givers = names(&|spec| spec.output == kind);
    let takers = names(&|spec| spec.ports.iter().any(|port| port.kind == kind));
    givers.as_ref().or(takers.as_ref())?;
    let [givers, takers] = [givers, takers].map(|names| names.unwrap_or("no node".into()));
    Some(format!(
        "## {kind}\n\nA plugin's own kind, which may hold any arrays. Its `divergence`, if it has one, counts in the free energy.\n\n\
         It is given by {givers}, and taken by {takers}.\n"
    ))
}

fn kind_table(kind: &Kind) -> String {
    let row = |field: &fepflow_engine::Field| {
        format!(
            "| `{}` | {}{} | {} |\n",
            field.signature(),
            field.element,
            if field.required { "" } else { ", optional" },
            field.help
        )
    };
    let rows: String = kind.fields.iter().map(row).collect();
    let table =
        if rows.is_empty() { rows } else { format!("| array | type | meaning |\n|---|---|---|\n{rows}\n") };
    format!("## {}\n\n{}\n\n{table}", kind.name, kind.help)
}
