//! A setting that moves over a loop's first sweeps.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A straight line from one value to another, which then holds.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Ramp {
    /// The value in the first sweep.
    pub from: f64,
    /// The value at which it ends.
    pub to: f64,
    /// The sweeps that it takes to get there.
    #[schemars(range(min = 1))]
    pub over: usize,
}

impl Ramp {
    /// Its value once this many sweeps have finished.
    pub fn after(self, sweeps: usize) -> f64 {
        if sweeps >= self.over {
            self.to
        } else {
            self.from + (self.to - self.from) * sweeps as f64 / self.over as f64
        }
    }
}
