use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_model::graded::{Memory, Update};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::kinds::{ACTIVITY, NOISE, RESPONSE, STATES, STUDY, TRENDS, WEIGHTS};
use crate::messages::{Problem, by_tf_and_point};
use crate::regressors::Regressors;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<ActivityUpdate>("update.activity", ACTIVITY)
        .needs(&[STUDY, WEIGHTS, STATES, NOISE, TRENDS, RESPONSE])
}

/// Infers each TF's graded activity: its state, plus a deviation of its own.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct ActivityUpdate {
    /// The first calls, in which the activities are Gaussian and ignore the chains. Two levels taken too early hold
    /// on to their mistakes.
    #[schemars(range(max = 10_000))]
    warmup: u32,
}

impl Default for ActivityUpdate {
    fn default() -> Self {
        Self { warmup: 10 }
    }
}

impl Node for ActivityUpdate {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem = Problem::of(call)?;
        let regressors = Regressors::given_activity(call, call.previous())?;
        let [weights, states, noise, response] =
            [call.input(WEIGHTS)?, call.input(STATES)?, call.input(NOISE)?, call.input(RESPONSE)?];
        let calls = call.state.scalar::<i64>("calls").unwrap_or(0);
        let warming = calls <= self.warmup.into();

        let responding = response.slice::<f64>("responding")?;
        // A regulon with no signs shows itself only once its rivals are fitted, so at first none is shut out.
        let admitted = if warming { &vec![1.0; responding.len()] } else { responding };
        let known = vec![0.0; problem.data.pattern.edge_count()];
        let update = Update {
            trends: &regressors.trends(&problem)?,
            precision: noise.slice("precision")?,
            prior_variance: weights.slice("prior_variance").unwrap_or(&known),
            direction: response.slice("direction")?,
            responding: admitted,
            context: states.matrix("context").ok().filter(|_| !warming),
        };
        let graded = update.run(&regressors.residuals(&problem, &weights)?, remembered(&call.state).as_ref());
        call.state = Arrays::new()
            .with("calls", Array::scalar(calls + 1))
            .with("high", by_tf_and_point(graded.memory.high))
            .with("scatter", Array::vector("tf", graded.memory.scatter));
        let arrays = Arrays::new()
            .with("mean", by_tf_and_point(graded.mean))
            .with("variance", by_tf_and_point(graded.variance))
            .with("score", by_tf_and_point(graded.score))
            .with("score_sd", by_tf_and_point(graded.score_sd))
            .with("field", by_tf_and_point(graded.field))
            .with("field_sd", by_tf_and_point(graded.field_sd))
            .with("loadings", Array::vector("edge", graded.loadings))
            .with("responding", Array::vector("tf", responding.iter().copied()))
            .with("warming", Array::scalar(i64::from(warming)))
            .with("divergence", Array::scalar(graded.divergence));
        Ok(Message::new(ACTIVITY, arrays))
    }
}

fn remembered(state: &Arrays) -> Option<Memory> {
    Some(Memory {
        high: state.matrix("high").ok()?.to_owned(),
        scatter: state.slice("scatter").ok()?.to_vec(),
    })
}
