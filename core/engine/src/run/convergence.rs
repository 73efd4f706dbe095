//! Decides when a loop has settled, and whether one that has not is oscillating.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::Status;
use crate::pipeline::Until;

/// The last sweeps before the limit, in which oscillation is looked for.
pub(super) const WINDOW: usize = 24;

/// A loop that ends this far above its lowest objective, for each unit of its scale, has gone astray. For a free energy
/// it is the cost of a tenth more variance in every cell.
const FAR_ABOVE: f64 = 0.05;

/// The objective at the end of a sweep.
#[derive(Debug, Clone, Copy)]
pub(super) struct Objective {
    pub value: f64,
    /// What tolerances multiply.
    pub scale: f64,
    /// The model is still being warmed up, so this value compares with no later one.
    pub provisional: bool,
}

impl Until {
    /// The most that a message may still move in a sweep that has settled.
    pub(super) fn largest_change(&self) -> f64 {
        self.message_tolerance.unwrap_or(self.tolerance.sqrt())
    }
}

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
    #[serde(default)]
    pub lowest: Option<f64>,
    /// For the sweeps in the window: a fingerprint of the messages, and whether the objective rose.
    history: Vec<(f64, bool)>,
}

impl Frame {
    pub fn new(index: usize, awaited: BTreeSet<usize>) -> Self {
        Self { index, awaited, ..Self::default() }
    }

    /// Ends a sweep, and gives the status if the loop is over.
    pub fn end_sweep(
        &mut self,
        until: Until,
        objective: Option<Objective>,
        nodes: BTreeSet<usize>,
        fingerprint: impl FnOnce() -> f64,
    ) -> Option<Status> {
        self.sweeps += 1;
        let rise = objective
            .map_or(0.0, |now| self.objective.map_or(f64::MIN, |before| (now.value - before) / now.scale));
        self.objective = objective.filter(|now| !now.provisional).map(|now| now.value);
        self.lowest = self.objective.map(|now| self.lowest.map_or(now, |lowest| lowest.min(now)));
        let settled = rise.abs() <= until.tolerance && self.largest.0 <= until.largest_change();
        if let Some(exactly) = until.sweeps {
            return (self.sweeps >= exactly).then_some(if settled {
                Status::Converged
            } else {
                Status::SweepLimit
            });
        }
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

    /// How far the last objective lies above the lowest, if that is far.
    pub fn far_above_lowest(&self, last: Objective) -> Option<f64> {
        self.lowest.map(|lowest| last.value - lowest).filter(|excess| *excess > FAR_ABOVE * last.scale)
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

#[cfg(test)]
mod tests {
    use super::*;

    /// How far a loop with these objectives, of which the first is provisional, ends above its best.
    fn excess(values: &[f64]) -> Option<f64> {
        let mut frame = Frame::default();
        let objective =
            |sweep: usize| Objective { value: values[sweep], scale: 100.0, provisional: sweep == 0 };
        for sweep in 0..values.len() {
            frame.end_sweep(Until::default(), Some(objective(sweep)), BTreeSet::new(), || 0.0);
        }
        frame.far_above_lowest(objective(values.len() - 1))
    }

    #[test]
    fn only_a_large_rise_after_the_warm_up_is_far() {
        assert_eq!(excess(&[50.0, 30.0, 10.0, 40.0]), Some(30.0));
        assert_eq!(excess(&[50.0, 30.0, 10.0, 11.0]), None);
        assert_eq!(excess(&[0.0, 30.0, 20.0]), None);
    }
}
