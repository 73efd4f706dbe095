//! What the EP nodes share: their settings, their saved sites and their counters.

use fepflow_base::Array;
use fepflow_engine::Call;
use fepflow_model::numeric::ep::{Counts, Options, Site};
use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Sites {
    /// All from the same posterior.
    Parallel,
    /// Each from the posterior that the one before it left.
    Sequential,
}

#[derive(Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct Ep {
    /// EP's step size: the share of the way that a site (the Gaussian that stands for one factor) moves to its new value.
    #[schemars(range(max = 1), extend("exclusiveMinimum" = 0))]
    step: f64,
    /// The share of a site that is left out of its cavity; below 1 is fractional EP.
    #[schemars(range(max = 1), extend("exclusiveMinimum" = 0))]
    power: f64,
    /// How the sites are updated.
    sites: Sites,
    /// Passes over the sites in one call.
    #[schemars(range(min = 1, max = 10_000))]
    passes: usize,
    /// Raise a negative site precision to zero, instead of skipping the update.
    clip: bool,
}

impl Default for Ep {
    fn default() -> Self {
        let Options { step, power, passes, clip, .. } = Options::default();
        Self { step, power, sites: Sites::Parallel, passes, clip }
    }
}

impl Ep {
    pub fn options(&self) -> Options {
        Options {
            step: self.step,
            power: self.power,
            sequential: self.sites == Sites::Sequential,
            clip: self.clip,
            passes: self.passes,
        }
    }
}

/// The sites that the last call left, if there are as many as are needed.
pub(super) fn saved_sites(call: &Call, count: usize) -> Option<Vec<Site>> {
    call.state
        .slice::<f64>("sites")
        .ok()
        .filter(|sites| sites.len() == 2 * count)
        .map(|sites| sites.as_chunks().0.to_vec())
}

pub(super) fn save(call: &mut Call, sites: Vec<Site>, counts: Counts) {
    call.state.insert("sites", Array::new(&["site", "parameter"], Array2::from(sites)));
    call.count("skipped", counts.skipped);
    call.count("clipped", counts.clipped);
}
