//! The effector scores of releases 0.1 and 0.2. `summarise.inputs` has taken their place.

use fepflow_base::Result;
use fepflow_base::text::{clipped, count};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::compat::effectors;
use fepflow_model::standard::joint::joint;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Summary, Trends};
use crate::views::{Fit, reading_a_fit};

pub const GIVES: [&str; 5] = [
    out::EFFECTOR_SCORE.name(),
    out::EFFECTOR_P.name(),
    out::EFFECTOR_Q.name(),
    out::EFFECTOR_TRENDS.name(),
    out::INPUT_INSEPARABLE_FROM.name(),
];

pub(super) fn spec() -> NodeSpec {
    let spec = reading_a_fit(NodeSpec::of::<Effectors>("summarise.effectors", Summary::KIND));
    spec.giving(GIVES).using([out::ACTIVITY.name()])
}

pub(super) fn signals_spec() -> NodeSpec {
    let spec = reading_a_fit(NodeSpec::of::<Signals>("summarise.signals", Summary::KIND));
    spec.takes::<Trends>().giving(GIVES).using([out::ORIENTATION.name()])
}

/// The false discovery rate at which the summary counts an effector.
const COUNTED: f64 = 0.1;
/// Inputs that correlate this well cannot be told apart in a study of the usual length.
pub const LIKENESS: f64 = 0.9;
/// The most inputs that are named as inseparable from one. Thousands of inputs in a few samples would each have hundreds.
const MOST_NAMED: usize = 200;

/// Scores each input as a TF's signal, beyond the trends that the inputs share, with error rates from shifts in time.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Effectors {
    /// The shared trends to remove, where there are ten inputs or more.
    #[schemars(range(max = 20))]
    trends: usize,
    /// Inputs that correlate this well without the trends are named as inseparable.
    #[schemars(range(min = 0, max = 1))]
    likeness: f64,
}

impl Default for Effectors {
    fn default() -> Self {
        Self { trends: 2, likeness: LIKENESS }
    }
}

/// Scores each input against what a TF does beyond its rivals, with both whitened by the trends of the fit, of the inputs
/// and of the TFs.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Signals {
    /// Inputs that correlate this well without the trends are named as inseparable.
    #[schemars(range(min = 0, max = 1))]
    likeness: f64,
}

impl Default for Signals {
    fn default() -> Self {
        Self { likeness: LIKENESS }
    }
}

impl Node for Effectors {
    fn run(&self, call: &mut Call) -> Result<Message> {
        projected(self.trends, self.likeness, call)
    }
}

pub fn projected(trends: usize, likeness: f64, call: &mut Call) -> Result<Message> {
    let fit = Fit::of(call)?;
    if fit.find(out::ACTIVITY).is_none() {
        call.note("no `activity` reaches the effectors, so they are scored against `p_on`");
    }
    let activity = fit.get(out::ACTIVITY).or(fit.get(out::P_ON))?;
    let found = effectors::projected_score(
        &fit.problem.data.design,
        activity.view(),
        fit.problem.inputs().view(),
        trends,
    );
    summary(found, likeness, &fit, call)
}

impl Node for Signals {
    fn run(&self, call: &mut Call) -> Result<Message> {
        whitened(self.likeness, call)
    }
}

pub fn whitened(likeness: f64, call: &mut Call) -> Result<Message> {
    let fit = Fit::of(call)?;
    let data = &fit.problem.data;
    let inputs = fit.problem.inputs();
    if inputs.nrows() == 0 {
        // There is nothing to score, and this gives the empty arrays soonest.
        return projected(0, likeness, call);
    }
    let trends = call.get::<Trends>()?.covariance().at_points(data);
    // What a TF shares with its rivals would go with their signals as well as with its own.
    let scores = joint(data, &fit.get(out::WEIGHT_MEAN)?, &fit.get(out::NOISE_PRECISION)?);
    summary(effectors::whitened_score(data, &trends, scores.view(), inputs.view()), likeness, &fit, call)
}

pub fn summary(mut found: effectors::Signals, likeness: f64, fit: &Fit, call: &mut Call) -> Result<Message> {
    // An input is no signal of a TF that does not respond, so both tests must pass.
    for (errors, of_response) in
        [(&mut found.p_value, out::RESPONSE_P), (&mut found.q_value, out::RESPONSE_Q)]
    {
        for (mut errors, &least) in
            errors.rows_mut().into_iter().zip(fit.find(of_response).unwrap_or_default().iter())
        {
            errors.mapv_inplace(|error| error.max(least));
        }
    }
    let problem = &fit.problem;
    let ids = &problem.study.input;
    let twins = |input: usize| {
        let correlations = found.likeness(input);
        let alike =
            (0..ids.len()).filter(|&other| other != input && correlations[[0, other]].abs() >= likeness);
        let alike = Vec::from_iter(alike.map(|other| ids[other].as_str()));
        let named = alike[..alike.len().min(MOST_NAMED)].join("; ");
        if alike.len() > MOST_NAMED {
            format!("{named}; and {} more", alike.len() - MOST_NAMED)
        } else {
            named
        }
    };
    let best = found
        .score
        .indexed_iter()
        .filter(|(cell, _)| found.q_value[*cell] <= COUNTED)
        .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
    if let Some(((tf, input), _)) = best {
        let pairs = count(found.q_value.iter().filter(|&&q| q <= COUNTED).count(), "pair");
        let tf = clipped(&problem.study.tf[tf]);
        let input = clipped(&ids[input]);
        call.say(Level::Finding, format!("Effectors: {pairs} at a false discovery rate of 10% for each TF; the strongest is {tf} with {input}."));
    }
    let summary = Summary::default()
        .with(out::INPUT_INSEPARABLE_FROM, (0..ids.len()).into_par_iter().map(twins).collect::<Vec<_>>())
        .with(out::EFFECTOR_TRENDS, found.trends as i64)
        .with(out::EFFECTOR_SCORE, found.score)
        .with(out::EFFECTOR_P, found.p_value)
        .with(out::EFFECTOR_Q, found.q_value);
    Ok(summary.into())
}
