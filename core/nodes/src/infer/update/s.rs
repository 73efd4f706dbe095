use fepflow_base::slot::Matrix;
use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Ramp, Typed};
use fepflow_model::paper::states::mean_field;
use ndarray::{ArcArray, Dimension};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Noise, States, Transitions, Weights};
use crate::views::Problem;

/// Beyond these, a forbidden step would no longer be, or the chains' odds would overflow.
const TEMPERATURES: std::ops::RangeInclusive<f64> = 0.01..=1e6;

pub(super) fn spec() -> NodeSpec {
    with_ports(NodeSpec::of::<MeanField>("update.s_mean_field", States::KIND))
}

pub fn with_ports(spec: NodeSpec) -> NodeSpec {
    spec.takes::<Problem>().takes::<Weights>().takes::<Transitions>().takes::<Noise>()
}

/// Infers S by structured mean field: forward-backward on each TF's chain in turn.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct MeanField {
    #[serde(flatten)]
    annealing: Annealing,
}

#[derive(Deserialize, JsonSchema)]
pub struct Annealing {
    /// Divides each chain's log odds: a number, or for deterministic annealing, `{from: 10, to: 1, over: 30}`.
    temperature: Option<Temperature>,
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Temperature {
    Fixed(f64),
    Changing(Ramp),
}

pub fn cooled<D: Dimension>(values: ArcArray<f64, D>, temperature: f64) -> ArcArray<f64, D> {
    if temperature == 1.0 { values } else { values.mapv(|value| value / temperature).into() }
}

/// What a mean-field update starts from, at one temperature.
pub struct Cooled {
    pub log_p: ArcArray<f64, ndarray::Ix3>,
    pub precision: Vec<f64>,
    pub p_on: Matrix,
}

impl Node for MeanField {
    fn run(&self, call: &mut Call) -> Result<Message> {
        update(&self.annealing, call)
    }

    fn check(&self) -> Result<()> {
        self.annealing.check()
    }
}

/// Equations 6 and 7 of docs/model.md.
pub fn update(annealing: &Annealing, call: &mut Call) -> Result<Message> {
    let Cooled { log_p, precision, p_on } = annealing.cool(call)?;
    let Problem { data, .. } = call.get()?;
    let weights: Weights = call.get()?;
    Ok(States::new(mean_field(&data, weights.view()?, &precision, log_p.view(), p_on.view())).into())
}

impl Annealing {
    pub fn temperature(&self, call: &mut Call) -> f64 {
        match self.temperature {
            None => 1.0,
            Some(Temperature::Fixed(temperature)) => temperature,
            Some(Temperature::Changing(ramp)) => call.ramp(ramp),
        }
    }

    pub fn cool(&self, call: &mut Call) -> Result<Cooled> {
        let temperature = self.temperature(call);
        let Problem { data, .. } = call.get()?;
        let halves = || Matrix::from_elem((data.pattern.tf_count(), data.point_count()), 0.5);
        Ok(Cooled {
            log_p: cooled(call.get::<Transitions>()?.log_p, temperature),
            precision: call
                .get::<Noise>()?
                .refusing_cell_weights()?
                .precision
                .iter()
                .map(|v| v / temperature)
                .collect(),
            p_on: call.last::<States>()?.map_or_else(halves, |states| states.p_on),
        })
    }

    pub fn check(&self) -> Result<()> {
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
