use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::message::OBJECTIVE;
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_model::paper::energy::Approximation;
use fepflow_model::standard::cell_weights;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Activity, Coupling, Noise, States, Transitions, Trends, Weights};
use crate::views::{Graded, Moments, Problem, Regressors};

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
        call.get::<Noise>()?.refusing_cell_weights()?;
        let factors = Factors::of(call)?;
        let Factors { weights, states, noise, .. } = &factors;
        let approximation = factors.approximation()?;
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
        Ok(objective(arrays, value, &problem))
    }
}

pub fn graded_spec() -> NodeSpec {
    let spec = NodeSpec::of::<GradedEnergy>("energy.graded", OBJECTIVE).takes::<Problem>();
    let spec = spec.takes::<Weights>().takes::<States>().takes::<Transitions>().takes::<Noise>();
    spec.takes::<Activity>().takes::<Trends>()
}

/// The free energy of the default model, given which TFs are in the fit.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct GradedEnergy {}

impl Node for GradedEnergy {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Graded::of(call)?;
        let data = &fit.problem.data;
        let value = Factors::of(call)?.approximation()?.free_energy_of_errors(data, &fit.squared_errors()?)
            + 0.5 * cell_weights::log_det(data, &fit.common.trends)
            + call.get::<Activity>()?.divergence;
        Ok(objective(Arrays::new(), value, &fit.problem))
    }
}

/// The paper's four factors.
struct Factors {
    weights: Weights,
    states: States,
    transitions: Transitions,
    noise: Noise,
}

impl Factors {
    fn of(call: &Call) -> Result<Self> {
        Ok(Self { weights: call.get()?, states: call.get()?, transitions: call.get()?, noise: call.get()? })
    }

    fn approximation(&self) -> Result<Approximation<'_>> {
        Ok(Approximation {
            weights: self.weights.view()?,
            states: self.states.view(),
            log_transitions: self.transitions.log_p.view(),
            transitions_divergence: self.transitions.divergence,
            noise: self.noise.view(),
        })
    }
}

/// The value itself shifts with the data's units, so tolerances are taken for each cell.
fn objective(arrays: Arrays, value: f64, problem: &Problem) -> Message {
    let cells: f64 = problem.data.genes().iter().map(|gene| gene.count).sum();
    Message::new(OBJECTIVE, arrays.with("value", Array::scalar(value)).with("scale", Array::scalar(cells)))
}
