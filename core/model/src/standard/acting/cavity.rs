//! What a gene says of one TF, with the weights of its other acting regulators integrated out.
//!
//! Those rivals have the whitened activities A, and weights with the prior N(m, (v D)⁻¹). So the residual r = y − Aᵀm
//! has the precision v M, where M = I − Aᵀ K⁻¹ A and K = A Aᵀ + D.
//!
//! Neither r nor M r is ever formed. With w for the weights' posterior mean, M r = y − Aᵀw, so a profile a enters only
//! through aᵀy and A a. Everything here has a number for each rival, however many samples there are.

use crate::numeric::lanes::add_product;
use crate::numeric::rows::Rows;
use crate::numeric::simd::LANES;
use crate::standard::subnetwork::{NormalEquations, Regressors};

/// Values by rival are padded with zeros to a multiple of this, so that they fill short vectors.
pub(super) const QUAD: usize = 4;
pub(super) type Quad = [f64; QUAD];

/// One acting regulator of a gene.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Rival {
    pub tf: usize,
    /// That of its activity, as this gene sees it.
    pub row: usize,
    /// Its entries of m and D.
    pub mean: f64,
    pub precision: f64,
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
    pub rivals: Vec<Rival>,
    /// By rival: w, and |r|² as it would be without that rival.
    pub weights: Vec<f64>,
    residuals_without: Vec<f64>,
    /// K⁻¹: the first quad of every row, then the second, and so on.
    inverse: Vec<Quad>,
    pub sizes: Sizes,
}

/// By gene. `rival` takes a gene and one of its edges.
pub(super) fn of_genes(
    regressors: &Regressors,
    genes: Rows,
    count: usize,
    rival: &(dyn Fn(usize, usize) -> Rival + Sync),
) -> Vec<Cavity> {
    let of_batch = |batch: &[usize], equations: NormalEquations| {
        let unsolved = |&gene: &usize| Cavity {
            rivals: regressors.network.of_gene(gene).iter().map(|&edge| rival(gene, edge)).collect(),
            ..Cavity::alone(genes.square(gene))
        };
        solve(batch.iter().map(unsolved).collect(), equations)
    };
    let alone = |gene: usize| {
        if regressors.rows(gene).is_empty() { Cavity::alone(genes.square(gene)) } else { Cavity::default() }
    };
    let (batches, mut all) =
        rayon::join(|| regressors.solve(genes, of_batch), || Vec::from_iter((0..count).map(alone)));
    for (batch, cavities) in batches {
        batch.into_iter().zip(cavities).for_each(|(gene, cavity)| all[gene] = cavity);
    }
    all
}

