//! A *partial response*: a TF moves clearly in a series, but by too little to change its state.

use std::f64::consts::SQRT_2;

use crate::Design;
use crate::standard::constants::LEAST_PARTIAL;
use crate::summary::response::RESPONDS;

/// One TF, by point.
#[derive(Debug, Clone, Copy)]
pub struct Course<'a> {
    pub p_on: &'a [f64],
    pub activity: &'a [f64],
    pub activity_sd: &'a [f64],
}

impl Course<'_> {
    /// By point: the share of the way that the TF has come from its series' start to its mean activity in the other state.
    /// It is negative for a fall. It is 0 unless the TF keeps one state all through that series, and the move is clear.
    pub fn partial_responses(&self, design: &Design) -> Vec<f64> {
        let mut shares = vec![0.0; self.p_on.len()];
        for points in design.series() {
            let start = points.start;
            let is_on = self.p_on[start] > 0.5;
            let other = Vec::from_iter((0..shares.len()).filter(|&point| (self.p_on[point] > 0.5) != is_on));
            if other.is_empty() || other.iter().any(|point| points.contains(point)) {
                continue;
            }
            let way = if is_on { -1.0 } else { 1.0 };
            let moved = |point: usize| way * (self.activity[point] - self.activity[start]);
            let whole = other.iter().map(|&point| moved(point)).sum::<f64>() / other.len() as f64;
            // A move all the way, with no change of state, is what other TFs do to the targets.
            let is_partial = points.clone().all(|point| moved(point) < whole);
            for point in points.clone().skip(1).filter(|_| is_partial) {
                // A one-sided z test of a move beyond the least one, with Bonferroni's correction for the times.
                let z = (moved(point) - LEAST_PARTIAL * whole)
                    / self.activity_sd[point].hypot(self.activity_sd[start]);
                let p_value = 0.5 * libm::erfc(z / SQRT_2) * (points.len() - 1) as f64;
                if p_value < RESPONDS {
                    shares[point] = way * moved(point) / whole;
                }
            }
        }
        shares
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(weaker: [f64; 3], sd: f64, stronger: [f64; 3]) -> Vec<f64> {
        let design = Design::timed(&[0, 0, 0, 1, 1, 1], &[0.0, 1.0, 2.0, 0.0, 1.0, 2.0]).unwrap();
        let activity = &[weaker, stronger].concat();
        let p_on = &Vec::from_iter(activity.iter().map(|level| level.round()));
        Course { p_on, activity, activity_sd: &[sd; 6] }.partial_responses(&design)
    }

    #[test]
    fn a_move_counts_beyond_the_critical_value_and_towards_a_state_that_is_seen() {
        // The normal's 97.5% point is 1.96, for two later times.
        let critical = LEAST_PARTIAL + 1.96 * SQRT_2 * 0.05;
        let [less, more] = [critical - 0.002, critical + 0.002];
        assert_eq!(found([0.0, less, more], 0.05, [0.0, 0.4, 1.0]), [0.0, 0.0, more, 0.0, 0.0, 0.0]);
        assert_eq!(found([1.0, 0.75, 1.25], 0.01, [1.0, 0.0, 0.0]), [0.0, -0.25, 0.0, 0.0, 0.0, 0.0]);
        assert_eq!(found([0.0, -0.4, -0.4], 0.01, [0.0, 1.0, 1.0]), [0.0; 6]);
        assert_eq!(found([0.0, 0.4, 0.4], 0.01, [0.0; 3]), [0.0; 6]);
    }
}
