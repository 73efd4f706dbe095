use fepflow_base::slot::Matrix;
use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Ramp, Typed};
use fepflow_model::paper::coupled;
use fepflow_model::standard::graded::chains::Evidence;
use fepflow_model::paper::states::mean_field;
use ndarray::{ArcArray, Dimension};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Activity, Coupling, Noise, Problem, States, Transitions, Weights};

/// Beyond these, a forbidden step would no longer be, or the chains' odds would overflow.
const TEMPERATURES: std::ops::RangeInclusive<f64> = 0.01..=1e6;

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<MeanField>("update.s_mean_field", States::KIND).takes::<Problem>();
    spec.takes::<Weights>()
        .takes::<Transitions>()
        .takes::<Noise>()
        .may_take::<Activity>()
        .may_take::<Coupling>()
}

/// Infers S by structured mean field: forward-backward on each TF's chain in turn. Given an `activity`, the chains
/// follow that and not the genes, and a TF that does not respond stays at one half.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct MeanField {
    /// Divides each chain's log odds: a number, or for deterministic annealing, `{from: 10, to: 1, over: 30}`.
    temperature: Option<Temperature>,
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Temperature {
    Fixed(f64),
    Changing(Ramp),
}

fn cooled<D: Dimension>(values: ArcArray<f64, D>, temperature: f64) -> ArcArray<f64, D> {
    if temperature == 1.0 { values } else { values.mapv(|value| value / temperature).into() }
}

impl Node for MeanField {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let temperature = match self.temperature {
            None => 1.0,
            Some(Temperature::Fixed(temperature)) => temperature,
            Some(Temperature::Changing(ramp)) => call.ramp(ramp),
        };
        let Problem { data, .. } = call.get()?;
        let log_p = cooled(call.get::<Transitions>()?.log_p, temperature);
        if let Some(Activity { field, field_sd, responding, .. }) = call.find()? {
            let [field, field_sd] = [field, field_sd].map(|values| cooled(values, temperature));
            let evidence =
                Evidence { field: field.view(), field_sd: field_sd.view(), responding: &responding };
            let (states, context) = evidence.states(&data.design, log_p.view());
            return Ok(States { context: Some(context.into()), ..States::new(states) }.into());
        }
        let weights: Weights = call.get()?;
        let precision = Vec::from_iter(call.get::<Noise>()?.precision.iter().map(|v| v / temperature));
        let halves = || Matrix::from_elem((data.pattern.tf_count(), data.point_count()), 0.5);
        let p_on = call.last::<States>()?.map_or_else(halves, |states| states.p_on);
        let states = match call.find::<Coupling>()? {
            Some(coupling) => coupled::mean_field(
                &data,
                (&coupling.matrix(), &precision),
                weights.coupled()?,
                log_p.view(),
                p_on.view(),
            ),
            None => mean_field(&data, weights.view()?, &precision, log_p.view(), p_on.view()),
        };
        Ok(States::new(states).into())
    }

    fn check(&self) -> Result<()> {
        let ends = match self.temperature {
            None => return Ok(()),
            Some(Temperature::Fixed(temperature)) => [temperature; 2],
            Some(Temperature::Changing(ramp)) => [ramp.from, ramp.to],
        };
        let is_usable = ends.iter().all(|end| TEMPERATURES.contains(end));
        if is_usable {
            Ok(())
        } else {
            Err(Error::pipeline("`temperature` is out of range; give 0.01 to 1,000,000"))
        }
    }
}
