//! One call of a node: its panics caught, its output checked, and its errors placed.

use std::panic::{AssertUnwindSafe, catch_unwind};

use fepflow_base::{Arrays, Error, Fault, Result};
use sha2::{Digest, Sha256};

use super::machine::Machine;
use crate::node::Freezing;
use crate::pipeline::GraphNode;
use crate::{Axes, Call, Message, Node, Outputs};

/// What one call of a node gave and asked for.
pub(super) struct Evaluation {
    pub output: Message,
    /// The message that sets its axes.
    pub setter: Option<Message>,
    pub state: Arrays,
    pub again: bool,
    pub is_ramping: bool,
    pub is_frozen: bool,
}

impl Machine<'_> {
    /// Calls a node, and keeps nothing. A node that is `thawed` may not repeat its last output.
    pub fn evaluate(&mut self, index: usize, thawed: bool, outputs: &mut Outputs) -> Result<Evaluation> {
        let node = &self.pipeline.nodes[index];
        let slot = node.into.unwrap_or(index);
        let held =
            |sources: &Vec<usize>| sources.iter().filter_map(|&source| self.slots[source].clone()).collect();
        let seed =
            Sha256::digest(format!("{} {} {}", self.pipeline.seed, node.name, self.position.calls[index]));
        let mut call = Call {
            pipeline: self.pipeline,
            node: index,
            inputs: node.sources.iter().map(held).collect(),
            previous: self.slots[slot].clone(),
            record: &mut self.position.record,
            outputs,
            seed: seed[..8].iter().fold(0, |seed, &byte| seed << 8 | u64::from(byte)),
            restart: self.position.restarts.done.len(),
            again: false,
            stop: self.stop,
            sweeps: self.position.frames.first().map_or(0, |frame| frame.sweeps),
            is_ramping: false,
            freezing: if thawed { Freezing::Refused } else { Freezing::No },
            traced: &self.traced,
            state: self.states[index].clone(),
        };
        let setter = node
            .sources
            .iter()
            .flatten()
            .find(|&&source| self.pipeline.nodes[source].kind.axes == Axes::Sets);
        let setter = setter.and_then(|&source| self.slots[source].as_ref());
        let misfit = node.needs().chain([slot]).find_map(|source| {
            let message = self.slots[source].as_ref()?;
            let source = &self.pipeline.nodes[source];
            let cause = source.kind.check_lengths(message, setter?).err()?;
            Some(format!("`{}` was made for other data: {cause}; wire both to the same source", source.name))
        });
        let substitute = self.substitute.as_ref().filter(|substitute| substitute.index == index);
        let runnable = substitute.map(|substitute| &*substitute.node).or(node.node.as_deref());
        let output = match misfit {
            Some(cause) => Err(Error::pipeline(cause)),
            None => output_of(runnable, &mut call),
        };
        let output = output.map_err(|error| blame(node, error))?;
        check_output(node, &output, setter).map_err(|error| blame(node, error))?;
        let Call { again, is_ramping, freezing, state, .. } = call;
        Ok(Evaluation {
            output,
            setter: setter.cloned(),
            state,
            again,
            is_ramping,
            is_frozen: freezing == Freezing::Yes,
        })
    }
}

pub(super) fn output_of(runnable: Option<&dyn Node>, call: &mut Call) -> Result<Message> {
    let runnable = runnable.ok_or_else(|| Error::pipeline("its settings are incomplete"))?;
    catch_unwind(AssertUnwindSafe(|| runnable.run(call))).map_err(|panic| {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Error::internal(format!("it panicked: {}; please report this", text.unwrap_or("no cause given")))
    })?
}

pub(super) fn check_output(node: &GraphNode, output: &Message, setter: Option<&Message>) -> Result<()> {
    node.kind.check(output).map_err(Error::internal)?;
    let gives = &node.spec.gives;
    if let Some((name, _)) =
        output.iter().find(|(name, _)| !gives.is_empty() && !gives.iter().any(|known| known == name))
    {
        return Err(Error::internal(format!(
            "its output has `{name}`, which is not among those that it `gives`"
        )));
    }
    setter.map_or(Ok(()), |setter| node.kind.check_lengths(output, setter)).map_err(Error::internal)?;
    if node.spec.plugin.is_some() {
        node.kind.check_possible(output, setter).map_err(Error::internal)?;
    }
    Ok(())
}

/// Errors about files name their own place; the rest need the node's.
pub(super) fn blame(node: &GraphNode, error: Error) -> Error {
    match &node.spec.plugin {
        Some(plugin) => {
            error.at(format!("node `{}` ({}, from plugin `{plugin}`)", node.name, node.spec.name))
        }
        None if matches!(error.fault, Fault::Data | Fault::Io | Fault::Interrupted) => error,
        None => error.at(format!("node `{}` ({})", node.name, node.spec.name)),
    }
}
