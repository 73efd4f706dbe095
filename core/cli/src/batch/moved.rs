//! The studies of finished jobs that a pattern would match, had they not been moved away.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use fepflow_engine::yaml::Document;

use super::job::Job;
use super::outcome::Outcome;

/// The files that are gone, of those that finished jobs in `out` read. Only folders that are none of `jobs` are opened.
pub fn studies(out: &Path, jobs: &[Job]) -> BTreeSet<PathBuf> {
    let known: HashSet<&Path> = jobs.iter().map(|job| job.folder.as_path()).collect();
    let folders =
        std::fs::read_dir(out.join("jobs")).into_iter().flatten().flatten().map(|entry| entry.path());
    let is_finished =
        |folder: &PathBuf| Outcome::read(folder).is_some_and(|outcome| outcome.is_whole(folder));
    let mut paths = BTreeSet::new();
    for folder in folders.filter(|folder| !known.contains(folder.as_path()) && is_finished(folder)) {
        let Ok(pipeline) = Document::read(&folder.join("pipeline.yaml")) else { continue };
        let nodes = pipeline.value["nodes"].as_object().into_iter().flat_map(|nodes| nodes.values());
        paths.extend(nodes.filter_map(|node| node["with"]["path"].as_str()).map(PathBuf::from));
    }
    paths.retain(|path| !path.exists());
    paths
}
