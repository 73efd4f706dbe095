//! Nodes that work out more from a finished fit, for the result.

pub mod agreement;
mod contrasts;
mod controls;
mod corrections;
pub mod effectors;
mod held_out;
mod inseparable;
pub mod orientation;
mod score;
mod switches;
mod twins;

use fepflow_engine::NodeSpec;

pub fn specs() -> Vec<NodeSpec> {
    vec![
        agreement::spec(),
        contrasts::spec(),
        controls::spec(),
        corrections::spec(),
        held_out::spec(),
        effectors::spec(),
        effectors::signals_spec(),
        orientation::spec(),
        inseparable::spec(),
        score::spec(),
        switches::spec(),
    ]
}
