//! Starting, updating and scoring the factors of the approximation.

mod derive;
mod energy;
mod fixed;
mod paths;
pub mod questions;
mod sample;
mod search;
mod start;
mod switching;
pub mod update;

use std::collections::BTreeMap;

use fepflow_engine::NodeSpec;

use crate::kinds;

pub use energy::FREE_ENERGY;

pub fn specs() -> Vec<NodeSpec> {
    let singles = vec![search::spec(), sample::spec(), energy::spec(), energy::graded_spec()];
    [start::specs(), update::specs(), fixed::specs(), derive::specs(), singles].concat()
}

/// By kind: how to do without an update.
pub fn remedies_for_removal() -> BTreeMap<String, String> {
    let remedies = [
        (kinds::TRANSITIONS, "use `w: {use: fixed.transitions}`, whose rates ignore the inputs"),
        (kinds::TRENDS, "use `trends: {with: {most: 0}}`, which makes the noise independent"),
        (kinds::NOISE, "use `v: {use: fixed.noise, with: {precision: 1}}`, with the precision that you know"),
        (kinds::WEIGHTS, "use `fixed.weights`, which takes them from a truth or an earlier result"),
        (kinds::STATES, "use `fixed.states`, which takes them from a truth or an earlier result"),
    ];
    remedies.into_iter().map(|(kind, remedy)| (kind.into(), remedy.into())).collect()
}
