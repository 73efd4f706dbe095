use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::compat::ridge::Grading;
use schemars::JsonSchema;
use serde::Deserialize;

use fepflow_model::summary::agreement::state_agreement;

use crate::messages::Summary;
use crate::views::{Fit, reading_a_fit};

pub(super) const GIVES: [&str; 3] =
    [out::ACTIVITY.name(), out::ACTIVITY_SD.name(), out::STATE_AGREEMENT.name()];

pub(super) fn spec() -> NodeSpec {
    let spec = reading_a_fit(NodeSpec::of::<RidgeScore>("summarise.activity", Summary::KIND));
    spec.giving(GIVES).using([out::ORIENTATION.name()])
}

/// Gives each TF a graded `activity` by ridge regression, for a fit that has only on and off.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct RidgeScore {
    /// What weighs a TF's targets in its score: 0 is the network's signs alone, and 1 the fitted weights alone.
    #[schemars(range(min = 0, max = 1))]
    learned: f64,
    /// The ridge penalty. Low values make TFs compete for their shared targets, and high ones score each TF alone.
    #[schemars(range(min = 1, max = 1e6))]
    ridge: f64,
    /// Each TF's score is divided by its standard deviation to this power: 0 leaves it, and 1 gives z-scores.
    #[schemars(range(min = 0, max = 1))]
    evening: f64,
    /// Subtract each sample's median over the genes first, where there are 20 TFs or more.
    levels: bool,
}

impl Default for RidgeScore {
    fn default() -> Self {
        let Grading { learned, ridge, evening, levels } = Grading::default();
        Self { learned, ridge, evening, levels }
    }
}

impl Node for RidgeScore {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let &Self { learned, ridge, evening, levels } = self;
        ridge_score(Grading { learned, ridge, evening, levels }, &Fit::of(call)?)
    }
}

pub(super) fn ridge_score(grading: Grading, fit: &Fit) -> Result<Message> {
    let graded =
        grading.grade(&fit.problem.data, &fit.get(out::WEIGHT_MEAN)?, &fit.get(out::NOISE_PRECISION)?);
    let summary = Summary::default()
        .with(out::STATE_AGREEMENT, state_agreement(graded.mean.view(), fit.get(out::P_ON)?.view()))
        .with(out::ACTIVITY, graded.mean)
        .with(out::ACTIVITY_SD, graded.deviation);
    Ok(summary.into())
}
