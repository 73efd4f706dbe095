use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::message::OBJECTIVE;
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_model::energy::Approximation;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::kinds::{NOISE, STATES, STUDY, TRANSITIONS, WEIGHTS};
use crate::messages::{Problem, log_transitions, noise_view, states_view, weights_view};

pub fn spec() -> NodeSpec {
    NodeSpec::of::<FreeEnergy>("energy.free", OBJECTIVE).needs(&[STUDY, WEIGHTS, STATES, TRANSITIONS, NOISE])
}

/// The variational free energy, EP's terms included. A loop that has no such node is given one.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct FreeEnergy {}

impl Node for FreeEnergy {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem = Problem::of(call)?;
        let [weights, states, transitions, noise] =
            [call.input(WEIGHTS)?, call.input(STATES)?, call.input(TRANSITIONS)?, call.input(NOISE)?];
        let approximation = Approximation {
            weights: weights_view(&weights)?,
            states: states_view(&states)?,
            log_transitions: log_transitions(&transitions)?,
            transitions_divergence: transitions.scalar("divergence")?,
            noise: noise_view(&noise)?,
        };
        let value = approximation.free_energy(&problem.data, &*problem.statistics(&states)?);
        // The value itself shifts with the data's units, so tolerances are taken for each cell.
        let cells: f64 = problem.data.genes().iter().map(|gene| gene.count).sum();
        Ok(Message::new(
            OBJECTIVE,
            Arrays::new().with("value", Array::scalar(value)).with("scale", Array::scalar(cells)),
        ))
    }
}
