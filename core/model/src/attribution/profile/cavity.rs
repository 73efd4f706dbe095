//! What a gene says of one TF, with the weights of its other acting regulators integrated out.
//!
//! Those co-regulators have the whitened activities A, and weights with the prior N(m, (v D)⁻¹). So the residual r = y − Aᵀm
//! has the precision v M, where M = I − Aᵀ K⁻¹ A and K = A Aᵀ + D.
//!
//! Neither r nor M r is ever formed. With w for the weights' posterior mean, M r = y − Aᵀw, so a profile a enters only
//! through aᵀy and A a. Everything here has a number for each co-regulator, however many samples there are.

use crate::numeric::lanes::add_product;
use crate::numeric::linear::{cholesky, invert};
use crate::numeric::simd::dot;

/// Values by co-regulator are padded with zeros to a multiple of this, so that they fill short vectors.
pub(super) const QUAD: usize = 4;
pub(super) type Quad = [f64; QUAD];

/// One acting regulator of a gene.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct CoRegulator {
    pub tf: usize,
    /// The row that holds its profile.
    pub row: usize,
    /// Its entries of m and D.
    pub mean: f64,
    pub precision: f64,
    /// Its entry of A y.
    pub product: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Sizes {
    /// |r|² and |M r|².
    pub residual: f64,
    pub filtered: f64,
    /// rᵀ M r.
    pub error: f64,
    /// The dimensions that M takes away: the trace of I − M.
    pub lost: f64,
}

/// A gene, with some acting regulators integrated out.
#[derive(Debug, Clone, Default)]
pub(super) struct Cavity {
    /// |y|².
    pub square: f64,
    pub co_regulators: Vec<CoRegulator>,
    /// By co-regulator: w, and |r|² as it would be without that co-regulator.
    pub weights: Vec<f64>,
    residuals_without: Vec<f64>,
    /// K⁻¹: the first quad of every row, then the second, and so on.
    inverse: Vec<Quad>,
    pub sizes: Sizes,
}

impl Sizes {
    /// Each is a difference, which rounding may take below 0.
    #[inline(always)]
    fn at_least_zero(self) -> Self {
        Self {
            residual: self.residual.max(0.0),
            filtered: self.filtered.max(0.0),
            error: self.error.max(0.0),
            ..self
        }
    }
}

impl Cavity {
    /// Integrates out the co-regulators of a gene of this squared length. `gram` has the products of their profiles, by rows.
    pub fn new(square: f64, co_regulators: Vec<CoRegulator>, gram: &[Vec<f64>]) -> Self {
        let k = co_regulators.len();
        let mut sizes = Sizes { residual: square, ..Sizes::default() };
        let mut matrix = Vec::with_capacity(k * k);
        // A r.
        let mut with_residual = Vec::with_capacity(k);
        for (i, co_regulator) in co_regulators.iter().enumerate() {
            let products = &gram[co_regulator.row];
            matrix.extend(co_regulators.iter().map(|other| products[other.row]));
            let at_means: f64 =
                co_regulators.iter().zip(&matrix[i * k..]).map(|(other, cell)| other.mean * cell).sum();
            with_residual.push(co_regulator.product - at_means);
            sizes.residual -= co_regulator.mean * (2.0 * co_regulator.product - at_means);
            matrix[i * k + i] += co_regulator.precision;
        }
        match cholesky(&mut matrix, k) {
            Some(_) => invert(&mut matrix, k),
            None => return Self::new(square, Vec::new(), gram),
        }
        let mut new = Self { square, inverse: vec![[0.0; QUAD]; k * k.div_ceil(QUAD)], ..Self::default() };
        (sizes.error, sizes.filtered) = (sizes.residual, sizes.residual);
        for (i, co_regulator) in co_regulators.iter().enumerate() {
            let cells = &matrix[i * k..][..k];
            let shift = dot(cells, &with_residual);
            sizes.error -= shift * with_residual[i];
            sizes.filtered -= shift * (with_residual[i] + co_regulator.precision * shift);
            sizes.lost += 1.0 - co_regulator.precision * cells[i];
            new.weights.push(co_regulator.mean + shift);
            let of_co_regulator = co_regulator.mean
                * (2.0 * with_residual[i] + co_regulator.mean * gram[co_regulator.row][co_regulator.row]);
            new.residuals_without.push(sizes.residual + of_co_regulator);
            cells.iter().enumerate().for_each(|(j, &cell)| new.inverse[j / QUAD * k + i][j % QUAD] = cell);
        }
        Self { co_regulators, sizes: sizes.at_least_zero(), ..new }
    }

    /// A cell of K⁻¹.
    #[inline(always)]
    fn inverse(&self, i: usize, j: usize) -> f64 {
        self.inverse[j / QUAD * self.co_regulators.len() + i][j % QUAD]
    }

