use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::message::OBJECTIVE;
use fepflow_engine::{Call, Message, Need, Node, NodeSpec};
use fepflow_model::energy::Approximation;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::kinds::{ACTIVITY, NOISE, STATES, STUDY, TRANSITIONS, TRENDS, WEIGHTS};
use crate::messages::{Problem, log_transitions, noise_view, states_view, weights_view};
use crate::regressors::{Moments, Regressors};

pub fn spec() -> NodeSpec {
    NodeSpec::of::<FreeEnergy>("energy.free", OBJECTIVE)
        .needs(&[STUDY, WEIGHTS, STATES, TRANSITIONS, NOISE])
        .ports(Need::Optional, &[ACTIVITY, TRENDS])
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
        let regressors = Regressors::of(call)?;
        let moments = regressors.moments(&problem)?;
        let errors = moments.squared_errors(&problem, approximation.weights);
        let mut value = approximation.free_energy_of_errors(&problem.data, &errors);
        if let Moments::Correlated(beyond) = &moments {
            value += 0.5 * beyond.log_det;
        }
        let mut arrays = Arrays::new();
        if let Some(activity) = regressors.graded() {
            value += activity.scalar::<f64>("divergence")?;
            arrays.extend(activity.get("warming").map(|warming| ("provisional", warming.clone())));
        }
        // The value itself shifts with the data's units, so tolerances are taken for each cell.
        let cells: f64 = problem.data.genes().iter().map(|gene| gene.count).sum();
        Ok(Message::new(
            OBJECTIVE,
            arrays.with("value", Array::scalar(value)).with("scale", Array::scalar(cells)),
        ))
    }
}
