use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::summary::score::correlation;
use ndarray::ArrayView2;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Fit, Summary, reading_a_fit};

pub(super) fn spec() -> NodeSpec {
    let spec = reading_a_fit(NodeSpec::of::<Agreement>("summarise.agreement", Summary::KIND));
    spec.giving([out::STATE_AGREEMENT.name()]).using([out::ACTIVITY.name()])
}

/// Says how well each TF's state goes with its `activity`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Agreement {}

impl Node for Agreement {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Fit::of(call)?;
        let p_on = fit.get(out::P_ON)?;
        let mut summary = Summary::default();
        let agreement =
            |activity: fepflow_base::slot::Matrix| state_agreement(activity.view(), p_on.view()).into();
        summary.set_any(out::STATE_AGREEMENT, fit.find(out::ACTIVITY).map(agreement));
        Ok(summary.into())
    }
}

/// Each TF's correlation of the two.
pub fn state_agreement(activity: ArrayView2<f64>, p_on: ArrayView2<f64>) -> Vec<f64> {
    (0..p_on.nrows()).map(|tf| correlation(&activity.row(tf).to_vec(), &p_on.row(tf).to_vec())).collect()
}
