//! The flags that name a study's files, or say what to do with one.

use std::path::PathBuf;

use clap::Args;
use fepflow_base::Result;
use fepflow_engine::Override;

use super::DEFAULT_PIPELINE;
use super::run::{Changes, Replacing, RunFlags, list, not_negative};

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
        let of_fit = operons.into_iter().chain(list("period", &self.period));
        let mut run = self.run.clone();
        let stacking = run.each.take_if(|_| self.data.are_changes && run.contrast.is_empty());
        let of_fit = of_fit
            .chain(stacking.map(|column| Override::new("expression.comparison_column", column, "--each")));
        Ok(self.data.overrides().into_iter().chain(of_fit).chain(run.overrides()?).collect())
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
