use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::standard::ACTS;
use fepflow_model::summary::differences::conditions::{self, Condition};
use ndarray::Array2;
use schemars::JsonSchema;
use serde::Deserialize;

use super::verdicts::group_of;
use super::weights;
use crate::infer::questions;
use crate::messages::{Study, Summary};
use crate::views::{Problem, reading_a_fit};

pub(super) fn spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<Conditions>("summarise.conditions", Summary::KIND))
}

/// Infers which TFs act in each of some independent conditions, each given the others. It gives nothing for a time course.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Conditions {}

/// A TF that acts in a condition, or that leads a group of which one does.
struct Called<'a> {
    sample: usize,
    tf: usize,
    condition: &'a Condition,
}

impl Called<'_> {
    fn direction(&self) -> &'static str {
        if self.condition.effect[self.tf] > 0.0 { "up" } else { "down" }
    }

    fn group(&self, study: &Study) -> String {
        group_of(&self.condition.groups, self.tf, &study.tfs)
    }
}

impl Node for Conditions {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem: Problem = call.get()?;
        let data = &problem.data;
        if !data.design.independent {
            return Ok(Summary::default().into());
        }
        let study: Study = call.get()?;
        let weights = weights(call, &data.pattern, &study)?;
        let answers = questions::of_conditions(&problem, &study, weights.network(data))?;
        let found = conditions::describe(data, &weights, study.control(), &answers);
        let mut calls = Vec::new();
        for sample in study.given_order() {
            let condition = &found[sample];
            let mut sure = Vec::from_iter((0..study.tfs.len()).filter(|&tf| condition.p_acts[tf] >= ACTS));
            sure.sort_by(|&a, &b| condition.effect[b].abs().total_cmp(&condition.effect[a].abs()));
            let tfs = sure.into_iter().chain(condition.groups.iter().map(|group| group[0]));
            calls.extend(tfs.map(|tf| Called { sample, tf, condition }));
        }
        let texts = |text: &dyn Fn(&Called) -> String| Vec::from_iter(calls.iter().map(text));
        let by_sample = |cell: fn(&Condition, usize) -> f64| {
            Array2::from_shape_fn((study.tfs.len(), found.len()), |(tf, sample)| cell(&found[sample], tf))
        };
        let summary = Summary::default()
            .with(out::CONDITION_P_ACTS, by_sample(|condition, tf| condition.p_acts[tf]))
            .with(out::CONDITION_EFFECT, by_sample(|condition, tf| condition.effect[tf]))
            .with(out::CALL_SAMPLE, texts(&|called| study.samples[called.sample].id.clone()))
            .with(out::CALL_TF, texts(&|called| study.tfs[called.tf].clone()))
            .with(out::CALL_DIRECTION, texts(&|called| called.direction().into()))
            .with(out::CALL_P_ACTS, Vec::from_iter(calls.iter().map(|call| call.condition.p_acts[call.tf])))
            .with(out::CALL_GROUP, texts(&|called| called.group(&study)));
        Ok(summary.into())
    }
}
