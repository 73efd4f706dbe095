use fepflow_base::{Array, Result};
use fepflow_engine::{Call, Held, Message, Need, Node, NodeSpec, Typed};
use fepflow_model::standard::acting::{self, Update};
use fepflow_model::standard::operons;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Acting, Activity, Constants, Graded, Noise, Operons, Problem, Trends, Weights};

/// Every TF is judged in this many first calls, and then in every such sweep, counted as `every` counts them.
const EVERY: i64 = 4;

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<ActingUpdate>("update.acting", Acting::KIND)
        .takes::<Problem>()
        .takes::<Constants>()
        .takes::<Operons>();
    spec.ports(Need::Deferred, &[Activity::KIND, Weights::KIND, Trends::KIND, Noise::KIND])
}

/// Infers which TFs act, each given the others.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct ActingUpdate {
    /// The calls in which it judges the TFs. Later ones change nothing, so that the loop can settle.
    #[schemars(range(min = 1))]
    rounds: u32,
}

impl Default for ActingUpdate {
    fn default() -> Self {
        Self { rounds: 15 }
    }
}

impl Node for ActingUpdate {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let calls = count_call(call);
        if let Some(last) = call.previous().filter(|_| calls >= self.rounds.into()) {
            return Ok(last);
        }
        let judges_all = calls < EVERY || calls % EVERY == 1;
        let acting = judging(call, call.last()?, |update| Update { judges_all, ..update }.run())?;
        Ok(Acting::new(acting).into())
    }
}

/// Gives the number of the node's calls before this one.
pub(super) fn count_call(call: &mut Call) -> i64 {
    let calls = call.state.scalar("calls").unwrap_or(0);
    call.state.insert("calls", Array::scalar(calls + 1));
    calls
}

/// Does `work` with the update that follows `last`, given the messages on the call's ports.
pub fn judging<T>(call: &Call, last: Option<Acting>, work: impl FnOnce(Update) -> T) -> Result<T> {
    let fit = Graded::of(call)?;
    let data = &*fit.problem.data;
    let operons = call.get::<Held<Operons>>()?;
    let operons = operons.message.derived(0, || Ok(operons::Operons::new(&operons.operon)))?;
    let whitened = fit.whitened();
    let noise = fit.noise(call)?;
    Ok(work(Update {
        data,
        constants: &call.get::<Constants>()?.0,
        // Before anything is fitted, the residuals cannot say how much of an operon's correlation is noise.
        operons: last.is_some().then_some(&*operons),
        trends: &fit.common.trends,
        genes: &whitened.genes,
        activity: &whitened.activity.scaled(&fit.steps()?),
        precision: &noise.precision,
        noise_priors: &noise.priors(),
        last: &last.map_or_else(|| acting::Acting::none(data), |last| last.owned()),
        judges_all: true,
    }))
}
