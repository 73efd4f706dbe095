//! The normalisers and filters: each takes a study and gives another.

mod again;
mod block;
mod changes;
mod filter;
mod levels;
mod logs;
mod low_counts;
mod pool;
mod rows;
mod wild;

use fepflow_engine::NodeSpec;

use crate::messages::Study;

pub use again::normalise_again;
pub use changes::add_controls;
pub use rows::Part;
pub use wild::wild_cells;

pub fn specs() -> Vec<NodeSpec> {
    logs::specs()
        .into_iter()
        .chain(levels::specs())
        .chain(filter::specs())
        .chain([block::spec(), changes::spec(), low_counts::spec(), pool::spec(), wild::spec()])
        .map(NodeSpec::takes::<Study>)
        .collect()
}
