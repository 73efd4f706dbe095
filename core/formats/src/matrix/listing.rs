//! Finds the samples' files in a folder. A sample may have a folder of its own.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use fepflow_base::Result;
use fepflow_base::choice::{Candidate, Choice};
use fepflow_base::remark::Notes;

use crate::known::{NOT_COUNTS, QUANTIFIERS_FILES};

/// Cell Ranger's matrix lies this far below a library's folder.
const DEEPEST: usize = 3;
/// How the names of the files of cells end, the likelier first.
const CELLS: [&str; 2] = [".h5", ".mtx"];

pub(super) struct SampleFile {
    pub sample: String,
    pub path: PathBuf,
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().trim_end_matches(".gz").into()
}

pub(super) fn has_cells(path: &Path) -> bool {
    CELLS.iter().any(|ending| name_of(path).ends_with(ending))
}

/// The files in a folder and in those `depth` levels below it, in order, without hidden ones.
fn files_in(folder: &Path, depth: usize) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let within = |path: PathBuf| match depth.checked_sub(1) {
        _ if !path.is_dir() => vec![path],
        less => less.map_or(Vec::new(), |less| files_in(&path, less)),
    };
    let mut files = Vec::from_iter(entries.filter(|path| !name_of(path).starts_with('.')).flat_map(within));
    files.sort();
    files
}

/// The files of a zarr store, whose arrays lie a few folders deep.
pub(super) fn all_files_in(folder: &Path) -> Vec<PathBuf> {
    files_in(folder, 2 * DEEPEST)
}

/// The Matrix Market file in a folder, if it has just one.
pub(super) fn matrix_market_in(folder: &Path) -> Option<PathBuf> {
    let mut files = files_in(folder, 0);
    files.retain(|path| name_of(path).ends_with(".mtx"));
    files.pop().filter(|_| files.is_empty())
}

/// The files of the kind that is likeliest to hold the values: a quantifier's, 10x's, or else the commonest.
pub(super) fn samples_in(folder: &Path, notes: &mut dyn Notes) -> Result<Vec<SampleFile>> {
    let endings = Vec::from_iter(QUANTIFIERS_FILES.into_iter().chain(CELLS));
    let mut kinds = BTreeMap::<String, Vec<SampleFile>>::new();
    for path in files_in(folder, DEEPEST) {
        let inner =
            path.strip_prefix(folder).unwrap_or(&path).to_string_lossy().trim_end_matches(".gz").to_owned();
        let (sample, kind) = match inner.split_once('/') {
            Some((sample, rest)) => {
                let is_ending = |ending: &&str| !ending.starts_with(char::is_alphanumeric);
                let (inner, name) = rest.rsplit_once('/').unwrap_or(("", rest));
                let name =
                    name.strip_prefix(sample).filter(is_ending).map_or(name.into(), |end| format!("*{end}"));
                (sample, Path::new("*").join(inner).join(name).display().to_string())
            }
            None => {
                let known = endings.iter().copied().find(|ending| inner.ends_with(ending));
                (
                    &inner[..],
                    format!("*{}", known.unwrap_or(&inner[inner.rfind('.').unwrap_or(inner.len())..])),
                )
            }
        };
        let is_unfiltered = has_cells(&path) && (inner.contains("raw_") || inner.contains("molecule_info"));
        let is_known = endings.iter().any(|ending| inner.ends_with(ending));
        if !is_unfiltered && (is_known || !name_of(&path).split('.').any(|word| NOT_COUNTS.has(word))) {
            kinds.entry(kind).or_default().push(SampleFile { sample: sample.into(), path });
        }
    }
    let candidate = |(kind, files): (String, Vec<SampleFile>)| {
        let preference =
            endings.iter().rev().position(|ending| kind.ends_with(ending)).map_or(0, |place| 1 + place);
        let merit = (preference << 32) + 2 * files.len() + usize::from(kind.contains("gene"));
        Candidate::new(kind, merit, files)
    };
    kinds.retain(|_, files| files.len() > 1);
    let only = kinds.keys().next().filter(|_| kinds.len() == 1).cloned().unwrap_or_default();
    let candidates = kinds.into_iter().map(candidate);
    let choice = Choice::of("the samples", "a folder that holds only those files").usually(&only);
    let mut files = choice.among(candidates, |_, _| false, notes)?.unwrap_or_default();
    // What all the files' names end in, from a dot or from 10x's words on, is no part of a sample's.
    let first = files.first().map_or(String::new(), |file| file.sample.clone());
    let starts = ["_filtered_", "_matrix.", "."].into_iter().flat_map(|mark| first.match_indices(mark));
    let is_shared = |ending: &&str| {
        files.iter().all(|file| {
            file.sample == name_of(&file.path)
                && file.sample.len() > ending.len()
                && file.sample.ends_with(ending)
        })
    };
    let ending = starts.map(|(at, _)| &first[at..]).filter(is_shared).map(str::len).max().unwrap_or(0);
    files.iter_mut().for_each(|file| file.sample.truncate(file.sample.len() - ending));
    Ok(files)
}
