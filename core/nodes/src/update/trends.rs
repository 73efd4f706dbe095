use fepflow_base::{Array, Result};
use fepflow_engine::{Call, Message, Need, Node, NodeSpec};
use fepflow_model::residuals::{Residuals, trust, withheld_from_trends};
use fepflow_model::trends::{BeyondTrends, Learner, MOST_TRENDS};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::kinds::{ACTIVITY, NOISE, STATES, STUDY, TRENDS, WEIGHTS};
use crate::messages::{Problem, numerical, trends_message, weights_view};
use crate::regressors::Regressors;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<TrendsUpdate>("update.trends", TRENDS)
        .needs(&[STUDY, WEIGHTS, STATES, NOISE])
        .ports(Need::Optional, &[ACTIVITY])
}

/// Learns the hidden trends that reach every gene, and how far the network is trusted beyond them.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct TrendsUpdate {
    /// The most trends. How many of them count, and how much, is learned. With 0 the noise is independent.
    #[schemars(range(max = 1000))]
    most: usize,
    /// How far TFs compete for their shared targets: 0 scores each alone, and 1 fits them jointly. By default it is
    /// the share of the variance beyond the trends that the fit explains.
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
        let problem = Problem::of(call)?;
        let data = &problem.data;
        let Some(previous) = call.previous() else {
            // The first weights were fitted before the noise was known, so they say too little to go by.
            let none = Learner::new(data.genes().len(), data.measured(), 0);
            return Ok(trends_message(none, self.trust.unwrap_or(0.0)));
        };
        let regressors = Regressors::of(call)?.with_trends(Some(previous.clone()));
        let weights = call.input(WEIGHTS)?;
        let weights = weights_view(&weights)?;
        let noise = call.input(NOISE)?;
        let precision = noise.slice("precision")?;
        let trusted =
            |beyond: &BeyondTrends| self.trust.unwrap_or_else(|| trust(data, beyond, weights, precision));

        if !call.state.has("started") {
            call.state.insert("started", Array::scalar(1i64));
            let activities = regressors.activities()?;
            let learner =
                Learner::start(data, activities, weights, precision, self.most).map_err(numerical)?;
            let beyond = BeyondTrends::new(data, activities, &learner.trends()).map_err(numerical)?;
            return Ok(trends_message(learner, trusted(&beyond)));
        }
        let trust = trusted(&*regressors.beyond_trends(&problem)?);
        let mut learner = Learner {
            basis: previous.matrix("basis")?.to_owned(),
            strength: previous.slice("strength")?.to_vec(),
        };
        learner.step_on(
            &Residuals::new(data, weights.mean, regressors.mean()?, withheld_from_trends(trust)),
            precision,
        );
        Ok(trends_message(learner, trust))
    }
}
