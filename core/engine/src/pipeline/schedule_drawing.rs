//! The loops of a cycle as boxes and arrows: each step in the order that it is taken.

use serde::{Deserialize, Serialize};

use super::{Action, Pipeline, Step};

/// A step, or with `steps`, a loop or a group.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Drawn {
    /// A node's name, or a loop's.
    name: String,
    label: String,
    steps: Vec<Drawn>,
}

/// What a schedule is drawn from, in the order that DOT and Mermaid both want it.
pub(super) enum Mark {
    /// A box around what follows, with its id and its label.
    Open(String, String),
    Close,
    /// A step's id and its label.
    Step(String, String),
    /// From one step to another, with a label.
    Arrow(String, String, &'static str),
}

impl Pipeline {
    pub(super) fn drawn_loop(&self, index: usize) -> Drawn {
        let entry = &self.loops[index];
        let until = entry
            .until
            .sweeps
            .map_or(format!("at most {}", entry.until.max_sweeps), |sweeps| sweeps.to_string());
        let restarts =
            if entry.restarts > 1 { format!(", best of {}", entry.restarts) } else { String::new() };
        let name = if entry.named { &entry.name } else { "loop" };
        Drawn {
            name: entry.name.clone(),
            label: format!("{name}: {until} sweeps{restarts}"),
            steps: self.drawn_steps(&entry.steps),
        }
    }

    fn drawn_steps(&self, steps: &[Step]) -> Vec<Drawn> {
        let draw = |step: &Step| {
            let mut drawn = match &step.action {
                Action::Node(node) if self.nodes[*node].frozen => return None,
                Action::Node(node) => {
                    let name = &self.nodes[*node].name;
                    Drawn { name: name.clone(), label: name.clone(), steps: Vec::new() }
                }
                Action::Group(steps) => {
                    Drawn { name: "group".into(), label: "together".into(), steps: self.drawn_steps(steps) }
                }
                Action::Loop(inner) => self.drawn_loop(*inner),
            };
            drawn.label.extend((step.times > 1).then(|| format!(", {} times", step.times)));
            drawn.label.extend((step.every > 1).then(|| format!(", every {} sweeps", step.every)));
            drawn
                .label
                .extend(step.if_changed.map(|threshold| format!(", if its inputs moved by {threshold}")));
            Some(drawn)
        };
        steps.iter().filter_map(draw).collect()
    }
}

/// The marks of loops that follow each other.
pub(super) fn marks(loops: &[Drawn]) -> Vec<Mark> {
    let mut marks = Vec::new();
    chain(loops, "", "then", &mut marks);
    marks
}

/// Draws steps in a row, and gives the ids of the first and the last.
fn chain(steps: &[Drawn], within: &str, link: &'static str, marks: &mut Vec<Mark>) -> Option<[String; 2]> {
    let mut ends = Vec::new();
    for (place, step) in steps.iter().enumerate() {
        let id = if within.is_empty() { step.name.clone() } else { format!("{within}/{place}") };
        if step.steps.is_empty() {
            marks.push(Mark::Step(id.clone(), step.label.clone()));
            ends.push([id.clone(), id]);
            continue;
        }
        marks.push(Mark::Open(id.clone(), step.label.clone()));
        let inner = chain(&step.steps, &id, "", marks);
        marks.push(Mark::Close);
        marks.extend(inner.clone().map(|[first, last]| Mark::Arrow(last, first, "again")));
        ends.extend(inner);
    }
    marks.extend(ends.windows(2).map(|pair| Mark::Arrow(pair[0][1].clone(), pair[1][0].clone(), link)));
    Some([ends.first()?[0].clone(), ends.last()?[1].clone()])
}
