//! One call of a node: its panics caught, its output checked, and its errors placed.

use std::panic::{AssertUnwindSafe, catch_unwind};

use fepflow_base::{Error, Fault, Result};

use crate::pipeline::GraphNode;
use crate::{Call, Message};

pub(super) fn checked_output(node: &GraphNode, call: &mut Call, setter: Option<&Message>) -> Result<Message> {
    let runnable = node.node.as_ref().ok_or_else(|| Error::pipeline("its settings are incomplete"))?;
    let output = catch_unwind(AssertUnwindSafe(|| runnable.run(call))).map_err(|panic| {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Error::internal(format!("it panicked: {}; please report this", text.unwrap_or("no cause given")))
    })??;
    node.kind.check(&output).map_err(Error::internal)?;
    let gives = &node.spec.gives;
    if let Some((name, _)) =
        output.iter().find(|(name, _)| !gives.is_empty() && !gives.iter().any(|known| known == name))
    {
        return Err(Error::internal(format!(
            "its output has `{name}`, which is not among those that it `gives`"
        )));
    }
    setter.map_or(Ok(()), |setter| node.kind.check_lengths(&output, setter)).map_err(Error::internal)?;
    if node.spec.plugin.is_some() {
        node.kind.check_possible(&output, setter).map_err(Error::internal)?;
    }
    Ok(output)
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
