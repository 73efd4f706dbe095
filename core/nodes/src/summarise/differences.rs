//! Nodes that say which TFs account for a difference: between arms, round a cycle, or in one condition.

mod conditions;
mod contrasts;
mod rhythms;
mod verdicts;

use fepflow_base::Result;
use fepflow_engine::{Call, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::Pattern;
use fepflow_model::attribution::Network;
use fepflow_model::summary::differences::{Fitted, Weights};

use crate::messages::{Constants, Known, Study, Summary, Truth};
use crate::views::{Fit, verdicts as found};

pub(super) fn specs() -> [NodeSpec; 3] {
    [contrasts::spec(), rhythms::spec(), conditions::spec()].map(NodeSpec::may_take::<Constants>)
}

/// The weights and the network of the fit on a call's ports, or of the finished result on its port `truth`. A fit that
/// does not say which TFs act leaves them all at their prior.
fn weights<'a>(call: &Call, pattern: &'a Pattern, study: &Study) -> Result<Weights<'a>> {
    let (fit, constants) = if call.optional(Truth::KIND).is_some() {
        let known = Known::of(call)?;
        (known.attribution()?, known.constants())
    } else {
        (Summary::clone(&*Fit::of(call)?), Default::default())
    };
    let constants = call.find()?.map_or(constants, |Constants(constants)| constants);
    let p_profile = found::p_profile(&fit.0);
    let by_edge = [found::p_edge(&fit.0, pattern), fit.find(out::WEIGHT_MEAN), fit.find(out::WEIGHT_SD)];
    let fitted = match (&p_profile, &by_edge) {
        (Some(p_acts), [Some(p_edge), Some(weight_mean), Some(weight_sd)]) => {
            Some(Fitted { p_acts, p_edge, weight_mean, weight_sd })
        }
        _ => None,
    };
    let mut weights = Weights::new(pattern, fitted, &constants);
    if let Some(names) = fit.find(out::STANDS_IN_FOR) {
        weights = weights
            .with_alternatives(&Vec::from_iter(names.iter().map(|name| study.tfs.binary_search(name).ok())));
    }
    if let (Some(counts), Some(tf_weights)) = (fit.find(out::TARGET_SHARE), fit.find(out::PRIOR_FACTOR)) {
        let are_counts = study.normalising[0].began_as_counts();
        weights = weights.with_network(Network {
            constants,
            counts: counts.to_vec(),
            tf_weights: tf_weights.to_vec(),
            are_counts,
        });
    }
    Ok(weights)
}
