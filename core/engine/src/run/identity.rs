//! What a run's numbers depend on: its pipeline, and the contents of its data and plugins.

use std::collections::{BTreeMap, HashMap};
use std::io::Read;
use std::path::{Path, PathBuf};

use fepflow_base::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::Pipeline;

/// Files' hashes, each worked out once.
#[derive(Debug, Default)]
pub struct Hashes(HashMap<PathBuf, String>);

impl Hashes {
    /// The SHA-256 of a file, in hexadecimal. A pipe can be read only once, so it is left unread.
    pub fn of(&mut self, path: &Path) -> Result<String> {
        let hash = || {
            let metadata = std::fs::metadata(path)?;
            if !metadata.is_file() && !metadata.is_dir() {
                return Ok("not a regular file".into());
            }
            let mut file = std::fs::File::open(path)?;
            let mut hasher = Sha256::new();
            let mut buffer = vec![0; 1 << 16];
            loop {
                match file.read(&mut buffer)? {
                    0 => return Ok(format!("{:x}", hasher.finalize())),
                    length => hasher.update(&buffer[..length]),
                }
            }
        };
        if !self.0.contains_key(path) {
            self.0.insert(path.into(), hash().map_err(|cause| Error::reading(path, &cause))?);
        }
        Ok(self.0[path].clone())
    }
}

/// It holds no paths, so files may move.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Identity {
    /// The resolved pipeline, without its plugins and its files.
    pipeline: Value,
    /// By `node.setting`.
    data: BTreeMap<String, String>,
    plugins: Vec<String>,
}

impl Identity {
    pub fn of(pipeline: &Pipeline, hashes: &mut Hashes) -> Result<Self> {
        let mut resolved = pipeline.resolved();
        let mut data = BTreeMap::new();
        resolved["plugins"].take();
        for (node, setting, path) in files(pipeline) {
            resolved["nodes"][node]["with"][setting].take();
            data.insert(format!("{node}.{setting}"), hashes.of(Path::new(path))?);
        }
        let plugins = pipeline.plugins.iter().map(|plugin| hashes.of(&plugin.1)).collect::<Result<_>>()?;
        Ok(Self { pipeline: resolved, data, plugins })
    }

    /// Equal for two runs only if they give the same numbers.
    pub fn fingerprint(&self) -> String {
        short_hash(&serde_json::json!(self).to_string())
    }

    /// What is different now, in words.
    pub(super) fn changes(&self, now: &Self, pipeline: &Pipeline) -> Vec<String> {
        let mut changes = Vec::new();
        for (node, setting, path) in files(pipeline) {
            let key = format!("{node}.{setting}");
            if self.data.get(&key).is_some_and(|hash| Some(hash) != now.data.get(&key)) {
                changes.push(format!("the data in {path}"));
            }
        }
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

/// Each setting that names a file, as (node, setting, path).
fn files(pipeline: &Pipeline) -> impl Iterator<Item = (&str, &str, &str)> {
    pipeline.nodes.iter().flat_map(|node| {
        let settings = node.settings.as_object().into_iter().flatten();
        let paths = settings.filter(|(key, _)| node.spec.settings["properties"][key]["format"] == "path");
        paths.filter_map(|(key, path)| Some((node.name.as_str(), key.as_str(), path.as_str()?)))
    })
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
