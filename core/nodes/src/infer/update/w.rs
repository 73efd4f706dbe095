use fepflow_base::{Array, Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::paper::transitions::{self, WeightPrior};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::ep::{self, Ep};
use crate::infer::switching::SwitchingRules;
use crate::messages::{States, SwitchingModel, Transitions, numerical};
use crate::views::Problem;

pub(super) fn specs() -> [NodeSpec; 2] {
    let specs = [
        NodeSpec::of::<EstimateW>("update.w_map", Transitions::KIND),
        NodeSpec::of::<InferW>("update.w_ep", Transitions::KIND),
    ];
    specs.map(|spec| spec.takes::<Problem>().takes::<States>())
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum InputPriorFamily {
    Exponential,
    Laplace,
}

#[derive(Deserialize, JsonSchema)]
#[serde(default)]
struct InputPriors {
    /// The prior on a weight; by default Laplace in `tp-exp`, and exponential otherwise.
    prior: Option<InputPriorFamily>,
    /// The prior mean of a weight's size.
    #[schemars(range(min = 1e-6, max = 1e6))]
    scale: f64,
    /// Learn `scale`, starting from the value given.
    learn: bool,
    /// The prior variance of a bias, about the value that gives `p0`.
    #[schemars(range(min = 1e-9, max = 1e6))]
    bias_variance: f64,
}

impl Default for InputPriors {
    fn default() -> Self {
        Self { prior: None, scale: 1.0, learn: false, bias_variance: 1.0 }
    }
}

impl InputPriors {
    fn current(&self, model: SwitchingModel, call: &Call) -> WeightPrior {
        let signed =
            self.prior.map_or(model == SwitchingModel::TpExp, |prior| prior == InputPriorFamily::Laplace);
        WeightPrior {
            scale: call.state.scalar("scale").unwrap_or(self.scale),
            signed,
            bias_variance: self.bias_variance,
            learned: self.learn,
        }
    }

    fn learn_from(&self, transitions: &transitions::Transitions, call: &mut Call) {
        if self.learn && transitions.mean_size > 0.0 {
            call.state.insert("scale", Array::scalar(transitions.mean_size.max(1e-6)));
        }
    }
}

/// Estimates W by its posterior mode, with exact zeros.
#[derive(Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
struct EstimateW {
    /// How the inputs set the chances of switching.
    model: SwitchingModel,
    /// The most Newton steps in one call. Each call starts where the last one ended.
    #[schemars(range(min = 1, max = 100_000))]
    iterations: usize,
    #[serde(flatten)]
    priors: InputPriors,
    #[serde(flatten)]
    switching: SwitchingRules,
}

impl Default for EstimateW {
    fn default() -> Self {
        Self {
            model: SwitchingModel::TpScaled,
            iterations: 50,
            priors: InputPriors::default(),
            switching: SwitchingRules::default(),
        }
    }
}

impl Node for EstimateW {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let model = self.switching.model(self.model, &call.get::<Problem>()?, call)?;
        let states = call.get::<States>()?;
        let transitions = model.estimate(
            states.view(),
            self.priors.current(self.model, call),
            call.state.matrix("parameters").ok(),
            self.iterations,
        );
        call.state.insert("parameters", Array::new(&["tf", "parameter"], transitions.parameters.clone()));
        self.priors.learn_from(&transitions, call);
        Ok(Transitions::new(&model, transitions).under(self.model, self.switching.calibration()).into())
    }

    fn check(&self) -> Result<()> {
        if self.model == SwitchingModel::TpScaled && self.priors.prior == Some(InputPriorFamily::Laplace) {
            return Err(Error::pipeline(
                "weights in `tp-scaled` cannot be negative, so their prior cannot be Laplace; use `exponential`",
            ));
        }
        self.switching.check()
    }
}

/// Infers W under `sig` by EP, with a soft logistic site for each step and one for each weight's prior.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct InferW {
    #[serde(flatten)]
    priors: InputPriors,
    #[serde(flatten)]
    switching: SwitchingRules,
    #[serde(flatten)]
    ep: Ep,
}

impl Node for InferW {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem = call.get::<Problem>()?;
        let states = call.get::<States>()?;
        let model = self.switching.model(SwitchingModel::Sig, &problem, call)?;
        let prior = self.priors.current(SwitchingModel::Sig, call);
        let tfs = problem.data.pattern.tf_count();
        let mut options = self.ep.options();
        let saved = ep::saved_sites(call, tfs * model.site_count());
        if saved.is_none() {
            // Sites that start empty all see the same wide prior, and overshoot together.
            options.sequential = true;
            options.passes = options.passes.max(3);
        }
        let mut sites = saved.unwrap_or_else(|| model.first_sites(tfs, prior));
        let (transitions, counts) =
            model.infer(states.view(), prior, options, &mut sites).map_err(numerical)?;
        ep::save(call, sites, counts);
        self.priors.learn_from(&transitions, call);
        Ok(Transitions::new(&model, transitions)
            .under(SwitchingModel::Sig, self.switching.calibration())
            .into())
    }

    fn check(&self) -> Result<()> {
        self.switching.check()
    }
}
