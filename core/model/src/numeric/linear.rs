//! Symmetric positive definite systems, in place on row-major slices.
//!
//! There are thousands of them in a sweep and most are 2 by 2, where a general
//! library would spend its time on allocation and dispatch.

use super::simd::{add_scaled, dot};

/// Overwrites the lower triangle of `a` with its Cholesky factor and gives ln det a,
/// or `None` if `a` is not positive definite.
#[inline(always)]
pub fn cholesky(a: &mut [f64], n: usize) -> Option<f64> {
    let mut log_det = 0.0;
    for i in 0..n {
        let (above, row) = a.split_at_mut(i * n);
        for j in 0..i {
            row[j] = (row[j] - dot(&row[..j], &above[j * n..])) / above[j * n + j];
        }
        let pivot = row[i] - dot(&row[..i], row);
        if !(pivot > 0.0 && pivot.is_finite()) {
            return None;
        }
        log_det += pivot.ln();
        row[i] = pivot.sqrt();
    }
    Some(log_det)
}

/// Solves a x = b in place, given the Cholesky factor of a.
#[inline(always)]
pub fn solve(factor: &[f64], b: &mut [f64]) {
    let n = b.len();
    for i in 0..n {
        b[i] = (b[i] - dot(&b[..i], &factor[i * n..])) / factor[i * n + i];
    }
    for i in (0..n).rev() {
        b[i] /= factor[i * n + i];
        let x = b[i];
        add_scaled(&mut b[..i], -x, &factor[i * n..]);
    }
}

/// Replaces rows of this length by (L + shift I)⁻¹ times them, where L is a Cholesky factor.
#[inline(always)]
pub(crate) fn substitute_rows(factor: &[f64], shift: f64, rows: &mut [f64], length: usize) {
    let n = factor.len().isqrt();
    for i in 0..n {
        let (solved, rest) = rows.split_at_mut(i * length);
        let present = &mut rest[..length];
        for (earlier, entry) in solved.chunks(length).zip(&factor[i * n..]) {
            add_scaled(present, -entry, earlier);
        }
        let pivot = factor[i * (n + 1)] + shift;
        present.iter_mut().for_each(|value| *value /= pivot);
    }
}

/// Overwrites a Cholesky factor with the full inverse of the matrix that it came from.
#[inline(always)]
pub fn invert(a: &mut [f64], n: usize) {
    // Row j of the upper triangle becomes column j of L⁻¹.
    for j in 0..n {
        a[j * n + j] = 1.0 / a[j * n + j];
        for i in j + 1..n {
            a[j * n + i] = -dot(&a[i * n + j..i * n + i], &a[j * n + j..]) / a[i * n + i];
        }
    }
    for j in 0..n {
        for i in j..n {
            a[i * n + j] = dot(&a[i * n + i..(i + 1) * n], &a[j * n + i..]);
        }
        for i in j + 1..n {
            a[j * n + i] = a[i * n + j];
        }
    }
}

/// Turns a Gaussian's precision and linear term into its covariance and mean, in place,
/// and gives ln det precision.
#[inline(always)]
pub fn to_moments(precision: &mut [f64], linear: &mut [f64]) -> Option<f64> {
    let log_det = cholesky(precision, linear.len())?;
    solve(precision, linear);
    invert(precision, linear.len());
    Some(log_det)
}

/// xᵀ a x.
#[inline(always)]
pub fn quadratic(a: &[f64], x: &[f64]) -> f64 {
    let mut total = 0.0;
    for i in 0..x.len() {
        total += x[i] * dot(x, &a[i * x.len()..]);
    }
    total
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;

    #[test]
    fn the_inverse_times_the_matrix_is_the_identity() {
        for n in [1, 2, 3, 9, 40] {
            let root = Array2::from_shape_fn((n, n), |(i, j)| ((3 * i * i + 7 * j + i * j) as f64).sin());
            let matrix = root.dot(&root.t()) + Array2::<f64>::eye(n);
            let mut inverse = matrix.clone();
            let mut x = vec![1.0; n];
            to_moments(inverse.as_slice_mut().unwrap(), &mut x).unwrap();
            assert!((inverse.dot(&matrix) - Array2::<f64>::eye(n)).iter().all(|error| error.abs() < 1e-10));
            assert!(matrix.dot(&ndarray::arr1(&x)).iter().all(|value| (value - 1.0).abs() < 1e-10));
        }
    }

    #[test]
    fn an_indefinite_matrix_is_refused() {
        assert_eq!(cholesky(&mut [1.0, 2.0, 2.0, 1.0], 2), None);
    }
}
