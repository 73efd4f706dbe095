use fepflow_base::{Array, Result};
use fepflow_engine::{Call, Held, Message, Node, NodeSpec, Typed};
use fepflow_model::compat::residuals::{Residuals, trust, withheld_from_trends};
use fepflow_model::standard::trends::{BeyondTrends, Learner, MOST_TRENDS};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Activity, Noise, States, Trends, Weights, numerical};
use crate::views::{Problem, Regressors};

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<TrendsUpdate>("update.trends", Trends::KIND).takes::<Problem>();
    spec.takes::<Weights>().takes::<States>().takes::<Noise>().may_take::<Activity>()
}

/// Learns the hidden trends that reach every gene, and how far the network is trusted beyond them.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct TrendsUpdate {
    /// The most trends. How many of them count, and how much, is learned. With 0 the noise is independent.
    #[schemars(range(max = 1000))]
    most: usize,
    /// How far TFs compete for their shared targets: 0 scores each alone, and 1 fits them jointly. By default it
    /// rises with the share of the variance beyond the trends that the fit explains.
    #[schemars(range(min = 0, max = 1))]
    trust: Option<f64>,
}

impl Default for TrendsUpdate {
    fn default() -> Self {
        Self { most: MOST_TRENDS, trust: None }
    }
}

impl Node for TrendsUpdate {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem: Problem = call.get()?;
        let data = &problem.data;
        let Some(previous) = call.last::<Held<Trends>>()? else {
            // The first weights were fitted before the noise was known, so they say too little to go by.
            let none = Learner::new(data.genes().len(), data.measured(), 0);
            return Ok(Trends::new(none, self.trust.unwrap_or(0.0)).into());
        };
        let regressors = Regressors::new(call.get()?, call.find()?, Some(previous.clone()));
        let weights: Weights = call.get()?;
        let weights = weights.view()?;
        let Noise { precision, .. } = call.get::<Noise>()?.refusing_cell_weights()?;
        let trusted =
            |beyond: &BeyondTrends| self.trust.unwrap_or_else(|| trust(data, beyond, weights, &precision));

        if !call.state.has("started") {
            call.state.insert("started", Array::scalar(1i64));
            let activities = regressors.activities();
            let learner =
                Learner::start(data, activities, weights, &precision, self.most).map_err(numerical)?;
            let beyond = BeyondTrends::new(data, activities, &learner.trends()).map_err(numerical)?;
            return Ok(Trends::new(learner, trusted(&beyond)).into());
        }
        let trust = trusted(&*regressors.beyond_trends(&problem)?);
        let mut learner = previous.learner();
        learner.step_on(
            &Residuals::new(data, weights.mean, regressors.mean(), withheld_from_trends(trust)),
            &precision,
        );
        Ok(Trends::new(learner, trust).into())
    }
}
