use fepflow_base::Result;
use fepflow_engine::{Call, Message, Need, Node, NodeSpec};
use fepflow_model::noise::{self, Gamma};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::kinds::{ACTIVITY, NOISE, STATES, STUDY, TRENDS, WEIGHTS};
use crate::messages::{Problem, noise_message, weights_view};
use crate::regressors::Regressors;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<NoiseUpdate>("update.v_gamma", NOISE)
        .needs(&[STUDY, WEIGHTS, STATES])
        .ports(Need::Optional, &[ACTIVITY, TRENDS])
}

/// Infers the noise precision v under a gamma prior.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct NoiseUpdate {
    /// The prior's shape.
    #[schemars(range(min = 1e-100, max = 1e12))]
    shape: f64,
    /// The prior's rate; by default its shape times the data's variance.
    #[schemars(range(min = 1e-100, max = 1e100))]
    rate: Option<f64>,
    /// Give each gene a precision of its own, shrunk towards a common one. The prior is then learned.
    per_gene: bool,
}

impl Default for NoiseUpdate {
    fn default() -> Self {
        Self { shape: 1e-3, rate: None, per_gene: false }
    }
}

impl Node for NoiseUpdate {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem = Problem::of(call)?;
        let data = &problem.data;
        let moments = Regressors::of(call)?.moments(&problem)?;
        let errors = moments.squared_errors(&problem, weights_view(&call.input(WEIGHTS)?)?);
        if self.per_gene {
            return Ok(noise_message(noise::per_gene(data, &errors, noise::learn_prior(data, &errors))));
        }
        let prior = Gamma { shape: self.shape, rate: self.rate.unwrap_or(self.shape * data.variance()) };
        Ok(noise_message(noise::shared(data, &errors, prior)))
    }
}
