use fepflow_base::text::{clipped, count};
use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_model::activity::joint;
use fepflow_model::effectors;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::fitted::{fitted_arrays, reading_a_fit};
use crate::kinds::SUMMARY;
use crate::messages::Problem;
use crate::regressors::Regressors;

pub(super) fn spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<Effectors>("summarise.effectors", SUMMARY))
}

pub(super) fn signals_spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<Signals>("summarise.signals", SUMMARY))
}

/// Inputs that correlate this well cannot be told apart in a study of the usual length.
const LIKENESS: f64 = 0.9;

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
    /// Remove this many of the inputs' trends instead, as `summarise.effectors` does.
    #[schemars(range(max = 20))]
    trends: Option<usize>,
    /// Inputs that correlate this well without the trends are named as inseparable.
    #[schemars(range(min = 0, max = 1))]
    likeness: f64,
}

impl Default for Signals {
    fn default() -> Self {
        Self { trends: None, likeness: LIKENESS }
    }
}

impl Node for Effectors {
    fn run(&self, call: &mut Call) -> Result<Message> {
        Signals { trends: Some(self.trends), likeness: self.likeness }.run(call)
    }
}

impl Node for Signals {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem = Problem::of(call)?;
        let data = &problem.data;
        let fit = fitted_arrays(call, &problem)?;
        let activity = fit.matrix("activity").or(fit.matrix("p_on"))?;
        let inputs = problem.inputs()?;
        let mut found = match self.trends {
            Some(trends) => effectors::score(&data.design, activity, inputs.view(), trends),
            None if inputs.nrows() == 0 => effectors::score(&data.design, activity, inputs.view(), 0),
            None => {
                let trends = Regressors::of(call)?.trends(&problem)?.at_points(data);
                // What a TF shares with its rivals would go with their signals as well as with its own.
                let own = joint(data, fit.slice("weight_mean")?, fit.slice("noise_precision")?);
                effectors::whitened_score(data, &trends, own.view(), inputs.view())
            }
        };
        // An input is no signal of a TF that does not respond, so both tests must pass.
        for (errors, name) in [(&mut found.p_value, "response_p"), (&mut found.q_value, "response_q")] {
            for (mut errors, &own) in
                errors.rows_mut().into_iter().zip(fit.slice::<f64>(name).unwrap_or_default())
            {
                errors.mapv_inplace(|error| error.max(own));
            }
        }
        summary(found, self.likeness, &problem, call)
    }
}

fn summary(
    found: effectors::Effectors,
    likeness: f64,
    problem: &Problem,
    call: &mut Call,
) -> Result<Message> {
    let ids = problem.study.slice::<String>("input")?;
    let twins = |input: usize| {
        let alike = (0..ids.len())
            .filter(|&other| other != input && found.likeness[[input, other]].abs() >= likeness);
        alike.map(|other| ids[other].as_str()).collect::<Vec<_>>().join("; ")
    };
    let best = found
        .score
        .indexed_iter()
        .filter(|(cell, _)| found.q_value[*cell] <= 0.1)
        .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
    if let Some(((tf, input), _)) = best {
        let pairs = count(found.q_value.iter().filter(|&&q| q <= 0.1).count(), "pair");
        let (tf, input) = (clipped(&problem.study.slice::<String>("tf")?[tf]), clipped(&ids[input]));
        call.say(Level::Finding, format!("Effectors: {pairs} at a false discovery rate of 10% for each TF; the strongest is {tf} with {input}."));
    }
    let mut arrays = Arrays::new()
        .with("input_inseparable_from", Array::vector("input", (0..ids.len()).map(twins)))
        .with("effector_trends", Array::scalar(found.trends as i64));
    let by_pair =
        [("effector_score", found.score), ("effector_p", found.p_value), ("effector_q", found.q_value)];
    arrays.extend(by_pair.map(|(name, values)| (name, Array::new(&["tf", "input"], values))));
    Ok(Message::new(SUMMARY, arrays))
}
