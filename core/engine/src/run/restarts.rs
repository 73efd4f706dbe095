//! Runs a cycle from several starts, keeps the best, and measures how far the others agree with it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::pipeline::GraphNode;
use crate::record::{Level, Remark, Restart, Sweep};
use crate::{Message, Record, Status, Watch};

/// Outputs by (restart, node): all of the best restart's, and the probabilities of the others.
pub(super) type Kept = BTreeMap<(usize, usize), Message>;

/// How a cycle's last loop ended, and what to tell the user if that was badly.
type Ending = (Status, Option<String>);

/// The cycle under way.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Restarts {
    /// Of the restart under way.
    pub sweeps: Vec<Sweep>,
    pub ending: Ending,
    pub done: Vec<Restart>,
    best: (usize, Vec<Sweep>, Ending),
}

impl Restarts {
    /// The best so far.
    pub fn best(&self) -> usize {
        self.best.0
    }

    /// Takes the outputs of the restart that has just ended, and keeps what is still needed of all so far.
    pub fn file(
        &mut self,
        nodes: &[GraphNode],
        outputs: impl Iterator<Item = (usize, Message)>,
        kept: &mut Kept,
    ) {
        let sweeps = std::mem::take(&mut self.sweeps);
        let ending = std::mem::take(&mut self.ending);
        let number = self.done.len();
        let objective = sweeps.last().and_then(|sweep| sweep.objective).unwrap_or(f64::MAX);
        self.done.push(Restart { objective, status: ending.0, agreement: 1.0 });
        if number == 0 || objective < self.done[self.best.0].objective {
            self.best = (number, sweeps, ending);
        }
        kept.extend(outputs.map(|(node, message)| ((number, node), message)));
        kept.retain(|&(restart, node), message| {
            restart == self.best.0 || !probabilities(&nodes[node], message).is_empty()
        });
    }

    /// Compares the restarts, and gives the best one's outputs by node.
    pub fn choose(&mut self, nodes: &[GraphNode], kept: Kept, record: &mut Record) -> Vec<(usize, Message)> {
        let best = self.best.0;
        let of = |restart: usize| {
            kept.range((restart, 0)..(restart + 1, 0)).map(|(key, message)| (key.1, message))
        };
        let all_probabilities = |restart| {
            Vec::from_iter(of(restart).flat_map(|(node, message)| probabilities(&nodes[node], message)))
        };
        let reference = all_probabilities(best);
        for (number, restart) in self.done.iter_mut().enumerate() {
            let of_restart = all_probabilities(number);
            let differing = of_restart.iter().zip(&reference).filter(|(a, b)| (*a - *b).abs() >= 0.5).count();
            restart.agreement = 1.0 - differing as f64 / reference.len().max(1) as f64;
        }
        (_, self.sweeps, self.ending) = std::mem::take(&mut self.best);
        let others =
            || self.done.iter().enumerate().filter(|(number, _)| *number != best).map(|(_, restart)| restart);
        let text = format!(
            "Kept restart {} of {}. The others ended up to {:.1} higher in free energy, and agree with it on {:.1}% to {:.1}% of states.",
            best + 1,
            self.done.len(),
            others().map(|other| other.objective).fold(f64::MIN, f64::max) - self.done[best].objective,
            100.0 * others().map(|other| other.agreement).fold(1.0, f64::min),
            100.0 * others().map(|other| other.agreement).fold(0.0, f64::max),
        );
        record.restarts.append(&mut self.done);
        record.add(Remark::new(Level::Finding, "restarts", text));
        of(best).map(|(node, message)| (node, message.clone())).collect()
    }
}

fn probabilities(node: &GraphNode, message: &Message) -> Vec<f64> {
    let watched = node.kind.watched(message).filter(|(_, _, watch)| *watch == Watch::Absolute);
    watched.flat_map(|(_, values, _)| values.to_vec()).collect()
}
