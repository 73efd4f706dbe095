//! The flags of any command that runs a pipeline, and the settings that they stand for.

use std::path::PathBuf;

use clap::Args;
use fepflow_base::{Error, Result};
use fepflow_engine::Override;
use fepflow_formats::contrast::within_each;

#[derive(Args, Default)]
pub struct PluginFlags {
    /// Include the nodes of this plugin
    #[arg(long, value_name = "NAME|FILE")]
    pub plugin: Vec<String>,
    /// Include the nodes of the plugins that this pipeline names
    #[arg(long, value_name = "FILE")]
    pub pipeline: Option<String>,
}

#[derive(Args, Default, Clone)]
pub struct Changes {
    /// Change a parameter (search=false), a node's setting (trends.most=5) or a loop's (main.max_sweeps=50)
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl Changes {
    pub fn overrides(&self) -> Result<Vec<Override>> {
        self.set.iter().map(|assignment| Override::parse(assignment)).collect()
    }
}

#[derive(Args, Default, Clone)]
pub struct RunFlags {
    #[command(flatten)]
    pub changes: Changes,
    /// Compare the samples that have A in this column of the sample sheet with those that have B. It can be repeated.
    /// 'COLUMN=A,B in COLUMN=C' keeps it to some samples, and 'COLUMN=A,B by COLUMN=C,D' is an interaction
    #[arg(long, value_name = "COLUMN=A,B")]
    pub contrast: Vec<String>,
    /// Ask every contrast within each level of this column, such as the cell type. With --changes, it tells the stacked comparisons apart
    #[arg(long, value_name = "COLUMN")]
    pub each: Option<String>,
    /// Take out the effects of this column, such as donor, batch or a number like age. It can be repeated
    #[arg(long, value_name = "COLUMN")]
    pub block: Vec<String>,
    /// The seed of all random numbers [default: 0]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    #[command(flatten)]
    pub job: JobFlags,
    /// Start from the states of an earlier result, of this model or another
    #[arg(long, value_name = "RESULT", visible_alias = "from")]
    pub start_from: Option<PathBuf>,
    /// Go on from the output folder's checkpoint, if it has one
    #[arg(long)]
    pub resume: bool,
    /// Exit with 3 if the fit has not converged. Its results are still written
    #[arg(long)]
    pub require_convergence: bool,
    /// Also measure the error on hidden cells, with this network and with shuffled ones
    #[arg(long)]
    pub controls: bool,
    /// Also fit again with each block, replicate or time left out, and mark the calls that rest on one
    #[arg(long)]
    pub stability: bool,
    /// Also write every note and warning to this table, with its code, its samples or genes, and its remedy
    #[arg(long, value_name = "FILE")]
    pub remarks: Option<PathBuf>,
}

impl RunFlags {
    pub fn overrides(&self) -> Result<Vec<Override>> {
        if self.each.is_some() && self.contrast.is_empty() {
            return Err(Error::usage(
                "--each has nothing to ask; add --contrast COLUMN=A,B, or --changes for a table of changes",
            ));
        }
        let asked = |contrast: &String| {
            self.each.as_ref().map_or_else(|| contrast.clone(), |column| within_each(contrast, column))
        };
        let contrasts = Vec::from_iter(self.contrast.iter().map(asked));
        Ok(self
            .changes
            .overrides()?
            .into_iter()
            .chain(list("contrast", &contrasts))
            .chain(list("block", &self.block))
            .chain(self.start_from.clone().map(|result| {
                Override::new("start_from", result_file(result).to_string_lossy(), "--start-from")
            }))
            .chain(self.seed.map(|seed| Override::new("seed", seed, "--seed")))
            .chain(self.controls.then(|| Override::new("controls", true, "--controls")))
            .chain(self.stability.then(|| Override::new("stability", true, "--stability")))
            .collect())
    }
}

#[derive(Args, Default, Clone)]
pub struct JobFlags {
    /// Threads to use [default: the cores allocated]. Results do not depend on it
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// The time between checkpoints. One is also written on SIGTERM, SIGINT, SIGUSR1 and SIGUSR2
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = not_negative)]
    pub checkpoint_every: f64,
    #[command(flatten)]
    pub replacing: Replacing,
}

#[derive(Args, Default, Clone, Copy)]
pub struct Replacing {
    /// Replace files in the output folder even if fepflow did not write them
    #[arg(long)]
    pub force: bool,
}

impl Replacing {
    /// The flags of a run that has no others.
    pub fn alone(self) -> RunFlags {
        RunFlags { job: JobFlags { replacing: self, ..JobFlags::default() }, ..RunFlags::default() }
    }
}

#[derive(Args)]
pub struct BatchFlags {
    /// The batch file
    pub file: PathBuf,
    /// The folder for the results, in place of the file's `out`
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Print a table of the jobs, warn of each that cannot run, and run nothing
    #[arg(long, group = "mode")]
    pub list: bool,
    /// Say how many jobs are done, and why any failed
    #[arg(long, group = "mode")]
    pub status: bool,
    /// Run this job alone, as a task of any scheduler: its number, from 0, or its name, which stays when jobs are added
    #[arg(long, value_name = "JOB", group = "mode")]
    pub job: Option<String>,
    /// Submit the jobs to Slurm, with one more that collects them
    #[arg(long, group = "mode")]
    pub slurm: bool,
    /// With --slurm: write the scripts and print the commands, but submit nothing
    #[arg(long, requires = "slurm", conflicts_with_all = ["list", "status", "job", "collect", "workers"])]
    pub dry_run: bool,
    /// Only gather the finished jobs into results.h5 and summary.tsv
    #[arg(long, group = "mode")]
    pub collect: bool,
    /// The jobs to run at once on this machine [default: one for each core]
    #[arg(long, value_name = "N", group = "mode", value_parser = clap::value_parser!(u16).range(1..))]
    pub workers: Option<u16>,
    #[command(flatten)]
    pub run: JobFlags,
}

/// A flag that can be repeated sets the parameter of its own name to a list.
pub(super) fn list(name: &str, values: &[String]) -> Option<Override> {
    (!values.is_empty()).then(|| Override::new(name, values, &format!("--{name}")))
}

/// Each of an object's values that is not null, as an override from this command.
pub fn given(values: &serde_json::Value, command: &str) -> impl Iterator<Item = Override> {
    let given = values.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
    given.map(|(key, value)| Override::new(key, value.clone(), command))
}

/// A result may be named by its folder.
pub fn result_file(result: PathBuf) -> PathBuf {
    if result.is_dir() { result.join("result.h5") } else { result }
}

pub(super) fn not_negative(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value| (0.0..f64::INFINITY).contains(value))
        .ok_or("give a number that is 0 or more")
}
