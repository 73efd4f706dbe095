use fepflow_base::slot::Matrix;
use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::{Blend, Message, Typed, Watch};
use fepflow_model::paper::damping::Share;
use fepflow_model::paper::states::{self, StatesView};
use ndarray::ArcArray2;

use super::TOLERANCE;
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

    pub(super) fn blend(blend: &Blend) -> Result<Arrays> {
        let both = [Self::of(blend.old)?, Self::of(blend.new)?];
        let both = both.each_ref().map(Self::view);
        if blend.natural {
            return Ok((*Message::from(Self::new(Share(blend.share).natural_states(both)))).clone());
        }
        Ok(Arrays::new()
            .with("entropy", Array::scalar(Share(blend.share).entropy(both, Self::of(blend.linear)?.view()))))
    }

    pub(super) fn check_possible(message: &Message, _: Option<&Message>) -> std::result::Result<(), String> {
        let states = Self::of(message).map_err(|error| error.message)?;
        for (tf, (p_on, p_rise)) in states.p_on.rows().into_iter().zip(states.p_rise.rows()).enumerate() {
            let mut before = 0.0;
            for (point, (&now, &rise)) in p_on.iter().zip(p_rise).enumerate() {
                let [least, most] = [f64::max(0.0, now - before), now.min(1.0 - before)];
                if rise < least - TOLERANCE || rise > most + TOLERANCE {
                    return Err(format!(
                        "`p_on` of TF {tf} goes from {before:.4} to {now:.4} at point {point}, so `p_rise` must lie from {least:.4} to {most:.4}, and it is {rise:.4}"
                    ));
                }
                before = now;
            }
        }
        let most = states.view().chain_entropy();
        if states.entropy > most + TOLERANCE * (most + states.p_on.len() as f64) {
            return Err(format!(
                "`entropy` is {:.4}, and chains with this `p_on` and `p_rise` have at most {most:.4}",
                states.entropy
            ));
        }
        Ok(())
    }

    pub fn view(&self) -> StatesView<'_> {
        StatesView { p_on: self.p_on.view(), p_rise: self.p_rise.view(), entropy: self.entropy }
    }
}
