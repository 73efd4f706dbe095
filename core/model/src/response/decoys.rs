//! The null distribution of the statistic, from regulons of random genes.

use rand::Rng;
use rayon::prelude::*;

use super::Whitened;
use crate::numeric::random_stream;
use crate::numeric::simd::{add_scaled, dot, vectorised};
use crate::row;

/// The null narrows as regulons grow, and has all but stopped by this size. Larger ones share it.
const LARGEST: usize = 64;
/// Beyond this share of the decoys they are too few to count, and an exponential tail is fitted to them.
const TAIL: f64 = 0.02;

/// The decoys' statistics in rising order, for each size from 1. A size that no TF has is left empty.
pub(super) struct Decoys(Vec<Vec<f64>>);

impl Decoys {
    /// Each decoy grows by one gene at a time, and so serves for every size.
    pub fn draw(pool: &Whitened, sizes: &[usize], count: usize, seed: u64) -> Self {
        let mut wanted = [false; LARGEST];
        sizes.iter().chain(&[LARGEST]).for_each(|&size| wanted[place(size)] = true);
        let grow = |decoy: usize| {
            let mut rng = random_stream(seed, decoy as u64);
            let mut sum = vec![0.0; pool.centre.len()];
            let mut movement = 0.0;
            let mut statistics = [0.0; LARGEST];
            vectorised(
                #[inline(always)]
                || {
                    for (place, statistic) in statistics.iter_mut().enumerate() {
                        let gene = rng.random_range(0..pool.scales.len());
                        add_scaled(&mut sum, pool.scales[gene], row(pool.genes.view(), gene));
                        add_scaled(&mut sum, -1.0, &pool.centre);
                        movement += pool.scales[gene].powi(2) * pool.squares[gene];
                        *statistic = (dot(&sum, &sum) + movement) / (place + 1) as f64;
                    }
                },
            );
            statistics
        };
        let by_decoy: Vec<[f64; LARGEST]> = (0..count).into_par_iter().with_min_len(32).map(grow).collect();
        let sorted = |place: usize| {
            let mut own = Vec::from_iter(by_decoy.iter().filter(|_| wanted[place]).map(|decoy| decoy[place]));
            own.sort_unstable_by(f64::total_cmp);
            own
        };
        Self((0..LARGEST).into_par_iter().map(sorted).collect())
    }

    /// ln P(a decoy of this size reaches the statistic).
    pub fn log_p(&self, size: usize, statistic: f64) -> f64 {
        let decoys = &self.0[place(size)];
        let share = |reaching: usize| ((reaching + 1) as f64 / (decoys.len() + 1) as f64).ln();
        let tail = Tail::of(decoys);
        // A small regulon's statistic is nearly bounded, so its own tail would make a small excess look impossible.
        let scale = tail.scale.max(Tail::of(&self.0[LARGEST - 1]).scale);
        if statistic > tail.start && scale > 0.0 {
            share(tail.count) - (statistic - tail.start) / scale
        } else {
            share(decoys.len() - decoys.partition_point(|&decoy| decoy < statistic))
        }
    }
}

fn place(size: usize) -> usize {
    size.clamp(1, LARGEST) - 1
}

struct Tail {
    start: f64,
    count: usize,
    /// The mean excess over `start`.
    scale: f64,
}

impl Tail {
    fn of(sorted: &[f64]) -> Self {
        let count = (TAIL * sorted.len() as f64) as usize;
        let (body, tail) = sorted.split_at(sorted.len() - count);
        let start = body.last().copied().unwrap_or(0.0);
        let scale = tail.iter().map(|value| value - start).sum::<f64>() / count.max(1) as f64;
        Self { start, count, scale }
    }
}
