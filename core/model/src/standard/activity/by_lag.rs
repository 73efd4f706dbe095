//! A TF's scores where its targets lag behind it: the groups r of equation 28 of docs/model.md.

use super::Update;
use super::score::{Part, Scorer};
use crate::standard::kinetics::Lags;
use crate::standard::kinetics::course::Lagged;
use crate::standard::profiles::Profiles;

/// By edge. The `loadings` are on one profile for all of a TF's targets, so they understate the weight of a slow target,
/// whose own profile is shorter. The fitted weights would not, but each would feed on its own part in the score.
pub(super) fn unlagged(update: &Update, loadings: &[f64], profiles: &Profiles) -> Vec<f64> {
    if update.lags.is_none() {
        return loadings.to_vec();
    }
    let mut whitened = profiles.rows.clone();
    update.common.trends.whiten_rows(whitened.as_slice_mut().expect("arrays are row-major"));
    let squares = Vec::from_iter(whitened.rows().into_iter().map(|profile| profile.dot(&profile)));
    let of_edge = |(edge, &tf): (usize, &usize)| {
        let [usual, lagged] = [profiles.of_tfs[tf], profiles.of_edges[edge]].map(|place| squares[place]);
        loadings[edge] * if usual > 0.0 && lagged > 0.0 { (usual / lagged).sqrt() } else { 1.0 }
    };
    update.data.pattern.edge_tfs().iter().enumerate().map(of_edge).collect()
}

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
