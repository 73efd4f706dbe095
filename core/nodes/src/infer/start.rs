//! The states that a loop starts from.

use fepflow_base::Result;
use fepflow_base::text::grouped;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::Data;
use fepflow_model::numeric::random_stream;
use fepflow_model::paper::relaxed::{Orientation, Relaxed};
use fepflow_model::paper::states;
use fepflow_model::paper::weights::Solver;
use ndarray::Array2;
use rand::Rng;
use schemars::JsonSchema;
use serde::Deserialize;

use super::switching::FirstState;
use crate::messages::{Known, States, Truth, numerical};
use crate::views::Problem;

/// The probability that a first state leaves with its other value.
const FIRST_DOUBT: f64 = 0.02;

pub fn specs() -> Vec<NodeSpec> {
    vec![
        NodeSpec::of::<StartRelaxed>("start.relaxed", States::KIND).takes::<Problem>(),
        NodeSpec::of::<StartRandom>("start.random", States::KIND).takes::<Problem>(),
        NodeSpec::of::<StartEarlier>("start.earlier", States::KIND)
            .takes::<Problem>()
            .takes::<Truth>()
            .takes::<States>(),
    ]
}

/// Fits continuous activities by factor analysis on the network, and calls the higher values of each on and the lower off.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct StartRelaxed {
    /// Passes of the factor analysis.
    #[schemars(range(max = 10_000))]
    iterations: usize,
    /// With `off`, a TF's first level is off. With `free`, the network's signs decide.
    first_state: FirstState,
    /// In a restart, the share of TFs that begin from random states.
    #[schemars(range(min = 0, max = 1))]
    shake: f64,
    /// Solve genes with dozens of regulators by blocks, which is faster, and differs by rounding.
    blocked: Option<bool>,
    /// Stop sooner, once a pass lowers the variance of the noise by less than this share.
    #[schemars(range(min = 0, max = 1))]
    settled: Option<f64>,
}

impl Default for StartRelaxed {
    fn default() -> Self {
        Self { iterations: 30, first_state: FirstState::Off, shake: 0.3, blocked: None, settled: None }
    }
}

impl Node for StartRelaxed {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let data = &call.get::<Problem>()?.data;
        let orientation =
            if self.first_state == FirstState::Off { Orientation::FirstOff } else { Orientation::Signs };
        let solver = if self.blocked == Some(true) { Solver::Blocked } else { Solver::Plain };
        let mut p_on = Relaxed::fit_with(solver, self.settled, data, self.iterations)
            .map_err(numerical)?
            .states(data, orientation, FIRST_DOUBT);
        shake(&mut p_on, self.shake, call);
        Ok(pinned(p_on, data, self.first_state))
    }
}

/// Starts every state at a random probability around one half.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct StartRandom {
    /// The width of their range: 0 puts them all at one half, though a restart then takes the whole range.
    #[schemars(range(min = 0, max = 1))]
    spread: f64,
    /// The state at the first time of a series.
    first_state: FirstState,
}

impl Default for StartRandom {
    fn default() -> Self {
        Self { spread: 1.0, first_state: FirstState::Off }
    }
}

impl Node for StartRandom {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let data = &call.get::<Problem>()?.data;
        let mut rng = random_stream(call.seed(), 0);
        let spread = if self.spread == 0.0 && call.restart() > 0 { 1.0 } else { self.spread };
        let p_on = Array2::from_shape_simple_fn((data.pattern.tf_count(), data.point_count()), || {
            0.5 + spread * (rng.random::<f64>() - 0.5)
        });
        Ok(pinned(p_on, data, self.first_state))
    }
}

/// Starts from the states of an earlier result, of any model. TFs and samples that it lacks keep those on the port `states`.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct StartEarlier {
    /// With `off`, a TF that began on is turned over.
    first_state: FirstState,
    /// In a restart, the share of TFs that begin from random states.
    #[schemars(range(min = 0, max = 1))]
    shake: f64,
}

impl Default for StartEarlier {
    fn default() -> Self {
        let StartRelaxed { first_state, shake, .. } = StartRelaxed::default();
        Self { first_state, shake }
    }
}

impl Node for StartEarlier {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let data = &call.get::<Problem>()?.data;
        let mut p_on = call.get::<States>()?.p_on.to_owned();
        let taken = Known::of(call)?.overwrite_states(&mut p_on)?;
        call.note(format!(
            "started {} of {} states from the earlier result",
            grouped(taken),
            grouped(p_on.len())
        ));
        let series = data.design.series();
        for mut path in p_on
            .rows_mut()
            .into_iter()
            .filter(|_| self.first_state == FirstState::Off && !data.design.independent)
        {
            if series.iter().map(|series| path[series.start] - 0.5).sum::<f64>() > 0.0 {
                path.mapv_inplace(|p| 1.0 - p);
            }
        }
        shake(&mut p_on, self.shake, call);
        Ok(pinned(p_on, data, self.first_state))
    }
}

/// In a restart, gives a share of the TFs random states.
fn shake(p_on: &mut Array2<f64>, share: f64, call: &Call) {
    let mut rng = random_stream(call.seed(), 0);
    for mut path in p_on.rows_mut() {
        if call.restart() > 0 && rng.random_bool(share) {
            path.mapv_inplace(|_| rng.random());
        }
    }
}

fn pinned(mut p_on: Array2<f64>, data: &Data, first_state: FirstState) -> Message {
    if first_state == FirstState::Off && !data.design.independent {
        data.design.series().iter().for_each(|series| p_on.column_mut(series.start).fill(0.0));
    }
    States::new(states::States::independent(p_on)).into()
}
