use fepflow_base::slot::Matrix;
use fepflow_engine::Watch;
use fepflow_model::states::{self, StatesView};
use ndarray::ArcArray2;

use super::declare::kind;

/// What rounding may add to a probability.
const SLACK: f64 = 1e-9;

kind! {
    /// S: which TFs are on when.
    States = "states", axes Follows, order 5 {
        /// the probability of being on
        p_on[tf, point]: Matrix => within(-SLACK, 1.0 + SLACK).watched(Watch::Absolute);
        /// of being off at the point before (off before point 0) and on at this one
        p_rise[tf, point]: Matrix => within(-SLACK, 1.0 + SLACK);
        /// pairs of TFs that share a target, each pair once
        pair_tfs[pair, end = 2]: Option<ArcArray2<i64>>;
        /// the covariance of their states; 0 if absent
        pair_covariance[pair, point]: Option<Matrix>;
        /// with a graded activity: the log odds of being on, from the other points alone
        context[tf, point]: Option<Matrix>;
        /// the entropy of all the chains
        entropy: f64;
    }
}

impl States {
    pub fn new(states: states::States) -> Self {
        Self {
            p_on: states.p_on.into(),
            p_rise: states.p_rise.into(),
            pair_tfs: None,
            pair_covariance: None,
            context: None,
            entropy: states.entropy,
        }
    }

    pub fn view(&self) -> StatesView<'_> {
        StatesView { p_on: self.p_on.view(), p_rise: self.p_rise.view(), entropy: self.entropy }
    }
}
