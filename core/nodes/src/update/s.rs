use fepflow_base::Result;
use fepflow_engine::{Call, Message, Need, Node, NodeSpec};
use fepflow_model::graded::chains::Evidence;
use fepflow_model::states::mean_field;
use ndarray::Array2;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::kinds::{ACTIVITY, NOISE, STATES, STUDY, TRANSITIONS, WEIGHTS};
use crate::messages::{Problem, by_tf_and_point, log_transitions, states_message, weights_view};

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<MeanField>("update.s_mean_field", STATES)
        .needs(&[STUDY, WEIGHTS, TRANSITIONS, NOISE])
        .ports(Need::Optional, &[ACTIVITY])
}

/// Infers S by structured mean field: forward-backward on each TF's chain in turn. Given an `activity`, the chains
/// follow that and not the genes, and a TF that does not respond stays at one half.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct MeanField {}

impl Node for MeanField {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let data = &Problem::of(call)?.data;
        let (weights, transitions, noise) =
            (call.input(WEIGHTS)?, call.input(TRANSITIONS)?, call.input(NOISE)?);
        if let Some(activity) = call.optional(ACTIVITY) {
            let evidence = Evidence {
                field: activity.matrix("field")?,
                field_sd: activity.matrix("field_sd")?,
                responding: activity.slice("responding")?,
            };
            let (states, context) = evidence.states(&data.design, log_transitions(&transitions)?);
            let arrays = (*states_message(states)).clone().with("context", by_tf_and_point(context));
            return Ok(Message::new(STATES, arrays));
        }
        let halves =
            || Ok(Array2::from_elem((data.pattern.tf_count(), data.point_count()), 0.5).into_shared());
        let p_on = call.previous().map_or_else(halves, |states| states.shared_matrix("p_on"))?;
        Ok(states_message(mean_field(
            data,
            weights_view(&weights)?,
            noise.slice("precision")?,
            log_transitions(&transitions)?,
            p_on.view(),
        )))
    }
}
