//! What a run's numbers depend on: its pipeline, and the contents of its data and plugins.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::SystemTime;

use fepflow_base::{Error, Fault, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::Pipeline;
use crate::hash::{UNREAD, hash_of_file};
use crate::pipeline::GraphNode;

/// A file of this size takes a few hundredths of a second to hash.
const LARGE_BYTES: u64 = 1 << 26;

/// A file's size and time, which change when it is written to.
type Stamp = Option<(u64, SystemTime)>;

fn stamp(path: &Path) -> Stamp {
    let metadata = path.metadata().ok().filter(|metadata| metadata.is_file())?;
    Some((metadata.len(), metadata.modified().ok()?))
}

/// Files' hashes, each worked out once.
#[derive(Debug, Default)]
pub struct Hashes {
    known: HashMap<PathBuf, (Stamp, String)>,
    links: HashMap<PathBuf, Vec<PathBuf>>,
    /// The hashes that other threads are working out.
    begun: HashMap<PathBuf, (Stamp, JoinHandle<std::io::Result<String>>)>,
}

impl Hashes {
    /// Hashes a pipeline's small data files, so that one which cannot be read is refused at once. A large one takes longer to
    /// hash than to read, so another thread begins on it.
    pub(super) fn begin(&mut self, pipeline: &Pipeline) -> Result<()> {
        let named = files(pipeline).map(|file| self.with_links(Path::new(file.path), pipeline));
        for path in Vec::from_iter(named.flatten()) {
            let name = path.file_name().and_then(|name| name.to_str()).filter(|_| !path.exists());
            name.and_then(pipeline.file_hooks.named).transpose()?;
            let stamp = stamp(&path);
            let is_large =
                stamp.is_some_and(|(bytes, _)| bytes > LARGE_BYTES) && std::fs::File::open(&path).is_ok();
            if is_large && rayon::current_num_threads() > 1 && self.begun.is_empty() {
                let hashed = path.clone();
                let thread = std::thread::Builder::new().spawn(move || hash_of_file(&hashed));
                self.begun.extend(thread.ok().map(|thread| (path.clone(), (stamp, thread))));
            }
            if !self.begun.contains_key(&path) {
                self.of(&path)?;
            }
        }
        Ok(())
    }

    /// The SHA-256 of a file, in hexadecimal. A pipe can be read only once, so it is left unread.
    pub fn of(&mut self, path: &Path) -> Result<String> {
        if !self.known.contains_key(path) {
            let (stamp, hash) = match self.begun.remove(path) {
                Some((stamp, thread)) => (stamp, thread.join().unwrap_or_else(|_| hash_of_file(path))),
                None => (stamp(path), hash_of_file(path)),
            };
            self.known.insert(path.into(), (stamp, hash.map_err(|cause| Error::reading(path, &cause))?));
        }
        Ok(self.known[path].1.clone())
    }

    /// Whether asking for some hash would mean waiting for it.
    pub(super) fn is_busy(&self) -> bool {
        self.begun.values().any(|(_, thread)| !thread.is_finished())
    }

    /// A data file, and then those that it takes data from.
    pub(super) fn with_links(&mut self, path: &Path, pipeline: &Pipeline) -> Vec<PathBuf> {
        let find =
            || if path.is_file() || path.is_dir() { (pipeline.file_hooks.linked)(path) } else { Vec::new() };
        [&[path.to_owned()], &self.links.entry(path.into()).or_insert_with(find)[..]].concat()
    }

    /// Fails if a file that a node has just read is no longer the one that was hashed.
    pub(super) fn check_unchanged(&mut self, node: &GraphNode, pipeline: &Pipeline) -> Result<()> {
        for file in files_of(node) {
            for path in self.with_links(Path::new(file.path), pipeline) {
                let hashed = self.known.get(&path).map(|(stamp, _)| *stamp);
                let hashed = hashed.or_else(|| Some(self.begun.get(&path)?.0));
                if hashed.is_some_and(|hashed| hashed != stamp(&path)) {
                    let message = "it changed while it was being read; run again when it is whole";
                    return Err(Error::new(Fault::Io, message).at(path.display()));
                }
            }
        }
        Ok(())
    }
}

/// It holds no paths, so files may move.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Identity {
    /// The resolved pipeline, without its plugins and its files.
    pipeline: Value,
    /// By [`DataFile::key`].
    data: BTreeMap<String, String>,
    plugins: Vec<String>,
}

impl Identity {
    pub fn of(pipeline: &Pipeline, hashes: &mut Hashes) -> Result<Self> {
        Self::with_data(pipeline, hashes, |_, error| Err(error))
    }

