//! Starting, updating and scoring the factors of the approximation.

mod energy;
mod fixed;
mod paths;
mod sample;
mod search;
mod start;
mod switching;
mod update;

use fepflow_engine::NodeSpec;

pub use energy::FREE_ENERGY;

pub fn specs() -> Vec<NodeSpec> {
    let singles = vec![search::spec(), sample::spec(), energy::spec()];
    [start::specs(), update::specs(), fixed::specs(), singles].concat()
}
