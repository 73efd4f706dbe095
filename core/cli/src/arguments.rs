//! The commands and their flags. Doc comments here are the help.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use fepflow_base::{Error, Result};
use fepflow_engine::Override;
use log::LevelFilter;

/// What `fit` runs unless it is told otherwise.
pub const DEFAULT_PIPELINE: &str = "standard";

const EXIT_CODES: &str = "Exit codes: 0 results written, 2 wrong usage, 3 not converged (with --require-convergence), \
    65 bad data, 70 a numerical, plugin or internal fault, 74 a file could not be read or written, \
    75 interrupted or unfinished, 78 bad pipeline.";

/// Which transcription factors were on when, how strongly each drives its genes, and which metabolites switch it.
#[derive(Parser)]
#[command(name = "fepflow", version, after_help = EXIT_CODES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Log only warnings and errors
    #[arg(short, long, global = true)]
    quiet: bool,
    /// Log every sweep; twice, every node
    #[arg(short, long, global = true, action = clap::ArgAction::Count, conflicts_with = "quiet")]
    verbose: u8,
}

impl Arguments {
    pub fn verbosity(&self) -> LevelFilter {
        match self.verbose {
            _ if self.quiet => LevelFilter::Warn,
            0 => LevelFilter::Info,
            1 => LevelFilter::Debug,
            _ => LevelFilter::Trace,
        }
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Simulate a study with shared trends and silent TFs, fit it, and compare the fit with the truth
    Demo {
        /// The folder for the study and its results
        #[arg(long, value_name = "DIR", default_value = "out/demo")]
        out: PathBuf,
        #[command(flatten)]
        run: RunFlags,
    },
    /// Fetch a public network or an id map into the cache. With no name, list what there is
    Get(Get),
    /// Fit a study
    Fit {
        #[command(flatten)]
        fit: FitFlags,
        /// The folder for the results
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
    /// Read a study as `fit` would, and say what was matched, what was dropped and what looks wrong
    Check {
        #[command(flatten)]
        fit: FitFlags,
        /// Ignored: nothing is written
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Write a study's files as one HDF5 study
    Pack {
        #[command(flatten)]
        data: DataFlags,
        #[command(flatten)]
        changes: Changes,
        /// The file to write (ending in .h5), or a folder for study.h5
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
        #[command(flatten)]
        replacing: Replacing,
    },
    /// Run a pipeline
    Run {
        /// A YAML file, or the name of a bundled pipeline
        pipeline: String,
        /// The folder for the results
        #[arg(long, value_name = "DIR", default_value = "out")]
        out: PathBuf,
        #[command(flatten)]
        run: RunFlags,
    },
    /// Compare arms in a finished result, with no refit
    Contrast {
        /// A result.h5, or its folder
        result: PathBuf,
        #[command(flatten)]
        run: RunFlags,
        /// The folder for a copy of the result with these contrasts [default: `contrast`, beside the result]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Forecast the TFs and the genes from new inputs, or infer the TFs in new samples, with no refit
    Predict(Predict),
    /// Score each cell or sample of a file of any size, under a result's weights or from a network alone
    Score(Score),
    /// Write the report of a result
    Report {
        /// A result.h5, or its folder
        result: PathBuf,
        /// The file to write, or its folder [default: report.html beside the result]
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
        /// Print this TF's verdict with its reasons, and write nothing
        #[arg(long, value_name = "NAME", conflicts_with_all = ["out", "methods"])]
        tf: Option<String>,
        /// Print a methods paragraph, its references and figure legends, and write nothing
        #[arg(long, conflicts_with = "out")]
        methods: bool,
        #[command(flatten)]
        replacing: Replacing,
    },
    /// Report every fault of a pipeline, without reading any data
    Validate {
        /// A YAML file, or the name of a bundled pipeline
        pipeline: String,
        #[command(flatten)]
        changes: Changes,
    },
    /// Print a pipeline's graph
    Graph {
        /// A YAML file, or the name of a bundled pipeline
        pipeline: String,
        #[arg(long, value_enum, default_value = "dot")]
        format: GraphFormat,
        #[command(flatten)]
        changes: Changes,
    },
    /// List the types of node with their ports and settings, or describe a node, a kind of message or a bundled pipeline
    Nodes {
        /// A type of node, a kind of message or a bundled pipeline
        name: Option<String>,
        #[command(flatten)]
        plugins: PluginFlags,
        /// Print the manual's page
        #[arg(long, conflicts_with = "name")]
        markdown: bool,
    },
    /// Print what each array of a result means
    Arrays,
    /// Print the JSON Schema of pipeline files
    Schema {
        #[command(flatten)]
        plugins: PluginFlags,
        /// Print that of batch files instead
        #[arg(long)]
        batch: bool,
    },
    /// Run a pipeline on many studies, settings and seeds, here or on Slurm. Only what is missing, failed or out of date is run
    Batch(BatchFlags),
    /// Gather finished results into one file, one table and one report, as a batch does with its jobs
    Collect {
        /// Each a fit's folder, or its result.h5
        #[arg(required = true, value_name = "RESULT")]
        results: Vec<PathBuf>,
        /// The folder for results.h5, summary.tsv and report.html
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        #[command(flatten)]
        replacing: Replacing,
    },
    /// Run jobs from a plan that `batch` wrote
    #[command(hide = true)]
    Work {
        plan: PathBuf,
        number: Option<usize>,
        /// With a number: the jobs to run in turn, from that one on
        #[arg(long, default_value_t = 1)]
        jobs: usize,
        #[command(flatten)]
        run: JobFlags,
    },
    /// Print the script that completes commands in a shell
    Completions { shell: clap_complete::Shell },
    /// Write the manual pages
    Man {
        /// The folder for them
        folder: PathBuf,
    },
    /// Write a commented pipeline to NAME.yaml
    Init {
        /// The file's name. If a bundled pipeline has this name, the file starts from that one
        #[arg(default_value = "pipeline")]
        name: String,
        /// Write it here, or with `-`, print it
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
    /// Draw a study by the paper's protocol, and write it with its truth
    Simulate(Simulate),
    /// Start a plugin of your own, or test one
    #[command(subcommand)]
    Plugin(PluginCommand),
}

#[derive(Args)]
pub struct Get {
    /// What to fetch. It is then given by this name, as in --network collectri --id-map ids
    #[arg(value_parser = ["collectri", "dorothea", "ids"], ignore_case = true)]
    pub names: Vec<String>,
    #[arg(long, value_parser = ["human", "mouse", "rat"], default_value = "human", ignore_case = true)]
    pub organism: String,
    /// Fetch it even if it is in the cache. If it has changed, the earlier copy is kept beside it
    #[arg(long, requires = "names")]
    pub update: bool,
    /// Take it from this file, which was downloaded by hand, or from this address
    #[arg(long, value_name = "FILE|URL", requires = "names")]
    pub from: Option<String>,
}

#[derive(Subcommand)]
pub enum PluginCommand {
    /// Make a Rust crate with a working update, and a pipeline that uses it
    New {
        /// The crate's name, and its folder
        name: PathBuf,
    },
    /// Call one of a plugin's nodes on messages from a small simulation, and check what it gives
    Test(PluginTest),
}

#[derive(Args)]
pub struct PluginTest {
    /// Its name, or the path of its library
    pub plugin: String,
    /// The type of node
    pub node: String,
    /// Compare its outputs with this node's, such as update.s_mean_field. Otherwise check validity, determinism and resuming
    #[arg(long, value_name = "BUILT_IN")]
    pub against: Option<String>,
    /// A setting, for whichever of the two nodes has it
    #[arg(long, value_name = "SETTING=VALUE")]
    pub set: Vec<String>,
    /// The largest difference that counts as agreement, relative for values above 1. Two iterative solvers of one problem stop about 1e-5 apart
    #[arg(long, value_name = "X", default_value = "1e-4", value_parser = not_negative)]
    pub tolerance: f64,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum GraphFormat {
    Dot,
    Mermaid,
}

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

impl RunFlags {
    pub fn overrides(&self) -> Result<Vec<Override>> {
        if self.each.is_some() && self.contrast.is_empty() {
            return Err(Error::usage(
                "--each has nothing to ask; add --contrast COLUMN=A,B, or --changes for a table of changes",
            ));
        }
        let within = self.each.as_ref().map_or(String::new(), |column| format!(" in {column}=*"));
        let contrasts = Vec::from_iter(self.contrast.iter().map(|contrast| format!("{contrast}{within}")));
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

#[derive(Args)]
pub struct DataFlags {
    /// Genes by samples: text (wide or long), .xlsx, .h5ad, GCT, GEO's formats, 10x's, HDF5, or a folder with a file for each sample
    #[arg(long, value_name = "FILE", required_unless_present = "study", requires = "network")]
    expression: Option<String>,
    /// TFs and their targets: source, target and weight, or OmniPath, TRRUST, RegulonDB, DREM or GMT. It may be a name
    /// from `fepflow get`, and it can be repeated
    #[arg(long, value_name = "FILE")]
    network: Vec<String>,
    /// The columns sample and time, and any others, such as treatment or donor
    #[arg(long, value_name = "FILE")]
    samples: Option<String>,
    /// Metabolites or other inputs, by samples or by times of their own
    #[arg(long, value_name = "FILE")]
    inputs: Option<String>,
    /// A table of the expression's ids beside the network's, a GTF or GFF3, or `ids` from `fepflow get`
    #[arg(long, value_name = "FILE")]
    id_map: Option<String>,
    /// An HDF5 study, in place of the tables
    #[arg(long, value_name = "FILE", conflicts_with_all = ["expression", "network", "samples", "inputs", "id_map"])]
    study: Option<String>,
    /// The unit of times that are bare numbers, such as h or min
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<String>,
    /// The genes' mRNA half-lives, with the unit in the header, as in half_life_h. Times then refer to the TFs, and not to mRNA
    #[arg(long, value_name = "FILE")]
    half_lives: Option<String>,
    /// The column of that table to use [default: the one that is named as a half-life, or the first with a unit]
    #[arg(long, value_name = "COLUMN", requires = "half_lives")]
    half_life_column: Option<String>,
    /// A typical half-life, such as 3h or 20min, about which the genes vary. With --half-lives, it sets that table's median
    #[arg(long, value_name = "TIME")]
    half_life: Option<String>,
    /// The values are raw counts. They become logs of counts per million, and the noise of low counts is allowed for
    #[arg(long, conflicts_with = "are_changes")]
    counts: bool,
    /// The values are changes against a control, such as log fold changes or t statistics. One column is enough
    #[arg(long = "changes")]
    are_changes: bool,
    /// Make one sample of the cells with each level of this column, within each arm and time. It can be repeated
    #[arg(long, value_name = "COLUMN")]
    pool: Vec<String>,
    /// Leave out this sample. It can be repeated
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    drop_sample: Vec<String>,
}

impl DataFlags {
    /// Each flag sets the parameter of its own name.
    pub fn overrides(&self) -> Vec<Override> {
        let flags = [
            ("expression", &self.expression),
            ("samples", &self.samples),
            ("inputs", &self.inputs),
            ("id_map", &self.id_map),
            ("study", &self.study),
            ("time_unit", &self.time_unit),
            ("half_lives", &self.half_lives),
            ("half_life_column", &self.half_life_column),
            ("half_life", &self.half_life),
        ];
        flags
            .into_iter()
            .filter_map(|(name, path)| {
                Some(Override::new(name, path.as_deref()?, &format!("--{}", name.replace('_', "-"))))
            })
            .chain(match &self.network[..] {
                [one] => Some(Override::new("network", one.as_str(), "--network")),
                several => list("network", several),
            })
            .chain(self.counts.then(|| Override::new("counts", true, "--counts")))
            .chain(self.are_changes.then(|| Override::new("changes", true, "--changes")))
            .chain(list("pool", &self.pool))
            .chain(
                (!self.drop_sample.is_empty())
                    .then(|| Override::new("drop_samples", &self.drop_sample[..], "--drop-sample")),
            )
            .collect()
    }
}

#[derive(Args)]
pub struct FitFlags {
    #[command(flatten)]
    pub data: DataFlags,
    /// A table of genes and their operons [default: guessed from the data and the network]
    #[arg(long, value_name = "FILE")]
    operons: Option<String>,
    /// Find the TFs that follow a cycle of this length, such as 24h. For a period in each series, repeat it as in alpha=66min
    #[arg(long, value_name = "TIME")]
    period: Vec<String>,
    /// A bundled pipeline, or a YAML file
    #[arg(long, value_name = "NAME|FILE", default_value = DEFAULT_PIPELINE)]
    pub pipeline: String,
    #[command(flatten)]
    pub run: RunFlags,
}

impl FitFlags {
    pub fn overrides(&self) -> Result<Vec<Override>> {
        let operons = self.operons.as_deref().map(|path| Override::new("operons", path, "--operons"));
        let own = operons.into_iter().chain(list("period", &self.period));
        let mut run = self.run.clone();
        let stacking = run.each.take_if(|_| self.data.are_changes && run.contrast.is_empty());
        let own =
            own.chain(stacking.map(|column| Override::new("expression.comparison_column", column, "--each")));
        Ok(self.data.overrides().into_iter().chain(own).chain(run.overrides()?).collect())
    }
}

#[derive(Args)]
pub struct Predict {
    /// A result.h5, or its folder
    pub result: PathBuf,
    /// The new inputs, in the units of the fitted ones [default: the fitted samples' own]
    #[arg(long, value_name = "FILE")]
    pub inputs: Option<String>,
    /// Each new sample's time and series
    #[arg(long, value_name = "FILE")]
    pub samples: Option<String>,
    /// The new samples' expression, in the units of the fitted file. Their states are then inferred, and not forecast
    #[arg(long, value_name = "FILE")]
    pub expression: Option<String>,
    /// A table of that expression's ids beside the network's
    #[arg(long, value_name = "FILE", requires = "expression")]
    pub id_map: Option<String>,
    /// Go on from the end of this fitted series, on its clock [default: start afresh]
    #[arg(long, value_name = "SERIES")]
    pub after: Option<String>,
    /// Hold an input at a level (glucose=high, glucose=low, glucose=2.5), or a TF on or off (CRP=on). It can be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    pub hold: Vec<String>,
    /// The folder for the prediction [default: `prediction`, beside the result]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub changes: Changes,
    #[command(flatten)]
    pub replacing: Replacing,
}

#[derive(Args)]
pub struct Score {
    /// A result.h5 or its folder, whose weights and normalising to use
    #[arg(required_unless_present = "network", conflicts_with_all = ["network", "counts"])]
    pub result: Option<PathBuf>,
    /// The cells or samples: .h5ad, zarr, 10x's files, or any table that `fit` reads
    #[arg(long, value_name = "FILE")]
    pub expression: String,
    /// With no result: the network. It can be repeated
    #[arg(long, value_name = "FILE")]
    pub network: Vec<String>,
    /// A table of the expression's ids beside the network's
    #[arg(long, value_name = "FILE")]
    pub id_map: Option<String>,
    /// In AnnData, the layer to read in place of X, or `raw`
    #[arg(long, value_name = "NAME")]
    pub layer: Option<String>,
    /// The values are counts or TPM [default: if all are whole numbers]
    #[arg(long)]
    pub counts: bool,
    /// Keep to the TFs that act in the result, alone or in a group
    #[arg(long, requires = "result")]
    pub acting: bool,
    /// The folder for scores.h5ad
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// The threads to use [default: the cores allocated]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub threads: Option<u16>,
    #[command(flatten)]
    pub changes: Changes,
    #[command(flatten)]
    pub replacing: Replacing,
}

#[derive(Args)]
pub struct Simulate {
    /// A folder for study.h5, or a file ending in .h5
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// How the inputs switch the TFs [default: tp-scaled]
    #[arg(long, value_parser = ["tp-scaled", "sig", "tp-exp"])]
    pub model: Option<String>,
    /// The length of the series [default: 100]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub times: Option<u32>,
    /// The family of inputs [default: waves for sig, and otherwise steps]
    #[arg(long, value_parser = ["steps", "waves"])]
    pub inputs: Option<String>,
    /// The frequency of the waves [default: 2]
    #[arg(long, value_name = "X", value_parser = not_negative)]
    pub frequency: Option<f64>,
    /// The variance of the noise [default: 0.1]
    #[arg(long, value_name = "X", visible_alias = "noise", value_parser = not_negative)]
    pub noise_variance: Option<f64>,
    /// Simulate on this network, and not on a generated one
    #[arg(long, value_name = "FILE", conflicts_with_all = ["genes", "tfs", "edges"])]
    pub network: Option<String>,
    /// The genes of a generated network [default: 1388]
    #[arg(long, value_name = "N")]
    pub genes: Option<u32>,
    /// Its TFs [default: 181]
    #[arg(long, value_name = "N")]
    pub tfs: Option<u32>,
    /// Its edges [default: 2.39 for each gene]
    #[arg(long, value_name = "N")]
    pub edges: Option<u32>,
    /// Give every edge the true sign of its weight
    #[arg(long)]
    pub signs: bool,
    /// Add this many smooth trends, which reach every gene and which no TF causes [default: 0]
    #[arg(long, value_name = "N")]
    pub trends: Option<u32>,
    /// The share of TFs that do nothing [default: 0]
    #[arg(long, value_name = "X", value_parser = not_negative)]
    pub silent: Option<f64>,
    /// Let each mRNA lag behind its TFs, with half-lives that vary about this one, such as 3h. The times are then in its unit
    #[arg(long, value_name = "TIME")]
    pub half_life: Option<String>,
    /// Sample at these times, as in 0,0.5,1,2,4, and not at even steps
    #[arg(
        long,
        value_name = "TIMES",
        value_delimiter = ',',
        conflicts_with = "times",
        allow_hyphen_values = true
    )]
    pub at: Option<Vec<f64>>,
    /// Also write the study and its truth as tables
    #[arg(long)]
    pub tables: bool,
    /// The seed [default: 0]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    #[command(flatten)]
    pub changes: Changes,
    #[command(flatten)]
    pub replacing: Replacing,
}

/// A flag that can be repeated sets the parameter of its own name to a list.
fn list(name: &str, values: &[String]) -> Option<Override> {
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

fn not_negative(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value| (0.0..f64::INFINITY).contains(value))
        .ok_or("give a number that is 0 or more")
}
