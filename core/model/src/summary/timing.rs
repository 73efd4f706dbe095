//! When did a TF switch, and which of two was first? The answers are read from draws of its path in continuous time.

use std::ops::Range;

use ndarray::Array2;
use rayon::prelude::*;

use crate::Design;
use crate::numeric::simd::{add_scaled, vectorised};
use crate::numeric::{by_blocks, sort_key};
use crate::standard::path::Path;

/// A switch is reported if this share of the draws have it.
const LIKELY: f64 = 0.9;

/// By point: the probability of being on, from paths as series by draws. Half a draw counts for each state, since a few
/// hundred draws cannot show that one is certain.
pub fn p_on(paths: &[Vec<Path>], design: &Design) -> Vec<f64> {
    let mut p_on = Vec::new();
    for (draws, points) in paths.iter().zip(design.series()) {
        let on = |moment: usize| draws.iter().filter(|path| path.is_on(moment as f64)).count() as f64;
        p_on.extend((0..points.len()).map(|moment| (on(moment) + 0.5) / (draws.len() as f64 + 1.0)));
    }
    p_on
}

/// A switch that most draws have.
#[derive(Debug, Clone, PartialEq)]
pub struct Switch {
    /// From off to on.
    pub rises: bool,
    /// The share of the draws that have it.
    pub probability: f64,
    /// Its moment in each of those, in order.
    pub moments: Vec<f64>,
}

impl Switch {
    /// A quantile of its time, where the samples are at these times.
    pub fn time(&self, quantile: f64, times: &[f64]) -> f64 {
        let moment =
            self.moments[((quantile * self.moments.len() as f64) as usize).min(self.moments.len() - 1)];
        let gap = (moment as usize).min(times.len() - 2);
        times[gap] + (moment - gap as f64) * (times[gap + 1] - times[gap])
    }
}

/// For each two of these switches of different TFs in one series: the probability that the row's came after the column's,
/// if both came. The fit takes the paths of two TFs to be independent, so every pair of draws counts.
pub fn p_later(switches: &[&Switch]) -> Array2<f64> {
    let count = switches.len();
    let numbered = switches.iter().enumerate();
    let mut draws = Vec::from_iter(
        numbered.flat_map(|(at, switch)| switch.moments.iter().map(move |&moment| (sort_key(moment), at))),
    );
    draws.par_sort_unstable();
    // One pass through time serves several rows. Each draw of theirs adds the number of each switch's draws so far.
    let of_rows = |first: usize, rows: &mut [f64]| {
        let mut so_far = vec![0.0; count];
        let in_block = first..first + rows.len() / count;
        for together in draws.chunk_by(|(a, _), (b, _)| *a == *b) {
            for &(_, at) in together.iter().filter(|(_, switch)| in_block.contains(switch)) {
                vectorised(
                    #[inline(always)]
                    || add_scaled(&mut rows[(at - first) * count..][..count], 1.0, &so_far),
                );
            }
            together.iter().for_each(|&(_, at)| so_far[at] += 1.0);
        }
        for (row, later) in rows.chunks_mut(count).zip(&switches[first..]) {
            let pairs = switches.iter().map(|earlier| (earlier.moments.len() * later.moments.len()) as f64);
            row.iter_mut().zip(pairs).for_each(|(sum, pairs)| *sum /= pairs);
        }
    };
    by_blocks((count, count), of_rows)
}

/// The switches of one TF in one series of so many gaps, in order.
///
/// A typical draw proposes them. Each stands for the moments that are nearer to it than to another in its direction. The
/// least likely is dropped, and its moments go to its neighbours, until all are likely.
pub fn switches(draws: &[Path], gaps: usize) -> Vec<Switch> {
    let Some(typical) = typical(draws, gaps as f64) else { return Vec::new() };
    let mut found = Vec::new();
    for rises in [true, false] {
        let places = (0..typical.switches.len()).filter(|&at| typical.rises(at) == rises);
        let mut centres = Vec::from_iter(places.map(|at| typical.switches[at]));
        let mut kept = matched(draws, rises, &centres, 0..centres.len());
        let weakest = |kept: &[Switch]| {
            (0..kept.len()).min_by(|&a, &b| kept[a].probability.total_cmp(&kept[b].probability))
        };
        while let Some(at) = weakest(&kept).filter(|&at| kept[at].probability < LIKELY) {
            centres.remove(at);
            kept.remove(at);
            let neighbours = at.saturating_sub(1)..kept.len().min(at + 1);
            kept.splice(neighbours.clone(), matched(draws, rises, &centres, neighbours));
        }
        found.extend(kept);
    }
    found.iter_mut().for_each(|switch| switch.moments.sort_unstable_by_key(|&moment| sort_key(moment)));
    let median = |switch: &Switch| switch.moments[switch.moments.len() / 2];
    found.sort_by(|a, b| median(a).total_cmp(&median(b)));
    found
}

/// Of some draws with the median number of switches, the one nearest to the others.
fn typical(draws: &[Path], end: f64) -> Option<&Path> {
    let mut counts = Vec::from_iter(draws.iter().map(|path| path.switches.len()));
    counts.sort_unstable();
    let median = *counts.get(counts.len() / 2)?;
    let some = draws.len().isqrt();
    let distance =
        |path: &Path| draws.iter().step_by(some).map(|other| path.distance(other, end)).sum::<f64>();
    let candidates = Vec::from_iter(draws.iter().filter(|path| path.switches.len() == median));
    let candidates = candidates.iter().step_by(candidates.len().div_ceil(some));
    candidates
        .map(|path| (distance(path), *path))
        .min_by(|(a, _), (b, _)| a.total_cmp(b))
        .map(|(_, path)| path)
}

/// The switches that some of the centres stand for, with their moments in no order. A draw with several there gives the nearest.
fn matched(draws: &[Path], rises: bool, centres: &[f64], some: Range<usize>) -> Vec<Switch> {
    let start = |at: usize| match at {
        0 => f64::MIN,
        _ => centres.get(at).map_or(f64::MAX, |centre| 0.5 * (centres[at - 1] + centre)),
    };
    let ends = Vec::from_iter(some.clone().map(|at| start(at + 1)));
    let mut moments = Vec::from_iter(some.clone().map(|_| Vec::with_capacity(draws.len())));
    for path in draws {
        let first = path.switches.partition_point(|&moment| moment < start(some.start));
        let mut next = first + usize::from(path.rises(first) != rises);
        for ((moments, centre), end) in moments.iter_mut().zip(&centres[some.clone()]).zip(&ends) {
            let mut nearest = f64::INFINITY;
            while let Some(&moment) = path.switches.get(next).filter(|&moment| moment < end) {
                nearest = if (moment - centre).abs() < (nearest - centre).abs() { moment } else { nearest };
                next += 2;
            }
            moments.extend(nearest.is_finite().then_some(nearest));
        }
    }
    let switch =
        |moments: Vec<f64>| Switch { rises, probability: moments.len() as f64 / draws.len() as f64, moments };
    moments.into_iter().map(switch).collect()
}
