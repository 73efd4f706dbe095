use fepflow_base::text::{clipped, count};
use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_model::effectors;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::fitted::{fitted_arrays, reading_a_fit};
use crate::kinds::SUMMARY;
use crate::messages::Problem;

pub(super) fn spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<Effectors>("summarise.effectors", SUMMARY))
}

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
        Self { trends: 2, likeness: 0.9 }
    }
}

impl Node for Effectors {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem = Problem::of(call)?;
        let (fit, ids) = (fitted_arrays(call, &problem)?, problem.study.slice::<String>("input")?);
        let activity = fit.matrix("activity").or(fit.matrix("p_on"))?;
        let found = effectors::score(&problem.data.design, activity, problem.inputs()?.view(), self.trends);
        let twins = |input: usize| {
            let alike = (0..ids.len())
                .filter(|&other| other != input && found.likeness[[input, other]].abs() >= self.likeness);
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
}
