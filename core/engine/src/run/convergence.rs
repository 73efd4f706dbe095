//! Decides when a loop has settled, and whether one that has not is oscillating.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::Status;
use crate::pipeline::Until;

/// The last sweeps before the limit, in which oscillation is looked for.
pub(super) const WINDOW: usize = 24;

/// A loop that is under way.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Frame {
    pub index: usize,
    /// Sweeps finished.
    pub sweeps: usize,
    /// The largest change in this sweep, and its node.
    pub largest: (f64, usize),
    /// The nodes that have not run since the last sweep that moved.
    pub awaited: BTreeSet<usize>,
    objective: Option<f64>,
    /// For the sweeps in the window: a fingerprint of the messages, and whether the objective rose.
    history: Vec<(f64, bool)>,
}

impl Frame {
    pub fn new(index: usize, awaited: BTreeSet<usize>) -> Self {
        Self { index, awaited, ..Self::default() }
    }

    /// Ends a sweep, and gives the status if the loop is over. `objective` comes with its scale.
    pub fn end_sweep(
        &mut self,
        until: Until,
        objective: Option<(f64, f64)>,
        nodes: BTreeSet<usize>,
        fingerprint: impl FnOnce() -> f64,
    ) -> Option<Status> {
        self.sweeps += 1;
        let rise = objective
            .map_or(0.0, |(value, scale)| self.objective.map_or(f64::MIN, |before| (value - before) / scale));
        self.objective = objective.map(|objective| objective.0);
        let settled = rise.abs() <= until.tolerance
            && self.largest.0 <= until.message_tolerance.unwrap_or(until.tolerance.sqrt());
        if settled && self.awaited.is_empty() {
            return Some(Status::Converged);
        }
        if !settled {
            self.awaited = nodes;
        }
        if self.sweeps + WINDOW > until.max_sweeps {
            self.history.push((fingerprint(), rise > until.tolerance.max(1e-12)));
        }
        (self.sweeps >= until.max_sweeps)
            .then(|| if self.oscillates() { Status::Oscillating } else { Status::SweepLimit })
    }

    /// The messages come back to where they were, or the objective keeps rising and falling.
    fn oscillates(&self) -> bool {
        let n = self.history.len();
        let moved = |lag: usize, span: usize| {
            (n - span..n).map(|at| (self.history[at].0 - self.history[at - lag].0).abs()).sum::<f64>()
        };
        let returns = |period: usize| {
            moved(period, 2 * period) < 0.25 * moved(1, 2 * period) && moved(1, 2 * period) > 1e-9
        };
        let turns = self.history.windows(2).filter(|pair| pair[1].1 && !pair[0].1).count();
        (2..=n / 3).any(returns) || turns >= 4
    }
}
