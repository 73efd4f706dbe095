use fepflow_base::{Array, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::compat::residuals::Residuals;
use fepflow_model::compat::response::{self, Decoys, Regulons};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Activity, Response, States, Trends, Weights};
use crate::views::{Problem, Regressors};

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<ResponseUpdate>("update.response", Response::KIND).takes::<Problem>();
    spec.takes::<Weights>().takes::<States>().takes::<Trends>().may_take::<Activity>()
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
        let problem: Problem = call.get()?;
        let regressors = Regressors::of(call)?;
        let weights: Weights = call.get()?;
        let residuals = regressors.residuals(&problem, &weights);
        let variances = weights.view()?.variances(&problem.data.pattern);
        let regulons = Regulons::new(&residuals, &variances, &regressors.covariance(&problem));
        // Drawing them is most of the work, and their distribution settles early. So they are drawn ever more rarely.
        let calls = call.state.scalar::<i64>("calls").unwrap_or(0);
        if calls >= call.state.scalar("due").unwrap_or(0) {
            call.state.insert(
                "decoys",
                Array::new(&["size", "decoy"], regulons.decoys(self.decoys, seed as u64).0),
            );
            call.state.insert("due", Array::scalar(calls + calls / 2 + 2));
        }
        call.state.insert("calls", Array::scalar(calls + 1));
        let found = regulons.against(&Decoys(call.state.shared_matrix("decoys")?));
        Ok(Message::from(Response {
            responding: response::responding(&found.log_p).into(),
            log_p: found.log_p.into(),
            direction: found.direction.into(),
        }))
    }
}

impl Regressors {
    /// With no trends to say otherwise, the fit is trusted in full.
    pub fn trust(&self) -> f64 {
        self.trends.as_ref().map_or(1.0, |trends| trends.trust)
    }

    pub fn residuals<'a>(&self, problem: &'a Problem, weights: &'a Weights) -> Residuals<'a> {
        Residuals::new(&problem.data, &weights.mean, self.mean(), self.trust())
    }
}
