//! What to tell the user of a loop that ended badly.

use crate::Status;
use crate::pipeline::{GraphNode, Loop};

pub(super) fn advice(status: Status, entry: &Loop, mover: &str, change: f64) -> Option<String> {
    let name = &entry.name;
    let limit = entry.until.max_sweeps;
    match status {
        Status::Converged => None,
        _ if entry.until.sweeps.is_some() => None,
        Status::SweepLimit => Some(format!(
            "loop `{name}` reached its limit of {} without converging; raise it with --set loops.{name}.until.max_sweeps={}",
            fepflow_base::text::count(limit, "sweep"),
            limit.saturating_mul(4).max(500)
        )),
        Status::Oscillating => Some(format!(
            "loop `{name}` is oscillating: `{mover}` still moves by {change:.2e} a sweep; calm it with --set {mover}.damping=0.5, or more"
        )),
    }
}

pub(super) fn held_back(entry: &Loop, node: &GraphNode, change: f64) -> String {
    let name = &node.name;
    let remedy = if node.frozen {
        "take away its `frozen`".into()
    } else {
        format!("leave out `{name}.rounds`, or raise it")
    };
    format!(
        "loop `{}` has not converged: `{name}` is frozen, and would still move by {change:.2e}; {remedy}",
        entry.name
    )
}

pub(super) fn gone_astray(entry: &Loop, excess: f64) -> String {
    format!(
        "loop `{}` ended with a free energy {excess:.0} above the lowest that it reached, so a better fit exists; \
         check the network's signs, or keep the best of several starts with --set restarts=4",
        entry.name
    )
}
