//! Typed views of messages, and messages of the model's types.

use std::sync::Arc;

use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_engine::{Call, Message};
use fepflow_model::noise::{Noise, NoiseView};
use fepflow_model::states::{States, StatesView};
use fepflow_model::transitions::{Model, Transitions};
use fepflow_model::trends::{Learner, Trends};
use fepflow_model::weights::{Baseline, Weights, WeightsView};
use fepflow_model::{Activities, Data, Statistics};
use ndarray::{Array2, ArrayView3};

use crate::kinds::{NOISE, STATES, STUDY, TRANSITIONS, TRENDS, WEIGHTS};
use crate::study::Study;

pub fn numerical(cause: fepflow_model::Error) -> Error {
    Error::internal(cause)
}

/// A study as the model sees it.
pub struct Problem {
    pub study: Message,
    pub data: Arc<Data>,
}

impl Problem {
    /// From the port `study`.
    pub fn of(call: &Call) -> Result<Self> {
        Self::of_study(call.input(STUDY)?)
    }

    pub fn of_study(study: Message) -> Result<Self> {
        Ok(Self { data: study.derived(0, || Study::of(&study)?.data())?, study })
    }

    /// The one pass over the expression matrix that C, v and the free energy share.
    pub fn statistics(&self, states: &Message) -> Result<Arc<Statistics>> {
        states.derived(self.study.id(), || {
            let ends = states.slice::<i64>("pair_tfs").unwrap_or_default();
            let pairs: Vec<[usize; 2]> =
                ends.chunks_exact(2).map(|pair| [pair[0] as usize, pair[1] as usize]).collect();
            let covariance =
                if pairs.is_empty() { None } else { Some((&pairs[..], states.matrix("pair_covariance")?)) };
            Statistics::new(
                &self.data,
                Activities { covariance, ..Activities::binary(states.matrix("p_on")?) },
            )
            .map_err(numerical)
        })
    }

    /// Inputs by points.
    pub fn inputs(&self) -> Result<Array2<f64>> {
        let (by_sample, points) = (self.study.matrix("inputs")?, &self.data.design.sample_points);
        let first_sample = |point: usize| points.partition_point(|&earlier| earlier < point);
        Ok(Array2::from_shape_fn((by_sample.nrows(), self.data.point_count()), |(input, point)| {
            by_sample[[input, first_sample(point)]]
        }))
    }
}

pub fn weights_view(message: &Message) -> Result<WeightsView<'_>> {
    let baseline = message.has("baseline_mean").then(|| {
        let part = |name| message.slice(name);
        Ok::<_, Error>(Baseline {
            mean: part("baseline_mean")?,
            variance: part("baseline_variance")?,
            covariance: part("baseline_covariance")?,
        })
    });
    let (mean, covariance, divergence) =
        (message.slice("mean")?, message.slice("covariance")?, message.scalar("divergence")?);
    Ok(Weights { mean, covariance, baseline: baseline.transpose()?, divergence })
}

/// `prior` gives each edge's mean and variance.
pub fn weights_message(weights: Weights, prior: impl Iterator<Item = (f64, f64)>) -> Message {
    let (prior_mean, prior_variance): (Vec<f64>, Vec<f64>) = prior.unzip();
    let mut arrays = Arrays::new()
        .with("mean", Array::vector("edge", weights.mean))
        .with("covariance", Array::vector("cell", weights.covariance))
        .with("prior_mean", Array::vector("edge", prior_mean))
        .with("prior_variance", Array::vector("edge", prior_variance))
        .with("divergence", Array::scalar(weights.divergence));
    if let Some(baseline) = weights.baseline {
        arrays.insert("baseline_mean", Array::vector("gene", baseline.mean));
        arrays.insert("baseline_variance", Array::vector("gene", baseline.variance));
        arrays.insert("baseline_covariance", Array::vector("edge", baseline.covariance));
    }
    Message::new(WEIGHTS, arrays)
}

pub fn states_view(message: &Message) -> Result<StatesView<'_>> {
    Ok(States {
        p_on: message.matrix("p_on")?,
        p_rise: message.matrix("p_rise")?,
        entropy: message.scalar("entropy")?,
    })
}

pub fn by_tf_and_point(values: Array2<f64>) -> Array {
    Array::new(&["tf", "point"], values)
}

pub fn states_message(states: States) -> Message {
    let arrays = Arrays::new()
        .with("p_on", by_tf_and_point(states.p_on))
        .with("p_rise", by_tf_and_point(states.p_rise));
    Message::new(STATES, arrays.with("entropy", Array::scalar(states.entropy)))
}

pub fn log_transitions(message: &Message) -> Result<ArrayView3<'_, f64>> {
    message.view("log_p")
}

pub fn transitions_message(model: &Model, transitions: Transitions) -> Message {
    let mut arrays = Arrays::new()
        .with("log_p", Array::new(&["tf", "step", "point"], transitions.log_p))
        .with("divergence", Array::scalar(transitions.divergence));
    for (suffix, parameters) in [("", Some(transitions.parameters)), ("_sd", transitions.deviations)] {
        for (way, direction) in
            ["on", "off"].into_iter().zip(parameters.iter().flat_map(|values| model.split(values.view())))
        {
            arrays.insert(&format!("w_{way}{suffix}"), Array::new(&["tf", "input"], direction.weights));
            arrays.extend(
                direction.bias.map(|bias| (format!("bias_{way}{suffix}"), Array::new(&["tf"], bias))),
            );
        }
    }
    Message::new(TRANSITIONS, arrays)
}

pub fn noise_view(message: &Message) -> Result<NoiseView<'_>> {
    let (precision, log_precision) = (message.slice("precision")?, message.slice("log_precision")?);
    Ok(Noise { precision, log_precision, divergence: message.scalar("divergence")? })
}

pub fn noise_message(noise: Noise) -> Message {
    let arrays = Arrays::new()
        .with("precision", Array::vector("gene", noise.precision))
        .with("log_precision", Array::vector("gene", noise.log_precision));
    Message::new(NOISE, arrays.with("divergence", Array::scalar(noise.divergence)))
}

pub fn trends_view(message: &Message) -> Result<Trends> {
    Ok(Trends::new(message.matrix("basis")?, message.slice("strength")?))
}

pub fn trends_message(learner: Learner, trust: f64) -> Message {
    let arrays = Arrays::new()
        .with("basis", Array::new(&["trend", "sample"], learner.basis))
        .with("strength", Array::vector("trend", learner.strength))
        .with("trust", Array::scalar(trust));
    Message::new(TRENDS, arrays)
}
