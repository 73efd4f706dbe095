//! A run that is held at the start of its first loop, for a caller to take on by hand.

use fepflow_base::text::suggest;
use fepflow_base::{Arrays, Error, Result};

use super::machine::{Listener, Machine};
use crate::pipeline::Stage;
use crate::program::Instruction;
use crate::{Axes, Message, Outputs};

/// What takes a run on. When it returns, the run goes on to its end by itself.
#[doc(hidden)]
pub type Driver<'a> = &'a (dyn Fn(&mut Stepper) -> Result<()> + Sync);

#[doc(hidden)]
pub struct Stepper<'a, 'run> {
    pub(super) machine: &'a mut Machine<'run>,
    pub(super) outputs: &'a mut Outputs,
    pub(super) listener: Listener<'a>,
}

impl Stepper<'_, '_> {
    /// Makes one sweep of an outermost loop, and says whether another is due.
    pub fn sweep(&mut self) -> Result<bool> {
        let mut has_swept = false;
        while self.machine.has_sweeps_left() && (!has_swept || self.machine.position.frames.is_empty()) {
            let position = &self.machine.position;
            has_swept |= position.frames.len() == 1
                && matches!(self.machine.program[position.next], Instruction::EndSweep { .. });
            self.machine.step(self.outputs, self.listener)?;
        }
        Ok(self.machine.has_sweeps_left())
    }

    /// Calls a node of a loop once, out of turn.
    pub fn call(&mut self, name: &str) -> Result<()> {
        let index = self.find(name)?;
        let runs_it = |stage: &Stage| matches!(stage, Stage::Cycle(cycle) if cycle.members.contains(&index) || cycle.objective == Some(index));
        if !self.machine.pipeline.stages.iter().any(runs_it) {
            return Err(Error::usage(format!(
                "`{name}` is in no loop, so it runs once, by itself; name an update"
            )));
        }
        while self.machine.call(index, None, self.outputs)? {}
        Ok(())
    }

    pub fn message(&self, name: &str) -> Result<Message> {
        self.machine.slots[self.slot(name)?].clone().ok_or_else(|| {
            Error::usage(format!("`{name}` has no message now; an update has one after the first sweep"))
        })
    }

    /// Replaces these arrays of a node's message, if its kind allows the result.
    pub fn set(&mut self, name: &str, arrays: &Arrays) -> Result<()> {
        let slot = self.slot(name)?;
        let nodes = &self.machine.pipeline.nodes;
        let kind = &nodes[slot].kind;
        let mut merged = Arrays::clone(&*self.message(name)?);
        arrays.iter().for_each(|(name, array)| merged.insert(name, array.clone()));
        let message = Message::new(&kind.name, merged);
        let sets_axes = |node: &usize| nodes[*node].kind.axes == Axes::Sets;
        let setter = nodes[slot].needs().find(sets_axes).and_then(|node| self.machine.slots[node].as_ref());
        kind.check(&message)
            .and_then(|()| setter.map_or(Ok(()), |setter| kind.check_lengths(&message, setter)))
            .and_then(|()| kind.check_possible(&message, setter))
            .map_err(|cause| {
                Error::usage(format!("`{name}` keeps its message, since this one is not valid: {cause}"))
            })?;
        self.machine.slots[slot] = Some(message);
        Ok(())
    }

    fn slot(&self, name: &str) -> Result<usize> {
        self.find(name).map(|node| self.machine.pipeline.nodes[node].into.unwrap_or(node))
    }

    fn find(&self, name: &str) -> Result<usize> {
        let names = || self.machine.pipeline.nodes.iter().map(|node| node.name.as_str());
        let unknown = || Error::usage(format!("there is no node `{name}`; {}", suggest(name, names())));
        names().position(|known| known == name).ok_or_else(unknown)
    }
}
