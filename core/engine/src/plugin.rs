//! Loads plugins. A plugin is native code, so only those that are named are loaded, and the
//! working folder is never searched.
#![allow(unsafe_code)]

mod host;

use std::collections::BTreeMap;
use std::env::consts::DLL_SUFFIX;
use std::ffi::CStr;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use fepflow_base::in_memory::{self, Contents};
use fepflow_base::{Error, Result};
use fepflow_plugin::abi;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::yaml::Document;
use crate::{Need, NodeSpec, Registry, VERSION, schema};
use host::{PluginNode, Run};

type Entry = unsafe extern "C" fn() -> *const abi::Plugin;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Description {
    nodes: BTreeMap<String, NodeDescription>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct NodeDescription {
    #[serde(default)]
    help: String,
    /// Each port's kind.
    #[serde(rename = "in", default)]
    ports: BTreeMap<String, String>,
    #[serde(default)]
    optional: Vec<String>,
    #[serde(default)]
    deferred: Vec<String>,
    out: String,
    /// Each setting's JSON Schema.
    #[serde(default)]
    settings: Map<String, Value>,
    #[serde(default)]
    required: Vec<String>,
    /// For a summary: the arrays that it gives, and those that it uses from others.
    #[serde(default)]
    gives: Vec<String>,
    #[serde(default)]
    uses: Vec<String>,
}

pub(crate) fn is_path(name: &str) -> bool {
    name.contains('/') || name.ends_with(DLL_SUFFIX)
}

/// `FEPFLOW_PLUGIN_PATH`, then the program's own folder, then `../lib/fepflow` from there.
fn search_path() -> Vec<PathBuf> {
    let listed = std::env::var_os("FEPFLOW_PLUGIN_PATH").unwrap_or_default();
    let beside_program = std::env::current_exe().ok().and_then(|program| Some(program.parent()?.to_owned()));
    let installed = beside_program.as_ref().and_then(|folder| Some(folder.parent()?.join("lib/fepflow")));
    std::env::split_paths(&listed)
        .filter(|folder| !folder.as_os_str().is_empty())
        .chain(beside_program)
        .chain(installed)
        .collect()
}

fn find(name: &str, folder: &Path) -> Result<PathBuf> {
    let files = [format!("lib{}", name.replace('-', "_")), format!("lib{name}"), name.into()]
        .map(|stem| stem + DLL_SUFFIX);
    let (candidates, places) = if is_path(name) {
        (vec![folder.join(name)], format!("at {}", folder.join(name).display()))
    } else {
        let folders = search_path();
        let shown: Vec<String> = folders.iter().map(|folder| folder.display().to_string()).collect();
        (
            folders.iter().flat_map(|folder| files.iter().map(|file| folder.join(file))).collect(),
            format!("as {} in {}", files[0], shown.join(", ")),
        )
    };
    let found =
        candidates.into_iter().find(|path| path.is_file()).and_then(|path| std::path::absolute(path).ok());
    found.ok_or_else(|| Error::internal(format!("its library was not found {places}; build it, and give its path or put its folder in FEPFLOW_PLUGIN_PATH")))
}

/// The description and the function. The library stays loaded for good, since nodes point into it.
fn open(path: &Path) -> Result<(String, Run)> {
    let refuse = |cause: String| Error::internal(cause).at(path.display());
    // SAFETY: loading runs the library's own code, which the user asked for by naming it.
    let library = unsafe { libloading::Library::new(path) }.map_err(|cause| {
        refuse(format!("it cannot be loaded as a library ({cause}); rebuild it for this machine"))
    })?;
    let library = Box::leak(Box::new(library));
    // SAFETY: the header fixes the entry's type, and what it gives.
    unsafe {
        let entry = library.get::<Entry>(b"fepflow_plugin_entry\0");
        enter(entry.ok().map_or(std::ptr::null(), |entry| entry())).map_err(refuse)
    }
}

/// # Safety
/// `plugin` must be null, or what a plugin's entry gave.
unsafe fn enter(plugin: *const abi::Plugin) -> std::result::Result<(String, Run), String> {
    if plugin.is_null() {
        return Err(
            "it is not a fepflow plugin: it has no working `fepflow_plugin_entry`; see docs/plugins.md"
                .into(),
        );
    }
    // SAFETY: in every version it begins with two versions.
    let [major, minor] = unsafe { *plugin.cast::<[u32; 2]>() };
    if major != abi::MAJOR || minor > abi::MINOR {
        return Err(format!(
            "it is for version {major}.{minor} of the plugin interface, and this fepflow has {}.{}; rebuild it against this one",
            abi::MAJOR,
            abi::MINOR
        ));
    }
    // SAFETY: the major version fixes the rest of the layout, and that the description is null or a C string.
    let (description, run) = unsafe {
        ((*plugin).description.as_ref().map(|_| CStr::from_ptr((*plugin).description)), (*plugin).run)
    };
    let whole = description.map(|text| text.to_string_lossy().into_owned()).zip(run);
    whole.ok_or_else(|| "its entry lacks a description or a function; fill in both".into())
}

/// A plugin that is part of this program. Its file stands in for a library's, and holds the program's version.
struct Linked {
    name: String,
    file: in_memory::File,
    description: String,
    run: Run,
}

static LINKED: Mutex<Vec<Linked>> = Mutex::new(Vec::new());

/// Offers a plugin that is linked into this program, for pipelines that find no library of its name.
///
/// # Safety
/// `plugin` must be what a plugin's entry gave.
pub unsafe fn link_plugin(name: &str, plugin: *const abi::Plugin) -> Result<()> {
    // SAFETY: as the caller promises.
    let (description, run) = unsafe { enter(plugin) }.map_err(Error::internal)?;
    let file = in_memory::File::new(name, Contents::Bytes(format!("{name} {VERSION}").into_bytes().into()));
    LINKED.lock().unwrap_or_else(PoisonError::into_inner).push(Linked {
        name: name.into(),
        file,
        description,
        run,
    });
    Ok(())
}

/// A plugin's file, its description and its function.
fn locate(name: &str, folder: &Path) -> Result<(PathBuf, String, Run)> {
    match find(name, folder) {
        Ok(path) => open(&path).map(|(description, run)| (path, description, run)),
        Err(error) => {
            let linked = LINKED.lock().unwrap_or_else(PoisonError::into_inner);
            let found = linked.iter().find(|plugin| plugin.name == name.replace('_', "-")).ok_or(error)?;
            Ok((found.file.path().into(), found.description.clone(), found.run))
        }
    }
}

fn describe(text: &str) -> Result<Description> {
    let mut document = Document::parse("its description", text).map_err(Error::internal)?;
    let mut flaws = Vec::new();
    schema::check(&schema::of::<Description>(), &mut document.value, &[], &mut flaws);
    match flaws.first() {
        Some(flaw) => {
            Err(Error::internal(format!("its description: {}: {}", flaw.place.join("."), flaw.message)))
        }
        None => Description::deserialize(&document.value).map_err(Error::internal),
    }
}

impl Registry {
    /// Adds a plugin's nodes, and gives its file. `name` is looked up, unless it is a path relative to `folder`.
    pub fn load_plugin(&mut self, name: &str, folder: &Path) -> Result<PathBuf> {
        let mut load = || {
            let (path, text, run) = locate(name, folder)?;
            for (node_type, node) in describe(&text)?.nodes {
                if self.nodes.get(&node_type).is_some_and(|known| known.plugin.as_deref() != Some(name)) {
                    return Err(Error::internal(format!(
                        "there is a node `{node_type}` already; rename it, or load only one of the two"
                    )));
                }
                let settings = json!({"type": "object", "properties": node.settings, "required": node.required, "additionalProperties": false});
                let built_type = node_type.clone();
                let kind = node.out.clone();
                let mut spec = NodeSpec::new(&node_type, &node.help, &node.out, settings, move |settings| {
                    Ok(Box::new(PluginNode {
                        run,
                        node_type: built_type.clone(),
                        kind: kind.clone(),
                        settings: settings.clone(),
                    }))
                });
                for (port, kind) in &node.ports {
                    let lists = [(&node.optional, Need::Optional), (&node.deferred, Need::Deferred)];
                    spec = spec.port(
                        port,
                        kind,
                        lists
                            .iter()
                            .find(|(ports, _)| ports.contains(port))
                            .map_or(Need::Required, |(_, need)| *need),
                    );
                }
                spec.plugin = Some(name.into());
                spec.gives = node.gives;
                spec.uses = node.uses;
                self.nodes.insert(node_type, spec);
            }
            Ok(path)
        };
        load().map_err(|error| error.at(format!("plugin `{name}`")))
    }
}
