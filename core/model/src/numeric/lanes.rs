//! Many small problems of one shape, solved side by side with one in each lane of a vector.

use super::dense::to_moments;
use super::simd::{LANES, exp, ln, sum, vectorised};

pub(crate) type Lanes = [f64; LANES];

/// Larger matrices would not stay in cache together, and are inverted one at a time.
const LARGEST_TOGETHER: usize = 96;

/// The sum over the lanes.
#[inline(always)]
pub(crate) fn total(lanes: Lanes) -> f64 {
    // Seen through to this sum, the loop that filled the lanes is compiled to narrow vectors.
    sum(&std::hint::black_box(lanes))
}

/// a b, in each lane.
#[inline(always)]
pub(crate) fn product(mut a: Lanes, b: Lanes) -> Lanes {
    for lane in 0..LANES {
        a[lane] *= b[lane];
    }
    a
}

/// sum + a b, in each lane.
#[inline(always)]
pub(crate) fn add_product<const N: usize>(mut sum: [f64; N], a: [f64; N], b: [f64; N]) -> [f64; N] {
    for lane in 0..N {
        sum[lane] = a[lane].mul_add(b[lane], sum[lane]);
    }
    sum
}

/// In each lane, turns log weights into shares that add up to 1, and gives the log of their sum.
#[inline(always)]
pub(crate) fn normalise_lanes<const WAYS: usize>(logs: &mut [Lanes; WAYS]) -> Lanes {
    let mut most = logs[0];
    for log in &logs[1..] {
        for lane in 0..LANES {
            most[lane] = if log[lane] > most[lane] { log[lane] } else { most[lane] };
        }
    }
    let mut sum = [0.0; LANES];
    for log in logs.iter_mut() {
        for lane in 0..LANES {
            log[lane] = exp(log[lane] - most[lane]);
            sum[lane] += log[lane];
        }
    }
    for lane in 0..LANES {
        most[lane] += ln(sum[lane]);
        sum[lane] = 1.0 / sum[lane];
    }
    for log in logs.iter_mut() {
        for lane in 0..LANES {
            log[lane] *= sum[lane];
        }
    }
    most
}

/// A symmetric matrix in each lane.
#[derive(Debug, Clone)]
pub(crate) struct Symmetric {
    size: usize,
    /// The lower triangle, row by row.
    cells: Vec<Lanes>,
}

#[inline(always)]
fn cell(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}

impl std::ops::Index<[usize; 2]> for Symmetric {
    type Output = Lanes;

    #[inline(always)]
    fn index(&self, [i, j]: [usize; 2]) -> &Lanes {
        &self.cells[cell(i, j)]
    }
}

impl std::ops::IndexMut<[usize; 2]> for Symmetric {
    #[inline(always)]
    fn index_mut(&mut self, [i, j]: [usize; 2]) -> &mut Lanes {
        &mut self.cells[cell(i, j)]
    }
}

impl Symmetric {
    pub fn zeros(size: usize) -> Self {
        Self { size, cells: vec![[0.0; LANES]; cell(size, 0)] }
    }

    /// A row, as far as the diagonal.
    #[inline(always)]
    pub fn row_mut(&mut self, i: usize) -> &mut [Lanes] {
        &mut self.cells[cell(i, 0)..][..=i]
    }

    pub fn times(&self, x: &[Lanes]) -> Vec<Lanes> {
        let mut image = vec![[0.0; LANES]; self.size];
        vectorised(
            #[inline(always)]
            || {
                for i in 0..self.size {
                    let row = &self.cells[cell(i, 0)..][..=i];
                    let mut cell = product(row[i], x[i]);
                    for j in 0..i {
                        cell = add_product(cell, row[j], x[j]);
                        image[j] = add_product(image[j], row[j], x[i]);
                    }
                    image[i] = cell;
                }
            },
        );
        image
    }

    /// Inverts the first `used` lanes at least, and says whether they were positive definite.
    pub fn invert(&mut self, used: usize) -> bool {
        if self.size > LARGEST_TOGETHER {
            return (0..used).all(|lane| self.invert_one(lane));
        }
        let least_pivots = vectorised(
            #[inline(always)]
            || self.sweep(),
        );
        least_pivots[..used].iter().all(|&pivot| pivot > 0.0)
    }

    fn invert_one(&mut self, lane: usize) -> bool {
        let places = || ndarray::indices((self.size, self.size)).into_iter().map(|(i, j)| cell(i, j));
        let mut matrix = Vec::from_iter(places().map(|place| self.cells[place][lane]));
        let is_definite = to_moments(&mut matrix, &mut vec![0.0; self.size]).is_some();
        places().zip(matrix).for_each(|(place, value)| self.cells[place][lane] = value);
        is_definite
    }

    /// Gauss-Jordan elimination on each pivot in turn (Goodnight 1979). Gives the least pivot.
    #[inline(always)]
    fn sweep(&mut self) -> Lanes {
        let mut least = [f64::MAX; LANES];
        let mut column = vec![[0.0; LANES]; self.size];
        for pivot in 0..self.size {
            for i in 0..self.size {
                column[i] = self[[i, pivot]];
            }
            let mut per_pivot = [0.0; LANES];
            for lane in 0..LANES {
                let diagonal = column[pivot][lane];
                least[lane] = if diagonal >= least[lane] { least[lane] } else { diagonal };
                per_pivot[lane] = 1.0 / diagonal;
            }
            let negative = product(per_pivot, [-1.0; LANES]);
            for i in 0..self.size {
                let factor = product(column[i], negative);
                for (cell, &other) in self.row_mut(i).iter_mut().zip(&column) {
                    *cell = add_product(*cell, factor, other);
                }
            }
            for i in 0..self.size {
                self[[i, pivot]] = product(column[i], per_pivot);
            }
            self[[pivot, pivot]] = negative;
        }
        // The sweeps leave minus the inverse.
        self.cells.as_flattened_mut().iter_mut().for_each(|cell| *cell = -*cell);
        least
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_inverse_undoes_the_product_in_every_lane() {
        for size in [1, 2, 7, LARGEST_TOGETHER + 1] {
            let mut matrix = Symmetric::zeros(size);
            for (i, j) in ndarray::indices((size, size)) {
                // The covariance of an autoregression, with another coefficient in each lane.
                matrix[[i, j]] = std::array::from_fn(|lane| (0.1 * lane as f64).powi(i.abs_diff(j) as i32));
            }
            let x = Vec::from_iter((0..size).map(|i| std::array::from_fn(|lane| ((i + lane) as f64).sin())));
            let product = matrix.times(&x);
            assert!(matrix.invert(LANES));
            let found = matrix.times(&product);
            assert!(found.as_flattened().iter().zip(x.as_flattened()).all(|(a, b)| (a - b).abs() < 1e-10));
            matrix[[0, 0]][3] = -1.0;
            assert!(!matrix.invert(LANES));
        }
    }
}
