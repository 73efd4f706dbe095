//! The updates of C, S, W and v, and of the trends, responses and activities.

mod activity;
pub mod c;
pub mod coupled;
mod ep;
mod response;
pub mod s;
pub mod s_graded;
mod trends;
mod v;
mod w;

use fepflow_engine::NodeSpec;

pub fn specs() -> Vec<NodeSpec> {
    let singles =
        [s::spec(), s_graded::spec(), v::spec(), trends::spec(), response::spec(), activity::spec()];
    c::specs().into_iter().chain(w::specs()).chain(coupled::specs()).chain(singles).collect()
}
