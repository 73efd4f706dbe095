use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::{Call, Message, Need, Node, NodeSpec};
use fepflow_model::response;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::kinds::{ACTIVITY, RESPONSE, STATES, STUDY, TRENDS, WEIGHTS};
use crate::messages::Problem;
use crate::regressors::Regressors;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<ResponseUpdate>("update.response", RESPONSE)
        .needs(&[STUDY, WEIGHTS, STATES, TRENDS])
        .ports(Need::Optional, &[ACTIVITY])
}

/// Tests whether each TF's regulon moves more than arbitrary genes would.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct ResponseUpdate {
    /// The random regulons of each size that a TF is compared with.
    #[schemars(range(min = 500, max = 1_000_000))]
    decoys: usize,
}

impl Default for ResponseUpdate {
    fn default() -> Self {
        Self { decoys: 4000 }
    }
}

impl Node for ResponseUpdate {
    fn run(&self, call: &mut Call) -> Result<Message> {
        // Every call draws the same decoys, so that the loop can settle.
        let seed = call.state.scalar("seed").unwrap_or(call.seed() as i64);
        call.state.insert("seed", Array::scalar(seed));
        let problem = Problem::of(call)?;
        let regressors = Regressors::of(call)?;
        let weights = call.input(WEIGHTS)?;
        let residuals = regressors.residuals(&problem, &weights)?;
        let found = response::test(&residuals, &regressors.trends(&problem)?, self.decoys, seed as u64);
        let arrays = Arrays::new()
            .with("responding", Array::vector("tf", response::responding(&found.log_p)))
            .with("log_p", Array::vector("tf", found.log_p))
            .with("direction", Array::vector("edge", found.direction));
        Ok(Message::new(RESPONSE, arrays))
    }
}
