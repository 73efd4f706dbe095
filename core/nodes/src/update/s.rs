use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_model::states::mean_field;
use ndarray::Array2;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::kinds::{NOISE, STATES, STUDY, TRANSITIONS, WEIGHTS};
use crate::messages::{Problem, log_transitions, states_message, weights_view};

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<MeanField>("update.s_mean_field", STATES).needs(&[STUDY, WEIGHTS, TRANSITIONS, NOISE])
}

/// Infers S by structured mean field: forward-backward on each TF's chain in turn.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct MeanField {}

impl Node for MeanField {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let data = &Problem::of(call)?.data;
        let (weights, transitions, noise) =
            (call.input(WEIGHTS)?, call.input(TRANSITIONS)?, call.input(NOISE)?);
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
