//! The updates of C, S, W and v, and of the trends, responses and activities.

mod activity;
mod c;
mod ep;
mod r;
mod response;
mod s;
mod trends;
mod v;
mod w;

use fepflow_engine::NodeSpec;

pub fn specs() -> Vec<NodeSpec> {
    let singles = [s::spec(), v::spec(), r::spec(), trends::spec(), response::spec(), activity::spec()];
    c::specs().into_iter().chain(w::specs()).chain(singles).collect()
}
