use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::standard::kinetics::paths::Sampler;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::infer::update::activity::reading;
use crate::messages::{
    Acting, Activity, Constants, Graded, HalfLives, Noise, Paths, Problem, States, Transitions, Trends,
    Weights,
};

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<LaggedPaths>("sample.lagged_paths", Paths::KIND)
        .takes::<Problem>()
        .takes::<Constants>();
    let spec =
        spec.takes::<Acting>().takes::<Activity>().takes::<Weights>().takes::<Trends>().takes::<Noise>();
    spec.takes::<States>().takes::<Transitions>().takes::<HalfLives>()
}

/// With half-lives, samples the path of each TF in the fit in continuous time. How far its targets have come by the next
/// sample says when in a gap it switched.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct LaggedPaths {
    /// The paths to keep for each TF.
    #[schemars(range(min = 10, max = 100_000))]
    draws: usize,
}

impl Default for LaggedPaths {
    fn default() -> Self {
        Self { draws: 400 }
    }
}

impl Node for LaggedPaths {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let Some(lags) = HalfLives::lags(call)? else { return Ok(Paths::new(&[]).into()) };
        let seed = call.seed();
        let fit = Graded::of(call)?;
        let (States { p_on, .. }, Transitions { log_p, .. }) = (call.get()?, call.get()?);
        let sampler =
            Sampler { lags: &lags, log_p: log_p.view(), p_on: p_on.view(), draws: self.draws, seed };
        let drawn = reading(call, &fit, |update, last| sampler.run(update, last))?;
        Ok(Paths::new(&drawn).into())
    }
}
