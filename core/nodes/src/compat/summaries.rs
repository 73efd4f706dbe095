//! Two summaries as release 0.2 had them, when a wire or a setting chose their rule.

use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::data::orientation::{
    expected_signs, goes_against, is_mostly_signed, is_unsigned, is_upside_down,
};
use schemars::JsonSchema;
use serde::Deserialize;

use super::effectors::{self, GIVES, LIKENESS};
use super::graded_fit::reading_a_graded_fit;
use crate::messages::{Activity, Response, Summary, Trends};
use crate::summarise::orientation::{declared, orient};
use crate::views::{Fit, reading_a_fit};

pub(super) fn specs() -> Vec<NodeSpec> {
    let signals = reading_a_fit(NodeSpec::of::<Signals>("summarise.signals", Summary::KIND));
    let signals = signals.takes::<Activity>().takes::<Response>().takes::<Trends>();
    let signals = signals.giving(GIVES).using([out::ORIENTATION.name()]);
    let orientation = declared(NodeSpec::of::<Orientation>("summarise.orientation", Summary::KIND));
    [signals, orientation].map(reading_a_graded_fit).into()
}

/// Turns each TF that has no signs so that most of its targets are up when it is on.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Orientation {}

impl Node for Orientation {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Fit::of(call)?;
        let pattern = &fit.problem.data.pattern;
        let Some(Activity { loadings, .. }) = call.find()? else {
            let weights = fit.get(out::WEIGHT_MEAN)?;
            return orient(
                call,
                &fit,
                |tf| is_upside_down(pattern, &weights, tf),
                |tf| is_unsigned(pattern, tf),
                false,
            );
        };
        let expected = expected_signs(pattern);
        let upside_down = |tf| goes_against(pattern, &expected, &loadings, tf);
        orient(call, &fit, upside_down, |tf| !is_mostly_signed(pattern, tf), true)
    }
}

/// Scores each input against what a TF does beyond its rivals.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Signals {
    /// Remove this many of the inputs' trends instead, as `summarise.effectors` does.
    #[schemars(range(max = 20))]
    trends: Option<usize>,
    /// Inputs that correlate this well without the trends are named as inseparable.
    #[schemars(range(min = 0, max = 1))]
    likeness: f64,
}

impl Default for Signals {
    fn default() -> Self {
        Self { trends: None, likeness: LIKENESS }
    }
}

impl Node for Signals {
    fn run(&self, call: &mut Call) -> Result<Message> {
        match self.trends {
            Some(trends) => effectors::projected(trends, self.likeness, call),
            None => effectors::whitened(self.likeness, call),
        }
    }
}
