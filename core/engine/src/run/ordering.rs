//! Loops that take their steps in another order than the written one.

use sha2::{Digest, Sha256};

use super::machine::Machine;
use crate::pipeline::Order;
use crate::program::Instruction;

impl Machine<'_> {
    /// The next branch of the `Choose` at `here`, or `None` once this sweep has taken them all.
    pub(super) fn choose(&mut self, here: usize, end: usize, order: Order) -> Option<usize> {
        let is_due = |&place: &usize| {
            self.program[place] == Instruction::Branch(here) && !self.position.taken.contains(&place)
        };
        let mut due = (here..end).filter(is_due);
        let is_first_sweep = self.position.frames.last().is_none_or(|frame| frame.sweeps == 0);
        let chosen = match order {
            Order::Random if !is_first_sweep => {
                let calls: u64 = self.position.calls.iter().sum();
                let draw = |place: &usize| Sha256::digest(format!("{} {calls} {place}", self.pipeline.seed));
                due.min_by_key(draw)
            }
            // Of equal changes, the first that is written goes first.
            Order::LargestChange if !is_first_sweep => {
                due.min_by(|&a, &b| self.last_change(b, here).total_cmp(&self.last_change(a, here)))
            }
            _ => due.next(),
        };
        match chosen {
            Some(place) => _ = self.position.taken.insert(place),
            None => self.position.taken.retain(|place| !(here..end).contains(place)),
        }
        chosen
    }

    /// The most that any node of a branch changed its output at its last call.
    fn last_change(&self, branch: usize, choice: usize) -> f64 {
        let steps = self.program[branch..].iter().take_while(|&&step| step != Instruction::Jump(choice));
        let changes = steps.filter_map(|step| self.position.last_changes.get(&step.node()?));
        changes.fold(0.0, |largest, change| change.max(largest))
    }
}
