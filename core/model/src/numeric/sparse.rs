//! Sparse symmetric positive definite systems: the solution, and the inverse on the matrix's own pattern.

use nalgebra::DVector;
use nalgebra_sparse::CscMatrix;
use nalgebra_sparse::factorization::CscCholesky;
use sprs::CsMat;

pub(crate) struct SparseCholesky {
    factor: CscCholesky<f64>,
    /// Each variable's place in the order of elimination.
    places: Vec<usize>,
}

/// The entries of an inverse that lie on its Cholesky factor's pattern.
pub(crate) struct SelectedInverse<'a> {
    of: &'a SparseCholesky,
    values: Vec<f64>,
}

impl SparseCholesky {
    /// Takes both triangles. `None` if the matrix is not positive definite.
    pub fn new(matrix: &CsMat<f64>) -> Option<Self> {
        let n = matrix.rows();
        // Reverse Cuthill-McKee keeps the fill within a narrow band.
        let order = sprs::linalg::reverse_cuthill_mckee(matrix.map(|_| 1u8).view()).perm;
        let (starts, rows, values) = sprs::transform_mat_papt(matrix.view(), order.view()).into_raw_storage();
        let factor =
            CscCholesky::factor(&CscMatrix::try_from_csc_data(n, n, starts, rows, values).ok()?).ok()?;
        Some(Self { factor, places: order.inv_vec() })
    }

    pub fn log_det(&self) -> f64 {
        let lower = self.factor.l();
        lower.col_offsets()[..self.places.len()]
            .iter()
            .map(|&diagonal| 2.0 * lower.values()[diagonal].ln())
            .sum()
    }

    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut ordered = DVector::zeros(right.len());
        self.places.iter().zip(right).for_each(|(&place, &value)| ordered[place] = value);
        self.factor.solve_mut(&mut ordered);
        self.places.iter().map(|&place| ordered[place]).collect()
    }

    /// Takahashi's recursion, from the last column back: Z_ij = (δ_ij / L_jj − Σ_k>j L_kj Z_ik) / L_jj.
    pub fn inverse(&self) -> SelectedInverse<'_> {
        let (starts, rows, lower) = self.factor.l().csc_data();
        let mut inverse = SelectedInverse { of: self, values: vec![0.0; lower.len()] };
        for column in (0..self.places.len()).rev() {
            let diagonal = starts[column];
            let below = diagonal + 1..starts[column + 1];
            for entry in (diagonal..below.end).rev() {
                let known: f64 =
                    below.clone().map(|other| lower[other] * inverse.ordered(rows[entry], rows[other])).sum();
                let of_diagonal = if entry == diagonal { 1.0 / lower[diagonal] } else { 0.0 };
                inverse.values[entry] = (of_diagonal - known) / lower[diagonal];
            }
        }
        inverse
    }
}

impl SelectedInverse<'_> {
    /// The matrix itself must have an entry here.
    pub fn get(&self, i: usize, j: usize) -> f64 {
        self.ordered(self.of.places[i], self.of.places[j])
    }

    fn ordered(&self, i: usize, j: usize) -> f64 {
        let (starts, rows, _) = self.of.factor.l().csc_data();
        let column = starts[i.min(j)]..starts[i.min(j) + 1];
        self.values[column.start + rows[column].partition_point(|&row| row < i.max(j))]
    }
}