    /// The sizes and the weights if the co-regulator at the place `absent` did not act, which is to condition on its weight being 0.
    #[inline(always)]
    pub fn without(&self, absent: usize, weights: &mut [f64]) -> Sizes {
        let per_pivot = 1.0 / self.inverse(absent, absent);
        let shift = self.weights[absent] * per_pivot;
        let CoRegulator { mean, precision, .. } = self.co_regulators[absent];
        let error = self.sizes.error + shift * self.weights[absent] - precision * mean * mean;
        let mut sizes = Sizes { residual: self.residuals_without[absent], filtered: error, error, lost: 0.0 };
        for (i, co_regulator) in self.co_regulators.iter().enumerate() {
            let shared = self.inverse(absent, i);
            let is_kept = f64::from(i != absent);
            weights[i] = is_kept * (self.weights[i] - shared * shift);
            sizes.filtered -= is_kept * co_regulator.precision * (weights[i] - co_regulator.mean).powi(2);
            sizes.lost +=
                is_kept * (1.0 - co_regulator.precision * (self.inverse(i, i) - shared * shared * per_pivot));
        }
        sizes.at_least_zero()
    }

    /// loadings = K⁻¹ products, where the products are A a. Then M a = a − Aᵀ loadings.
    #[inline(always)]
    pub fn load(&self, absent: Option<usize>, products: &[Quad], loadings: &mut [Quad]) {
        let k = self.co_regulators.len();
        let products = &products.as_flattened()[..k];
        for (quad, loading) in loadings.iter_mut().enumerate() {
            let mut total = [0.0; QUAD];
            for (&cells, &product) in self.inverse[quad * k..][..k].iter().zip(products) {
                total = add_product(total, cells, [product; QUAD]);
            }
            *loading = total;
        }
        // The inverse of K without a row and a column is the Schur complement of that cell in K⁻¹.
        if let Some(absent) = absent {
            let share = loadings.as_flattened()[absent] / self.inverse(absent, absent);
            for (quad, loading) in loadings.iter_mut().enumerate() {
                *loading = add_product(*loading, self.inverse[quad * k + absent], [-share; QUAD]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use ndarray::Array2;

    use super::*;

    #[test]
    fn it_matches_the_matrices_with_all_co_regulators_and_without_each() {
        const TFS: usize = 6;
        let wave = |(row, at): (usize, usize)| ((row * row + 2 * at * at + row * at) as f64).sin();
        let activity = Array2::from_shape_fn((TFS, 9), wave);
        let genes = Array2::from_shape_fn((TFS, 9), |(gene, at)| wave((gene + 20, at)));
        let gram = Vec::from_iter(activity.dot(&activity.t()).rows().into_iter().map(|row| row.to_vec()));
        let co_regulator = |tf: usize| CoRegulator {
            tf,
            row: tf,
            mean: 0.4 - 0.3 * tf as f64,
            precision: 1.0 + tf as f64,
            product: 0.0,
        };
        // Gene g has the first g TFs.
        let cavities = Vec::from_iter(genes.rows().into_iter().enumerate().map(|(gene, y)| {
            let co_regulators =
                (0..gene).map(|tf| CoRegulator { product: activity.row(tf).dot(&y), ..co_regulator(tf) });
            Cavity::new(y.dot(&y), co_regulators.collect(), &gram)
        }));
        let profile = DVector::from_fn(9, |at, _| wave((40, at)));

        for (gene, cavity) in cavities.iter().enumerate() {
            for absent in (0..gene).map(Some).chain([None]) {
                let all = DMatrix::from_fn(gene, 9, |tf, at| activity[[tf, at]]);
                let a = DMatrix::from_fn(gene, 9, |tf, at| f64::from(Some(tf) != absent) * all[(tf, at)]);
                let prior =
                    DMatrix::from_diagonal(&DVector::from_fn(gene, |tf, _| co_regulator(tf).precision));
                let m = DMatrix::identity(9, 9)
                    - a.transpose() * (&a * a.transpose() + prior).try_inverse().unwrap() * &a;
                let y = DVector::from_fn(9, |at, _| genes[[gene, at]]);
                let r = &y - a.transpose() * DVector::from_fn(gene, |tf, _| co_regulator(tf).mean);

                let mut weights = cavity.weights.clone();
                let sizes = absent.map_or(cavity.sizes, |absent| cavity.without(absent, &mut weights));
                let found = [sizes.residual, sizes.filtered, sizes.error, sizes.lost];
                let expected =
                    [r.norm_squared(), (&m * &r).norm_squared(), r.dot(&(&m * &r)), 9.0 - m.trace()];
                assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-6));
                assert!((y - all.transpose() * DVector::from_vec(weights) - &m * r).amax() < 1e-6);

                let [mut products, mut loadings] = [(); 2].map(|()| vec![[0.0; QUAD]; gene.div_ceil(QUAD)]);
                products.as_flattened_mut()[..gene].copy_from_slice((&all * &profile).as_slice());
                cavity.load(absent, &products, &mut loadings);
                let taken = all.transpose() * DVector::from_row_slice(&loadings.as_flattened()[..gene]);
                assert!((&profile - taken - m * &profile).amax() < 1e-6);
            }
        }
    }
}
