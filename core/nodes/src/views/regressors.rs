//! What the genes are regressed on, and under which noise.

use std::sync::Arc;

use fepflow_base::Result;
use fepflow_engine::{Call, Held, Message};
use fepflow_model::paper::weights::WeightsView;
use fepflow_model::standard::trends::{self, BeyondTrends};
use fepflow_model::{Activities, Statistics};
use ndarray::ArrayView2;

use super::memory::afford_all_edges;
use super::problem::Problem;
use crate::messages::{Activity, States, Trends, numerical};

/// The states, or the graded activity under them.
pub struct Regressors {
    states: Held<States>,
    /// The graded activity, if that is what they are.
    pub graded: Option<Held<Activity>>,
    pub trends: Option<Held<Trends>>,
}

/// The statistics of the genes' regressions.
pub enum Moments {
    Independent(Arc<Statistics>),
    Correlated(Arc<BeyondTrends>),
}

impl Regressors {
    /// From the ports `states`, `activity` and `trends`.
    pub fn of(call: &Call) -> Result<Self> {
        Ok(Self::new(call.get()?, call.find()?, call.find()?))
    }

    /// The activity counts only while the states come from it. States from anywhere else (a start, a move, a plugin
    /// or a known truth) are taken as they are.
    pub fn new(states: Held<States>, activity: Option<Held<Activity>>, trends: Option<Held<Trends>>) -> Self {
        Self { graded: activity.filter(|_| states.context.is_some()), states, trends }
    }

    fn message(&self) -> &Message {
        self.graded.as_ref().map_or(&self.states.message, |graded| &graded.message)
    }

    /// TFs by points.
    pub fn mean(&self) -> ArrayView2<'_, f64> {
        self.graded.as_ref().map_or(self.states.p_on.view(), |graded| graded.mean.view())
    }

    pub fn activities(&self) -> Activities<'_> {
        let variance = self.graded.as_ref().map(|graded| graded.variance.view());
        Activities { mean: self.mean(), variance, covariance: None }
    }

    /// The covariance of the noise across samples.
    pub fn covariance(&self, problem: &Problem) -> trends::Trends {
        self.trends
            .as_ref()
            .map_or_else(|| trends::Trends::none(problem.data.measured().len()), |trends| trends.covariance())
    }

    /// Worked out once, however many nodes ask.
    pub fn moments(&self, problem: &Problem) -> Result<Moments> {
        if self.graded.is_none() && self.trends.is_none() {
            return problem.statistics(&self.states).map(Moments::Independent);
        }
        self.beyond_trends(problem).map(Moments::Correlated)
    }

    pub fn beyond_trends(&self, problem: &Problem) -> Result<Arc<BeyondTrends>> {
        // A frozen message lasts for ever, and so would all that is derived from it. The newer one holds it.
        let other = self.trends.as_ref().map_or(&problem.study.message, |trends| &trends.message);
        let mut both = [self.message(), other];
        both.sort_by_key(|message| message.id());
        let [older, newer] = both;
        newer.derived(older.id(), || {
            afford_all_edges(&problem.study.message)?;
            BeyondTrends::new(&problem.data, self.activities(), &self.covariance(problem)).map_err(numerical)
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
