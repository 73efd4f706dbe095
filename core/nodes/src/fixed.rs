//! Nodes that give known values in place of an update, or for one to start from.

use std::collections::HashMap;

use fepflow_base::text::clipped;
use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Message, Need, Node, NodeSpec};
use fepflow_model::noise::Noise;
use fepflow_model::states::States;
use fepflow_model::transitions::{Direction, Transitions};
use fepflow_model::weights::{Baseline, Weights};
use ndarray::{Array1, Array2};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::kinds::{NOISE, STATES, STUDY, TRANSITIONS, TRUTH, WEIGHTS};
use crate::messages::{Problem, noise_message, states_message, transitions_message, weights_message};
use crate::study::Study;
use crate::update::{Switching, SwitchingModel};

pub fn specs() -> Vec<NodeSpec> {
    vec![
        NodeSpec::of::<FixedNoise>("fixed.noise", NOISE).needs(&[STUDY]),
        NodeSpec::of::<FixedStates>("fixed.states", STATES).needs(&[STUDY, TRUTH]),
        NodeSpec::of::<FixedWeights>("fixed.weights", WEIGHTS).needs(&[STUDY, TRUTH]),
        NodeSpec::of::<FixedTransitions>("fixed.transitions", TRANSITIONS)
            .needs(&[STUDY])
            .ports(Need::Optional, &[TRUTH]),
    ]
}

/// A truth or an earlier result, looked up by a study's ids.
pub struct Known {
    pub message: Message,
    pub study: Study,
}

impl Known {
    pub fn of(call: &Call) -> Result<Self> {
        Ok(Self { message: call.input(TRUTH)?, study: Study::of(&call.input(STUDY)?)? })
    }

    fn lacks(&self, what: &str) -> Error {
        Error::data(format!("it has no {what}; give the truth or a result of this same study"))
            .at(self.message.scalar::<String>("source").unwrap_or_default())
    }

    fn places<'a>(&self, axis: &str, ids: impl IntoIterator<Item = &'a String>) -> Result<Vec<usize>> {
        let known: HashMap<&String, usize> =
            self.message.slice::<String>(axis).unwrap_or_default().iter().zip(0..).collect();
        ids.into_iter()
            .map(|id| known.get(id).copied().ok_or_else(|| self.lacks(&format!("{axis} `{}`", clipped(id)))))
            .collect()
    }

    /// An array of TFs by `axis`, in the study's order.
    fn by_tf(&self, name: &str, columns: &[usize]) -> Result<Array2<f64>> {
        let (tfs, values) = (
            self.places("tf", &self.study.tfs)?,
            self.message.matrix(name).map_err(|_| self.lacks(&format!("`{name}`")))?,
        );
        Ok(Array2::from_shape_fn((tfs.len(), columns.len()), |(tf, column)| {
            values[[tfs[tf], columns[column]]]
        }))
    }

    /// TFs by points.
    pub fn states(&self) -> Result<Array2<f64>> {
        let points = self.study.design()?.sample_points;
        let firsts = (0..points.len()).filter(|&sample| sample == 0 || points[sample] != points[sample - 1]);
        self.by_tf("states", &self.places("sample", firsts.map(|sample| &self.study.samples[sample].id))?)
    }

    /// `w_on` or `w_off`, as TFs by inputs.
    pub fn input_weights(&self, name: &str) -> Result<Array2<f64>> {
        self.by_tf(name, &self.places("input", &self.study.input_ids)?)
    }

    /// By edge.
    pub fn weights(&self) -> Result<Vec<f64>> {
        let ends = |name| self.message.slice::<String>(name).unwrap_or_default();
        let known: HashMap<_, _> = ends("edge_tf")
            .iter()
            .zip(ends("edge_gene"))
            .zip(self.message.slice::<f64>("weights").unwrap_or_default())
            .collect();
        let ids =
            self.study.edges.iter().map(|edge| (&self.study.tfs[edge.tf], &self.study.genes[edge.gene]));
        ids.map(|ids| {
            known
                .get(&ids)
                .map(|weight| **weight)
                .ok_or_else(|| self.lacks(&format!("edge from `{}` to `{}`", ids.0, ids.1)))
        })
        .collect()
    }

    fn along(&self, name: &str, axis: &str, ids: &[String]) -> Result<Option<Vec<f64>>> {
        self.message
            .slice::<f64>(name)
            .ok()
            .map(|values| Ok(crate::study::picked(values, &self.places(axis, ids)?)))
            .transpose()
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
        Ok(noise_message(Noise::known(self.precision, Problem::of(call)?.data.genes().len())))
    }
}

/// The states of a truth or of an earlier result.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct FixedStates {}

impl Node for FixedStates {
    fn run(&self, call: &mut Call) -> Result<Message> {
        Ok(states_message(States::independent(Known::of(call)?.states()?)))
    }
}

/// The weights of a truth or of an earlier result, taken as exact.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct FixedWeights {}

impl Node for FixedWeights {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let (known, data) = (Known::of(call)?, Problem::of(call)?.data);
        let mean = known.weights()?;
        let exact = |mean: Vec<f64>| Baseline {
            variance: vec![0.0; mean.len()],
            covariance: vec![0.0; data.pattern.edge_count()],
            mean,
        };
        let baseline = known.along("baseline", "gene", &known.study.genes)?.map(exact);
        let weights = Weights {
            mean: mean.clone(),
            covariance: vec![0.0; data.pattern.cell_count()],
            baseline,
            divergence: 0.0,
        };
        Ok(weights_message(weights, mean.into_iter().map(|weight| (weight, 1e-8 * data.variance()))))
    }
}

/// Known input weights: those of a truth or an earlier result, or with neither, all zero.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
struct FixedTransitions {
    /// How the inputs set the chances of switching.
    model: SwitchingModel,
    #[serde(flatten)]
    switching: Switching,
}

impl Node for FixedTransitions {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem = Problem::of(call)?;
        let (model, known) = (
            self.switching.model(self.model, &problem, call)?,
            call.optional(TRUTH).map(|_| Known::of(call)).transpose()?,
        );
        let direction = |way: &str| match &known {
            Some(known) => Ok::<_, Error>(Direction {
                weights: known.input_weights(&format!("w_{way}"))?,
                bias: known.along(&format!("bias_{way}"), "tf", &known.study.tfs)?.map(Array1::from),
            }),
            None => Ok(Direction {
                weights: Array2::zeros((problem.data.pattern.tf_count(), problem.inputs()?.nrows())),
                bias: None,
            }),
        };
        let parameters = model.join([&direction("on")?, &direction("off")?]);
        if self.model == SwitchingModel::TpScaled && parameters.iter().any(|&weight| weight < 0.0) {
            return Err(Error::pipeline(
                "these weights are negative, which `tp-scaled` does not allow; set `model` to the one that they came from",
            ));
        }
        let log_p = model.log_p(parameters.view());
        Ok(transitions_message(
            &model,
            Transitions { log_p, parameters, deviations: None, divergence: 0.0, mean_size: 0.0 },
        ))
    }

    fn check(&self) -> Result<()> {
        self.switching.check()
    }
}
