//! The updates of C, S and R under noise that is correlated within groups of genes.

use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Held, Message, Node, NodeSpec, Typed};
use fepflow_model::numeric::ep::{Options, Site};
use fepflow_model::paper::coupled;
use fepflow_model::paper::weights::{Method, Update};
use schemars::JsonSchema;
use serde::Deserialize;

use super::c::{self, InferC, Regression, Solution};
use super::s::{self, Annealing, Cooled};
use crate::messages::{Coupling, Noise, States, Weights, numerical};
use crate::views::Problem;

pub(super) fn specs() -> [NodeSpec; 3] {
    let r = NodeSpec::of::<CouplingUpdate>("update.r_sparse", Coupling::KIND).takes::<Problem>();
    [
        c::with_ports(NodeSpec::of::<CoupledC>("update.c_coupled", Weights::KIND)).takes::<Coupling>(),
        s::with_ports(NodeSpec::of::<CoupledS>("update.s_coupled", States::KIND)).takes::<Coupling>(),
        r.takes::<Coupling>().takes::<Weights>().takes::<States>().takes::<Noise>(),
    ]
}

/// Infers C under coupled noise, as one sparse Gaussian over all the edges.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct CoupledC {
    #[serde(flatten)]
    settings: InferC,
}

impl Node for CoupledC {
    fn run(&self, call: &mut Call) -> Result<Message> {
        update_c(&self.settings, call)
    }
}

pub fn update_c(settings: &InferC, call: &mut Call) -> Result<Message> {
    if settings.weights.baseline {
        return Err(unsuited());
    }
    settings.weights.run(call, Method::Posterior(settings.options()), &Jointly(settings.options()))
}

pub fn unsuited() -> Error {
    Error::pipeline(
        "coupled noise goes only with binary states, no trends and no baseline; use `paper-coupled`, with --set relative=true",
    )
}

struct Jointly(Options);

impl Regression for Jointly {
    fn solve(&self, call: &Call, update: &Update, precision: &[f64], sites: &mut [Site]) -> Result<Solution> {
        let Problem { data, .. } = call.get()?;
        let States { p_on, .. } = call.get()?;
        let noise = (&call.get::<Coupling>()?.matrix(), precision);
        let (weights, between, counts) =
            coupled::regress(&data, noise, p_on.view(), (update.priors, self.0), sites).map_err(numerical)?;
        Ok((weights, Some(between.into()), counts))
    }
}

/// Infers S by structured mean field under coupled noise.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct CoupledS {
    #[serde(flatten)]
    annealing: Annealing,
}

impl Node for CoupledS {
    fn run(&self, call: &mut Call) -> Result<Message> {
        update_s(&self.annealing, call)
    }

    fn check(&self) -> Result<()> {
        self.annealing.check()
    }
}

pub fn update_s(annealing: &Annealing, call: &mut Call) -> Result<Message> {
    let Cooled { log_p, precision, p_on } = annealing.cool(call)?;
    let Problem { data, .. } = call.get()?;
    let weights: Weights = call.get()?;
    let noise = (&call.get::<Coupling>()?.matrix(), &precision[..]);
    Ok(States::new(coupled::mean_field(&data, noise, weights.coupled()?, log_p.view(), p_on.view())).into())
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
            given.learned(
                data,
                &call.get::<Noise>()?.refusing_cell_weights()?.precision,
                &errors,
                &cross_errors,
            )
        };
        Ok(Coupling::new(coupling.map_err(numerical)?).into())
    }
}
