use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::standard::kinetics::Lags;
use fepflow_model::standard::kinetics::paths::Sampler;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::infer::update::activity::reading;
use crate::messages::{
    Acting, Activity, Constants, HalfLives, Noise, Paths, States, Transitions, Trends, Weights,
};
use crate::views::{Graded, Problem};

pub(super) fn spec() -> NodeSpec {
    let spec =
        NodeSpec::of::<Switching>("sample.switching", Paths::KIND).takes::<Problem>().takes::<Constants>();
    let spec =
        spec.takes::<Acting>().takes::<Activity>().takes::<Weights>().takes::<Trends>().takes::<Noise>();
    spec.takes::<States>().takes::<Transitions>().takes::<HalfLives>()
}

/// Samples the path of each TF in the fit in continuous time, with the trends' and the co-regulators' share of its targets
/// integrated out. With half-lives, how far the targets have come by the next sample says when in a gap it switched.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Switching {
    /// The paths to keep for each TF.
    #[schemars(range(min = 10, max = 100_000))]
    draws: usize,
    /// With no half-lives, a study with more times than this is left to the chains, since its trends and co-regulators are then
    /// well known. With half-lives, only a study that has a longer series is.
    most_points: usize,
}

impl Default for Switching {
    fn default() -> Self {
        Self { draws: 400, most_points: 50 }
    }
}

impl Node for Switching {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let seed = call.seed();
        let fit = Graded::of(call)?;
        let design = &fit.problem.data.design;
        let lags = HalfLives::lags(call)?;
        let longest = design.series().iter().map(|points| points.len()).max().unwrap_or(0);
        if design.independent
            || if lags.is_some() { longest } else { design.point_count() } > self.most_points
        {
            return Ok(Paths::new(&[]).into());
        }
        let genes = fit.problem.study.gene.len();
        let same_starts = fit.problem.same_starts()?;
        let lags = lags.unwrap_or_else(|| Lags::none(design, &same_starts, genes).into());
        let (States { p_on, .. }, Transitions { log_p, .. }) = (call.get()?, call.get()?);
        let sampler =
            Sampler { lags: &lags, log_p: log_p.view(), p_on: p_on.view(), draws: self.draws, seed };
        let drawn = reading(call, &fit, |update, last| sampler.run(update, last))?;
        Ok(Paths::new(&drawn).into())
    }
}
