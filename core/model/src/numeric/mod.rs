//! Numerical tools that know nothing of the model.

pub mod blocks;
pub(crate) mod dense;
pub(crate) mod eigen;
pub mod ep;
pub mod false_discovery;
pub mod half_line;
pub(crate) mod lanes;
pub(crate) mod least_squares;
pub mod linear;
pub(crate) mod rows;
pub mod simd;
pub(crate) mod sparse;
pub(crate) mod tiles;
pub(crate) mod transpose;
pub(crate) mod variance_prior;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use simd::{add_scaled, dot, vectorised};

pub(crate) const LN_2PI: f64 = 1.837_877_066_409_345_5;

/// One of the independent random streams that a seed gives.
pub fn random_stream(seed: u64, stream: u64) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(stream);
    rng
}

/// 1 / (1 + e^-x).
pub fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

pub fn logit(p: f64) -> f64 {
    (p / (1.0 - p)).ln()
}

/// Turns log weights into shares that add up to 1, and gives the log of their sum.
#[inline(always)]
pub(crate) fn normalise_logs(logs: &mut [f64]) -> f64 {
    let most = logs.iter().copied().fold(f64::MIN, f64::max);
    logs.iter_mut().for_each(|log| *log = simd::exp(*log - most));
    let sum: f64 = logs.iter().sum();
    logs.iter_mut().for_each(|share| *share /= sum);
    most + simd::ln(sum)
}

/// It is its own inverse.
fn ordered(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

/// These integers are in the order of `total_cmp`, and quicker to compare.
pub(crate) fn sort_key(value: f64) -> i64 {
    ordered(value.to_bits() as i64)
}

/// The middle value, or `None` if there are none.
pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let value = |key: i64| f64::from_bits(ordered(key) as u64);
    let mut keys: Vec<i64> = values.into_iter().map(sort_key).collect();
    let n = keys.len();
    (n > 0).then(|| {
        let (below, &mut upper, _) = keys.select_nth_unstable(n / 2);
        let lower = below.iter().copied().max().filter(|_| n.is_multiple_of(2));
        lower.map_or(value(upper), |lower| 0.5 * (value(upper) + value(lower)))
    })
}

/// ψ(x) for x > 0, by recurrence up to the asymptotic series.
pub(crate) fn digamma(mut x: f64) -> f64 {
    let mut shift = 0.0;
    while x < 12.0 {
        shift -= 1.0 / x;
        x += 1.0;
    }
    let r = 1.0 / (x * x);
    let series = r * (1.0 / 12.0 - r * (1.0 / 120.0 - r * (1.0 / 252.0 - r * (1.0 / 240.0 - r / 132.0))));
    shift + x.ln() - 0.5 / x - series
}

/// The fewest items worth handing to another thread, when each takes about `operations` of arithmetic.
pub(crate) fn batch(operations: usize) -> usize {
    (50_000 / operations.max(1)).max(1)
}

/// A long vector takes as long to clear as to fill, so the threads share that too.
pub(crate) fn zeros(length: usize) -> Vec<f64> {
    (0..length).into_par_iter().with_min_len(1 << 17).map(|_| 0.0).collect()
}

/// Rows in one piece of parallel work. It is fixed, so that sums do not depend on the threads.
pub(crate) const BLOCK: usize = 64;

/// Makes a matrix a block of rows at a time, on all threads. `fill` takes the first row's number.
pub(crate) fn by_blocks(
    (rows, columns): (usize, usize),
    fill: impl Fn(usize, &mut [f64]) + Sync,
) -> ndarray::Array2<f64> {
    let mut values = zeros(rows * columns);
    let blocks = values.par_chunks_mut(BLOCK * columns.max(1)).enumerate();
    blocks.for_each(|(block, values)| fill(block * BLOCK, values));
    ndarray::Array2::from_shape_vec((rows, columns), values).expect("it has a value for each cell")
}

/// Cuts a slice at the given offsets, the first of which is 0.
pub(crate) fn split_at_offsets<'a, T>(mut values: &'a mut [T], offsets: &[usize]) -> Vec<&'a mut [T]> {
    let cut =
        |pair: &[usize]| values.split_off_mut(..pair[1] - pair[0]).expect("offsets lie inside the slice");
    offsets.windows(2).map(cut).collect()
}

/// The leading right singular vector of some rows, with mean square 1, by power iteration.
pub(crate) fn leading_profile(rows: &[Vec<f64>], length: usize, iterations: usize) -> Vec<f64> {
    vectorised(
        #[inline(always)]
        || {
            let sizes = rows.iter().map(|row| (dot(row, row), row));
            let mut profile = sizes
                .max_by(|(a, _), (b, _)| a.total_cmp(b))
                .map_or(vec![0.0; length], |(_, row)| row.clone());
            for iteration in 0..=iterations {
                if iteration > 0 {
                    let before = std::mem::replace(&mut profile, vec![0.0; length]);
                    for row in rows {
                        add_scaled(&mut profile, dot(row, &before), row);
                    }
                }
                let size = (dot(&profile, &profile) / length as f64).sqrt();
                profile.iter_mut().for_each(|value| *value = if size > 0.0 { *value / size } else { 0.0 });
            }
            profile
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digamma_matches_its_closed_forms() {
        let euler = 0.577_215_664_901_532_9;
        assert!((digamma(1.0) + euler).abs() < 1e-13);
        assert!((digamma(0.5) + euler + 2.0 * 2f64.ln()).abs() < 1e-13);
    }
}
