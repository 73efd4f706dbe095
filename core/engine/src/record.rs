//! What happened in a run: for exporters, and for the summary at its end.

use std::collections::BTreeMap;
use std::fmt;

pub use fepflow_base::remark::{Level, Remark};
use serde::{Deserialize, Serialize};

/// How a loop ended. Later variants are worse.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    #[default]
    Converged,
    SweepLimit,
    Oscillating,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Converged => "converged",
            Self::SweepLimit => "sweep-limit",
            Self::Oscillating => "oscillating",
        })
    }
}

/// One node's work in one sweep.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Work {
    pub calls: u64,
    pub seconds: f64,
    /// The most that a call changed its output, before damping, by its loop's measure.
    pub change: f64,
}

/// One sweep of an outermost loop.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sweep {
    pub loop_name: String,
    pub objective: Option<f64>,
    pub work: BTreeMap<String, Work>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Restart {
    pub objective: f64,
    pub status: Status,
    /// The share of its probabilities that lie within ½ of the best restart's.
    pub agreement: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    pub seed: u64,
    /// The study's name in a batch.
    #[serde(skip)]
    pub study: Option<String>,
    /// The worst status among the cycles, each of which has that of its last loop.
    pub status: Status,
    /// A loop settled while a frozen update would still have moved. Its status is then [`Status::SweepLimit`].
    #[serde(default)]
    pub(crate) is_frozen: bool,
    /// Of the best restart.
    pub sweeps: Vec<Sweep>,
    pub restarts: Vec<Restart>,
    pub remarks: Vec<Remark>,
    /// By `node.counter`.
    pub counts: BTreeMap<String, u64>,
    /// Each node's whole time, by name.
    pub seconds: BTreeMap<String, f64>,
    /// SHA-256, by path. Where a file is very large, they may be absent until the first exporter runs.
    pub input_hashes: BTreeMap<String, String>,
    /// SHA-256, by name.
    pub plugin_hashes: BTreeMap<String, String>,
    /// Nothing is logged: the run is a trial inside another.
    #[serde(skip)]
    pub(crate) quiet: bool,
}

impl Record {
    pub(crate) fn add(&mut self, remark: Remark) {
        let text = &remark.text;
        if self.remarks.iter().any(|earlier| earlier.text == *text) {
            return;
        }
        match remark.level {
            // The summary lists the choices.
            Level::Note if !self.quiet && !remark.is_choice => log::info!("{text}"),
            Level::Warning if !self.quiet => log::warn!("{text}"),
            _ => log::debug!("{text}"),
        }
        self.remarks.push(remark);
    }

    /// The remarks that have any of these codes.
    #[doc(hidden)]
    pub fn with_code<'a>(&'a self, codes: &'a [&str]) -> impl Iterator<Item = &'a Remark> {
        self.remarks.iter().filter(|remark| codes.contains(&remark.code.as_str()))
    }

    /// The status as results and summaries give it.
    #[doc(hidden)]
    pub fn ending(&self) -> String {
        if self.is_frozen && self.status == Status::SweepLimit {
            "frozen".into()
        } else {
            self.status.to_string()
        }
    }

    pub fn said(&self, level: Level) -> impl Iterator<Item = &str> {
        self.remarks.iter().filter(move |remark| remark.level == level).map(|remark| remark.text.as_str())
    }

    /// The objective after each sweep that had one.
    pub fn objectives(&self) -> Vec<f64> {
        self.sweeps.iter().filter_map(|sweep| sweep.objective).collect()
    }
}
