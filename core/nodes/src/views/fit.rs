//! A fit's arrays under the names that a result gives them.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Deref;

use fepflow_base::Result;
use fepflow_base::slot::{Integers, Reals};
use fepflow_engine::{Call, Need, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::summary::score::explained;

use super::problem::Problem;
use crate::messages::{Noise, States, Summary, Transitions, Weights};

const MEAN_FIELD: &str = "over-confident: they ignore how the TFs' states depend on each other; the `calibrated` pipeline does not";
/// The port for earlier summaries.
pub const EXTRAS: &str = "extras";

/// Adds the ports that [`Fit::of`] reads.
pub fn reading_a_fit(spec: NodeSpec) -> NodeSpec {
    let spec =
        spec.takes::<Problem>().takes::<Weights>().takes::<States>().takes::<Transitions>().takes::<Noise>();
    spec.port(EXTRAS, Summary::KIND, Need::Many)
}

/// Adds the ports of a node that can read a finished result on the port `truth` in place of a fit, and so needs only the study.
pub fn reading_a_fit_or_a_result(spec: NodeSpec) -> NodeSpec {
    let mut spec = reading_a_fit(spec);
    for port in spec.ports.iter_mut().filter(|port| port.need == Need::Required && port.kind != Problem::KIND)
    {
        port.need = Need::Optional;
    }
    spec.may_take::<crate::messages::Truth>()
}

/// The arrays of a finished fit, as the summaries on the port `extras` have left them.
pub struct Fit {
    pub problem: Problem,
    arrays: Summary,
}

impl Deref for Fit {
    type Target = Summary;

    fn deref(&self) -> &Summary {
        &self.arrays
    }
}

impl Fit {
    pub fn of(call: &Call) -> Result<Self> {
        let problem: Problem = call.get()?;
        // Nodes that are wired to the same messages share one set of arrays.
        let mut wires = DefaultHasher::new();
        for port in [Problem::KIND, Weights::KIND, Transitions::KIND, Noise::KIND] {
            call.optional(port).map(|message| message.id()).hash(&mut wires);
        }
        let of_loop = call.input(States::KIND)?.derived(wires.finish(), || arrays_of_loop(call, &problem))?;
        let mut arrays = Summary::clone(&of_loop);
        for summary in call.all(EXTRAS) {
            arrays.0.extend(Summary::of(&summary)?.0);
        }
        Ok(Self { problem, arrays })
    }
}

fn arrays_of_loop(call: &Call, problem: &Problem) -> Result<Summary> {
    let pattern = &problem.data.pattern;
    let weights: Weights = call.get()?;
    let States { p_on, .. } = call.get()?;
    let deviations = weights.view()?.variances(pattern).into_iter().map(|variance| variance.max(0.0).sqrt());
    let are_in_range = p_on.iter().all(|p| (0.0..=1.0).contains(p));
    let mut arrays = Summary::default()
        .with(out::P_ON, if are_in_range { p_on.clone() } else { p_on.mapv(|p| p.clamp(0.0, 1.0)).into() })
        .with(out::PROBABILITIES, MEAN_FIELD)
        .with(out::EXPLAINED, explained(&problem.data, &weights.mean, p_on.view()))
        .with(
            out::TARGET_COUNT,
            Integers::from_iter((0..pattern.tf_count()).map(|tf| pattern.target_count(tf) as i64)),
        )
        .with(out::WEIGHT_MEAN, weights.mean)
        .with(out::WEIGHT_SD, Reals::from_iter(deviations))
        .with(out::NOISE_PRECISION, call.get::<Noise>()?.precision);
    arrays.set_any(out::BASELINE, weights.baseline_mean);
    add_transitions(&mut arrays, call.get()?);
    Ok(arrays)
}

fn add_transitions(arrays: &mut Summary, transitions: Transitions) {
    arrays.set(out::FIRST_STATE, if transitions.start_off() { "off" } else { "free" });
    arrays.set_any(out::SWITCHING, transitions.switching);
    arrays.set_any(out::SWITCHING_P0, transitions.p0);
    arrays.set_any(out::SWITCHING_P1, transitions.p1);
    arrays.set(out::W_ON, transitions.w_on);
    arrays.set(out::W_OFF, transitions.w_off);
    arrays.set_any(out::W_ON_SD, transitions.w_on_sd);
    arrays.set_any(out::W_OFF_SD, transitions.w_off_sd);
    arrays.set_any(out::BIAS_ON, transitions.bias_on);
    arrays.set_any(out::BIAS_OFF, transitions.bias_off);
    arrays.set_any(out::BIAS_ON_SD, transitions.bias_on_sd);
    arrays.set_any(out::BIAS_OFF_SD, transitions.bias_off_sd);
}

/// How far a contrast lets TFs compete for their shared targets: the R² of a fit that infers which TFs act, or the trust
/// that release 0.2 learned. Any other fit gives every TF weights, whether it acts or not, so it is not subtracted.
pub(crate) fn competition(result: &fepflow_base::Arrays) -> Option<f64> {
    let explained = out::P_ACTS.find(result).and(out::EXPLAINED.find(result));
    explained.map(|shares| shares.iter().sum::<f64>().clamp(0.0, 1.0)).or(out::TRUST.find(result))
}
