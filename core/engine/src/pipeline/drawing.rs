//! A pipeline as a diagram, in DOT or Mermaid.

use serde::{Deserialize, Serialize};

use super::{Pipeline, Stage};

/// The nodes in the order that they run.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Diagram(pub Vec<DiagramNode>);

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DiagramNode {
    pub name: String,
    pub node_type: String,
    /// The loop that iterates it.
    pub cycle: Option<String>,
    /// Each the node that feeds it, and the port or `from` or `into`.
    pub wires: Vec<(String, String)>,
}

impl Pipeline {
    pub fn diagram(&self) -> Diagram {
        let draw = |index: usize, cycle: Option<String>| {
            let node = &self.nodes[index];
            let ports = node.spec.ports.iter().zip(&node.sources);
            let wires =
                ports.flat_map(|(port, sources)| sources.iter().map(|&source| (source, port.name.as_str())));
            let writers = (0..self.nodes.len()).filter(|&other| self.nodes[other].into == Some(index));
            let wires = wires
                .chain(node.from.map(|from| (from, "from")))
                .chain(writers.map(|writer| (writer, "into")));
            let wires = wires.map(|(source, port)| (self.nodes[source].name.clone(), port.into())).collect();
            DiagramNode { name: node.name.clone(), node_type: node.spec.name.clone(), cycle, wires }
        };
        let nodes = self.stages.iter().flat_map(|stage| match stage {
            Stage::Single(node) => vec![draw(*node, None)],
            Stage::Cycle(cycle) => cycle
                .members
                .iter()
                .map(|&node| draw(node, Some(self.loops[cycle.loops[0]].name.clone())))
                .collect(),
        });
        Diagram(nodes.collect())
    }
}

impl Diagram {
    fn groups(&self) -> impl Iterator<Item = &[DiagramNode]> {
        self.0.chunk_by(|a, b| a.cycle == b.cycle)
    }

    fn wires(&self) -> impl Iterator<Item = (&str, &str, &str)> {
        self.0.iter().flat_map(|node| {
            node.wires.iter().map(|(source, port)| (source.as_str(), node.name.as_str(), port.as_str()))
        })
    }

    pub fn dot(&self) -> String {
        let mut lines = vec!["digraph pipeline {".to_owned(), "  node [shape=box, style=rounded];".into()];
        for group in self.groups() {
            lines.extend(
                group[0]
                    .cycle
                    .iter()
                    .map(|name| format!("  subgraph {:?} {{ label={name:?};", format!("cluster_{name}"))),
            );
            lines.extend(group.iter().map(|node| {
                format!("  {:?} [label={:?}];", node.name, format!("{}\n{}", node.name, node.node_type))
            }));
            lines.extend(group[0].cycle.iter().map(|_| "  }".into()));
        }
        lines.extend(
            self.wires()
                .map(|(source, target, port)| format!("  {source:?} -> {target:?} [label={port:?}];")),
        );
        lines.join("\n") + "\n}\n"
    }

    /// Nodes get numbered ids, since some names are Mermaid's keywords.
    pub fn mermaid(&self) -> String {
        let id = |name: &str| format!("n{}", self.0.iter().take_while(|node| node.name != name).count());
        let mut lines = vec!["flowchart TD".to_owned()];
        for group in self.groups() {
            lines.extend(
                group[0]
                    .cycle
                    .iter()
                    .map(|name| format!("  subgraph loop_{} [{name:?}]", id(&group[0].name))),
            );
            lines.extend(
                group
                    .iter()
                    .map(|node| format!("  {}[\"{}<br>{}\"]", id(&node.name), node.name, node.node_type)),
            );
            lines.extend(group[0].cycle.iter().map(|_| "  end".into()));
        }
        lines.extend(
            self.wires().map(|(source, target, port)| format!("  {} -->|{port}| {}", id(source), id(target))),
        );
        lines.join("\n") + "\n"
    }
}
