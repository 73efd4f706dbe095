use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::compat::ridge::Grading;
use schemars::JsonSchema;
use serde::Deserialize;

use fepflow_model::summary::agreement::state_agreement;

use super::ridge::{GIVES, ridge_score};
use crate::messages::Summary;
use crate::views::{Fit, reading_a_fit};

pub(super) fn spec() -> NodeSpec {
    let spec = reading_a_fit(NodeSpec::of::<Graded>("summarise.graded", Summary::KIND));
    spec.giving(GIVES).using([out::ORIENTATION.name()])
}

/// Says how well each TF's state goes with the fit's own activity. Given any setting, it replaces that activity by
/// the score of `summarise.activity`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Graded {
    /// As in `summarise.activity`.
    #[schemars(range(min = 0, max = 1))]
    learned: Option<f64>,
    /// As in `summarise.activity`.
    #[schemars(range(min = 1, max = 1e6))]
    ridge: Option<f64>,
    /// As in `summarise.activity`.
    #[schemars(range(min = 0, max = 1))]
    evening: Option<f64>,
    /// As in `summarise.activity`.
    levels: Option<bool>,
}

impl Node for Graded {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Fit::of(call)?;
        let has_settings = self.learned.or(self.ridge).or(self.evening).is_some() || self.levels.is_some();
        if let Some(activity) = fit.find(out::ACTIVITY).filter(|_| !has_settings) {
            let agreement = state_agreement(activity.view(), fit.get(out::P_ON)?.view());
            return Ok(Summary::default().with(out::STATE_AGREEMENT, agreement).into());
        }
        call.note("`activity` is the ridge score of summarise.activity, and not the activity that `p_on` comes from");
        let usual = Grading::default();
        let grading = Grading {
            learned: self.learned.unwrap_or(usual.learned),
            ridge: self.ridge.unwrap_or(usual.ridge),
            evening: self.evening.unwrap_or(usual.evening),
            levels: self.levels.unwrap_or(usual.levels),
        };
        ridge_score(grading, &fit)
    }
}
