//! Nodes that say which TFs account for a difference: between arms, round a cycle, or in one condition.

mod conditions;
mod contrasts;
mod nuisance;
mod rhythms;
mod verdicts;

use fepflow_base::Result;
use fepflow_engine::{Call, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::Pattern;
use fepflow_model::summary::differences::{Fitted, Weights};

use crate::messages::{Constants, Fit, Known, Truth};

pub(super) fn specs() -> [NodeSpec; 3] {
    [contrasts::spec(), rhythms::spec(), conditions::spec()].map(NodeSpec::may_take::<Constants>)
}

/// The weights of the fit on a call's ports, or of the finished result on its port `truth`. A fit that does not say which
/// TFs act leaves them all at their prior.
fn weights<'a>(call: &Call, pattern: &'a Pattern) -> Result<Weights<'a>> {
    let arrays = if call.optional(Truth::KIND).is_some() {
        Known::of(call)?.acting_weights()?
    } else {
        let fit = Fit::of(call)?;
        let [p_acts, p_edge, mean, sd] =
            [out::P_ACTS, out::P_EDGE, out::WEIGHT_MEAN, out::WEIGHT_SD].map(|array| fit.find(array));
        (|| Some([p_acts?, p_edge?, mean?, sd?].map(|values| values.to_vec())))()
    };
    let fitted = arrays.as_ref().map(|[p_acts, p_edge, weight_mean, weight_sd]| Fitted {
        p_acts,
        p_edge,
        weight_mean,
        weight_sd,
    });
    Ok(Weights::new(
        pattern,
        fitted,
        &call.find::<Constants>()?.map(|constants| constants.0).unwrap_or_default(),
    ))
}
