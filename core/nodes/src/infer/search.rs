use fepflow_base::{Array, Result};
use fepflow_engine::{Call, Held, Message, Node, NodeSpec, Typed};
use fepflow_model::paper::paths::{Search, Switching};
use fepflow_model::paper::states;
use schemars::JsonSchema;
use serde::Deserialize;

use super::paths::{hard_paths, regressions};
use crate::messages::{Noise, States, Transitions, Weights, numerical};
use crate::views::Problem;

pub fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<Moves>("search.moves", States::KIND).takes::<Problem>();
    spec.takes::<States>().takes::<Weights>().takes::<Transitions>().takes::<Noise>()
}

/// Proposes whole paths (flipped, re-seeded, exchanged or combined), and keeps those that raise the
/// evidence with the weights integrated out. Give it `into:` the S node.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Moves {
    /// The calls in which it searches. Later ones change nothing, so that the loop can settle.
    rounds: u32,
    /// The most passes over the TFs in one call.
    passes: usize,
    /// The most TFs that each is exchanged and combined with.
    partners: usize,
    /// The most attempts in one call to rebuild several regulators of a gene that fits badly.
    rebuilds: usize,
}

impl Default for Moves {
    fn default() -> Self {
        Self { rounds: 4, passes: 4, partners: 6, rebuilds: 60 }
    }
}

impl Node for Moves {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let states: Held<States> = call.get()?;
        let round = call.state.scalar::<i64>("round").unwrap_or(0);
        if round >= self.rounds.into() {
            call.state.remove("examined");
            return Ok(states.message);
        }
        let data = &call.get::<Problem>()?.data;
        let weights: Weights = call.get()?;
        let noise = call.get::<Noise>()?.refusing_cell_weights()?;
        let switching = Switching::new(&data.design, call.get::<Transitions>()?.start_off());
        let paths = hard_paths(states.p_on.view(), &switching);
        // After the first two rounds the noise has settled, and a TF is due only if it or a neighbour has changed.
        let examined = call.state.matrix("examined").ok().filter(|_| round > 1);
        let changed = (0..paths.nrows())
            .filter(|&tf| examined.is_none_or(|examined| examined.row(tf) != paths.row(tf)));
        let due =
            changed.flat_map(|tf| data.pattern.neighbours(tf).map(|(other, _)| other).chain([tf])).collect();
        let search = Search {
            model: regressions(data, &weights, &noise)?,
            switching,
            passes: self.passes,
            partners: self.partners,
            rebuilds: self.rebuilds,
            seed: call.seed(),
        };
        let outcome = search.run(paths.clone(), due).map_err(numerical)?;
        call.state.insert("round", Array::scalar(round + 1));
        call.state.insert("examined", Array::new(&["tf", "point"], outcome.paths.clone()));
        call.count("moves", outcome.moves);
        if outcome.moves == 0 {
            return Ok(states.message);
        }
        let mut p_on = states.p_on.to_owned();
        let mut p_rise = states.p_rise.to_owned();
        let hard = states::States::independent(outcome.paths);
        for tf in (0..paths.nrows()).filter(|&tf| hard.p_on.row(tf) != paths.row(tf)) {
            p_on.row_mut(tf).assign(&hard.p_on.row(tf));
            p_rise.row_mut(tf).assign(&hard.p_rise.row(tf));
        }
        // The entropy is left as it was, until the next update of S.
        Ok(States::new(states::States { p_on, p_rise, entropy: states.entropy }).into())
    }
}
