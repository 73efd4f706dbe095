//! Nodes that give known values in place of an update, or for one to start from.

use fepflow_base::remark::Remark;
use fepflow_base::text::count;
use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::paper::transitions::Direction;
use fepflow_model::paper::weights::{self, Baseline};
use fepflow_model::{paper::noise, paper::states};
use ndarray::{Array1, Array2};
use schemars::JsonSchema;
use serde::Deserialize;

use super::switching::SwitchingRules;
use crate::messages::{
    ConstantSettings, Constants, Known, Noise, States, SwitchingModel, Transitions, Truth, Weights,
};
use crate::views::Problem;

/// The prior variance of a known weight, as a share of the data's. Moves on paths need one above 0.
const EXACT: f64 = 1e-8;

pub fn specs() -> Vec<NodeSpec> {
    vec![
        NodeSpec::of::<ConstantSettings>("fixed.constants", Constants::KIND),
        NodeSpec::of::<FixedNoise>("fixed.noise", Noise::KIND).takes::<Problem>(),
        NodeSpec::of::<FixedStates>("fixed.states", States::KIND).takes::<Problem>().takes::<Truth>(),
        NodeSpec::of::<FixedWeights>("fixed.weights", Weights::KIND).takes::<Problem>().takes::<Truth>(),
        NodeSpec::of::<FixedTransitions>("fixed.transitions", Transitions::KIND)
            .takes::<Problem>()
            .may_take::<Truth>(),
    ]
}

impl Node for ConstantSettings {
    fn run(&self, _: &mut Call) -> Result<Message> {
        Ok(self.into())
    }
}

/// A known noise precision, the same for every gene.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct FixedNoise {
    /// One over the noise's variance.
    #[schemars(range(min = 1e-100, max = 1e100))]
    precision: f64,
}

impl Node for FixedNoise {
    fn run(&self, call: &mut Call) -> Result<Message> {
        Ok(Noise::new(noise::Noise::known(self.precision, call.get::<Problem>()?.data.genes().len())).into())
    }
}

/// The states of a truth or of an earlier result.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct FixedStates {}

impl Node for FixedStates {
    fn run(&self, call: &mut Call) -> Result<Message> {
        Ok(States::new(states::States::independent(Known::of(call)?.states()?)).into())
    }
}

/// The weights of a truth or of an earlier result, taken as exact.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct FixedWeights {}

impl Node for FixedWeights {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let known = Known::of(call)?;
        let data = call.get::<Problem>()?.data;
        let mean = known.weights()?;
        let exact = |mean: Vec<f64>| Baseline {
            variance: vec![0.0; mean.len()],
            covariance: vec![0.0; data.pattern.edge_count()],
            mean,
        };
        let baseline = known.baselines()?.map(exact);
        let weights = weights::Weights {
            mean: mean.clone(),
            covariance: vec![0.0; data.pattern.cell_count()],
            baseline,
            divergence: 0.0,
        };
        Ok(Weights::new(weights, mean.into_iter().map(|weight| (weight, EXACT * data.variance()))).into())
    }
}

/// Known input weights: those of a truth or an earlier result, or with neither, all zero. A result brings its own
/// `model`, and the ranges that it gave the inputs.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
struct FixedTransitions {
    /// How the inputs set the chances of switching.
    model: SwitchingModel,
    #[serde(flatten)]
    switching: SwitchingRules,
}

impl Node for FixedTransitions {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem: Problem = call.get()?;
        let known = call.is_wired(Truth::KIND).then(|| Known::of(call)).transpose()?;
        let stated =
            known.as_ref().and_then(|known| SwitchingModel::named(known.truth.switching.as_deref()?));
        let choice = stated.unwrap_or(self.model);
        // This checks the inputs, and warns of gaps that the model ignores.
        self.switching.model(choice, &problem, call)?;
        let mut inputs = problem.inputs();
        let directions = if let Some(known) = known {
            let beyond = known.rescale(&mut inputs)?;
            if beyond > 0 {
                call.tell(Remark::warning(
                    "inputs-beyond-range",
                    format!(
                        "{} went beyond the range that the weights were fitted on, and was held at its end",
                        count(beyond, "input")
                    ),
                    "",
                ));
            }
            let [w_on, w_off] = known.input_weights()?;
            let [bias_on, bias_off] = known.biases()?.map(|biases| biases.map(Array1::from));
            [Direction { weights: w_on, bias: bias_on }, Direction { weights: w_off, bias: bias_off }]
        } else {
            let shape = (problem.study.tf.len(), problem.study.input.len());
            [(); 2].map(|()| Direction { weights: Array2::zeros(shape), bias: None })
        };
        if choice == SwitchingModel::TpScaled
            && directions.iter().flat_map(|direction| &direction.weights).any(|&weight| weight < 0.0)
        {
            return Err(Error::pipeline(
                "these weights are negative, which `tp-scaled` does not allow; set `model` to the one that they came from",
            ));
        }
        let rules = (choice, self.switching.first(), self.switching.calibration());
        Ok(Transitions::known(directions, &problem.data.design, inputs.view(), rules).into())
    }

    fn check(&self) -> Result<()> {
        self.switching.check()
    }
}
