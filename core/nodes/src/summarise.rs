//! Nodes that work out more from a finished fit, for the result.

mod inseparable;
mod score;

use fepflow_engine::NodeSpec;

pub fn specs() -> Vec<NodeSpec> {
    vec![inseparable::spec(), score::spec()]
}
