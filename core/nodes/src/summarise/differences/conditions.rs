use fepflow_base::Result;
use fepflow_base::text::{clipped, count, grouped, some_phrases};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::standard::ACTS;
use fepflow_model::summary::differences::conditions::{self, Condition};
use ndarray::Array2;
use schemars::JsonSchema;
use serde::Deserialize;

use super::verdicts::{self, NAMED, group_of};
use super::weights;
use crate::infer::questions;
use crate::messages::{Problem, Study, Summary, reading_a_fit};

/// The conditions that get a line each in the summary.
const SHOWN: usize = 5;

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
            let sure = verdicts::sure(&condition.p_acts, |tf| condition.effect[tf]);
            let tfs = sure.into_iter().chain(condition.groups.iter().map(|group| group[0]));
            calls.extend(tfs.map(|tf| Called { sample, tf, condition }));
        }
        call.say(Level::Finding, in_words(&calls, &study));
        let texts = |text: &dyn Fn(&Called) -> String| Vec::from_iter(calls.iter().map(text));
        let by_sample = |cell: fn(&Condition, usize) -> f64| {
            Array2::from_shape_fn((study.tfs.len(), found.len()), |(tf, sample)| cell(&found[sample], tf))
        };
        let summary = Summary::default()
            .with(out::CONDITION_P_ACTS, by_sample(|own, tf| own.p_acts[tf]))
            .with(out::CONDITION_EFFECT, by_sample(|own, tf| own.effect[tf]))
            .with(out::CALL_SAMPLE, texts(&|own| study.samples[own.sample].id.clone()))
            .with(out::CALL_TF, texts(&|own| study.tfs[own.tf].clone()))
            .with(out::CALL_DIRECTION, texts(&|own| own.direction().into()))
            .with(out::CALL_P_ACTS, Vec::from_iter(calls.iter().map(|own| own.condition.p_acts[own.tf])))
            .with(out::CALL_GROUP, texts(&|own| own.group(&study)));
        Ok(summary.into())
    }
}

fn in_words(calls: &[Called], study: &Study) -> String {
    let reference = if study.changes { "its control" } else { "the median of all" };
    let by_sample = Vec::from_iter(calls.chunk_by(|a, b| a.sample == b.sample));
    let mut text = format!(
        "Each condition is compared with {reference}. Some TF acts, with a probability of {ACTS} or more, in {} of {}.",
        grouped(by_sample.len()),
        count(study.given_order().len(), "condition")
    );
    for own in by_sample.iter().take(SHOWN) {
        let phrase = |called: &Called| {
            let group = Some(called.group(study).replace("; ", " or ")).filter(|group| !group.is_empty());
            format!("{} {}", clipped(group.as_ref().unwrap_or(&study.tfs[called.tf])), called.direction())
        };
        let phrases = some_phrases(&Vec::from_iter(own.iter().map(phrase)), NAMED);
        text += &format!("\n  {}: {phrases}", clipped(&study.samples[own[0].sample].id));
    }
    if by_sample.len() > SHOWN {
        text += "\n  The table condition_tfs has them all.";
    }
    text
}
