//! The null distribution of the statistic, from regulons of random genes.

use ndarray::{ArcArray2, Array2};
use rand::Rng;
use rayon::prelude::*;

use super::Whitened;
use crate::numeric::random_stream;
use crate::numeric::simd::{dot, vectorised};
use crate::row;

/// The null narrows as regulons grow, and has all but stopped by this size. Larger ones share it.
const LARGEST: usize = 64;
/// Beyond this share of the decoys they are too few to count, and an exponential tail is fitted to them.
const TAIL: f64 = 0.02;

/// Decoys that are drawn from one random stream.
const STREAM: usize = 50;

/// Sizes by decoys: their statistics, in rising order for each size that a TF has. Sizes count from 1.
#[derive(Debug, Clone)]
pub struct Decoys(pub ArcArray2<f64>);

impl Decoys {
    /// Each decoy grows by one gene at a time, and so serves for every size.
    pub(super) fn draw(pool: &Whitened, sizes: &[usize], count: usize, seed: u64) -> Self {
        let of_stream = |stream: usize| {
            let mut rng = random_stream(seed, stream as u64);
            let mut sum = vec![0.0; pool.centre.len()];
            let mut decoys = vec![[0.0; LARGEST]; STREAM.min(count - stream * STREAM)];
            for statistics in &mut decoys {
                let genes: [u32; LARGEST] =
                    std::array::from_fn(|_| rng.random_range(0..pool.scales.len() as u32));
                vectorised(
                    #[inline(always)]
                    || grow(pool, &genes, &mut sum, statistics),
                );
            }
            decoys
        };
        let by_decoy: Vec<_> = (0..count.div_ceil(STREAM)).into_par_iter().flat_map_iter(of_stream).collect();
        let mut by_size = Array2::from_shape_fn((LARGEST, count), |(place, decoy)| by_decoy[decoy][place]);
        let rows = by_size.as_slice_mut().expect("new arrays are contiguous").par_chunks_mut(count.max(1));
        let is_wanted = |own: usize| sizes.iter().chain(&[LARGEST]).any(|&size| place(size) == own);
        // No statistic is negative, so their bits are in their order, and quicker to compare.
        rows.enumerate()
            .filter(|(own, _)| is_wanted(*own))
            .for_each(|(_, row)| row.sort_unstable_by_key(|value| value.to_bits()));
        Self(by_size.into())
    }

    /// ln P(a decoy of this size reaches the statistic).
    pub(super) fn log_p(&self, size: usize, statistic: f64) -> f64 {
        let decoys = row(self.0.view(), place(size));
        let share = |reaching: usize| ((reaching + 1) as f64 / (decoys.len() + 1) as f64).ln();
        let tail = Tail::of(decoys);
        // A small regulon's statistic is nearly bounded, so its own tail would make a small excess look impossible.
        let scale = tail.scale.max(Tail::of(row(self.0.view(), LARGEST - 1)).scale);
        if statistic > tail.start && scale > 0.0 {
            share(tail.count) - (statistic - tail.start) / scale
        } else {
            share(decoys.len() - decoys.partition_point(|&decoy| decoy < statistic))
        }
    }
}

/// One decoy's statistic at each size.
#[inline(always)]
fn grow(pool: &Whitened, genes: &[u32], sum: &mut [f64], statistics: &mut [f64]) {
    sum.fill(0.0);
    let mut movement = 0.0;
    for (place, (statistic, &gene)) in statistics.iter_mut().zip(genes).enumerate() {
        let scale = pool.scales[gene as usize];
        for ((sum, value), centre) in
            sum.iter_mut().zip(row(pool.genes.view(), gene as usize)).zip(&pool.centre)
        {
            *sum += scale * value - centre;
        }
        movement += scale * scale * pool.squares[gene as usize];
        *statistic = (dot(sum, sum) + movement) / (place + 1) as f64;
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
