use fepflow_base::{Array, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_model::score;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::fitted::{fitted_arrays, reading_a_fit};
use crate::fixed::Known;
use crate::kinds::{SUMMARY, TRUTH};
use crate::messages::Problem;

pub(super) fn spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<Score>("summarise.score", SUMMARY).needs(&[TRUTH]))
}

/// Compares a fit with the truth of a simulated study. The scores become the result's `score_*` attributes.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Score {}

impl Node for Score {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let (known, fit) = (Known::of(call)?, fitted_arrays(call, &Problem::of(call)?)?);
        let truth: Vec<f64> = known.states()?.iter().map(|state| state.round()).collect();
        let states = score::states(fit.slice("p_on")?, &truth);
        let correlation = score::correlation(fit.slice("weight_mean")?, &known.weights()?);
        let (mut fitted, mut real) = (Vec::new(), Vec::new());
        for name in ["w_on", "w_off"] {
            fitted.extend(fit.slice::<f64>(name)?);
            real.extend(known.input_weights(name)?);
        }
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let (auc, precision) = (score::auc(&fitted, &real), mean(fit.slice("noise_precision")?));
        let true_precision = known
            .message
            .slice("noise_precision")
            .map_or(String::new(), |values| format!(" (true {:.2})", mean(values)));
        let pattern = auc.map_or(String::new(), |auc| format!(", AUC of W's pattern {auc:.3}"));
        let text = format!(
            "Against the truth: {:.2}% of states wrong, weights correlate at {correlation:.3}, noise precision {precision:.2}{true_precision}{pattern}.",
            100.0 * states.wrong
        );
        call.say(Level::Finding, text);
        let scores = [
            ("wrong_states", states.wrong),
            ("called", states.called),
            ("called_wrong", states.called_wrong),
            ("brier", states.brier),
            ("weight_correlation", correlation),
            ("noise_precision", precision),
        ];
        let scores = scores.into_iter().chain(auc.map(|auc| ("w_auc", auc)));
        Ok(Message::new(
            SUMMARY,
            scores.map(|(name, value)| (format!("score_{name}"), Array::scalar(value))).collect(),
        ))
    }
}
