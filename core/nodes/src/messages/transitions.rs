use fepflow_base::slot::{Cube, Matrix, Reals};
use fepflow_engine::{Message, Typed, Watch};
use fepflow_model::Design;
use fepflow_model::numeric::simd::exp;
use fepflow_model::paper::states::NEVER;
use fepflow_model::paper::transitions::{self, Calibration, Direction, FirstState, Link, Model};
use ndarray::{Array3, ArrayView2};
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
        /// the start and the end of the 90% interval of `w_on`, where inputs are selected
        w_on_ends[tf, end = 2, input]: Option<Cube>;
        /// those of `w_off`
        w_off_ends[tf, end = 2, input]: Option<Cube>;
        /// there: the probability that each of the TF's effects is of this input
        p_effect[tf, effect, input]: Option<Cube>;
        /// there: the probability that the input switches the TF on, less that of off
        leaning[tf, input]: Option<Matrix>;
        /// the rule by which the weights set the chances: `tp-scaled`, `tp-exp` or `sig`
        switching: Option<String>;
        /// its `p0`
        p0: Option<f64>;
        /// its `p1`
        p1: Option<f64>;
        /// the tendency to switch on with no input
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
    /// Weights that are known, or estimated with no measure of their error.
    pub fn of_weights(log_p: Array3<f64>, [on, off]: [Direction; 2], divergence: f64) -> Self {
        Self {
            log_p: log_p.into(),
            w_on: on.weights.into(),
            w_off: off.weights.into(),
            bias_on: on.bias.map(Reals::from_iter),
            bias_off: off.bias.map(Reals::from_iter),
            w_on_sd: None,
            w_off_sd: None,
            bias_on_sd: None,
            bias_off_sd: None,
            w_on_ends: None,
            w_off_ends: None,
            p_effect: None,
            leaning: None,
            switching: None,
            p0: None,
            p1: None,
            divergence,
        }
    }

    /// What known weights make of these inputs, which are by point.
    pub fn known(
        directions: [Direction; 2],
        design: &Design,
        inputs: ArrayView2<f64>,
        (choice, first, calibration): (SwitchingModel, FirstState, Calibration),
    ) -> Self {
        let known = if choice == SwitchingModel::TpScaled && directions[0].bias.is_some() {
            let model = Model::with_background(design, inputs, first, calibration);
            Self::of_weights(model.log_p_with_background(directions.each_ref()), directions, 0.0)
        } else {
            let model = Model::new(choice.link(), design, inputs, first, calibration);
            let parameters = model.join(directions.each_ref());
            Self::of_weights(model.log_p(parameters.view()), model.split(parameters.view()), 0.0)
        };
        known.under(choice, calibration)
    }

    /// Says by which rule the weights act, so that they can be applied to other inputs.
    pub fn under(self, model: SwitchingModel, Calibration { p0, p1 }: Calibration) -> Self {
        Self { switching: Some(model.name().into()), p0: Some(p0), p1: Some(p1), ..self }
    }

    pub fn new(model: &Model, transitions: transitions::Transitions) -> Self {
        let parts = |direction: Direction| (direction.weights.into(), direction.bias.map(Reals::from_iter));
        let deviations = transitions.deviations.map(|deviations| model.split(deviations.view()).map(parts));
        let [(w_on_sd, bias_on_sd), (w_off_sd, bias_off_sd)] = deviations
            .map_or([(None, None), (None, None)], |both| both.map(|(weights, bias)| (Some(weights), bias)));
        let means = Self::of_weights(
            transitions.log_p,
            model.split(transitions.parameters.view()),
            transitions.divergence,
        );
        Self { w_on_sd, w_off_sd, bias_on_sd, bias_off_sd, ..means }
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
    pub fn name(self) -> &'static str {
        match self {
            Self::TpScaled => "tp-scaled",
            Self::TpExp => "tp-exp",
            Self::Sig => "sig",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        [Self::TpScaled, Self::TpExp, Self::Sig].into_iter().find(|model| model.name() == name)
    }

    pub fn link(self) -> Link {
        match self {
            Self::TpScaled => Link::Scaled,
            Self::TpExp => Link::Exponential,
            Self::Sig => Link::Sigmoid,
        }
    }
}
