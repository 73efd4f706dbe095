use fepflow_base::Result;
use fepflow_engine::{Call, Message, Need, Node, NodeSpec, Typed};
use fepflow_model::numeric::logit;
use fepflow_model::standard::activity::{Last, Update};
use fepflow_model::standard::edges;
use ndarray::Array2;
use schemars::JsonSchema;
use serde::Deserialize;

use super::acting::count_call;
use crate::messages::{
    Acting, Activity, Constants, Graded, HalfLives, Noise, Problem, States, Trends, Weights,
};

/// The least probability that given states leave to the other state, so that the data can overrule them.
const DOUBT: f64 = 0.02;

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<ActivityUpdate>("update.activity", Activity::KIND)
        .takes::<Problem>()
        .takes::<Constants>();
    spec.takes::<Acting>()
        .takes::<States>()
        .may_take::<HalfLives>()
        .ports(Need::Deferred, &[Weights::KIND, Trends::KIND, Noise::KIND])
}

/// Infers each TF's graded activity, if it acts: its state, plus a deviation of its own.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct ActivityUpdate {
    /// The calls in which it reads the activities. A TF that fits two paths equally may alternate between them, so later
    /// calls change nothing.
    #[schemars(range(min = 1))]
    rounds: u32,
    /// With half-lives: the first calls, in which it may shorten those of a TF's targets. With 0 their scale is taken as given.
    haste_rounds: u32,
}

impl Default for ActivityUpdate {
    fn default() -> Self {
        Self { rounds: 30, haste_rounds: 6 }
    }
}

impl Node for ActivityUpdate {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let acting: Acting = call.get()?;
        // A checkpoint of release 0.3 goes on with other TFs in the fit, which have yet to be read.
        if call
            .last::<Activity>()?
            .is_some_and(|last| last.step.is_some_and(|steps| lacks_a_step(&acting, &steps)))
        {
            call.state.remove("calls");
        }
        let calls = count_call(call);
        if let Some(last) = call.previous().filter(|_| calls >= self.rounds.into()) {
            return Ok(last);
        }
        let fit = Graded::new(call.get()?, call.last()?, call.find()?, call.find()?)?;
        let mut found = reading(call, &fit, |update, last| {
            Update { revises_hastes: calls < self.haste_rounds.into(), ..*update }.run(last)
        })?;
        fit.problem.shared_starts().into_iter().for_each(|(point, shared)| found.copy_point(shared, point));
        Ok(Message::from(Activity {
            mean: found.mean.into(),
            variance: found.variance.into(),
            course: found.courses.map(Into::into),
            haste: found.hastes.map(Into::into),
            at_targets: found.at_targets.map(Into::into),
            score: found.score.into(),
            score_sd: found.score_sd.into(),
            field: found.field.into(),
            field_sd: found.field_sd.into(),
            loadings: acting.loading,
            responding: acting.p_acts,
            step: Some(found.step.into()),
            scatter: Some(found.scatter),
            warming: None,
            divergence: found.divergence,
        }))
    }
}

fn lacks_a_step(acting: &Acting, steps: &[f64]) -> bool {
    acting.in_fit.iter().zip(steps).any(|(&in_fit, &step)| in_fit != 0 && step == 0.0)
}

/// Does `work` with the update that follows this fit, given the other messages on the call's ports.
pub fn reading<T>(call: &Call, fit: &Graded, work: impl FnOnce(&Update, Last) -> T) -> Result<T> {
    let data = &*fit.problem.data;
    let acting = call.get::<Acting>()?.owned();
    let States { context, p_on, .. } = call.get()?;
    // States from anywhere but a chain on this activity (a start, a move or a plugin) say what they hold.
    let context = context.unwrap_or_else(|| p_on.mapv(|p| logit(p.clamp(DOUBT, 1.0 - DOUBT))).into());
    let lags = HalfLives::lags(call)?;
    let update = Update {
        data,
        constants: &call.get::<Constants>()?.0,
        acting: &acting,
        common: &fit.common,
        precision: &fit.noise(call)?.precision,
        context: &context,
        lags: lags.as_deref(),
        revises_hastes: false,
    };
    // The loadings of `acting` are on one profile, so they understate a slow target's weight.
    let loadings =
        match fit.weights.as_ref().filter(|_| lags.is_some()).map(|weights| (weights, &weights.works)) {
            Some((weights, Some(works))) => {
                edges::loadings(&data.pattern, weights.view()?, works, &acting.loading)
            }
            _ => acting.loading.clone(),
        };
    let activity = fit.activity.as_deref();
    let none = || Array2::zeros((data.pattern.tf_count(), data.point_count())).into_shared();
    let mean = activity.map_or_else(none, |last| last.mean.clone());
    let last = Last {
        mean: mean.view(),
        at_targets: activity.and_then(|last| last.at_targets.as_ref()).map(|lagged| lagged.view()),
        step: &fit.steps()?,
        scatter: activity.and_then(|last| last.scatter).unwrap_or(0.0),
        hastes: activity.and_then(|last| last.haste.as_deref()),
        loadings: &loadings,
    };
    Ok(work(&update, last))
}
