use fepflow_base::Result;
use fepflow_base::slot::Matrix;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::graded::chains::Evidence;
use fepflow_model::states::mean_field;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Activity, Noise, Problem, States, Transitions, Weights};

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<MeanField>("update.s_mean_field", States::KIND).takes::<Problem>();
    spec.takes::<Weights>().takes::<Transitions>().takes::<Noise>().may_take::<Activity>()
}

/// Infers S by structured mean field: forward-backward on each TF's chain in turn. Given an `activity`, the chains
/// follow that and not the genes, and a TF that does not respond stays at one half.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct MeanField {}

impl Node for MeanField {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let Problem { data, .. } = call.get()?;
        let Transitions { log_p, .. } = call.get()?;
        if let Some(Activity { field, field_sd, responding, .. }) = call.find()? {
            let evidence =
                Evidence { field: field.view(), field_sd: field_sd.view(), responding: &responding };
            let (states, context) = evidence.states(&data.design, log_p.view());
            return Ok(States { context: Some(context.into()), ..States::new(states) }.into());
        }
        let weights: Weights = call.get()?;
        let Noise { precision, .. } = call.get()?;
        let halves = || Matrix::from_elem((data.pattern.tf_count(), data.point_count()), 0.5);
        let p_on = call.last::<States>()?.map_or_else(halves, |states| states.p_on);
        Ok(States::new(mean_field(&data, weights.view()?, &precision, log_p.view(), p_on.view())).into())
    }
}
