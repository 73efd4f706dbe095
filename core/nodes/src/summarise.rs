//! Nodes that work out more from a finished fit, for the result.

mod controls;
mod corrections;
mod differences;
mod drivers;
mod held_out;
mod inputs;
mod inseparable;
mod order;
pub mod orientation;
mod own_genes;
mod partial;
mod paths;
mod score;
mod stability;
pub mod targets;
mod timing;
mod twins;

use fepflow_engine::NodeSpec;

pub fn specs() -> Vec<NodeSpec> {
    let singles = [
        drivers::spec(),
        own_genes::spec(),
        targets::spec(),
        controls::spec(),
        corrections::spec(),
        held_out::spec(),
        inputs::spec(),
        orientation::spec(),
        inseparable::spec(),
        score::spec(),
        partial::spec(),
        paths::spec(),
        timing::spec(),
        stability::spec(),
    ];
    singles.into_iter().chain(differences::specs()).collect()
}
