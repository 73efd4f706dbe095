use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::summary::partial::Course;
use ndarray::{Array2, ArrayView1};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::Summary;
use crate::views::{Fit, Problem, reading_a_fit, verdicts};

pub(super) fn spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<Partial>("summarise.partial", Summary::KIND))
        .giving([out::PARTIAL.name(), out::PARTIAL_RESPONSE.name()])
        .using([out::P_ACTS.name(), out::ACTIVITY.name()])
}

/// Finds the series in which a TF moves clearly, though by too little to change its state.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Partial {}

impl Node for Partial {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Fit::of(call)?;
        let design = &fit.problem.data.design;
        let arrays = fit.find(out::ACTIVITY).zip(fit.find(out::ACTIVITY_SD));
        let Some((activity, activity_sd)) =
            arrays.filter(|_| !design.independent && design.series().len() > 1)
        else {
            return Ok(Summary::default().into());
        };
        let p_on = fit.get(out::P_ON)?;
        let mut partial = Array2::zeros(p_on.dim());
        for tf in verdicts::with_paths(&fit.0, &fit.problem.study.tf) {
            let [p_on, activity, activity_sd] =
                &[&p_on, &activity, &activity_sd].map(|all| all.row(tf).to_vec());
            let shares = Course { p_on, activity, activity_sd }.partial_responses(design);
            partial.row_mut(tf).assign(&ndarray::aview1(&shares));
        }
        let in_words = Vec::from_iter(partial.rows().into_iter().map(|moves| in_words(moves, &fit.problem)));
        Ok(Summary::default().with(out::PARTIAL_RESPONSE, in_words).with(out::PARTIAL, partial).into())
    }
}

/// "35% of the way on in low dose", for the largest move in each series that has one.
fn in_words(moves: ArrayView1<f64>, problem: &Problem) -> String {
    let of_series = |points: std::ops::Range<usize>| {
        let name = &problem.study.series[problem.first_sample(points.start)];
        let largest = points.map(|point| moves[point]).max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
        let way = if largest > 0.0 { "on" } else { "off" };
        (largest != 0.0).then(|| format!("{:.0}% of the way {way} in {name}", 100.0 * largest.abs()))
    };
    Vec::from_iter(problem.data.design.series().into_iter().filter_map(of_series)).join("; ")
}
