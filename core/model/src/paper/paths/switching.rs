//! A prior on paths that knows nothing of the inputs.
//!
//! W would not do for judging a move: it has been fitted to the present path, and favours it.

use crate::Design;

/// Each TF has its own two chances of switching, under Jeffreys' prior, and they are integrated out.
#[derive(Debug, Clone)]
pub struct Switching<'a> {
    design: &'a Design,
    /// Chains are off at the first time of a series.
    pinned: bool,
    /// ln Γ(n + ½) and ln Γ(n + 1).
    log_gammas: Vec<[f64; 2]>,
}

impl<'a> Switching<'a> {
    pub fn new(design: &'a Design, pinned: bool) -> Self {
        let log_gammas = (0..=design.point_count())
            .map(|n| [0.5, 1.0].map(|start| libm::lgamma(n as f64 + start)))
            .collect();
        Self { design, pinned: pinned && !design.independent, log_gammas }
    }

    pub fn is_pinned(&self) -> bool {
        self.pinned
    }

    /// Switches a path off wherever it must be.
    pub fn pin(&self, path: &mut [f64]) {
        for (state, _) in
            path.iter_mut().zip(&self.design.gaps).filter(|(_, gap)| self.pinned && gap.is_none())
        {
            *state = 0.0;
        }
    }

    /// The steps 00, 01, 10 and 11. Independent samples all count as steps from off.
    fn counts(&self, path: &[f64]) -> [usize; 4] {
        let mut counts = [0; 4];
        for (point, &state) in path.iter().enumerate() {
            if self.design.gaps[point].is_some() {
                counts[2 * usize::from(path[point - 1] > 0.5) + usize::from(state > 0.5)] += 1;
            } else if self.design.independent {
                counts[usize::from(state > 0.5)] += 1;
            }
        }
        counts
    }

    /// Up to a constant.
    pub fn log_prior(&self, path: &[f64]) -> f64 {
        let log_beta =
            |a: usize, b: usize| self.log_gammas[a][0] + self.log_gammas[b][0] - self.log_gammas[a + b][1];
        let [n00, n01, n10, n11] = self.counts(path);
        log_beta(n00, n01) + log_beta(n10, n11)
    }

    /// The path that maximises Σ field · z, less a cost for each switch that follows from how often `like` switches.
    pub fn likeliest(&self, field: &[f64], like: &[f64]) -> Vec<f64> {
        let [n00, n01, n10, n11] = self.counts(like);
        let cost = ((n00 + n11 + 1) as f64 / (n01 + n10 + 1) as f64).ln().max(0.0);
        // Viterbi's recursion, on how much better the best path that ends on is than the best that ends off.
        let mut leads = Vec::with_capacity(field.len());
        let mut lead = 0.0f64;
        for (field, gap) in field.iter().zip(&self.design.gaps) {
            lead = match gap {
                Some(_) => field + lead.clamp(-cost, cost),
                None if self.pinned => f64::MIN,
                None => *field,
            };
            leads.push(lead);
        }
        let mut threshold = 0.0;
        for (lead, gap) in leads.iter_mut().zip(&self.design.gaps).rev() {
            *lead = f64::from(*lead > threshold);
            threshold = gap.map_or(0.0, |_| cost * (1.0 - 2.0 * *lead));
        }
        leads
    }
}
