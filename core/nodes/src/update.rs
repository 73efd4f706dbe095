//! The updates of C, S, W and v.

mod c;
mod ep;
mod s;
mod switching;
mod v;
mod w;

use fepflow_engine::NodeSpec;

pub use switching::{FirstState, Switching, SwitchingModel};

pub fn specs() -> Vec<NodeSpec> {
    c::specs().into_iter().chain(w::specs()).chain([s::spec(), v::spec()]).collect()
}
