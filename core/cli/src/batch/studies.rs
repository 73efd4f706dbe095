//! The studies that one entry of a batch file stands for.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use fepflow_base::{Error, Result};
use fepflow_engine::Override;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::job::plain;

#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Entry {
    /// An HDF5 study, or a pattern such as `data/*.h5`.
    Path(String),
    /// Parameters such as `expression` and `network`, one of which may be a pattern, and a `name`.
    /// Or `table`: a file with those as its columns, and a row for each study.
    Parameters(Map<String, Value>),
}

/// A study's parameters, and the folder that their paths are relative to.
pub type Study = (Map<String, Value>, PathBuf);

pub fn name(parameters: &Map<String, Value>) -> String {
    let file = ["study", "expression"].iter().find_map(|key| {
        Path::new(parameters.get(*key)?.as_str()?).with_extension("").to_str().map(String::from)
    });
    parameters
        .get("name")
        .map(plain)
        .or(file)
        .map_or("job".into(), |name| name.trim_start_matches(['.', '/']).into())
}

/// A pattern also matches the files in `moved`.
pub fn of(entry: &Entry, folder: &Path, moved: &BTreeSet<PathBuf>) -> Result<Vec<Study>> {
    let parameters = match entry {
        Entry::Path(path) => Map::from_iter([("study".into(), path.as_str().into())]),
        Entry::Parameters(parameters) => parameters.clone(),
    };
    if let Some(table) = parameters.get("table").map(|table| folder.join(plain(table))) {
        if parameters.len() > 1 {
            return Err(Error::pipeline("`table` stands alone; put what all its studies share under `set`"));
        }
        let value = |(key, cell): (String, String)| {
            Override::parse(&format!("_={cell}"))
                .map(|parsed| (key.clone(), if key == "name" { cell.into() } else { parsed.value }))
        };
        let row = |cells: Vec<_>| {
            Ok((
                cells.into_iter().map(value).collect::<Result<_>>()?,
                table.parent().unwrap_or(folder).to_owned(),
            ))
        };
        return fepflow_formats::table::records(&table)?.into_iter().map(row).collect();
    }
    let is_pattern = |text: &&str| text.contains(['*', '?', '[']) && !folder.join(text).exists();
    let pattern = parameters
        .iter()
        .filter(|(key, _)| *key != "name")
        .find_map(|(key, value)| Some((key, value.as_str().filter(is_pattern)?)));
    let Some((key, pattern)) = pattern else { return Ok(vec![(parameters.clone(), folder.into())]) };
    let whole = Path::new(&glob::Pattern::escape(&folder.to_string_lossy())).join(pattern);
    let options = glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
    let paths = glob::glob_with(&whole.to_string_lossy(), options)
        .map_err(|cause| Error::pipeline(format!("`{pattern}` is not a pattern: {}", cause.msg)))?;
    let study = |path: PathBuf| {
        let mut parameters = parameters.clone();
        parameters[key] = path.strip_prefix(folder).unwrap_or(&path).to_string_lossy().into();
        (parameters, folder.to_owned())
    };
    let options = glob::MatchOptions { require_literal_separator: true, ..options };
    let matcher = glob::Pattern::new(&std::path::absolute(&whole).unwrap_or(whole).to_string_lossy()).ok();
    let gone = moved
        .iter()
        .filter(|path| matcher.as_ref().is_some_and(|glob| glob.matches_path_with(path, options)));
    let found =
        Vec::from_iter(BTreeSet::from_iter(paths.flatten().chain(gone.cloned())).into_iter().map(study));
    if found.is_empty() {
        Err(Error::pipeline(format!("no file matches `{pattern}`; it is relative to the batch file")))
    } else {
        Ok(found)
    }
}
