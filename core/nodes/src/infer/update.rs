//! The updates of C, S, W and v, and of what the default model adds.

pub mod acting;
pub mod activity;
pub mod c;
mod c_sparse;
pub mod coupled;
mod ep;
mod half_lives;
pub mod s;
pub mod s_graded;
mod trends;
mod v;
mod v_student;
mod w;
mod w_select;

use fepflow_base::Array;
use fepflow_engine::{Call, Message, NodeSpec};

pub fn specs() -> Vec<NodeSpec> {
    let singles = [
        s::spec(),
        s_graded::spec(),
        v::spec(),
        trends::spec(),
        acting::spec(),
        c_sparse::spec(),
        activity::spec(),
        half_lives::spec(),
        w_select::spec(),
    ];
    c::specs()
        .into_iter()
        .chain(w::specs())
        .chain(coupled::specs())
        .chain(v_student::specs())
        .chain(singles)
        .collect()
}

/// The node's last output, once it has been called for so many `rounds`.
fn frozen_output(call: &mut Call, rounds: Option<u32>) -> Option<Message> {
    let calls = call.state.scalar::<i64>("calls").unwrap_or(0);
    call.state.insert("calls", Array::scalar(calls + 1));
    call.previous().filter(|_| rounds.is_some_and(|rounds| calls >= rounds.into()) && call.may_freeze())
}
