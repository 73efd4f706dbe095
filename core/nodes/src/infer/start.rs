//! The states that a loop starts from.

use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::Data;
use fepflow_model::numeric::random_stream;
use fepflow_model::relaxed::{Orientation, Relaxed};
use fepflow_model::states;
use ndarray::Array2;
use rand::Rng;
use schemars::JsonSchema;
use serde::Deserialize;

use super::switching::FirstState;
use crate::messages::{Problem, States, numerical};

/// The probability that a first state leaves with its other value.
const FIRST_DOUBT: f64 = 0.02;

pub fn specs() -> Vec<NodeSpec> {
    vec![
        NodeSpec::of::<StartRelaxed>("start.relaxed", States::KIND).takes::<Problem>(),
        NodeSpec::of::<StartRandom>("start.random", States::KIND).takes::<Problem>(),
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
}

impl Default for StartRelaxed {
    fn default() -> Self {
        Self { iterations: 30, first_state: FirstState::Off, shake: 0.3 }
    }
}

impl Node for StartRelaxed {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let data = &call.get::<Problem>()?.data;
        let orientation =
            if self.first_state == FirstState::Off { Orientation::FirstOff } else { Orientation::Signs };
        let mut p_on =
            Relaxed::fit(data, self.iterations).map_err(numerical)?.states(data, orientation, FIRST_DOUBT);
        let mut rng = random_stream(call.seed(), 0);
        for mut path in p_on.rows_mut() {
            if call.restart() > 0 && rng.random_bool(self.shake) {
                path.mapv_inplace(|_| rng.random());
            }
        }
        Ok(pinned(p_on, data, self.first_state))
    }
}

/// Starts every state at a random probability around one half.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct StartRandom {
    /// The width of their range: 0 puts them all at one half.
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
        let p_on = Array2::from_shape_simple_fn((data.pattern.tf_count(), data.point_count()), || {
            0.5 + self.spread * (rng.random::<f64>() - 0.5)
        });
        Ok(pinned(p_on, data, self.first_state))
    }
}

fn pinned(mut p_on: Array2<f64>, data: &Data, first_state: FirstState) -> Message {
    if first_state == FirstState::Off && !data.design.independent {
        data.design.series().iter().for_each(|series| p_on.column_mut(series.start).fill(0.0));
    }
    States::new(states::States::independent(p_on)).into()
}
