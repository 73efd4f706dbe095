//! Dense products and decompositions that are large enough for a tuned library.

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Accum, MatMut, MatRef, Par, Side};
use rayon::prelude::*;

use super::linear;
use super::simd::{dot, vectorised};

/// Below this size the plain routines are faster.
const SMALLEST_BLOCKED: usize = 24;

/// A row-major matrix with rows of this length.
pub(crate) fn rows_of(values: &[f64], length: usize) -> MatRef<'_, f64> {
    MatRef::from_row_major_slice(values, values.len() / length.max(1), length)
}

/// out += scale · a b, where `out` is row-major.
pub(crate) fn add_product(out: &mut [f64], scale: f64, a: MatRef<f64>, b: MatRef<f64>) {
    matmul(MatMut::from_row_major_slice_mut(out, a.nrows(), b.ncols()), Accum::Add, a, b, scale, Par::Seq);
}

/// a b, row-major.
pub(crate) fn product(a: MatRef<f64>, b: MatRef<f64>) -> Vec<f64> {
    let mut out = vec![0.0; a.nrows() * b.ncols()];
    add_product(&mut out, 1.0, a, b);
    out
}

/// The sum of the squares in a aᵀ, which is also that in aᵀ a. Each band of rows is multiplied by itself and those before it.
pub(crate) fn squared_gram(a: MatRef<f64>) -> f64 {
    const BAND: usize = 48;
    let a = if a.nrows() < a.ncols() { a } else { a.transpose() };
    let of_band = |first: usize| {
        let end = a.nrows().min(first + BAND);
        let products = product(a.subrows(0, end), a.subrows(first, end - first).transpose());
        let (across, within) = products.split_at(first * (end - first));
        2.0 * dot(across, across) + dot(within, within)
    };
    let bands = (0..a.nrows()).into_par_iter().step_by(BAND).with_max_len(1);
    bands.map(of_band).collect::<Vec<f64>>().iter().sum()
}

/// [`linear::to_moments`], by blocks where that is faster.
pub(crate) fn to_moments(precision: &mut [f64], linear: &mut [f64]) -> Option<f64> {
    let n = linear.len();
    if n < SMALLEST_BLOCKED {
        return vectorised(
            #[inline(always)]
            || linear::to_moments(precision, linear),
        );
    }
    // The matrix is symmetric, so it can be read in the library's own order.
    let factor = MatRef::from_column_major_slice(precision, n, n).llt(Side::Lower).ok()?;
    let log_det = (0..n).map(|i| 2.0 * factor.L()[(i, i)].ln()).sum::<f64>();
    MatMut::from_column_major_slice_mut(precision, n, n).copy_from(factor.inverse());
    let given = linear.to_vec();
    linear.iter_mut().zip(precision.chunks(n)).for_each(|(mean, row)| *mean = dot(row, &given));
    log_det.is_finite().then_some(log_det)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_squared_gram_matches_the_whole_product() {
        let values = Vec::from_iter((0..110 * 130).map(|cell| ((cell * cell) as f64).sin()));
        for a in [rows_of(&values, 110), rows_of(&values, 130)] {
            let gram = product(a, a.transpose());
            assert!((squared_gram(a) / dot(&gram, &gram) - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn blocked_and_plain_moments_agree() {
        let n = 70;
        let root = Vec::from_iter((0..n * n).map(|cell| ((cell * cell) as f64).sin()));
        let mut matrix = product(rows_of(&root, n), rows_of(&root, n).transpose());
        matrix.iter_mut().step_by(n + 1).for_each(|diagonal| *diagonal += 1.0);
        let [mut blocked, mut plain] = [(); 2].map(|()| (matrix.clone(), root[..n].to_vec()));
        let log_dets =
            [to_moments(&mut blocked.0, &mut blocked.1), linear::to_moments(&mut plain.0, &mut plain.1)];
        assert!((log_dets[0].unwrap() - log_dets[1].unwrap()).abs() < 1e-9);
        assert!(
            blocked
                .0
                .iter()
                .chain(&blocked.1)
                .zip(plain.0.iter().chain(&plain.1))
                .all(|(a, b)| (a - b).abs() < 1e-10)
        );
    }
}
