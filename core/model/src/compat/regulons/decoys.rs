//! The null distribution of the statistic, from regulons of random genes.

use ndarray::{ArcArray2, Array2};
use rand::Rng;
use rayon::prelude::*;

use super::Whitened;
use crate::numeric::simd::{LANES, vectorised};
use crate::numeric::{batch, random_stream};
use crate::row;

/// The null narrows as regulons grow, and has all but stopped by this size. Larger ones share it.
const LARGEST: usize = 64;
/// Beyond this share of the decoys they are too few to count, and an exponential tail is fitted to them.
const TAIL: f64 = 0.02;

/// Decoys that are drawn from one random stream.
const STREAM: usize = 50;
/// Points that are summed together, so that all genes' values at them stay in cache. Single precision halves their size, and
/// its rounding is far below the error of sampling.
const TILE: usize = 64;

/// Sizes by decoys: their statistics, in rising order for each size that a TF has. Sizes count from 1.
#[derive(Debug, Clone)]
pub struct Decoys(pub ArcArray2<f64>);

impl Decoys {
    /// Each decoy grows by one gene at a time, and so serves for every size.
    pub(super) fn draw(pool: &Whitened, sizes: &[usize], count: usize, seed: u64) -> Self {
        let of_stream = |stream: usize| {
            let mut rng = random_stream(seed, stream as u64);
            let members = move |_| std::array::from_fn(|_| rng.random_range(0..pool.scales.len() as u32));
            (0..STREAM.min(count - stream * STREAM)).map(members)
        };
        let members = (0..count.div_ceil(STREAM)).into_par_iter().flat_map_iter(of_stream);
        let by_decoy = statistics(pool, &members.collect::<Vec<_>>());
        let mut by_size = Array2::from_shape_fn((LARGEST, count), |(place, decoy)| by_decoy[decoy][place]);
        let rows = by_size.as_slice_mut().expect("new arrays are contiguous").par_chunks_mut(count.max(1));
        let is_wanted =
            |wanted_place: usize| sizes.iter().chain(&[LARGEST]).any(|&size| place(size) == wanted_place);
        // No statistic is negative, so their bits are in their order, and quicker to compare.
        rows.enumerate()
            .filter(|(wanted_place, _)| is_wanted(*wanted_place))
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

/// Each decoy's statistic at each size k: (|Σ x|² + Σ |x|²) / k over its first k genes.
fn statistics(pool: &Whitened, members: &[[u32; LARGEST]]) -> Vec<[f64; LARGEST]> {
    let mut statistics = vec![[0.0; LARGEST]; members.len()];
    for first in (0..pool.centre.len()).step_by(TILE) {
        let tile = tile(pool, first);
        statistics.par_iter_mut().zip(members).with_min_len(STREAM).for_each(|(squares, genes)| {
            vectorised(
                #[inline(always)]
                || add_squared_sums(&tile, genes, squares),
            )
        });
    }
    for (statistics, genes) in statistics.iter_mut().zip(members) {
        let mut movement = 0.0;
        for (place, (statistic, &gene)) in statistics.iter_mut().zip(genes).enumerate() {
            movement += pool.scales[gene as usize].powi(2) * pool.squares[gene as usize];
            *statistic = (*statistic + movement) / (place + 1) as f64;
        }
    }
    statistics
}

/// Each gene's scaled and centred values at the points from `first` on, padded with zeros.
fn tile(pool: &Whitened, first: usize) -> Vec<[f32; TILE]> {
    let of_gene = |(gene, scale): (usize, &f64)| {
        let mut values = [0.0; TILE];
        let given = row(pool.genes.view(), gene)[first..].iter().zip(&pool.centre[first..]);
        for (slot, (value, centre)) in values.iter_mut().zip(given) {
            *slot = (scale * value - centre) as f32;
        }
        values
    };
    pool.scales.par_iter().enumerate().with_min_len(batch(TILE)).map(of_gene).collect()
}

/// Adds one tile's part of |Σ x|², at each size.
#[inline(always)]
fn add_squared_sums(tile: &[[f32; TILE]], genes: &[u32; LARGEST], squares: &mut [f64; LARGEST]) {
    let mut sum = [0.0; TILE];
    let mut by_lane = [[0.0f32; LANES]; LARGEST];
    for (lanes, &gene) in by_lane.iter_mut().zip(genes) {
        let values = &tile[gene as usize];
        for point in 0..TILE {
            sum[point] += values[point];
        }
        for part in sum.as_chunks::<LANES>().0 {
            for lane in 0..LANES {
                lanes[lane] += part[lane] * part[lane];
            }
        }
    }
    for (square, lanes) in squares.iter_mut().zip(std::hint::black_box(&by_lane)) {
        *square += f64::from(lanes.iter().sum::<f32>());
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiled_statistics_match_their_definition() {
        let points = 2 * TILE + 5;
        let genes = Array2::from_shape_fn((9, points), |(gene, point)| ((gene * point + gene) as f64).sin());
        let pool = Whitened::of(genes, Array2::zeros((0, points)), 0.05, 1.0);
        let members = std::array::from_fn(|place| (place * place % 9) as u32);
        let mut sum = ndarray::Array1::<f64>::zeros(points);
        let mut movement = 0.0;
        for (size, (found, gene)) in (1..).zip(statistics(&pool, &[members])[0].iter().zip(members)) {
            let scaled = pool.scales[gene as usize] * &pool.genes.row(gene as usize);
            movement += scaled.dot(&scaled);
            sum = sum + scaled - ndarray::aview1(&pool.centre);
            let expected = (sum.dot(&sum) + movement) / f64::from(size);
            assert!((found / expected - 1.0).abs() < 1e-5);
        }
    }
}
