//! Nodes that offer what the default model's updates work out for themselves.

use fepflow_base::Result;
use fepflow_engine::{Call, Message, Need, Node, NodeSpec, Typed};
use fepflow_model::standard::{cell_weights, statistics};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Acting, Activity, Noise, Statistics, Trends, Weights, Whitened};
use crate::views::{Graded, Problem};

pub(super) fn specs() -> Vec<NodeSpec> {
    let statistics =
        NodeSpec::of::<DeriveStatistics>("derive.statistics", Statistics::KIND).takes::<Problem>();
    let whitened = NodeSpec::of::<DeriveWhitened>("derive.whitened", Whitened::KIND).takes::<Problem>();
    vec![
        statistics
            .takes::<Acting>()
            .takes::<Activity>()
            .ports(Need::Deferred, &[Weights::KIND, Trends::KIND, Noise::KIND]),
        whitened.takes::<Activity>().ports(Need::Deferred, &[Weights::KIND, Trends::KIND, Noise::KIND]),
    ]
}

/// Gives the sufficient statistics of each gene's weights, so that an update of C needs only its prior.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct DeriveStatistics {}

impl Node for DeriveStatistics {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Graded::of(call)?;
        let data = &*fit.problem.data;
        let pattern = &data.pattern;
        let in_fit = call.get::<Acting>()?.owned().in_fit;
        let precision = fit.noise(call)?.precision;
        let steps = fit.steps()?;
        let statistics::Statistics { gram, cross } =
            statistics::Statistics::new(data, &fit.whitened(), &in_fit, &precision);
        let variances = precision.iter().enumerate().map(|(gene, v)| 1.0 / (v * data.total_weight(gene)));
        Ok(Statistics {
            regulators: (0..pattern.gene_count()).map(|gene| pattern.edges(gene).len() as i64).collect(),
            gram: gram.into(),
            cross: cross.into(),
            scale: pattern.edge_tfs().iter().map(|&tf| if in_fit[tf] { steps[tf] } else { 0.0 }).collect(),
            activity_mean: statistics::mean_activities(data, call.get::<Activity>()?.mean.view(), &in_fit)
                .into(),
            expression_mean: data.genes().iter().map(|y| y.mean).collect(),
            expression_mean_variance: variances.collect(),
        }
        .into())
    }
}

/// Gives the data and the activities as the default model's regressions see them.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct DeriveWhitened {}

impl Node for DeriveWhitened {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Graded::of(call)?;
        let whitened = fit.whitened();
        let squares = cell_weights::squared_residuals(&fit.drive(), &fit.common, &fit.noise(call)?.precision);
        let (profiles, of_edges) = statistics::profiles(&whitened);
        Ok(Whitened {
            expression: whitened.genes.as_ref().clone().into(),
            profiles: profiles.clone().into(),
            edge_profile: of_edges.iter().map(|&row| row as i64).collect(),
            squared_residual: squares.into(),
            spread: whitened.spread.clone().into(),
        }
        .into())
    }
}
