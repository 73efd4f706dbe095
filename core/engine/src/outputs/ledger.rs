//! Which of a folder's files fepflow wrote, so that it replaces and removes no others.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::hash::hash_of_file;

pub(super) const LEDGER: &str = ".fepflow-files";

/// Knows fepflow's files by their contents, for a folder with no ledger. It takes the folder and the names that are about to
/// be written, and gives sets of files that were written together, each with its main file first.
pub type Recogniser = fn(&Path, &[String]) -> Vec<Vec<String>>;

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Ledger(BTreeMap<String, Entry>);

#[derive(Debug, Serialize, Deserialize)]
struct Entry {
    /// The main file of those that were written with it.
    set: String,
    /// SHA-256. The ledger is renamed before the files are, so it lists the file that each replaces too.
    hashes: Vec<String>,
}

impl Ledger {
    /// A ledger that is absent or torn lists nothing.
    pub fn read(folder: &Path) -> Self {
        let text = std::fs::read(folder.join(LEDGER)).unwrap_or_default();
        let mut ledger: Self = serde_json::from_slice(&text).unwrap_or_default();
        ledger.0.retain(|name, _| !name.contains('/') && folder.join(name).exists());
        ledger
    }

    pub fn lists(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Takes in files that were known by their contents.
    pub fn adopt(&mut self, folder: &Path, set: &[String]) {
        for name in set {
            let hashes = Vec::from_iter(hash_of_file(&folder.join(name)).ok());
            self.0.entry(name.clone()).or_insert(Entry { set: set[0].clone(), hashes });
        }
    }

    /// Whether the file is as fepflow left it.
    pub fn owns(&mut self, folder: &Path, name: &str) -> bool {
        let Some(entry) = self.0.get_mut(name) else { return false };
        let found = hash_of_file(&folder.join(name)).ok().filter(|hash| entry.hashes.contains(hash));
        found.map(|hash| entry.hashes = vec![hash]).is_some()
    }

    pub fn members(&self, set: &str) -> Vec<String> {
        self.0.iter().filter(|(_, written)| written.set == set).map(|(name, _)| name.clone()).collect()
    }

    /// With no `set`, a file stays in the one that it was in.
    pub fn record(&mut self, name: &str, hash: String, set: Option<&str>) {
        let entry = self.0.entry(name.into()).or_insert(Entry { set: name.into(), hashes: Vec::new() });
        entry.hashes.truncate(1);
        entry.hashes.insert(0, hash);
        set.into_iter().for_each(|set| entry.set = set.into());
    }
}
