//! A loop that has settled only because an update is frozen has not converged.

use super::machine::Machine;
use crate::Outputs;
use crate::pipeline::{Cycle, Loop};

/// The types of node whose values are known, so that no update is due on them.
const KNOWN: &str = "fixed.";

/// A frozen update, and how far one more call would move its output.
pub(super) struct Strain {
    pub node: usize,
    pub change: f64,
}

impl Machine<'_> {
    /// The frozen updates of a loop that would move by more than its tolerance.
    pub(super) fn strains(&mut self, cycle: &Cycle, entry: &Loop, index: usize) -> Vec<Strain> {
        let nodes = &self.pipeline.nodes;
        let is_known =
            |node: usize| nodes[node].from.is_some_and(|from| nodes[from].spec.name.starts_with(KNOWN));
        let mut frozen = [Loop::contents(&self.pipeline.loops, index).nodes, cycle.members.clone()].concat();
        frozen.retain(|&node| self.position.frozen.contains(&node) || nodes[node].frozen && !is_known(node));
        frozen.sort_unstable();
        frozen.dedup();
        let measure = entry.until.change.unwrap_or_default();
        let strain = |node: usize| {
            let held = self.slots[nodes[node].into.unwrap_or(node)].clone()?;
            // A node that is frozen at a given value may lack the inputs to run on.
            let thawed = self.evaluate(node, true, &mut Outputs::default()).ok()?;
            Some(Strain { node, change: nodes[node].kind.change(&held, &thawed.output, measure) })
        };
        let strains = frozen.into_iter().filter_map(strain);
        strains.filter(|strain| strain.change > entry.until.largest_change()).collect()
    }
}
