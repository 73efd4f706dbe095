use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_model::response::RESPONDS;
use fepflow_model::score;
use ndarray::{ArrayView2, Axis};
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
        let known = Known::of(call)?;
        let problem = Problem::of(call)?;
        let fit = fitted_arrays(call, &problem)?;
        let weights = known.weights()?;
        let pattern = &problem.data.pattern;
        // A TF with no effect has no state that could be recovered.
        let acts = |&tf: &usize| pattern.targets(tf).any(|(_, edge)| weights[edge] != 0.0);
        let mut acting: Vec<usize> = (0..pattern.tf_count()).filter(acts).collect();
        let discoveries = discoveries(&fit, &acting, call)?;
        if acting.is_empty() {
            acting.extend(0..pattern.tf_count());
        }
        let of_acting =
            |values: ArrayView2<f64>| Vec::from_iter(values.select(Axis(0), &acting).iter().copied());
        let states =
            score::states(&of_acting(fit.matrix("p_on")?), &of_acting(known.states()?.round().view()));
        let correlation = score::correlation(fit.slice("weight_mean")?, &weights);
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
        let scores = scores.into_iter().chain(auc.map(|auc| ("w_auc", auc))).chain(discoveries);
        Ok(Message::new(
            SUMMARY,
            scores.map(|(name, value)| (format!("score_{name}"), Array::scalar(value))).collect(),
        ))
    }
}

/// Where some TFs do nothing: how many of the others are found, and how many of them in error.
fn discoveries(fit: &Arrays, acting: &[usize], call: &mut Call) -> Result<Vec<(&'static str, f64)>> {
    let Some(q_values) = fit.slice::<f64>("response_q").ok().filter(|q| q.len() > acting.len()) else {
        return Ok(Vec::new());
    };
    let evidence = fit.slice::<f64>("response_score")?;
    let silent: Vec<usize> = (0..q_values.len()).filter(|tf| acting.binary_search(tf).is_err()).collect();
    let found = |tfs: &[usize]| tfs.iter().filter(|&&tf| q_values[tf] < RESPONDS).count();
    let best_silent = silent.iter().map(|&tf| evidence[tf]).fold(0.0, f64::max);
    let leading = acting.iter().filter(|&&tf| evidence[tf] > best_silent).count();
    let text = format!(
        "Against the truth: found {} of the {} TFs that act, and {} of the {} that do nothing; the first {leading} by rank all act.",
        found(acting),
        acting.len(),
        found(&silent),
        silent.len(),
    );
    call.say(Level::Finding, text);
    Ok(vec![("true_discoveries", found(acting) as f64), ("false_discoveries", found(&silent) as f64)])
}
