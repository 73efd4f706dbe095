use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_model::activity::Grading;
use fepflow_model::score::correlation;
use ndarray::ArrayView2;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::fitted::{fitted_arrays, reading_a_fit};
use crate::kinds::SUMMARY;
use crate::messages::{Problem, by_tf_and_point};

pub(super) fn spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<Activity>("summarise.activity", SUMMARY))
}

/// Gives each TF a graded `activity` by ridge regression, for a fit that has only on and off.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Activity {
    /// How far the direction of a TF's targets follows the fitted weights, and not the network's signs.
    #[schemars(range(min = 0, max = 1))]
    learned: f64,
    /// The lower this is, the more TFs explain away each other's shared targets.
    #[schemars(range(min = 1, max = 1e6))]
    ridge: f64,
    /// The power of its own spread that a TF's score is divided by.
    #[schemars(range(min = 0, max = 1))]
    evening: f64,
    /// Take each sample's median gene as its zero, where there are 20 TFs or more.
    levels: bool,
}

impl Default for Activity {
    fn default() -> Self {
        let Grading { learned, ridge, evening, levels } = Grading::default();
        Self { learned, ridge, evening, levels }
    }
}

impl Node for Activity {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem = Problem::of(call)?;
        let &Self { learned, ridge, evening, levels } = self;
        ridge_score(Grading { learned, ridge, evening, levels }, &problem, &fitted_arrays(call, &problem)?)
    }
}

pub(super) fn ridge_score(grading: Grading, problem: &Problem, fit: &Arrays) -> Result<Message> {
    let graded = grading.grade(&problem.data, fit.slice("weight_mean")?, fit.slice("noise_precision")?);
    let arrays = Arrays::new()
        .with("state_agreement", state_agreement(graded.mean.view(), fit.matrix("p_on")?))
        .with("activity", by_tf_and_point(graded.mean))
        .with("activity_sd", by_tf_and_point(graded.deviation));
    Ok(Message::new(SUMMARY, arrays))
}

/// Each TF's correlation of the two.
pub(super) fn state_agreement(activity: ArrayView2<f64>, p_on: ArrayView2<f64>) -> Array {
    let of_tf = |tf: usize| correlation(&activity.row(tf).to_vec(), &p_on.row(tf).to_vec());
    Array::vector("tf", (0..p_on.nrows()).map(of_tf))
}
