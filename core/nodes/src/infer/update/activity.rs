use fepflow_base::Result;
use fepflow_engine::{Call, Message, Need, Node, NodeSpec, Typed};
use fepflow_model::Data;
use fepflow_model::numeric::logit;
use fepflow_model::standard::activity::{Last, Update};
use ndarray::{ArcArray2, Array2, aview1};
use schemars::JsonSchema;
use serde::Deserialize;

use super::frozen_output;
use crate::messages::{Acting, Activity, Constants, HalfLives, Noise, States, Trends, Weights};
use crate::views::{Graded, Problem};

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
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct ActivityUpdate {
    /// Freeze it after this many calls. If it would still move at the end, the status is `frozen`.
    #[schemars(range(min = 1))]
    rounds: Option<u32>,
    /// It has no effect, and is accepted for the pipelines of release 0.3.
    #[serde(rename = "haste_rounds")]
    _haste_rounds: Option<u32>,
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
        if let Some(last) = frozen_output(call, self.rounds) {
            return Ok(last);
        }
        let fit = Graded::new(call.get()?, call.last()?, call.find()?, call.find()?)?.under(call.find()?)?;
        let mut found = reading(call, &fit, |update, last| update.run(last))?;
        fit.problem.same_starts()?.iter().for_each(|&(point, shared)| found.copy_point(shared, point));
        Ok(Message::from(Activity {
            mean: found.mean.into(),
            variance: found.variance.into(),
            course: found.courses.map(Into::into),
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

/// TFs by points: the log odds that some states add to the scores'. Those of a start, a move or a plugin say what they hold.
/// A chain on this very activity would only hand it back, so that counts only at the points that have no data.
fn outside_evidence(States { context, p_on, .. }: States, data: &Data) -> ArcArray2<f64> {
    let is_missing = aview1(data.replicates()).mapv(|count| f64::from(count == 0.0));
    context
        .map_or_else(|| p_on.mapv(|p| logit(p.clamp(DOUBT, 1.0 - DOUBT))), |context| &context * &is_missing)
        .into()
}

/// Does `work` with the update that follows this fit, given the other messages on the call's ports.
#[expect(deprecated, reason = "release 0.3 had hastes")]
pub fn reading<T>(call: &Call, fit: &Graded, work: impl FnOnce(&Update, Last) -> T) -> Result<T> {
    let data = &*fit.problem.data;
    let acting = call.get::<Acting>()?.owned();
    let context = outside_evidence(call.get()?, data);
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
    let activity = fit.activity.as_deref();
    let none = || Array2::zeros((data.pattern.tf_count(), data.point_count())).into_shared();
    let mean = activity.map_or_else(none, |last| last.mean.clone());
    let last = Last {
        mean: mean.view(),
        at_targets: activity.and_then(|last| last.at_targets.as_ref()).map(|lagged| lagged.view()),
        step: &fit.steps()?,
        scatter: activity.and_then(|last| last.scatter).unwrap_or(0.0),
        hastes: None,
        loadings: &acting.loading,
    };
    Ok(work(&update, last))
}
