use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::compat::graded::{Memory, Update};
use ndarray::{ArrayView2, Zip};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Activity, Noise, Response, States, Trends, Weights};
use crate::views::{Problem, Regressors};

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<ActivityUpdate>("update.activity", Activity::KIND).takes::<Problem>();
    spec.takes::<Weights>().takes::<States>().takes::<Noise>().takes::<Trends>().takes::<Response>()
}

/// Infers each TF's graded activity: its state, plus a deviation of its own.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct ActivityUpdate {
    /// The first calls, in which the activities are Gaussian and ignore the chains. Two levels taken too early hold
    /// on to their mistakes.
    #[schemars(range(max = 10_000))]
    warmup: u32,
    /// The warm-up ends sooner, once a call moves the activities by less than this root mean square. Off is 0 and on is 1.
    #[schemars(range(min = 0, max = 1))]
    settled: f64,
}

impl Default for ActivityUpdate {
    fn default() -> Self {
        Self { warmup: 10, settled: 0.02 }
    }
}

impl Node for ActivityUpdate {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem: Problem = call.get()?;
        let regressors = Regressors::new(call.get()?, call.last()?, call.find()?);
        let weights: Weights = call.get()?;
        let States { context, .. } = call.get()?;
        let Noise { precision, .. } = call.get::<Noise>()?.refusing_cell_weights()?;
        let Response { responding, direction, .. } = call.get()?;
        let calls = call.state.scalar::<i64>("calls").unwrap_or(0);
        let warming = calls <= self.warmup.into() && !call.state.has("warm");

        // A regulon with no signs shows itself only once its rivals are fitted, so at first none is shut out.
        let admitted = if warming { vec![1.0; responding.len()].into() } else { responding.clone() };
        let known = || vec![0.0; direction.len()].into();
        let update = Update {
            trends: &regressors.covariance(&problem),
            precision: &precision,
            prior_variance: &weights.prior_variance.clone().unwrap_or_else(known),
            direction: &direction,
            responding: &admitted,
            context: context.as_ref().filter(|_| !warming).map(|context| context.view()),
        };
        let mut graded =
            update.run(&regressors.residuals(&problem, &weights), remembered(&call.state).as_ref());
        problem.shared_starts().into_iter().for_each(|(point, shared)| graded.copy_point(shared, point));
        let has_settled = |last: Activity| rms_distance(last.mean.view(), graded.mean.view()) < self.settled;
        let is_warm = !warming || call.last()?.is_some_and(has_settled);
        call.state = Arrays::new()
            .with("calls", Array::scalar(calls + 1))
            .with("high", Array::new(&["tf", "point"], graded.memory.high))
            .with("scatter", Array::vector("tf", graded.memory.scatter));
        if is_warm {
            call.state.insert("warm", Array::scalar(1i64));
        }
        Ok(Message::from(Activity {
            mean: graded.mean.into(),
            variance: graded.variance.into(),
            score: graded.score.into(),
            score_sd: graded.score_sd.into(),
            field: graded.field.into(),
            field_sd: graded.field_sd.into(),
            loadings: graded.loadings.into(),
            responding,
            step: None,
            course: None,
            at_targets: None,
            scatter: None,
            warming: Some(warming.into()),
            divergence: graded.divergence,
        }))
    }
}

fn remembered(state: &Arrays) -> Option<Memory> {
    Some(Memory {
        high: state.matrix("high").ok()?.to_owned(),
        scatter: state.slice("scatter").ok()?.to_vec(),
    })
}

fn rms_distance(a: ArrayView2<f64>, b: ArrayView2<f64>) -> f64 {
    let squares = Zip::from(a).and(b).fold(0.0, |sum, a, b| sum + (a - b) * (a - b));
    (squares / a.len() as f64).sqrt()
}
