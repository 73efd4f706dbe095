use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_model::activity::Grading;
use fepflow_model::score::correlation;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::fitted::{fitted_arrays, reading_a_fit};
use crate::kinds::SUMMARY;
use crate::messages::{Problem, by_tf_and_point};

pub(super) fn spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<Activity>("summarise.activity", SUMMARY))
}

/// Gives each TF a graded `activity` with its deviation, on a scale that compares across TFs.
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
        let (problem, &Self { learned, ridge, evening, levels }) = (Problem::of(call)?, self);
        let (fit, grading) = (fitted_arrays(call, &problem)?, Grading { learned, ridge, evening, levels });
        let graded = grading.grade(&problem.data, fit.slice("weight_mean")?, fit.slice("noise_precision")?);
        let (p_on, rows) = (fit.matrix("p_on")?, graded.mean.rows().into_iter());
        let agreement =
            rows.zip(p_on.rows()).map(|(activity, p_on)| correlation(&activity.to_vec(), &p_on.to_vec()));
        let arrays = Arrays::new()
            .with("state_agreement", Array::vector("tf", agreement))
            .with("activity", by_tf_and_point(graded.mean));
        Ok(Message::new(SUMMARY, arrays.with("activity_sd", by_tf_and_point(graded.deviation))))
    }
}
