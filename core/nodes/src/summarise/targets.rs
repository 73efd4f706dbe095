use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::numeric::false_discovery::benjamini_hochberg;
use fepflow_model::standard::kinetics::Lags;
use fepflow_model::summary::agreement::{agreement_if_moving, weight_to_agree};
use fepflow_model::summary::description::{Description, explained_in_targets, moved_by};
use fepflow_model::summary::response::{self, RESPONDS};
use ndarray::{Array1, Axis};
use schemars::JsonSchema;
use serde::Deserialize;

use super::orientation::turns;
use crate::messages::{Acting, Activity, Constants, HalfLives, Study, Summary, Trends, Weights};
use crate::views::{Fit, Graded, reading_a_fit};

pub(super) fn spec() -> NodeSpec {
    let spec = reading_a_fit(NodeSpec::of::<Targets>("summarise.targets", Summary::KIND));
    spec.takes::<Constants>()
        .takes::<Acting>()
        .takes::<Activity>()
        .takes::<Trends>()
        .may_take::<HalfLives>()
        .giving([out::FITTED_HALF_LIFE.name(), out::TIMES_OF.name()])
        .giving([out::ACTIVITY.name(), out::ACTIVITY_SD.name(), out::SAMPLE_SCORE.name()])
        .giving([out::RESPONSE_P.name(), out::RESPONSE_Q.name(), out::RESPONSE_SCORE.name()])
        .giving([out::MOVES_THROUGH.name(), out::SIGN_AGREEMENT.name(), out::STATE_AGREEMENT.name()])
        .using([out::P_ACTS.name()])
}

/// Describes what each TF's targets do, whichever TF moves them, and tests whether they move more than arbitrary genes.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Targets {}

impl Node for Targets {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Fit::of(call)?;
        let data = &fit.problem.data;
        let graded = Graded::unweighted(call)?;
        let acting = call.get::<Acting>()?.owned();
        let (fitted, weights): (Activity, Weights) = (call.get()?, call.get()?);
        let Constants(constants) = call.get()?;
        let control = call.get::<Study>()?.control();
        let describe = if control.is_some() { Description::of_changes } else { Description::new };
        let mut found = describe(data, &graded.common, &fit.get(out::NOISE_PRECISION)?, &constants);
        let log_p = response::log_p(data, &acting, found.sample_score.view(), &constants);
        let p_values = Vec::from_iter(log_p.iter().map(|log_p| log_p.exp()));
        let q_values = benjamini_hochberg(&p_values);

        let p_acts = fit.find(out::P_ACTS).unwrap_or_else(|| acting.p_acts.clone().into());
        let groups = fit.find(out::ACTING_GROUP);
        let through = |tf: usize| {
            let is_idle = p_acts[tf] < 0.5 && groups.as_ref().is_none_or(|groups| groups[tf].is_empty());
            let activities = [fitted.mean.view(), found.activity.view()];
            let mover = (is_idle && q_values[tf] < RESPONDS)
                .then(|| moved_by(&data.pattern, tf, &found.loadings, &weights.mean, activities));
            mover.flatten().map_or(String::new(), |mover| fit.problem.study.tf[mover].clone())
        };
        let through = Vec::from_iter((0..p_acts.len()).map(through));

        let half_lives =
            call.find::<HalfLives>()?.filter(|_| fitted.course.is_some()).map(|lags| lags.owned());
        if let Some(half_lives) = &half_lives {
            found.undo_lags(
                data,
                &Lags::new(&data.design, &fit.problem.same_starts()?, half_lives),
                &constants,
            );
        }
        let shares = explained_in_targets(&graded.drive(), &graded.common);
        let turns = Array1::from(turns(&fit, &weights)?);
        let scores = &fitted.score * &turns.insert_axis(Axis(1));
        let course = [scores.view(), fitted.score_sd.view()];
        let p_on = fit.get(out::P_ON)?;
        let states = &p_on - &p_on.mean_axis(Axis(1)).unwrap_or_default().insert_axis(Axis(1));
        let states_sd = p_on.mapv(|p| (p * (1.0 - p)).sqrt());
        for tf in (0..shares.len()).filter(|&tf| acting.in_fit[tf]) {
            // Where the fit explains a TF's targets, it knows the TF's course better than their sum does.
            if control.is_none() {
                found.sharpen(tf, course, acting.p_acts[tf] * shares[tf]);
            }
            // The sampled paths may have found another explanation than that course, and then only they are left.
            for course in [course, [states.view(), states_sd.view()]] {
                found.sharpen(
                    tf,
                    course,
                    weight_to_agree(found.activity.row(tf), course[0].row(tf), p_on.row(tf)),
                );
            }
        }
        if let Some(point) = control.map(|sample| data.design.sample_points[sample]) {
            let unchanged = found.activity.column(point).to_owned();
            found.activity -= &unchanged.insert_axis(Axis(1));
        }
        for (point, shared) in fit.problem.shared_starts() {
            for mut by_point in found.activity.rows_mut().into_iter().chain(found.activity_sd.rows_mut()) {
                by_point[point] = by_point[shared];
            }
        }
        let mut summary = Summary::default()
            .with(out::STATE_AGREEMENT, agreement_if_moving(found.activity.view(), p_on.view()))
            .with(out::ACTIVITY, found.activity)
            .with(out::ACTIVITY_SD, found.activity_sd)
            .with(out::SAMPLE_SCORE, found.sample_score)
            .with(out::SIGN_AGREEMENT, found.sign_agreement)
            .with(out::MOVES_THROUGH, through)
            .with(
                out::RESPONSE_SCORE,
                Vec::from_iter(log_p.iter().map(|log_p| log_p.abs() / std::f64::consts::LN_10)),
            )
            .with(out::RESPONSE_P, p_values)
            .with(out::RESPONSE_Q, q_values);
        let times_of = if half_lives.is_some() { "TF" } else { "mRNA" };
        summary.set_any(out::TIMES_OF, (!data.design.independent).then(|| times_of.into()));
        summary.set_any(out::FITTED_HALF_LIFE, half_lives.and_then(|lags| HalfLives::new(&lags).half_life));
        Ok(summary.into())
    }
}
