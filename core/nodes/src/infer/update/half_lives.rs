use fepflow_base::Result;
use fepflow_engine::{Call, Message, Need, Node, NodeSpec, Typed};
use fepflow_model::standard::kinetics::Lags;
use fepflow_model::standard::kinetics::half_lives::Update;
use schemars::JsonSchema;
use serde::Deserialize;

use super::frozen_output;
use crate::messages::{Activity, HalfLives, Noise, Trends, Weights};
use crate::views::{Graded, Problem};

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<HalfLivesUpdate>("update.half_lives", HalfLives::KIND).takes::<Problem>();
    spec.ports(Need::Deferred, &[Activity::KIND, Weights::KIND, Trends::KIND, Noise::KIND])
}

/// Infers the half-life of each gene's mRNA, starting from the study's. Their overall scale stays as it was given.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct HalfLivesUpdate {
    /// Freeze it after this many calls. With 1 they stay as they were given. If they would still move at the end, the
    /// status is `frozen`.
    #[schemars(range(min = 1))]
    rounds: Option<u32>,
}

impl Node for HalfLivesUpdate {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem: Problem = call.get()?;
        let priors = &problem.half_lives();
        if let Some(last) =
            call.previous().filter(|_| priors.is_empty()).or_else(|| frozen_output(call, self.rounds))
        {
            return Ok(last);
        }
        let courses = call.find::<Activity>()?.and_then(|activity| activity.course);
        let (Some(courses), Some(weights)) = (courses, call.find::<Weights>()?) else {
            return Ok(HalfLives::new(priors).into());
        };
        let fit = Graded::of(call)?;
        let data = &*problem.data;
        #[expect(deprecated, reason = "release 0.3 had hastes")]
        let update = Update {
            data,
            priors,
            lags: &Lags::new(&data.design, &problem.same_starts()?, priors),
            common: &fit.common,
            genes: &fit.drive().whitened_genes(&fit.common),
            courses: courses.view(),
            hastes: &[],
            weights: &weights.mean,
            precision: &fit.noise(call)?.precision,
        };
        Ok(HalfLives::new(&update.run()).into())
    }
}
