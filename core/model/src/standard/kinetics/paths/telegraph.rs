//! The prior of one series' path: a telegraph process, whose rates are constant within each gap.

use std::ops::Range;

use ndarray::ArrayView2;

use crate::standard::path::Path;

/// The rate of leaving one state in one gap.
#[derive(Clone, Copy)]
struct Rate {
    value: f64,
    log: f64,
    /// Its integral up to the gap.
    before: f64,
}

pub(super) struct Telegraph {
    pub points: Range<usize>,
    /// ln p of starting off and on.
    pub first: [f64; 2],
    /// By gap and state.
    rates: Vec<[Rate; 2]>,
}

impl Telegraph {
    /// The rate in a gap is the chain's chance of a switch there. The exact rate would be far higher in a long gap, but
    /// the chain was fitted to the samples alone, and has no evidence for switches that come and go between them.
    pub fn new(points: Range<usize>, log_p: ArrayView2<f64>) -> Self {
        let mut integrals = [0.0; 2];
        let of_gap = |point: usize| {
            [0, 1].map(|state| {
                let value = log_p[[1 + state, point]].exp().max(f64::EPSILON);
                let before = integrals[state];
                integrals[state] += value;
                Rate { value, log: value.ln(), before }
            })
        };
        let rates = (points.start + 1..points.end).map(of_gap).collect();
        Self { first: [0, 1].map(|step| log_p[[step, points.start]]), rates, points }
    }

    pub fn gaps(&self) -> usize {
        self.rates.len()
    }

    /// The derivative of ln density by the moment of a switch in this gap.
    #[inline(always)]
    pub fn log_slope(&self, gap: usize, rises: bool) -> f64 {
        self.rates[gap][usize::from(rises)].value - self.rates[gap][usize::from(!rises)].value
    }

    /// ln of a path's density, given its first state.
    #[inline(always)]
    pub fn log_density(&self, path: &Path) -> f64 {
        let mut state = usize::from(path.starts_on);
        let mut log = 0.0;
        for &moment in &path.switches {
            let gap = moment as usize;
            let rates = &self.rates[gap];
            let [left, entered] =
                [state, 1 - state].map(|from| rates[from].before + (moment - gap as f64) * rates[from].value);
            log += rates[state].log - left + entered;
            state = 1 - state;
        }
        self.rates.last().map_or(log, |last| log - last[state].before - last[state].value)
    }
}
