use fepflow_base::{Array, Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_model::Data;
use fepflow_model::paths::{Regressions, Search, Switching};
use fepflow_model::states::{NEVER, States};
use ndarray::{Array2, ArrayView2};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::kinds::{NOISE, STATES, STUDY, TRANSITIONS, WEIGHTS};
use crate::messages::{Problem, by_tf_and_point, log_transitions, numerical, states_message, states_view};

pub fn spec() -> NodeSpec {
    NodeSpec::of::<Moves>("search.moves", STATES).needs(&[STUDY, STATES, WEIGHTS, TRANSITIONS, NOISE])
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

/// The genes' regressions, with each prior replaced by the Gaussian of its mean and variance.
pub fn regressions<'a>(data: &'a Data, weights: &'a Message, noise: &'a Message) -> Result<Regressions<'a>> {
    let prior = |name| {
        weights.slice(name).map_err(|_| {
            Error::pipeline(format!("moves on paths need weights that carry `{name}`; leave this node out"))
        })
    };
    let (prior_mean, prior_variance) = (prior("prior_mean")?, prior("prior_variance")?);
    Ok(Regressions {
        data,
        prior_mean,
        prior_variance,
        precision: noise.slice("precision")?,
        baseline: weights.has("baseline_mean"),
    })
}

/// Whether chains must be off at the first time of a series.
pub fn pinned(transitions: &Message) -> Result<bool> {
    Ok(log_transitions(transitions)?[[0, 1, 0]] < 0.5 * NEVER)
}

/// Each state at its likelier value.
pub fn hard_paths(p_on: ArrayView2<f64>, switching: &Switching) -> Array2<f64> {
    let mut paths = p_on.mapv(|p| f64::from(p > 0.5));
    paths
        .rows_mut()
        .into_iter()
        .for_each(|path| switching.pin(path.into_slice().expect("new arrays are contiguous")));
    paths
}

impl Node for Moves {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let (message, round) = (call.input(STATES)?, call.state.scalar::<i64>("round").unwrap_or(0));
        if round >= self.rounds.into() {
            call.state.remove("examined");
            return Ok(message);
        }
        let (data, weights, noise) = (&Problem::of(call)?.data, call.input(WEIGHTS)?, call.input(NOISE)?);
        let (states, switching) =
            (states_view(&message)?, Switching::new(&data.design, pinned(&call.input(TRANSITIONS)?)?));
        let paths = hard_paths(states.p_on, &switching);
        // After the first two rounds the noise has settled, and a TF is due only if it or a neighbour has changed.
        let examined = call.state.matrix("examined").ok().filter(|_| round > 1);
        let changed = (0..paths.nrows())
            .filter(|&tf| examined.is_none_or(|examined| examined.row(tf) != paths.row(tf)));
        let due = changed
            .flat_map(|tf| data.pattern.neighbours(tf).map(|neighbour| neighbour.0).chain([tf]))
            .collect();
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
        call.state.insert("examined", by_tf_and_point(outcome.paths.clone()));
        call.count("moves", outcome.moves);
        if outcome.moves == 0 {
            return Ok(message);
        }
        let (mut p_on, mut p_rise, hard) =
            (states.p_on.to_owned(), states.p_rise.to_owned(), States::independent(outcome.paths));
        for tf in (0..paths.nrows()).filter(|&tf| hard.p_on.row(tf) != paths.row(tf)) {
            p_on.row_mut(tf).assign(&hard.p_on.row(tf));
            p_rise.row_mut(tf).assign(&hard.p_rise.row(tf));
        }
        // The entropy is left as it was, until the next update of S.
        Ok(states_message(States { p_on, p_rise, entropy: states.entropy }))
    }
}
