//! Knows fepflow's own files by their contents, in a folder whose ledger does not list them: one that release 0.1 wrote,
//! or a copy. A table is ours if it says what the HDF5 file beside it does.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use fepflow_base::Arrays;
use fepflow_engine::yaml::{self, Document};
use fepflow_formats::h5::{Reader, Tree};
use fepflow_formats::result::P_ON;

use super::tables::Digits;
use super::{h5ad, study, tables};

const USUAL_FILES: [&str; 2] = ["result.h5", "study.h5"];
const RESOLVED_PIPELINES: [&str; 2] = ["pipeline.yaml", "pipeline.resolved.yaml"];

/// A [`fepflow_engine::Recogniser`].
pub fn recognise(folder: &Path, names: &[String]) -> Vec<Vec<String>> {
    let names = Vec::from_iter(names.iter().map(String::as_str));
    let has_tables = names.iter().any(|name| name.ends_with(".tsv"));
    let candidates =
        BTreeSet::from_iter(names.iter().copied().chain(USUAL_FILES.into_iter().filter(|_| has_tables)));
    let mut sets = Vec::from_iter(candidates.into_iter().filter_map(|name| set_of(folder, name, &names)));
    let has_result = folder.join(USUAL_FILES[0]).exists();
    let stands_alone = |name: &&&str| {
        let path = folder.join(name);
        is_report(&path) || (!has_result && RESOLVED_PIPELINES.contains(name) && is_resolved_pipeline(&path))
    };
    sets.extend(names.iter().filter(stands_alone).map(|name| vec![name.to_string()]));
    sets
}

/// A study or a result that fepflow wrote, and the files that were made from it.
fn set_of(folder: &Path, name: &str, wanted: &[&str]) -> Option<Vec<String>> {
    let file = Reader::open(Some(&folder.join(name)).filter(|path| path.is_file())?).ok()?;
    file.attribute("fepflow_version")?;
    let companions = if file.has(P_ON.name()) {
        of_result(folder, &file.tree(&["trace"]).ok()?.flatten(), wanted)
    } else if file.has("truth") && study::TABLES.iter().any(|table| folder.join(table).exists()) {
        // The tables beside a packed study are those that it was packed from, and the user's own.
        of_simulation(folder, &file.tree(&[]).ok()?)
    } else {
        None
    };
    Some([vec![name.to_owned()], companions.unwrap_or_default()].concat())
}

fn of_simulation(folder: &Path, tree: &Tree) -> Option<Vec<String>> {
    let scratch = tempfile::tempdir().ok()?;
    study::write_tables(tree, &mut |name| Ok(scratch.path().join(name))).ok()?;
    let is_same = |name: &&str| same_table(&folder.join(name), &scratch.path().join(name)) == Some(true);
    Some(study::TABLES.into_iter().filter(is_same).map(String::from).collect())
}

fn of_result(folder: &Path, result: &Arrays, wanted: &[&str]) -> Option<Vec<String>> {
    let scratch = tempfile::tempdir().ok()?;
    let prefix = wanted.iter().find_map(|name| name.strip_suffix("tfs.tsv")).unwrap_or_default();
    let mut names = Vec::new();
    // Releases before 0.3 wrote every digit.
    for digits in [Digits::Sensible, Digits::All] {
        let mut same = tables::names(prefix, |_| true);
        same.retain(|name| !names.contains(name) && folder.join(name).exists());
        if same.is_empty() {
            break;
        }
        tables::write(result, prefix, &[], digits, &mut |name| Ok(scratch.path().join(name))).ok()?;
        same.retain(|name| same_table(&folder.join(name), &scratch.path().join(name)) == Some(true));
        names.extend(same);
    }

    let stored = ["@pipeline", "@contrast_pipeline"].map(|name| result.scalar::<String>(name).ok());
    let is_stored =
        |name: &&str| fs::read_to_string(folder.join(name)).is_ok_and(|text| stored.contains(&Some(text)));
    names.extend(RESOLVED_PIPELINES.into_iter().filter(is_stored).map(String::from));

    let anndata = wanted.iter().find(|name| name.ends_with(".h5ad")).unwrap_or(&"result.h5ad");
    let contents = |folder: &Path| Reader::open(&folder.join(anndata)).ok()?.tree(&["X"]).ok();
    if let Some(found) = contents(folder) {
        h5ad::write(result, &scratch.path().join(anndata)).ok()?;
        names.extend((Some(found) == contents(scratch.path())).then(|| anndata.to_string()));
    }
    names.extend(is_report(&folder.join("report.html")).then(|| "report.html".into()));
    Some(names)
}

/// Whether two tables have the same columns. Releases may order them differently.
fn same_table(found: &Path, expected: &Path) -> Option<bool> {
    fn columns(text: &str) -> Vec<Vec<&str>> {
        let mut columns = Vec::new();
        for (place, cell) in text.lines().flat_map(|line| line.split('\t').enumerate()) {
            columns.resize(columns.len().max(place + 1), Vec::new());
            columns[place].push(cell);
        }
        columns.sort_unstable();
        columns
    }
    let found = fs::read_to_string(Some(found).filter(|path| path.is_file())?).ok()?;
    let expected = fs::read_to_string(expected).ok()?;
    Some(found == expected || columns(&found) == columns(&expected))
}

fn is_report(path: &Path) -> bool {
    let is_page =
        path.is_file() && path.extension().is_some_and(|extension| extension != "h5" && extension != "tsv");
    is_page && fs::read_to_string(path).is_ok_and(|page| fepflow_report::is_report(&page))
}

/// With no result to compare it with, its form must do: every section, written as fepflow writes them.
fn is_resolved_pipeline(path: &Path) -> bool {
    let Ok(Document { value, .. }) = Document::read(path) else { return false };
    let has_all = ["version", "seed", "plugins", "nodes", "loops"].iter().all(|key| !value[key].is_null());
    has_all && fs::read_to_string(path).is_ok_and(|text| text == yaml::to_string(&value))
}
