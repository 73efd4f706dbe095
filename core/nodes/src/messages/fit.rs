//! A fit's arrays under the names that a result gives them.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Deref;

use fepflow_base::Result;
use fepflow_base::slot::{Integers, Matrix, Reals};
use fepflow_engine::{Call, Need, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::standard::response::benjamini_hochberg;
use fepflow_model::summary::score::explained;

use super::activity::Activity;
use super::noise::Noise;
use super::problem::Problem;
use super::regressors::Regressors;
use super::response::Response;
use super::states::States;
use super::summary::Summary;
use super::transitions::Transitions;
use super::trends::Trends;
use super::weights::Weights;

const MEAN_FIELD: &str = "over-confident: they ignore how the TFs' states depend on each other; the `calibrated` pipeline does not";
const WEIGHED: &str =
    "weighed by the evidence: a TF whose targets move no more than arbitrary genes stays near one half";
/// In a time course, a TF that surely does not respond keeps this share of its score, so that it can still be seen.
const IDLE_SHARE: f64 = 0.5;
/// The port for earlier summaries.
const EXTRAS: &str = "extras";

/// Adds the ports that [`Fit::of`] reads.
pub fn reading_a_fit(spec: NodeSpec) -> NodeSpec {
    let spec =
        spec.takes::<Problem>().takes::<Weights>().takes::<States>().takes::<Transitions>().takes::<Noise>();
    let spec = spec.may_take::<Activity>().may_take::<Response>().may_take::<Trends>();
    spec.port(EXTRAS, Summary::KIND, Need::Many)
}

/// The arrays of a finished fit, as the summaries on the port `extras` have left them.
pub struct Fit {
    pub problem: Problem,
    arrays: Summary,
}

impl Deref for Fit {
    type Target = Summary;

    fn deref(&self) -> &Summary {
        &self.arrays
    }
}

impl Fit {
    pub fn of(call: &Call) -> Result<Self> {
        let problem: Problem = call.get()?;
        // Nodes that are wired to the same messages share one set of arrays.
        let mut wires = DefaultHasher::new();
        for port in [
            Problem::KIND,
            Weights::KIND,
            Transitions::KIND,
            Noise::KIND,
            Activity::KIND,
            Response::KIND,
            Trends::KIND,
        ] {
            call.optional(port).map(|message| message.id()).hash(&mut wires);
        }
        let own = call.input(States::KIND)?.derived(wires.finish(), || own_arrays(call, &problem))?;
        let mut arrays = Summary::clone(&own);
        let mut summaries = call.all(EXTRAS);
        // A summary that is switched off passes on its first extra, which would then undo those after it. The binary
        // models keep that order, since their released numbers rest on it.
        if call.is_wired(Activity::KIND) {
            let mut seen = HashSet::new();
            summaries.retain(|summary| seen.insert(summary.id()));
        }
        for summary in summaries {
            arrays.0.extend(Summary::of(&summary)?.0);
        }
        Ok(Self { problem, arrays })
    }
}

fn own_arrays(call: &Call, problem: &Problem) -> Result<Summary> {
    let pattern = &problem.data.pattern;
    let weights: Weights = call.get()?;
    let regressors = Regressors::of(call)?;
    let deviations = weights.view()?.variances(pattern).into_iter().map(|variance| variance.max(0.0).sqrt());
    let mut arrays = Summary::default()
        .with(out::P_ON, call.get::<States>()?.p_on.mapv(|p| p.clamp(0.0, 1.0)))
        .with(out::PROBABILITIES, if regressors.graded.is_some() { WEIGHED } else { MEAN_FIELD })
        .with(out::EXPLAINED, explained(&problem.data, &weights.mean, regressors.mean()))
        .with(
            out::TARGET_COUNT,
            Integers::from_iter((0..pattern.tf_count()).map(|tf| pattern.target_count(tf) as i64)),
        )
        .with(out::WEIGHT_MEAN, weights.mean)
        .with(out::WEIGHT_SD, Reals::from_iter(deviations))
        .with(out::NOISE_PRECISION, call.get::<Noise>()?.precision);
    arrays.set_any(out::BASELINE, weights.baseline_mean);
    add_transitions(&mut arrays, call.get()?);
    if let Some(activity) = call.find()? {
        add_activity(&mut arrays, &activity, problem);
    }
    if let Some(response) = call.find()? {
        add_response(&mut arrays, &response);
    }
    if let Some(trends) = &regressors.trends {
        arrays.set(out::TRENDS, trends.covariance().count() as i64);
        arrays.set(out::TRUST, trends.trust);
    }
    Ok(arrays)
}

fn add_transitions(arrays: &mut Summary, transitions: Transitions) {
    arrays.set(out::W_ON, transitions.w_on);
    arrays.set(out::W_OFF, transitions.w_off);
    arrays.set_any(out::W_ON_SD, transitions.w_on_sd);
    arrays.set_any(out::W_OFF_SD, transitions.w_off_sd);
    arrays.set_any(out::BIAS_ON, transitions.bias_on);
    arrays.set_any(out::BIAS_OFF, transitions.bias_off);
    arrays.set_any(out::BIAS_ON_SD, transitions.bias_on_sd);
    arrays.set_any(out::BIAS_OFF_SD, transitions.bias_off_sd);
}

fn add_activity(arrays: &mut Summary, activity: &Activity, problem: &Problem) {
    // Among independent conditions a TF may respond in only one, which its test over all of them can miss.
    let idle_share = if problem.data.design.independent { 1.0 } else { IDLE_SHARE };
    let weighed = |scores: &Matrix| {
        let mut scores = scores.to_owned();
        for (mut row, responding) in scores.rows_mut().into_iter().zip(activity.responding.iter()) {
            row *= responding + (1.0 - responding) * idle_share;
        }
        scores
    };
    arrays.set(out::ACTIVITY, weighed(&activity.score));
    arrays.set(out::ACTIVITY_SD, weighed(&activity.score_sd));
}

fn add_response(arrays: &mut Summary, response: &Response) {
    let p_values: Reals = response.log_p.iter().map(|log_p| log_p.exp()).collect();
    let scores: Reals = response.log_p.iter().map(|log_p| log_p.abs() / std::f64::consts::LN_10).collect();
    arrays.set(out::RESPONSE_Q, benjamini_hochberg(&p_values));
    arrays.set(out::RESPONSE_P, p_values);
    arrays.set(out::RESPONSE_SCORE, scores);
}
