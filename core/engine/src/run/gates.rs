//! Steps that are taken only when their inputs have changed.

use std::collections::BTreeMap;

use super::machine::Machine;
use crate::Message;
use crate::program::Instruction;

/// By (instruction, node): the output that a step saw when it was last taken.
pub(super) type Seen = BTreeMap<(usize, usize), Message>;

impl Machine<'_> {
    /// Whether to take the step that lies between the instructions `gate` and `end`.
    pub(super) fn opens(&mut self, gate: usize, end: usize, threshold: f64) -> bool {
        let nodes = &self.pipeline.nodes;
        let gated = Vec::from_iter(self.program[gate..end].iter().filter_map(Instruction::node));
        let sources = gated.iter().flat_map(|&node| nodes[node].sources.iter().flatten().copied());
        let inputs = sources.filter(|source| !gated.contains(source));
        let inputs = Vec::from_iter(inputs.filter_map(|source| Some((source, self.slots[source].clone()?))));
        let has_moved = |(source, now): &(usize, Message)| {
            let kind = &nodes[*source].kind;
            self.seen.get(&(gate, *source)).is_none_or(|then| {
                let is_measured = kind.watched(now).next().is_some();
                if is_measured {
                    kind.change(then, now, self.measure()) > threshold
                } else {
                    then.id() != now.id()
                }
            })
        };
        let is_due =
            inputs.iter().any(has_moved) || gated.iter().any(|node| self.position.ramping.contains(node));
        if is_due {
            self.seen.extend(inputs.into_iter().map(|(source, message)| ((gate, source), message)));
        } else {
            // Its output is up to date, so the loop need not wait for it.
            self.position
                .frames
                .iter_mut()
                .for_each(|frame| frame.awaited.retain(|node| !gated.contains(node)));
        }
        is_due
    }
}
