//! A TF's scores where its targets lag behind it: the groups r of equation 28 of docs/model.md.

use super::scorer::{Part, Scorer};
use crate::standard::kinetics::Lags;
use crate::standard::kinetics::course::Lagged;

impl Scorer<'_> {
    /// The scores of a TF's fastest targets, of its slowest, and of those between. The groups have evenly spaced centres in
    /// ln half-life. A target is shared between the two about it, so that no score jumps when a half-life changes a little.
    pub fn by_lag(&self, tf: usize, lags: &Lags, count: usize) -> Vec<Lagged> {
        let mixture =
            |parts: &[Part]| lags.mixture(parts.iter().map(|&part| (part.gene, self.information(part))));
        let targets = self.targets(tf);
        let [mean, sd] = lags.moments(&mixture(&targets));
        let last = (count - 1) as f64;
        let mut groups = vec![Vec::new(); count];
        for target in targets {
            // The outer centres are one standard deviation from the mean.
            let z = (lags.log_half_life(target.gene) - mean) / sd.max(f64::EPSILON.sqrt());
            let place = (0.5 * (1.0 + z) * last).clamp(0.0, last);
            for (centre, group) in groups.iter_mut().enumerate() {
                let share = 1.0 - (place - centre as f64).abs();
                group.extend((share > f64::EPSILON.sqrt()).then_some(Part { share, ..target }));
            }
        }
        groups.retain(|parts| !parts.is_empty());
        groups
            .iter()
            .map(|parts| Lagged { score: self.score(tf, parts), lag: lags.lag(&mixture(parts)) })
            .collect()
    }
}
