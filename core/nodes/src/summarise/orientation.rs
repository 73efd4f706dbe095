use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_model::orientation::{
    agreeing_share, expected_signs, goes_against, is_mostly_signed, is_unsigned, is_upside_down,
};
use ndarray::Axis;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::fitted::{fitted_arrays, reading_a_fit};
use crate::kinds::{ACTIVITY, SUMMARY, TRANSITIONS};
use crate::messages::{Problem, by_tf_and_point};
use crate::search::pinned;

pub(super) fn spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<Orientation>("summarise.orientation", SUMMARY))
}

/// Turns each TF that has no signs so that most of its targets are up when it is on, and says how every TF was oriented.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Orientation {}

impl Node for Orientation {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem = Problem::of(call)?;
        let (pattern, fit) = (&problem.data.pattern, fitted_arrays(call, &problem)?);
        let (tfs, free) =
            (|| 0..pattern.tf_count(), fit.has("baseline") && !pinned(&call.input(TRANSITIONS)?)?);
        let (mut weights, mut p_on) =
            (fit.slice::<f64>("weight_mean")?.to_vec(), fit.matrix("p_on")?.to_owned());
        let activity = call.optional(ACTIVITY);
        let loadings = activity.as_ref().map(|activity| activity.slice::<f64>("loadings")).transpose()?;
        let expected = expected_signs(pattern);
        let upside_down = |tf: usize| match loadings {
            Some(loadings) => goes_against(pattern, &expected, loadings, tf),
            None => is_upside_down(pattern, &weights, tf),
        };
        let turned: Vec<usize> = tfs().filter(|&tf| free && upside_down(tf)).collect();
        let mut summary = Arrays::new();
        if !turned.is_empty() {
            let mut baselines = fit.slice::<f64>("baseline")?.to_vec();
            for &tf in &turned {
                p_on.row_mut(tf).mapv_inplace(|p| 1.0 - p);
                for (gene, edge) in pattern.targets(tf) {
                    baselines[gene] += weights[edge];
                    weights[edge] = -weights[edge];
                }
            }
            if let Ok(mut activity) = fit.matrix("activity").map(|activity| activity.to_owned()) {
                turned.iter().for_each(|&tf| activity.row_mut(tf).mapv_inplace(|level| -level));
                summary.extend(loadings.map(|_| ("activity", by_tf_and_point(activity))));
            }
            summary.insert("baseline", Array::vector("gene", baselines));
            summary.insert("p_on", by_tf_and_point(p_on));
            summary.insert("weight_mean", Array::vector("edge", weights.iter().copied()));
        }
        for names in [
            ["w_on", "w_off"],
            ["w_on_sd", "w_off_sd"],
            ["bias_on", "bias_off"],
            ["bias_on_sd", "bias_off_sd"],
        ] {
            for (own, other) in [(names[0], names[1]), (names[1], names[0])] {
                let Some(array) = fit.get(own) else { continue };
                let (mut values, others) =
                    (fit.view::<ndarray::IxDyn>(own)?.to_owned(), fit.view::<ndarray::IxDyn>(other)?);
                turned.iter().for_each(|&tf| {
                    values.index_axis_mut(Axis(0), tf).assign(&others.index_axis(Axis(0), tf))
                });
                summary.insert(own, Array::new(array.axes(), values));
            }
        }
        let unsigned =
            |tf| if loadings.is_some() { !is_mostly_signed(pattern, tf) } else { is_unsigned(pattern, tf) };
        let rule = |tf: usize| match (free, unsigned(tf)) {
            (false, _) => "off at the start",
            (true, true) => "most targets up",
            (true, false) => "network signs",
        };
        summary.insert("orientation", Array::vector("tf", tfs().map(|tf| rule(tf).to_owned())));
        summary.insert(
            "sign_agreement",
            Array::vector("tf", tfs().map(|tf| agreeing_share(pattern, &weights, tf))),
        );
        Ok(Message::new(SUMMARY, summary))
    }
}
