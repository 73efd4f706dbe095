//! Nodes that work out more from a finished fit, for the result.

mod activity;
mod controls;
mod effectors;
mod inseparable;
mod orientation;
mod score;

use fepflow_engine::NodeSpec;

pub fn specs() -> Vec<NodeSpec> {
    vec![
        activity::spec(),
        controls::spec(),
        effectors::spec(),
        orientation::spec(),
        inseparable::spec(),
        score::spec(),
    ]
}
