//! A batch file, and the jobs that it stands for. Doc comments here become the help in its JSON Schema.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use fepflow_base::text::grouped;
use fepflow_base::{Error, Result};
use fepflow_engine::yaml::Document;
use fepflow_engine::{schema, short_hash};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::job::{Job, plain};
use super::moved;
use super::resources::Slurm;
use super::studies::{self, Entry, Study};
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
    /// Keys of `--set`, or `pipeline`, each with the values to try. A list of such maps gives the combinations of each in turn.
    #[serde(default)]
    #[schemars(with = "Vec<Map<String, Value>>")]
    grid: Vec<Map<String, Value>>,
    /// The seeds to run each with.
    seeds: Option<Vec<u64>>,
    /// What to ask of Slurm.
    slurm: Option<Slurm>,
}

pub fn schema() -> Value {
    let mut schema = schema::of::<File>();
    for key in ["studies", "grid"] {
        let list = &mut schema["properties"][key];
        *list = json!({"description": list["description"], "anyOf": [list["items"], list]});
    }
    schema
}

pub struct Batch {
    pub file: PathBuf,
    pub out: PathBuf,
    pub jobs: Vec<Job>,
    pub slurm: Slurm,
}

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
        let layout = Layout { file: &file, document: &document, folder: &folder, out: &out };
        let present = layout.jobs(&BTreeSet::new());
        let moved = moved::studies(&out, present.as_deref().unwrap_or_default());
        let jobs = if moved.is_empty() { present } else { layout.jobs(&moved) }?;
        // A fault that every job would meet is the batch's own. But what has finished stays collectable.
        if let Some(Err(error)) = jobs.iter().take(20).map(Job::pipeline).reduce(Result::or)
            && !jobs.iter().any(|job| job.folder.exists())
        {
            return Err(error.at(&document.name));
        }
        Ok(Self { file: path, out, jobs, slurm: file.slurm.unwrap_or_default() })
    }
}

/// A key of `--set`, and its value.
type Setting = (String, Value);

/// A value that is no list is the only one to try.
fn choices(values: &Value) -> &[Value] {
    values.as_array().map_or(std::slice::from_ref(values), Vec::as_slice)
}

/// Every combination of one value for each key.
fn crossed(grid: &Map<String, Value>) -> Vec<Vec<Setting>> {
    let mut combinations = vec![Vec::new()];
    for (key, values) in grid {
        for earlier in std::mem::take(&mut combinations) {
            let extended = |value: &Value| [&earlier[..], &[(key.clone(), value.clone())]].concat();
            combinations.extend(choices(values).iter().map(extended));
        }
    }
    combinations
}

/// Turns a batch file into its jobs.
struct Layout<'a> {
    file: &'a File,
    document: &'a Document,
    /// What the file's paths are relative to.
    folder: &'a Path,
    out: &'a Path,
}

impl Layout<'_> {
    /// Patterns also match the files in `moved`.
    fn jobs(&self, moved: &BTreeSet<PathBuf>) -> Result<Vec<Job>> {
        let Self { file, document, folder, .. } = *self;
        let found =
            file.studies.iter().map(|entry| studies::of(entry, folder, moved)).collect::<Result<Vec<_>>>();
        let place = format!("{}: studies", document.locate(&["studies".into()]));
        let mut studies = found.map_err(|error| error.at(place))?.concat();
        if document.value["studies"].is_null() {
            studies.push((Map::new(), folder.into()));
        }
        let seeds = file.seeds.clone().map_or(vec![None], |seeds| seeds.into_iter().map(Some).collect());
        let combinations = self.combinations(studies.len() * seeds.len())?;
        let mut jobs = Vec::new();
        let mut folders = HashSet::new();
        for study in &studies {
            for (varied, &seed) in
                combinations.iter().flat_map(|varied| seeds.iter().map(move |seed| (varied, seed)))
            {
                let job = self.job(study, varied, seed);
                if !folders.insert(job.folder.clone()) {
                    return Err(Error::pipeline(format!(
                        "it holds the job `{} {}` twice; remove the repeated study, value or seed",
                        job.study,
                        job.settings()
                    ))
                    .at(&document.name));
                }
                jobs.push(job);
            }
        }
        Ok(jobs)
    }

    /// Each place in the grid, if that many times `repeats` is a number of jobs that can be run.
    fn combinations(&self, repeats: usize) -> Result<Vec<Vec<Setting>>> {
        let no_settings = [Map::new()];
        let grids = if self.file.grid.is_empty() { &no_settings[..] } else { &self.file.grid };
        let size = |grid: &Map<String, Value>| {
            grid.values().fold(repeats, |total, values| total.saturating_mul(choices(values).len()))
        };
        let total = grids.iter().map(size).fold(0, usize::saturating_add);
        if !(1..=MOST_JOBS).contains(&total) {
            let message = format!(
                "it makes {} jobs, and must make from 1 to {}; check its lists",
                grouped(total),
                grouped(MOST_JOBS)
            );
            return Err(Error::pipeline(message).at(&self.document.name));
        }
        Ok(grids.iter().flat_map(crossed).collect())
    }

    fn job(&self, study: &Study, varied: &[Setting], seed: Option<u64>) -> Job {
        let (parameters, base) = study;
        let change =
            |key: &str, value: &Value, folder: &Path| (key.to_owned(), value.clone(), folder.to_owned());
        let common = self.file.set.iter().map(|(key, value)| change(key, value, self.folder));
        let of_study =
            parameters.iter().filter(|(key, _)| *key != "name").map(|(key, value)| change(key, value, base));
        let (pipelines, settings): (Vec<_>, Vec<_>) = varied.iter().partition(|(key, _)| *key == "pipeline");
        let grid = settings.iter().map(|(key, value)| change(key, value, self.folder));
        let seeded = seed.map(|seed| change("seed", &seed.into(), self.folder));
        let pipeline = pipelines.first().map(|(_, value)| plain(value)).or(self.file.pipeline.clone());
        let pipeline = pipeline.unwrap_or(DEFAULT_PIPELINE.into());
        let is_bundled = crate::execute::REGISTRY.bundled(&pipeline).is_some();
        Job {
            folder: self.out.join("jobs").join(self.job_name(study, varied, seed.unwrap_or(0))),
            pipeline: if is_bundled {
                pipeline
            } else {
                self.folder.join(pipeline).to_string_lossy().into_owned()
            },
            changes: common.chain(of_study).chain(grid).chain(seeded).collect(),
            varied: varied.to_vec(),
            seed: seed.unwrap_or(0),
            study: studies::name(parameters),
        }
    }

    /// It follows from what the job is, so adding or reordering jobs leaves the others' results in place.
    fn job_name(&self, (parameters, base): &Study, varied: &[Setting], seed: u64) -> String {
        let plain = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
        let slug: String = studies::name(parameters).chars().take(40).map(plain).collect();
        let sorted = |pairs: BTreeMap<&String, &Value>| json!(pairs);
        let what = json!([
            sorted(parameters.iter().collect()),
            base.strip_prefix(self.folder).unwrap_or(base),
            sorted(varied.iter().map(|(key, value)| (key, value)).collect()),
            seed
        ]);
        format!("{slug}-{}", &short_hash(&what.to_string())[..12])
    }
}