    /// A pipeline's identity, with a file that cannot be read taken to be as it was for `earlier`.
    pub fn of_what_remains(pipeline: &Pipeline, hashes: &mut Hashes, earlier: &Self) -> Result<Self> {
        Self::with_data(pipeline, hashes, |key, error| earlier.data.get(key).cloned().ok_or(error))
    }

    fn with_data(
        pipeline: &Pipeline,
        hashes: &mut Hashes,
        unreadable: impl Fn(&str, Error) -> Result<String>,
    ) -> Result<Self> {
        let mut resolved = pipeline.resolved();
        let mut data = BTreeMap::new();
        resolved["plugins"].take();
        for DataFile { node, setting, key, path } in files(pipeline) {
            resolved["nodes"][node]["with"][setting].take();
            let parts = hashes.with_links(Path::new(path), pipeline);
            let all = parts.iter().map(|part| hashes.of(part)).collect::<Result<Vec<_>>>();
            let hash = all.map(|all| all.join(" ")).or_else(|error| unreadable(&key, error))?;
            data.insert(key, hash);
        }
        let plugins = pipeline.plugins.iter().map(|(_, path)| hashes.of(path)).collect::<Result<_>>()?;
        Ok(Self { pipeline: resolved, data, plugins })
    }

    /// Some of its data come from a pipe, so that nothing can vouch for them.
    pub fn has_pipe(&self) -> bool {
        self.data.values().any(|hash| hash == UNREAD)
    }

    /// Equal for two runs only if they give the same numbers.
    pub fn fingerprint(&self) -> String {
        short_hash(&serde_json::to_string(self).unwrap_or_default())
    }

    /// The files whose contents are different now, in words.
    pub(super) fn changed_data(&self, now: &Self, pipeline: &Pipeline) -> Vec<String> {
        let mut changes = Vec::new();
        for DataFile { key, path, .. } in files(pipeline) {
            if now.data.get(&key).is_some_and(|hash| hash == UNREAD) {
                changes.push(format!(
                    "the data in {path} may have, as a pipe cannot be checked (save them to a file)"
                ));
            } else if self.data.get(&key).is_some_and(|hash| Some(hash) != now.data.get(&key)) {
                changes.push(format!("the data in {path}"));
            }
        }
        changes
    }

    /// What is different now, in words.
    pub fn changes(&self, now: &Self, pipeline: &Pipeline) -> Vec<String> {
        let mut changes = self.changed_data(now, pipeline);
        let plugins =
            pipeline.plugins.iter().zip(&now.plugins).filter(|(_, hash)| !self.plugins.contains(hash));
        changes.extend(plugins.map(|(plugin, _)| format!("the plugin `{}`", plugin.0)));
        differences(&self.pipeline, &now.pipeline, "", &mut changes);
        changes
    }
}

/// Sixteen hexadecimal digits that stand for a text.
pub fn short_hash(text: &str) -> String {
    format!("{:x}", Sha256::digest(text))[..16].into()
}

/// A file that a setting names.
struct DataFile<'a> {
    node: &'a str,
    setting: &'a str,
    /// `node.setting`, and for each file of a list but the first, its place.
    key: String,
    path: &'a str,
}

fn files(pipeline: &Pipeline) -> impl Iterator<Item = DataFile<'_>> {
    pipeline.nodes.iter().flat_map(files_of)
}

fn files_of(node: &GraphNode) -> Vec<DataFile<'_>> {
    let settings = node.settings.as_object().into_iter().flatten();
    let mut files = Vec::new();
    for (setting, value) in
        settings.filter(|(key, _)| node.spec.settings["properties"][key]["format"] == "path")
    {
        let paths = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        for (place, path) in paths.iter().filter_map(Value::as_str).enumerate() {
            let suffix = if place == 0 { String::new() } else { format!(".{place}") };
            files.push(DataFile {
                node: &node.name,
                setting,
                key: format!("{}.{setting}{suffix}", node.name),
                path,
            });
        }
    }
    files
}

fn differences(then: &Value, now: &Value, place: &str, changes: &mut Vec<String>) {
    match (then, now) {
        (Value::Object(old), Value::Object(new)) => {
            for key in old.keys().chain(new.keys().filter(|key| !old.contains_key(*key))) {
                differences(&then[key], &now[key], format!("{place}.{key}").trim_start_matches('.'), changes);
            }
            if place == "nodes" && changes.is_empty() && !old.keys().eq(new.keys()) {
                changes.push("the order of the pipeline's nodes".into());
            }
        }
        _ if then != now => changes.push(format!("the pipeline's `{place}`")),
        _ => {}
    }
}
