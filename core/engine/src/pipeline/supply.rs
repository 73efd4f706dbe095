//! Warns of wires that are missing or out of order, from the arrays that nodes give and use.
//!
//! These are no errors, since a released pipeline may have left such a wire out on purpose.

use super::GraphNode;
use crate::Need;
use crate::yaml::Flaw;

pub(super) fn check(nodes: &[GraphNode], warnings: &mut Vec<Flaw>) {
    warnings.extend(nodes.iter().filter_map(|node| unexported(nodes, node)));
    for node in nodes {
        for (port, sources) in
            node.spec.ports.iter().zip(&node.sources).filter(|(port, _)| port.need == Need::Many)
        {
            let mut warn =
                |message| warnings.push(Flaw::new(&["nodes", &node.name, "in", &port.name], message));
            node.spec.uses.iter().filter_map(|array| missing_wire(nodes, node, array)).for_each(&mut warn);
            out_of_order(nodes, sources).into_iter().for_each(warn);
        }
    }
}

/// The nodes whose arrays an exporter could take in a list, and that no exporter takes.
fn unexported(nodes: &[GraphNode], exporter: &GraphNode) -> Option<Flaw> {
    let list = exporter.spec.ports.iter().find(|port| exporter.spec.exports && port.need == Need::Many)?;
    let is_exported =
        |index| nodes.iter().any(|node| node.spec.exports && node.needs().any(|source| source == index));
    let lost = (0..nodes.len()).filter(|&index| nodes[index].kind.name == list.kind && !is_exported(index));
    let lost = Vec::from_iter(lost.map(|index| format!("`{}`", nodes[index].name))).join(", ");
    let message = format!(
        "the result will lack the arrays of {lost}; declare each under `summaries` and leave `{0}` out, or list each in `{0}`",
        list.name
    );
    (!lost.is_empty()).then(|| Flaw::new(&["nodes", &exporter.name, "in", &list.name], message))
}

fn gives(node: &GraphNode, array: &str) -> bool {
    node.spec.gives.iter().any(|given| given == array)
}

/// It gives the array, and does not only change one that it was given.
fn makes(node: &GraphNode, array: &str) -> bool {
    gives(node, array) && !node.spec.changes.iter().any(|changed| changed == array)
}

/// An array that the node uses and the pipeline has, but that does not reach it.
fn missing_wire(nodes: &[GraphNode], node: &GraphNode, array: &str) -> Option<String> {
    let mut sources = node.sources.iter().flatten().map(|&source| &nodes[source]);
    if sources.any(|source| makes(source, array) || source.kind.name == array) {
        return None;
    }
    let giver = nodes.iter().find(|other| other.name != node.name && makes(other, array))?;
    Some(format!(
        "a wire is missing: it uses `{array}`, which `{0}` gives; add `{0}` to this list",
        giver.name
    ))
}

/// Later messages of a list replace the arrays of earlier ones, so a node must follow those that it builds on.
fn out_of_order(nodes: &[GraphNode], list: &[usize]) -> Option<String> {
    list.iter().enumerate().find_map(|(place, &first)| {
        let first = &nodes[first];
        let mut builds_on = list[place + 1..]
            .iter()
            .filter(|later| !list[..place].contains(later))
            .filter(|&&later| first.needs().any(|source| source == later));
        builds_on.find_map(|&later| {
            let array = first.spec.gives.iter().find(|array| gives(&nodes[later], array))?;
            Some(format!(
                "`{0}` would replace the `{array}` that `{1}` made from it; list `{0}` before `{1}`",
                nodes[later].name, first.name
            ))
        })
    })
}
