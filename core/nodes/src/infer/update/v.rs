use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::paper::noise::{self, Gamma};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Activity, Noise, States, Trends, Weights};
use crate::views::{Problem, Regressors};

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<NoiseUpdate>("update.v_gamma", Noise::KIND).takes::<Problem>();
    spec.takes::<Weights>().takes::<States>().may_take::<Activity>().may_take::<Trends>()
}

/// Infers the noise precision v under a gamma prior.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct NoiseUpdate {
    /// The gamma prior's shape. It is worth twice this many cells of data.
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
        let problem: Problem = call.get()?;
        let data = &problem.data;
        let moments = Regressors::of(call)?.moments(&problem)?;
        let errors = moments.squared_errors(&problem, call.get::<Weights>()?.view()?);
        if self.per_gene {
            let prior = noise::learn_prior(data, &errors);
            return Ok(Noise::new(noise::per_gene(data, &errors, prior)).with_prior(prior).into());
        }
        let prior = Gamma { shape: self.shape, rate: self.rate.unwrap_or(self.shape * data.variance()) };
        Ok(Noise::new(noise::shared(data, &errors, prior)).with_prior(prior).into())
    }
}
