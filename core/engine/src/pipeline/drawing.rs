//! A pipeline as a diagram, in DOT or Mermaid: its nodes and wires, and beside them each loop's steps in order.

use serde::{Deserialize, Serialize};

use super::schedule_drawing::{Drawn, Mark, marks};
use super::{Pipeline, Stage};

/// The nodes in the order that they run.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Diagram(pub Vec<DiagramNode>);

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DiagramNode {
    pub name: String,
    pub node_type: String,
    /// The loops that iterate its cycle, in order.
    pub cycle: Option<String>,
    /// Each the node that feeds it, and the port or `from` or `into`.
    pub wires: Vec<(String, String)>,
    /// On the first node of a cycle: that cycle's loops.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    loops: Vec<Drawn>,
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
            DiagramNode {
                name: node.name.clone(),
                node_type: node.spec.name.clone(),
                cycle,
                wires,
                loops: Vec::new(),
            }
        };
        let nodes = self.stages.iter().flat_map(|stage| match stage {
            Stage::Single(node) => vec![draw(*node, None)],
            Stage::Cycle(cycle) => {
                let names = Vec::from_iter(cycle.loops.iter().map(|&index| &self.loops[index].name[..]))
                    .join(", then ");
                let mut members =
                    Vec::from_iter(cycle.members.iter().map(|&node| draw(node, Some(names.clone()))));
                members[0].loops = cycle.loops.iter().map(|&index| self.drawn_loop(index)).collect();
                members
            }
        });
        Diagram(nodes.collect())
    }
}

impl Diagram {
    fn groups(&self) -> impl Iterator<Item = &[DiagramNode]> {
        self.0.chunk_by(|a, b| a.cycle == b.cycle)
    }

    fn marks(&self) -> impl Iterator<Item = Mark> {
        self.0.iter().flat_map(|node| marks(&node.loops))
    }

    fn wires(&self) -> impl Iterator<Item = (&str, &str, &str)> {
        self.0.iter().flat_map(|node| {
            node.wires.iter().map(|(source, port)| (source.as_str(), node.name.as_str(), port.as_str()))
        })
    }

    pub fn dot(&self) -> String {
        let mut lines = vec!["digraph pipeline {".to_owned(), "  node [shape=box, style=rounded];".into()];
        for group in self.groups() {
            lines.extend(group[0].cycle.iter().map(|_| {
                format!("  subgraph {:?} {{ label=\"cycle\";", format!("cluster_cycle/{}", group[0].name))
            }));
            lines.extend(group.iter().map(|node| {
                format!("  {:?} [label={:?}];", node.name, format!("{}\n{}", node.name, node.node_type))
            }));
            lines.extend(group[0].cycle.iter().map(|_| "  }".into()));
        }
        lines.extend(
            self.wires()
                .map(|(source, target, port)| format!("  {source:?} -> {target:?} [label={port:?}];")),
        );
        lines.extend(self.marks().map(|mark| match mark {
            Mark::Open(id, label) => format!("  subgraph {:?} {{ label={label:?};", format!("cluster_{id}")),
            Mark::Close => "  }".into(),
            Mark::Step(id, label) => format!("  {id:?} [label={label:?}, shape=ellipse];"),
            Mark::Arrow(from, to, label) => format!("  {from:?} -> {to:?} [label={label:?}, style=bold];"),
        }));
        lines.join("\n") + "\n}\n"
    }

    /// Nodes get numbered ids, since some names are Mermaid's keywords.
    pub fn mermaid(&self) -> String {
        let id = |name: &str| format!("n{}", self.0.iter().take_while(|node| node.name != name).count());
        let mut lines = vec!["flowchart TD".to_owned()];
        for group in self.groups() {
            lines.extend(
                group[0].cycle.iter().map(|_| format!("  subgraph cycle_{} [\"cycle\"]", id(&group[0].name))),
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
        let step = |id: String| format!("step_{}", id.replace(['/', '-'], "_"));
        lines.extend(self.marks().map(|mark| match mark {
            Mark::Open(id, label) => format!("  subgraph {} [{label:?}]", step(id)),
            Mark::Close => "  end".into(),
            Mark::Step(id, label) => format!("  {}([{label:?}])", step(id)),
            Mark::Arrow(from, to, "") => format!("  {} ==> {}", step(from), step(to)),
            Mark::Arrow(from, to, label) => format!("  {} ==>|{label}| {}", step(from), step(to)),
        }));
        lines.join("\n") + "\n"
    }
}
