//! A fit's arrays under the names that a result gives them.

use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::{Call, Message, Need, NodeSpec};
use fepflow_model::response::benjamini_hochberg;

use crate::kinds::{ACTIVITY, NOISE, RESPONSE, STATES, STUDY, SUMMARY, TRANSITIONS, TRENDS, WEIGHTS};
use crate::messages::{Problem, by_tf_and_point, weights_view};
use crate::regressors::Regressors;

const WEIGHED: &str =
    "weighed by the evidence: a TF whose targets move no more than arbitrary genes stays near one half";
/// In a time course, a TF that surely does not respond keeps this share of its score, so that it can still be seen.
const IDLE_SHARE: f64 = 0.5;

/// Adds the ports that [`fitted_arrays`] reads.
pub fn reading_a_fit(spec: NodeSpec) -> NodeSpec {
    spec.needs(&[STUDY, WEIGHTS, STATES, TRANSITIONS, NOISE])
        .ports(Need::Optional, &[ACTIVITY, RESPONSE, TRENDS])
        .port("extras", SUMMARY, Need::Many)
}

/// From the ports `weights`, `states`, `transitions`, `noise`, `activity`, `response` and `trends`, overlaid by each of `extras` in turn.
/// Scalars are named `@name`, as attributes are.
pub fn fitted_arrays(call: &Call, problem: &Problem) -> Result<Arrays> {
    let (weights, states, pattern) = (call.input(WEIGHTS)?, call.input(STATES)?, &problem.data.pattern);
    let (view, p_on) = (weights_view(&weights)?, states.matrix("p_on")?);
    struct Explained(Vec<f64>);
    let regressors = Regressors::of(call)?;
    let explained = regressors.graded().unwrap_or(&states).derived(weights.id(), || {
        Ok(Explained(fepflow_model::score::explained(&problem.data, view.mean, regressors.mean()?)))
    })?;
    let mut arrays = Arrays::new()
        .with("p_on", Array::new(&["tf", "point"], p_on.mapv(|p| p.clamp(0.0, 1.0))))
        .with("weight_sd", Array::vector("edge", view.variances(pattern).into_iter().map(|variance| variance.max(0.0).sqrt())))
        .with("target_count", Array::vector("tf", (0..pattern.tf_count()).map(|tf| pattern.target_count(tf) as i64)))
        .with("explained", Array::vector("tf", explained.0.iter().copied()))
        .with("@probabilities", Array::scalar("over-confident: they ignore how the TFs' states depend on each other; the `calibrated` pipeline does not".to_owned()));
    let renamed = [
        (&weights, "mean", "weight_mean"),
        (&weights, "baseline_mean", "baseline"),
        (&call.input(NOISE)?, "precision", "noise_precision"),
    ];
    arrays.extend(renamed.iter().filter_map(|(message, from, to)| Some((*to, message.get(from)?.clone()))));
    let transitions = call.input(TRANSITIONS)?;
    arrays.extend(
        transitions
            .iter()
            .filter(|(name, _)| name.starts_with("w_") || name.starts_with("bias_"))
            .map(|(name, array)| (name, array.clone())),
    );
    if let Some(activity) = call.optional(ACTIVITY) {
        add_activity(&mut arrays, &activity, problem)?;
    }
    if regressors.graded().is_some() {
        arrays.insert("@probabilities", Array::scalar(WEIGHED.to_owned()));
    }
    if let Some(response) = call.optional(RESPONSE) {
        add_response(&mut arrays, &response)?;
    }
    if call.optional(TRENDS).is_some() {
        arrays.insert("@trends", Array::scalar(regressors.trends(problem)?.count() as i64));
        arrays.insert("@trust", Array::scalar(regressors.trust()?));
    }
    for extra in call.all("extras") {
        let named = |(name, array): (&str, &Array)| {
            (if array.axes().is_empty() { format!("@{name}") } else { name.into() }, array.clone())
        };
        arrays.extend(extra.iter().map(named));
    }
    Ok(arrays)
}

fn add_activity(arrays: &mut Arrays, activity: &Message, problem: &Problem) -> Result<()> {
    let responding = activity.slice::<f64>("responding")?;
    // Among independent conditions a TF may respond in only one, which its test over all of them can miss.
    let idle_share = if problem.data.design.independent { 1.0 } else { IDLE_SHARE };
    for (name, source) in [("activity", "score"), ("activity_sd", "score_sd")] {
        let mut values = activity.matrix(source)?.to_owned();
        for (mut row, responding) in values.rows_mut().into_iter().zip(responding) {
            row *= responding + (1.0 - responding) * idle_share;
        }
        arrays.insert(name, by_tf_and_point(values));
    }
    Ok(())
}

fn add_response(arrays: &mut Arrays, response: &Message) -> Result<()> {
    let log_p = response.slice::<f64>("log_p")?;
    let p_values: Vec<f64> = log_p.iter().map(|log_p| log_p.exp()).collect();
    let scores = log_p.iter().map(|log_p| log_p.abs() / std::f64::consts::LN_10);
    arrays.insert("response_q", Array::vector("tf", benjamini_hochberg(&p_values)));
    arrays.insert("response_p", Array::vector("tf", p_values));
    arrays.insert("response_score", Array::vector("tf", scores));
    Ok(())
}
