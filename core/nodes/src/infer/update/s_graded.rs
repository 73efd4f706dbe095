use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::standard::chains::Evidence;
use schemars::JsonSchema;
use serde::Deserialize;

use super::s::{Annealing, cooled};
use crate::messages::{Activity, States, Transitions};
use crate::views::Problem;

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<GradedStates>("update.s_graded", States::KIND);
    spec.takes::<Problem>().takes::<Activity>().takes::<Transitions>()
}

/// Infers S from each TF's graded activity, by forward-backward on its chain. A TF that does not act stays at one half.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct GradedStates {
    #[serde(flatten)]
    annealing: Annealing,
}

impl Node for GradedStates {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let shared_starts = call.get::<Problem>()?.same_starts()?;
        update(&self.annealing, &shared_starts, call)
    }

    fn check(&self) -> Result<()> {
        self.annealing.check()
    }
}

pub fn update(annealing: &Annealing, shared_starts: &[(usize, usize)], call: &mut Call) -> Result<Message> {
    let temperature = annealing.temperature(call);
    let Problem { data, .. } = call.get()?;
    let log_p = cooled(call.get::<Transitions>()?.log_p, temperature);
    let Activity { field, field_sd, responding, .. } = call.get()?;
    let [field, field_sd] = [field, field_sd].map(|values| cooled(values, temperature));
    let evidence = Evidence { field: field.view(), field_sd: field_sd.view(), responding: &responding };
    let (states, context) = evidence.states_with(&data.design, shared_starts, log_p.view());
    Ok(States { context: Some(context.into()), ..States::new(states) }.into())
}
