use fepflow_base::Result;
use fepflow_engine::{Call, Message, Need, Node, NodeSpec, Typed};
use fepflow_model::paper::weights::{self};
use fepflow_model::standard::edges::{Edges, Update};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Acting, Activity, Constants, Noise, Trends, Weights, numerical};
use crate::views::{Graded, Problem};

/// The prior variance of the weight of a TF outside the fit, as a share of the data's. Moves on paths need one above 0.
const NO_WEIGHT: f64 = 1e-12;

pub(super) fn spec() -> NodeSpec {
    let spec =
        NodeSpec::of::<SparseC>("update.c_sparse", Weights::KIND).takes::<Problem>().takes::<Constants>();
    spec.takes::<Acting>().takes::<Activity>().ports(Need::Deferred, &[Trends::KIND, Noise::KIND])
}

/// Infers C for the TFs that act, by EP under a spike-and-slab prior on each edge.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct SparseC {}

impl Node for SparseC {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Graded::new(call.get()?, call.find()?, call.last()?, call.find()?)?.under(call.find()?)?;
        let data = &*fit.problem.data;
        let pattern = &data.pattern;
        let acting = &call.get::<Acting>()?.owned();
        let constants = &call.get::<Constants>()?.0;
        let step = &fit.steps()?;
        let precision = &fit.noise(call)?.precision;
        let update = Update { data, constants, acting, whitened: &fit.whitened(), step, precision };
        let edges = update.run().map_err(numerical)?;
        let baseline = update.baseline(&edges, call.get::<Activity>()?.mean.view());
        let prior = |(edge, &tf): (usize, &usize)| {
            let prior = acting.prior(pattern, edge, constants);
            let none = (0.0, NO_WEIGHT * data.variance());
            if acting.in_fit[tf] {
                (step[tf] * prior.mean(), step[tf].powi(2) * prior.variance())
            } else {
                none
            }
        };
        let Edges { mean, covariance, works, divergence } = edges;
        let weights = weights::Weights { mean, covariance, baseline: Some(baseline), divergence };
        let weights = Weights::new(weights, pattern.edge_tfs().iter().enumerate().map(prior));
        Ok(Weights { works: Some(works.into()), ..weights }.into())
    }
}
