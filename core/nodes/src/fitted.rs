//! A fit's arrays under the names that a result gives them.

use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::{Call, Need, NodeSpec};

use crate::kinds::{NOISE, STATES, STUDY, SUMMARY, TRANSITIONS, WEIGHTS};
use crate::messages::{Problem, weights_view};

/// Adds the ports that [`fitted_arrays`] reads.
pub fn reading_a_fit(spec: NodeSpec) -> NodeSpec {
    spec.needs(&[STUDY, WEIGHTS, STATES, TRANSITIONS, NOISE]).port("extras", SUMMARY, Need::Many)
}

/// From the ports `weights`, `states`, `transitions` and `noise`, overlaid by each of `extras` in turn.
/// Scalars are named `@name`, as attributes are.
pub fn fitted_arrays(call: &Call, problem: &Problem) -> Result<Arrays> {
    let (weights, states, pattern) = (call.input(WEIGHTS)?, call.input(STATES)?, &problem.data.pattern);
    let (view, p_on) = (weights_view(&weights)?, states.matrix("p_on")?);
    struct Explained(Vec<f64>);
    let explained = states.derived(weights.id(), || {
        Ok(Explained(fepflow_model::score::explained(&problem.data, view.mean, p_on)))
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
    for extra in call.all("extras") {
        let named = |(name, array): (&str, &Array)| {
            (if array.axes().is_empty() { format!("@{name}") } else { name.into() }, array.clone())
        };
        arrays.extend(extra.iter().map(named));
    }
    Ok(arrays)
}
