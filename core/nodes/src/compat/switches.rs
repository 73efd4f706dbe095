use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::compat::switches::{Switch, find};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Summary, Switches};
use crate::views::{Fit, reading_a_fit, verdicts};

pub(super) fn spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<FindSwitches>("summarise.switches", Switches::KIND))
}

/// Gives the time of each switch by interpolating `p_on`, as release 0.2 did. `summarise.timing` has taken its place.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct FindSwitches {}

impl Node for FindSwitches {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Fit::of(call)?;
        let study = &fit.problem.study;
        let design = &fit.problem.data.design;
        if design.independent {
            return Ok(Switches(Summary::default()).into());
        }
        let mut p_on = fit.get(out::P_ON)?.to_owned();
        // The times are those of a TF's path if it acts.
        for (mut path, &p_acts) in
            p_on.rows_mut().into_iter().zip(fit.find(out::P_ACTS).unwrap_or_default().iter())
        {
            path.mapv_inplace(|p| (0.5 + (p - 0.5) / p_acts.max(f64::EPSILON)).clamp(0.0, 1.0));
        }
        let is_found = verdicts::found(&fit.0);
        let responds = |&tf: &usize| {
            is_found.as_ref().is_none_or(|found| found[tf])
                || verdicts::leads_group(&fit.0, tf, &study.tf[tf])
        };
        let first_sample = |point: usize| design.sample_points.partition_point(|&earlier| earlier < point);
        let mut found: Vec<(&String, &String, Switch)> = Vec::new();
        for points in design.series() {
            let series = &study.series[first_sample(points.start)];
            let times = Vec::from_iter(points.clone().map(|point| study.time[first_sample(point)]));
            let earlier = found.len();
            for tf in (0..study.tf.len()).filter(responds) {
                let path = Vec::from_iter(points.clone().map(|point| p_on[[tf, point]]));
                found.extend(find(&times, &path).into_iter().map(|switch| (&study.tf[tf], series, switch)));
            }
            found[earlier..].sort_by(|a, b| a.2.time.total_cmp(&b.2.time));
        }
        let numbers = |number: fn(&Switch) -> f64| Vec::from_iter(found.iter().map(|found| number(&found.2)));
        let direction = |switch: &Switch| String::from(if switch.rises { "on" } else { "off" });
        let summary = Summary::default()
            .with(out::SWITCH_TF, Vec::from_iter(found.iter().map(|found| found.0.clone())))
            .with(out::SWITCH_SERIES, Vec::from_iter(found.iter().map(|found| found.1.clone())))
            .with(out::SWITCH_DIRECTION, Vec::from_iter(found.iter().map(|found| direction(&found.2))))
            .with(out::SWITCH_TIME, numbers(|switch| switch.time))
            .with(out::SWITCH_LOW, numbers(|switch| switch.low))
            .with(out::SWITCH_HIGH, numbers(|switch| switch.high))
            .with(out::SWITCH_PROBABILITY, numbers(|switch| switch.probability));
        Ok(Switches(summary).into())
    }
}
