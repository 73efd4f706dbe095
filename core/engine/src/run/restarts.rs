//! Runs a cycle from several starts, keeps the best, and measures how far the others agree with it.

use std::collections::BTreeMap;

use fepflow_base::Arrays;
use serde::{Deserialize, Serialize};

use super::machine::Machine;
use crate::pipeline::Cycle;
use crate::record::{Level, Restart, Sweep};
use crate::{Message, Status, Watch};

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

impl Machine<'_> {
    /// Says whether another restart is due.
    pub(super) fn end_restart(&mut self, cycle: &Cycle) -> bool {
        let (restarts, nodes) = (&mut self.position.restarts, &self.pipeline.nodes);
        let (sweeps, ending) = (std::mem::take(&mut restarts.sweeps), std::mem::take(&mut restarts.ending));
        let (number, objective) =
            (restarts.done.len(), sweeps.last().and_then(|sweep| sweep.objective).unwrap_or(f64::MAX));
        restarts.done.push(Restart { objective, status: ending.0, agreement: 1.0 });
        if number == 0 || objective < restarts.done[restarts.best.0].objective {
            restarts.best = (number, sweeps, ending);
        }
        let best = restarts.best.0;
        for &node in &cycle.members {
            self.kept.extend(self.slots[node].take().map(|message| ((number, node), message)));
            self.states[node] = Arrays::new();
        }
        let probabilities = |node: usize, message: &Message| -> Vec<f64> {
            let watched = nodes[node].kind.watched(message).filter(|watched| watched.2 == Watch::Absolute);
            watched.flat_map(|watched| watched.1.to_vec()).collect()
        };
        self.kept
            .retain(|&(restart, node), message| restart == best || !probabilities(node, message).is_empty());
        if number + 1 < cycle.restarts {
            return true;
        }

        let kept = std::mem::take(&mut self.kept);
        let of = |restart: usize| kept.range((restart, 0)..(restart + 1, 0));
        let all_probabilities = |restart| {
            of(restart).flat_map(|(&(_, node), message)| probabilities(node, message)).collect::<Vec<f64>>()
        };
        let reference = all_probabilities(best);
        for (number, restart) in restarts.done.iter_mut().enumerate() {
            let differing = all_probabilities(number)
                .iter()
                .zip(&reference)
                .filter(|(a, b)| (*a - *b).abs() >= 0.5)
                .count();
            restart.agreement = 1.0 - differing as f64 / reference.len().max(1) as f64;
        }
        of(best).for_each(|(&(_, node), message)| self.slots[node] = Some(message.clone()));
        (_, restarts.sweeps, restarts.ending) = std::mem::take(&mut restarts.best);
        let others = || restarts.done.iter().enumerate().filter(|entry| entry.0 != best).map(|entry| entry.1);
        let text = format!(
            "Kept restart {} of {}. The others ended up to {:.1} higher in free energy, and agree with it on {:.1}% to {:.1}% of states.",
            best + 1,
            cycle.restarts,
            others().map(|other| other.objective).fold(f64::MIN, f64::max) - restarts.done[best].objective,
            100.0 * others().map(|other| other.agreement).fold(1.0, f64::min),
            100.0 * others().map(|other| other.agreement).fold(0.0, f64::max),
        );
        self.position.record.restarts.append(&mut restarts.done);
        self.position.record.say("", Level::Finding, text);
        self.close_cycle();
        false
    }
}
