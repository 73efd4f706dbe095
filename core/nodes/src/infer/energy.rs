use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::message::OBJECTIVE;
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_model::paper::energy::Approximation;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{
    Activity, Coupling, Moments, Noise, Problem, Regressors, States, Transitions, Trends, Weights,
};

pub const FREE_ENERGY: &str = "energy.free";

pub fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<FreeEnergy>(FREE_ENERGY, OBJECTIVE).takes::<Problem>();
    let spec = spec.takes::<Weights>().takes::<States>().takes::<Transitions>().takes::<Noise>();
    spec.may_take::<Activity>().may_take::<Trends>().may_take::<Coupling>()
}

/// The variational free energy, EP's terms included. A loop that has no such node is given one.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct FreeEnergy {}

impl Node for FreeEnergy {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem: Problem = call.get()?;
        let weights: Weights = call.get()?;
        let states: States = call.get()?;
        let transitions: Transitions = call.get()?;
        let noise: Noise = call.get()?;
        let approximation = Approximation {
            weights: weights.view()?,
            states: states.view(),
            log_transitions: transitions.log_p.view(),
            transitions_divergence: transitions.divergence,
            noise: noise.view(),
        };
        let regressors = Regressors::of(call)?;
        let moments = regressors.moments(&problem)?;
        let errors = moments.squared_errors(&problem, approximation.weights);
        let mut value = approximation.free_energy_of_errors(&problem.data, &errors);
        if let Moments::Correlated(beyond) = &moments {
            value += 0.5 * beyond.log_det;
        }
        if let Some(coupling) = call.find::<Coupling>()?.map(|coupling| coupling.matrix()) {
            let cross_errors = coupling.cross_errors(&problem.data, weights.coupled()?, states.p_on.view());
            value += coupling.extra_energy(&problem.data, &noise.precision, &errors, &cross_errors);
        }
        let mut arrays = Arrays::new();
        if let Some(activity) = &regressors.graded {
            value += activity.divergence;
            arrays.extend(activity.warming.map(|warming| ("provisional", Array::scalar(warming))));
        }
        // The value itself shifts with the data's units, so tolerances are taken for each cell.
        let cells: f64 = problem.data.genes().iter().map(|gene| gene.count).sum();
        Ok(Message::new(
            OBJECTIVE,
            arrays.with("value", Array::scalar(value)).with("scale", Array::scalar(cells)),
        ))
    }
}