/// Integrates out the rivals of a gene in each lane.
fn solve(mut cavities: Vec<Cavity>, NormalEquations { gram, cross }: NormalEquations) -> Vec<Cavity> {
    let mut means = vec![[0.0; LANES]; cross.len()];
    let mut precisions = vec![[1.0; LANES]; cross.len()];
    for (lane, cavity) in cavities.iter_mut().enumerate() {
        for (i, rival) in cavity.rivals.iter_mut().enumerate() {
            // With no noise at all, rivals that move together would make K singular.
            rival.precision += f64::EPSILON.sqrt() * gram[[i, i]][lane];
            (means[i][lane], precisions[i][lane]) = (rival.mean, rival.precision);
        }
    }
    let mut inverse = gram.clone();
    // A r.
    let mut with_residual = gram.times(&means);
    for (i, &precision) in precisions.iter().enumerate() {
        (0..LANES).for_each(|lane| with_residual[i][lane] = cross[i][lane] - with_residual[i][lane]);
        (0..LANES).for_each(|lane| inverse[[i, i]][lane] += precision[lane]);
    }
    inverse.invert(cavities.len());
    let shifts = inverse.times(&with_residual);
    for (lane, cavity) in cavities.iter_mut().enumerate() {
        let k = cavity.rivals.len();
        let total = |term: &dyn Fn(usize) -> f64| (0..k).map(term).sum::<f64>();
        let mean = |i: usize| means[i][lane];
        let residual =
            cavity.sizes.residual - total(&|i| mean(i) * (cross[i][lane] + with_residual[i][lane]));
        let error = residual - total(&|i| shifts[i][lane] * with_residual[i][lane]);
        let filtered = error - total(&|i| precisions[i][lane] * shifts[i][lane].powi(2));
        let lost = total(&|i| 1.0 - precisions[i][lane] * inverse[[i, i]][lane]);
        cavity.sizes = Sizes { residual, filtered, error, lost }.at_least_zero();
        cavity.weights = (0..k).map(|i| mean(i) + shifts[i][lane]).collect();
        let without =
            |i: usize| residual + mean(i) * (2.0 * with_residual[i][lane] + mean(i) * gram[[i, i]][lane]);
        cavity.residuals_without = (0..k).map(without).collect();
        cavity.inverse = vec![[0.0; QUAD]; k * k.div_ceil(QUAD)];
        for i in 0..k {
            for (j, cell) in inverse.row_mut(i).iter().enumerate() {
                cavity.inverse[j / QUAD * k + i][j % QUAD] = cell[lane];
                cavity.inverse[i / QUAD * k + j][i % QUAD] = cell[lane];
            }
        }
    }
    cavities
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
    /// A gene of this squared length, with no rivals.
    fn alone(square: f64) -> Self {
        Self {
            sizes: Sizes { residual: square, filtered: square, error: square, lost: 0.0 },
            ..Self::default()
        }
    }

    /// A cell of K⁻¹.
    #[inline(always)]
    fn inverse(&self, i: usize, j: usize) -> f64 {
        self.inverse[j / QUAD * self.rivals.len() + i][j % QUAD]
    }

    /// The sizes and the weights if the rival at the place `absent` did not act, which is to condition on its weight being 0.
    #[inline(always)]
    pub fn without(&self, absent: usize, weights: &mut [f64]) -> Sizes {
        let per_pivot = 1.0 / self.inverse(absent, absent);
        let shift = self.weights[absent] * per_pivot;
        let Rival { mean, precision, .. } = self.rivals[absent];
        let error = self.sizes.error + shift * self.weights[absent] - precision * mean * mean;
        let mut sizes = Sizes { residual: self.residuals_without[absent], filtered: error, error, lost: 0.0 };
        for (i, rival) in self.rivals.iter().enumerate() {
            let shared = self.inverse(absent, i);
            let is_kept = f64::from(i != absent);
            weights[i] = is_kept * (self.weights[i] - shared * shift);
            sizes.filtered -= is_kept * rival.precision * (weights[i] - rival.mean).powi(2);
            sizes.lost +=
                is_kept * (1.0 - rival.precision * (self.inverse(i, i) - shared * shared * per_pivot));
        }
        sizes.at_least_zero()
    }

    /// loadings = K⁻¹ products, where the products are A a. Then M a = a − Aᵀ loadings.
    #[inline(always)]
    pub fn load(&self, absent: Option<usize>, products: &[Quad], loadings: &mut [Quad]) {
        let k = self.rivals.len();
        let products = &products.as_flattened()[..k];
        for (quad, loading) in loadings.iter_mut().enumerate() {
            let mut own = [0.0; QUAD];
            for (&cells, &product) in self.inverse[quad * k..][..k].iter().zip(products) {
                own = add_product(own, cells, [product; QUAD]);
            }
            *loading = own;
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
    use crate::standard::subnetwork::Subnetwork;
    use crate::{Edge, Pattern};

    #[test]
    fn it_matches_the_matrices_with_all_rivals_and_without_each() {
        const TFS: usize = 6;
        let wave = |(row, at): (usize, usize)| ((row * row + 2 * at * at + row * at) as f64).sin();
        let activity = Array2::from_shape_fn((TFS, 9), wave);
        let genes = Array2::from_shape_fn((TFS, 9), |(gene, at)| wave((gene + 20, at)));
        // Gene g has the first g TFs.
        let edges =
            Vec::from_iter((0..TFS).flat_map(|gene| (0..gene).map(move |tf| Edge { gene, tf, sign: 1 })));
        let pattern = Pattern::new(TFS, TFS, &edges).unwrap();
        let regressors =
            Regressors::new(Subnetwork::of_tfs(&pattern, &[true; TFS]), &activity, pattern.edge_tfs());
        let rival =
            |tf: usize| Rival { tf, row: tf, mean: 0.4 - 0.3 * tf as f64, precision: 1.0 + tf as f64 };
        let cavities = of_genes(&regressors, Rows::of(&genes), TFS, &|_, edge| rival(edges[edge].tf));
        let profile = DVector::from_fn(9, |at, _| wave((40, at)));

        for (gene, cavity) in cavities.iter().enumerate() {
            for absent in (0..gene).map(Some).chain([None]) {
                let all = DMatrix::from_fn(gene, 9, |tf, at| activity[[tf, at]]);
                let a = DMatrix::from_fn(gene, 9, |tf, at| f64::from(Some(tf) != absent) * all[(tf, at)]);
                let prior = DMatrix::from_diagonal(&DVector::from_fn(gene, |tf, _| rival(tf).precision));
                let m = DMatrix::identity(9, 9)
                    - a.transpose() * (&a * a.transpose() + prior).try_inverse().unwrap() * &a;
                let y = DVector::from_fn(9, |at, _| genes[[gene, at]]);
                let r = &y - a.transpose() * DVector::from_fn(gene, |tf, _| rival(tf).mean);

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
