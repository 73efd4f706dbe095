//! A batch file, and the jobs that it stands for. Doc comments here become the help in its JSON Schema.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use fepflow_base::text::grouped;
use fepflow_base::{Error, Result};
use fepflow_engine::yaml::Document;
use fepflow_engine::{Override, schema, short_hash};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::job::{Job, plain};
use super::resources::Slurm;
use crate::arguments::DEFAULT_PIPELINE;

const MOST_JOBS: usize = 1_000_000;

/// A fepflow batch: one job for each study, combination of settings and seed. Paths are relative to this file.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "fepflow batch")]
struct File {
    /// The version of this syntax.
    #[schemars(range(min = 1, max = 1))]
    #[expect(dead_code, reason = "the schema checks it")]
    version: Option<u32>,
    /// A bundled pipeline or a file; by default `standard`.
    pipeline: Option<String>,
    /// The folder for the results; by default this file's name with `-results`.
    out: Option<String>,
    /// The studies.
    #[serde(default)]
    studies: Vec<Entry>,
    /// What every job sets, with the keys of `--set`.
    #[serde(default)]
    set: Map<String, Value>,
    /// Keys of `--set`, each with the values to try.
    #[serde(default)]
    #[schemars(with = "BTreeMap<String, Vec<Value>>")]
    grid: Map<String, Value>,
    /// The seeds to run each with.
    seeds: Option<Vec<u64>>,
    /// What to ask of Slurm.
    slurm: Option<Slurm>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
enum Entry {
    /// An HDF5 study, or a pattern such as `data/*.h5`.
    Path(String),
    /// Parameters such as `expression` and `network`, one of which may be a pattern, and a `name`.
    /// Or `table`: a file with those as its columns, and a row for each study.
    Parameters(Map<String, Value>),
}

pub fn schema() -> Value {
    let mut schema = schema::of::<File>();
    let studies = &mut schema["properties"]["studies"];
    *studies = json!({"description": studies["description"], "anyOf": [studies["items"], studies]});
    schema
}

pub struct Batch {
    pub file: PathBuf,
    pub out: PathBuf,
    pub jobs: Vec<Job>,
    pub slurm: Slurm,
}

/// A study's parameters, and the folder that their paths are relative to.
type Study = (Map<String, Value>, PathBuf);

impl Batch {
    pub fn read(path: &Path, out: Option<&Path>) -> Result<Self> {
        let mut document = Document::read(path)?;
        let mut flaws = Vec::new();
        let mut value = document.value.clone();
        schema::check(&schema::of::<File>(), &mut value, &[], &mut flaws);
        let mut faults = std::mem::take(&mut document.faults);
        faults.extend(flaws.iter().map(|flaw| {
            format!("{}: {}: {}", document.locate(&flaw.place), flaw.place.join("."), flaw.message)
        }));
        if !faults.is_empty() {
            return Err(Error::pipeline(faults.join("\n")));
        }
        let file = File::deserialize(value).map_err(|cause| Error::pipeline(cause).at(path.display()))?;
        let absolute = |path: &Path| std::path::absolute(path).map_err(|cause| Error::reading(path, &cause));
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let path = absolute(path)?;
        let folder = path.parent().unwrap_or(&path).to_owned();
        let out =
            out.map_or(Ok(folder.join(file.out.clone().unwrap_or(format!("{stem}-results")))), absolute)?;
        let at = |key: &str| format!("{}: {key}", document.locate(&[key.into()]));

        let studies = file.studies.iter().map(|entry| studies(entry, &folder)).collect::<Result<Vec<_>>>();
        let mut studies = studies.map_err(|error| error.at(at("studies")))?.concat();
        if document.value["studies"].is_null() {
            studies.push((Map::new(), folder.clone()));
        }
        let seeds = file.seeds.clone().map_or(vec![None], |seeds| seeds.into_iter().map(Some).collect());
        let choices =
            || file.grid.iter().map(|(key, values)| (key, values.as_array().map_or(&[][..], Vec::as_slice)));
        let total =
            choices().fold(studies.len() * seeds.len(), |total, choice| total.saturating_mul(choice.1.len()));
        if !(1..=MOST_JOBS).contains(&total) {
            let message = format!(
                "it makes {} jobs, and must make from 1 to {}; check its lists",
                grouped(total),
                grouped(MOST_JOBS)
            );
            return Err(Error::pipeline(message).at(&document.name));
        }
        let combinations =
            choices().fold(vec![Vec::new()], |combinations: Vec<Vec<(String, Value)>>, (key, values)| {
                let extended = |earlier: &Vec<_>| {
                    Vec::from_iter(
                        values.iter().map(|value| [&earlier[..], &[(key.clone(), value.clone())]].concat()),
                    )
                };
                combinations.iter().flat_map(extended).collect()
            });
        let pipeline = file.pipeline.as_deref().unwrap_or(DEFAULT_PIPELINE);
        let bundled = crate::execute::REGISTRY.bundled(pipeline).is_some();
        let pipeline =
            if bundled { pipeline.into() } else { folder.join(pipeline).to_string_lossy().into_owned() };

        let mut jobs = Vec::new();
        let mut names = HashSet::new();
        for ((parameters, base), (varied, seed)) in studies.iter().flat_map(|study| {
            combinations
                .iter()
                .flat_map(|varied| seeds.iter().map(move |seed| (varied, seed)))
                .map(move |rest| (study, rest))
        }) {
            let change =
                |key: &String, value: &Value, folder: &Path| (key.clone(), value.clone(), folder.to_owned());
            let common = file.set.iter().map(|(key, value)| change(key, value, &folder));
            let own = parameters
                .iter()
                .filter(|(key, _)| *key != "name")
                .map(|(key, value)| change(key, value, base));
            let grid = varied.iter().map(|(key, value)| change(key, value, &folder));
            let changes = common
                .chain(own)
                .chain(grid)
                .chain(seed.map(|seed| change(&"seed".into(), &seed.into(), &folder)));
            // The folder's name follows from what the job is, so adding or reordering jobs leaves the others' results in place.
            let study = study_name(parameters);
            let relative = base.strip_prefix(&folder).unwrap_or(base);
            let slug: String = study
                .chars()
                .take(40)
                .map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' })
                .collect();
            let sorted = |pairs: BTreeMap<&String, &Value>| json!(pairs);
            let what = json!([
                sorted(parameters.iter().collect()),
                relative,
                sorted(varied.iter().map(|pair| (&pair.0, &pair.1)).collect()),
                seed.unwrap_or(0)
            ]);
            let name = format!("{slug}-{}", &short_hash(&what.to_string())[..12]);
            let job = Job {
                folder: out.join("jobs").join(&name),
                pipeline: pipeline.clone(),
                changes: changes.collect(),
                varied: varied.clone(),
                seed: seed.unwrap_or(0),
                study,
            };
            if !names.insert(name) {
                return Err(Error::pipeline(format!(
                    "it holds the job `{} {}` twice; remove the repeated study, value or seed",
                    job.study,
                    job.settings()
                ))
                .at(&document.name));
            }
            jobs.push(job);
        }
        // A fault that every job would meet is the batch's own.
        if let Some(Err(error)) = jobs.iter().take(20).map(Job::pipeline).reduce(Result::or) {
            return Err(error.at(&document.name));
        }
        Ok(Self { file: path, out, jobs, slurm: file.slurm.unwrap_or_default() })
    }
}

fn study_name(parameters: &Map<String, Value>) -> String {
    let file = ["study", "expression"].iter().find_map(|key| {
        Path::new(parameters.get(*key)?.as_str()?).with_extension("").to_str().map(String::from)
    });
    parameters
        .get("name")
        .map(plain)
        .or(file)
        .map_or("job".into(), |name| name.trim_start_matches(['.', '/']).into())
}

fn studies(entry: &Entry, folder: &Path) -> Result<Vec<Study>> {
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
    let found: Vec<Study> = paths.flatten().map(study).collect();
    if found.is_empty() {
        Err(Error::pipeline(format!("no file matches `{pattern}`; it is relative to the batch file")))
    } else {
        Ok(found)
    }
}
