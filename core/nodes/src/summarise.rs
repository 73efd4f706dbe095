//! Nodes that work out more from a finished fit, for the result.

mod activity;
mod contrasts;
mod controls;
mod corrections;
mod effectors;
mod graded;
mod held_out;
mod inseparable;
mod orientation;
mod score;
mod switches;
mod twins;

use fepflow_engine::NodeSpec;

pub fn specs() -> Vec<NodeSpec> {
    vec![
        activity::spec(),
        contrasts::spec(),
        controls::spec(),
        corrections::spec(),
        held_out::spec(),
        effectors::spec(),
        effectors::signals_spec(),
        graded::spec(),
        orientation::spec(),
        inseparable::spec(),
        score::spec(),
        switches::spec(),
    ]
}
