use fepflow_base::Result;
use fepflow_engine::{Call, Held, Message, Node, NodeSpec, Typed};
use fepflow_model::paper::coupled;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Coupling, Noise, Problem, States, Weights, numerical};

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<CouplingUpdate>("update.r_sparse", Coupling::KIND).takes::<Problem>();
    spec.takes::<Coupling>().takes::<Weights>().takes::<States>().takes::<Noise>()
}

/// Learns how strongly the noise of paired genes is correlated. Its port `coupling` gives the pairs.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct CouplingUpdate {
    /// Hold the correlation within a group at this.
    #[schemars(range(min = 0, max = 0.99))]
    correlation: Option<f64>,
}

impl Node for CouplingUpdate {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem: Problem = call.get()?;
        let data = &problem.data;
        let given = call.get::<Coupling>()?.matrix();
        let coupling = if let Some(correlation) = self.correlation {
            coupled::Coupling::new(data.genes().len(), given.pairs, correlation)
        } else {
            let weights: Weights = call.get()?;
            let states: Held<States> = call.get()?;
            let errors = weights.view()?.squared_errors(data, &*problem.statistics(&states)?);
            let cross_errors = given.cross_errors(data, weights.coupled()?, states.p_on.view());
            given.learned(data, &call.get::<Noise>()?.precision, &errors, &cross_errors)
        };
        Ok(Coupling::new(coupling.map_err(numerical)?).into())
    }
}
