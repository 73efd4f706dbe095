use fepflow_base::slot::{Cube, Matrix, Reals};
use fepflow_engine::{Message, Typed, Watch};
use fepflow_model::numeric::simd::exp;
use fepflow_model::paper::states::NEVER;
use fepflow_model::paper::transitions::{self, Direction, Link, Model};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::TOLERANCE;
use super::declare::kind;

kind! {
    /// W: how the inputs switch the TFs.
    Transitions = "transitions", axes Follows, order 6 {
        /// the expected log probability of the steps 00, 01, 10, 11 into a point; -1e30 forbids one
        log_p[tf, step = 4, point]: Cube;
        /// how each input switches a TF on
        w_on[tf, input]: Matrix => watched(Watch::Relative);
        /// and off
        w_off[tf, input]: Matrix => watched(Watch::Relative);
        /// the standard deviation of `w_on`, where it is inferred
        w_on_sd[tf, input]: Option<Matrix>;
        /// that of `w_off`
        w_off_sd[tf, input]: Option<Matrix>;
        /// in `sig` and `tp-exp`: the tendency to switch on with no input
        bias_on[tf]: Option<Reals> => watched(Watch::Relative);
        /// and off
        bias_off[tf]: Option<Reals> => watched(Watch::Relative);
        /// the standard deviation of `bias_on`, where it is inferred
        bias_on_sd[tf]: Option<Reals>;
        /// that of `bias_off`
        bias_off_sd[tf]: Option<Reals>;
        /// its share of the free energy: minus its entropy, minus its expected log prior
        divergence: f64;
    }
}

impl Transitions {
    pub fn new(model: &Model, transitions: transitions::Transitions) -> Self {
        let parts = |direction: Direction| (direction.weights.into(), direction.bias.map(Reals::from_iter));
        let [(w_on, bias_on), (w_off, bias_off)] = model.split(transitions.parameters.view()).map(parts);
        let deviations = transitions.deviations.map(|deviations| model.split(deviations.view()).map(parts));
        let [(w_on_sd, bias_on_sd), (w_off_sd, bias_off_sd)] = deviations
            .map_or([(None, None), (None, None)], |both| both.map(|(weights, bias)| (Some(weights), bias)));
        Self {
            log_p: transitions.log_p.into(),
            w_on,
            w_off,
            w_on_sd,
            w_off_sd,
            bias_on,
            bias_off,
            bias_on_sd,
            bias_off_sd,
            divergence: transitions.divergence,
        }
    }

    /// By Jensen's inequality, the two steps from one state have at most the probability 1 between them.
    pub(super) fn check_possible(message: &Message, _: Option<&Message>) -> Result<(), String> {
        let Self { log_p, .. } = Self::of(message).map_err(|error| error.message)?;
        let (tfs, _, points) = log_p.dim();
        for (tf, from, point) in ndarray::indices((tfs, 2, points)) {
            let total = exp(log_p[[tf, 2 * from, point]]) + exp(log_p[[tf, 2 * from + 1, point]]);
            if total > 1.0 + TOLERANCE {
                return Err(format!(
                    "`log_p` gives the steps of TF {tf} from state {from} into point {point} the total probability {total:.4}"
                ));
            }
        }
        Ok(())
    }

    /// Whether chains must be off at the first time of a series.
    pub fn start_off(&self) -> bool {
        self.log_p[[0, 1, 0]] < 0.5 * NEVER
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum SwitchingModel {
    /// Rates linear in inputs that lie in [0, 1], over real gaps.
    #[default]
    TpScaled,
    /// Log rates linear in the inputs, over real gaps.
    TpExp,
    /// Logits linear in the inputs, whatever the gap.
    Sig,
}

impl SwitchingModel {
    pub fn link(self) -> Link {
        match self {
            Self::TpScaled => Link::Scaled,
            Self::TpExp => Link::Exponential,
            Self::Sig => Link::Sigmoid,
        }
    }
}
