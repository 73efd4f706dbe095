//! How much of a node's last output is kept in its next. Doc comments here become the help in the JSON Schema.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Ramp;

/// The sweeps of a ramp that gives no `over`.
const USUAL_RAMP: usize = 20;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Damping {
    Share(#[schemars(range(min = 0), extend("exclusiveMaximum" = 1))] f64),
    Detailed(Detailed),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Detailed {
    /// The share in the first sweep.
    #[schemars(range(min = 0), extend("exclusiveMaximum" = 1))]
    from: f64,
    /// The share at which it ends; by default it stays as it began.
    #[schemars(range(min = 0), extend("exclusiveMaximum" = 1))]
    #[serde(skip_serializing_if = "Option::is_none")]
    to: Option<f64>,
    /// The sweeps that it takes to get there; by default 20.
    #[schemars(range(min = 1))]
    #[serde(skip_serializing_if = "Option::is_none")]
    over: Option<usize>,
    /// Blend the message's natural parameters, and not its moments.
    #[serde(default)]
    natural: bool,
}

impl Default for Damping {
    fn default() -> Self {
        Self::Share(0.0)
    }
}

impl Damping {
    /// The share once this many sweeps have finished.
    pub fn after(self, sweeps: usize) -> f64 {
        match self {
            Self::Share(share) => share,
            Self::Detailed(Detailed { from, to, over, .. }) => {
                Ramp { from, to: to.unwrap_or(from), over: over.unwrap_or(USUAL_RAMP) }.after(sweeps)
            }
        }
    }

    pub fn is_natural(self) -> bool {
        matches!(self, Self::Detailed(Detailed { natural: true, .. }))
    }
}
