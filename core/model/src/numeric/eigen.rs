//! Eigenvectors of small symmetric matrices, and orthonormal rows.

use nalgebra::DMatrix;
use ndarray::{Array2, ArrayView2};

/// A row that keeps less than this share of its length was a combination of the rows before it.
const DEPENDENT: f64 = 1e-12;

/// The eigenvalues of a symmetric matrix, largest first, and its eigenvectors as rows.
pub(crate) fn symmetric(matrix: ArrayView2<f64>) -> (Vec<f64>, Array2<f64>) {
    let n = matrix.nrows();
    if n == 0 {
        return (Vec::new(), Array2::zeros((0, 0)));
    }
    let found = DMatrix::from_fn(n, n, |i, j| 0.5 * (matrix[[i, j]] + matrix[[j, i]])).symmetric_eigen();
    let mut order = Vec::from_iter(0..n);
    order.sort_by(|&a, &b| found.eigenvalues[b].total_cmp(&found.eigenvalues[a]));
    let values = order.iter().map(|&k| found.eigenvalues[k]).collect();
    let vectors = Array2::from_shape_fn((n, n), |(k, i)| found.eigenvectors[(i, order[k])]);
    (values, vectors)
}

/// Modified Gram-Schmidt. A row that depends on those before it becomes 0.
pub(crate) fn orthonormalise(rows: &mut Array2<f64>) {
    for k in 0..rows.nrows() {
        let (earlier, mut rest) = rows.view_mut().split_at(ndarray::Axis(0), k);
        let mut row = rest.row_mut(0);
        let whole = row.dot(&row).sqrt();
        // A second pass removes what rounding left of the first.
        for other in earlier.rows().into_iter().chain(earlier.rows()) {
            let along = row.dot(&other);
            row.scaled_add(-along, &other);
        }
        let left = row.dot(&row).sqrt();
        row *= if left > DEPENDENT * whole { 1.0 / left } else { 0.0 };
    }
}
