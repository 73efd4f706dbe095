//! The commands and their flags. Doc comments here are the help.

mod run;
mod studies;

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use log::LevelFilter;

use run::not_negative;
pub use run::{BatchFlags, Changes, JobFlags, PluginFlags, Replacing, RunFlags, given, result_file};
pub use studies::{DataFlags, FitFlags, Predict, Score, Simulate};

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
