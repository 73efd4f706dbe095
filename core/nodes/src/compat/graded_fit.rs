//! The arrays that the default model of release 0.2 adds to a fit. Its summaries read them from three optional ports.

use std::collections::HashSet;

use fepflow_base::Result;
use fepflow_base::slot::{Matrix, Reals};
use fepflow_engine::{Call, Message, Need, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::numeric::false_discovery::benjamini_hochberg;
use fepflow_model::summary::score::explained;

use crate::messages::{Activity, Response, States, Summary, Trends, Weights};
use crate::views::{EXTRAS, Problem, Regressors};

const WEIGHED: &str =
    "weighed by the evidence: a TF whose targets move no more than arbitrary genes stays near one half";
/// In a time course, a TF that surely does not respond keeps this share of its score, so that it can still be seen.
const IDLE_SHARE: f64 = 0.5;

/// Gives a node that reads a fit those ports.
pub(super) fn reading_a_graded_fit(mut spec: NodeSpec) -> NodeSpec {
    // A job's fingerprint depends on the order of the ports, and these came just before the list.
    for kind in [Activity::KIND, Response::KIND, Trends::KIND] {
        if spec.ports.iter().all(|port| port.name != kind) {
            spec = spec.port(kind, kind, Need::Optional);
        }
        let place = |name: &str| spec.ports.iter().position(|port| port.name == name).unwrap_or(0);
        let [list, port_of_kind] = [EXTRAS, kind].map(place);
        spec.ports[list..=port_of_kind].rotate_right(1);
    }
    spec.adapted_by(add_to_extras)
}

fn add_to_extras(call: &mut Call) -> Result<()> {
    if !call.is_wired(States::KIND) {
        return Ok(());
    }
    let mut summaries = call.all(EXTRAS);
    // A summary that is switched off passes on its first extra, which would then undo those after it. The binary
    // models keep that order, since their released numbers rest on it.
    if call.is_wired(Activity::KIND) {
        let mut seen = HashSet::new();
        summaries.retain(|summary| seen.insert(summary.id()));
    }
    summaries.insert(0, Message::from(arrays(call)?));
    call.replace(EXTRAS, summaries);
    Ok(())
}

fn arrays(call: &Call) -> Result<Summary> {
    let problem: Problem = call.get()?;
    let regressors = Regressors::of(call)?;
    let mut arrays = Summary::default();
    if regressors.graded.is_some() {
        arrays.set(out::PROBABILITIES, WEIGHED);
        arrays.set(out::EXPLAINED, explained(&problem.data, &call.get::<Weights>()?.mean, regressors.mean()));
    }
    if let Some(activity) = call.find()? {
        add_activity(&mut arrays, &activity, &problem);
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
