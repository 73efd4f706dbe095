//! What the genes are regressed on, and under which noise.

use std::sync::Arc;

use fepflow_base::Result;
use fepflow_engine::{Call, Message};
use fepflow_model::residuals::Residuals;
use fepflow_model::trends::{BeyondTrends, Trends};
use fepflow_model::weights::WeightsView;
use fepflow_model::{Activities, Statistics};
use ndarray::ArrayView2;

use crate::kinds::{ACTIVITY, STATES, TRENDS};
use crate::messages::{Problem, numerical, trends_view};

/// The states, or the graded activity under them.
pub struct Regressors {
    message: Message,
    trends: Option<Message>,
}

/// The statistics of the genes' regressions.
pub enum Moments {
    Independent(Arc<Statistics>),
    Correlated(Arc<BeyondTrends>),
}

impl Regressors {
    /// From the ports `states`, `activity` and `trends`.
    ///
    /// The activity counts only while the states come from it. States from anywhere else (a start, a move, a plugin
    /// or a known truth) are taken as they are.
    pub fn of(call: &Call) -> Result<Self> {
        Self::given_activity(call, call.optional(ACTIVITY))
    }

    /// The same for the node that gives the activity, and so has no port for it.
    pub fn given_activity(call: &Call, activity: Option<Message>) -> Result<Self> {
        let states = call.input(STATES)?;
        let activity = activity.filter(|_| states.has("context"));
        Ok(Self { message: activity.unwrap_or(states), trends: call.optional(TRENDS) })
    }

    pub fn with_trends(self, trends: Option<Message>) -> Self {
        Self { trends, ..self }
    }

    /// The graded activity, if that is what they are.
    pub fn graded(&self) -> Option<&Message> {
        (self.message.kind() == ACTIVITY).then_some(&self.message)
    }

    /// TFs by points.
    pub fn mean(&self) -> Result<ArrayView2<'_, f64>> {
        self.message.matrix(if self.graded().is_some() { "mean" } else { "p_on" })
    }

    pub fn activities(&self) -> Result<Activities<'_>> {
        let variance = self.graded().map(|graded| graded.matrix("variance")).transpose()?;
        Ok(Activities { mean: self.mean()?, variance, covariance: None })
    }

    pub fn trends(&self, problem: &Problem) -> Result<Trends> {
        self.trends.as_ref().map_or(Ok(Trends::none(problem.data.measured().len())), trends_view)
    }

    /// With no trends to say otherwise, the fit is trusted in full.
    pub fn trust(&self) -> Result<f64> {
        self.trends.as_ref().map_or(Ok(1.0), |trends| trends.scalar("trust"))
    }

    pub fn residuals<'a>(&self, problem: &'a Problem, weights: &'a Message) -> Result<Residuals<'a>> {
        Ok(Residuals::new(&problem.data, weights.slice("mean")?, self.mean()?, self.trust()?))
    }

    /// Worked out once, however many nodes ask.
    pub fn moments(&self, problem: &Problem) -> Result<Moments> {
        if self.graded().is_none() && self.trends.is_none() {
            return problem.statistics(&self.message).map(Moments::Independent);
        }
        self.beyond_trends(problem).map(Moments::Correlated)
    }

    pub fn beyond_trends(&self, problem: &Problem) -> Result<Arc<BeyondTrends>> {
        // A frozen message lasts for ever, and so would all that is derived from it. The newer one holds it.
        let other = self.trends.as_ref().unwrap_or(&problem.study);
        let (holder, key) =
            if other.id() > self.message.id() { (other, &self.message) } else { (&self.message, other) };
        holder.derived(key.id(), || {
            BeyondTrends::new(&problem.data, self.activities()?, &self.trends(problem)?).map_err(numerical)
        })
    }
}

impl Moments {
    pub fn statistics(&self) -> &Statistics {
        match self {
            Self::Independent(statistics) => statistics,
            Self::Correlated(beyond) => &beyond.statistics,
        }
    }

    /// By gene.
    pub fn squared_errors(&self, problem: &Problem, weights: WeightsView) -> Vec<f64> {
        match self {
            Self::Independent(statistics) => weights.squared_errors(&problem.data, statistics),
            Self::Correlated(beyond) => beyond.squared_errors(&problem.data, weights),
        }
    }
}
