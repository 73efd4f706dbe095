//! Noise that is correlated between genes, as within an operon: a sparse precision R with a known pattern.
//!
//! R = D^½ P D^½, where D holds each gene's precision v and P⁻¹ is a correlation matrix. It couples the rows of C, which
//! become one sparse Gaussian. See equation 33 of docs/model.md.

mod regression;
mod states;

use ndarray::ArrayView2;
use sprs::TriMat;

pub use regression::regress;
pub use states::mean_field;

use crate::numeric::simd::{add_scaled, dot};
use crate::numeric::sparse::SparseCholesky;
use crate::paper::weights::WeightsView;
use crate::{Data, Error, Result, row};

/// A correlation of 1 would leave R singular.
const MOST_CORRELATION: f64 = 0.95;
/// Steps of golden-section search, which leave the correlation within 10⁻⁵.
const SEARCH_STEPS: usize = 24;

/// The matrix P.
#[derive(Debug, Clone)]
pub struct Coupling {
    /// The genes whose noise goes together, each pair once and in order. None of them may have a missing cell.
    pub pairs: Vec<[usize; 2]>,
    /// By gene.
    pub diagonal: Vec<f64>,
    /// By pair.
    pub off_diagonal: Vec<f64>,
    pub log_det: f64,
    pub correlation: f64,
}

/// Weights, with the covariances between the rows of C.
#[derive(Debug, Clone, Copy)]
pub struct CoupledWeights<'a> {
    pub own: WeightsView<'a>,
    /// For each pair in turn: the first gene's edges by the second's. With none, the rows are independent.
    pub between: Option<&'a [f64]>,
}

impl Coupling {
    /// P ∝ I + ω Λ for the pairs' Laplacian Λ, with ω = ρ / (1 − ρ). Within a group whose genes are all paired, that
    /// gives every two the correlation ρ, whatever its size.
    pub fn new(genes: usize, pairs: Vec<[usize; 2]>, correlation: f64) -> Result<Self> {
        let odds = correlation / (1.0 - correlation);
        let mut diagonal = vec![1.0; genes];
        pairs.as_flattened().iter().for_each(|&gene| diagonal[gene] += odds);
        let mut matrix = TriMat::new((genes, genes));
        (0..genes).for_each(|gene| matrix.add_triplet(gene, gene, diagonal[gene]));
        pairs.iter().flat_map(|&[g, h]| [(g, h), (h, g)]).for_each(|(g, h)| matrix.add_triplet(g, h, -odds));
        let factor = SparseCholesky::new(&matrix.to_csr()).ok_or(Error::Improper)?;
        let inverse = factor.inverse();
        let variances = Vec::from_iter((0..genes).map(|gene| inverse.get(gene, gene)));
        Ok(Self {
            diagonal: diagonal.iter().zip(&variances).map(|(cell, variance)| cell * variance).collect(),
            off_diagonal: pairs.iter().map(|&[g, h]| -odds * (variances[g] * variances[h]).sqrt()).collect(),
            log_det: factor.log_det() + variances.iter().map(|variance| variance.ln()).sum::<f64>(),
            pairs,
            correlation,
        })
    }

    /// Each pair's genes and its entry of R.
    fn entries<'a>(&'a self, precision: &'a [f64]) -> impl Iterator<Item = ([usize; 2], f64)> + 'a {
        let scaled =
            |(&[g, h], value): (&[usize; 2], &f64)| ([g, h], value * (precision[g] * precision[h]).sqrt());
        self.pairs.iter().zip(&self.off_diagonal).map(scaled)
    }

    /// The number of covariances between the rows of C.
    pub fn between_count(&self, data: &Data) -> usize {
        self.pairs
            .iter()
            .map(|pair| pair.map(|gene| data.pattern.edges(gene).len()).iter().product::<usize>())
            .sum()
    }

    /// Σ_t `<e_gt e_ht>` for each pair.
    pub fn cross_errors(&self, data: &Data, weights: CoupledWeights, p_on: ArrayView2<f64>) -> Vec<f64> {
        let pattern = &data.pattern;
        let residual = |gene: usize| {
            let fitted = crate::paper::weights::fitted(data, gene, 0.0, weights.own.mean, p_on);
            let cells = data.expression(gene).iter().zip(&data.design.sample_points);
            Vec::from_iter(cells.map(|(y, &point)| if y.is_nan() { 0.0 } else { y - fitted[point] }))
        };
        let residuals = Vec::from_iter((0..pattern.gene_count()).map(residual));
        let states = StateProducts::new(data, p_on);
        let mut between = weights.between.unwrap_or_default().iter();
        let mut of_pair = |&[g, h]: &[usize; 2]| {
            let mut error = dot(&residuals[g], &residuals[h]);
            for (e, f) in pattern.edges(g).flat_map(|e| pattern.edges(h).map(move |f| (e, f))) {
                let [i, j] = [e, f].map(|edge| pattern.edge_tfs()[edge]);
                error += between.next().map_or(0.0, |covariance| covariance * states.product(i, j));
                error += f64::from(i == j) * weights.own.mean[e] * weights.own.mean[f] * states.variance(i);
            }
            error
        };
        self.pairs.iter().map(&mut of_pair).collect()
    }

    /// What P adds to the free energy of independent noise, given each gene's squared error and each pair's cross error.
    pub fn extra_energy(&self, data: &Data, precision: &[f64], errors: &[f64], cross_errors: &[f64]) -> f64 {
        let samples: f64 = data.replicates().iter().sum();
        let within: f64 =
            (0..errors.len()).map(|gene| (self.diagonal[gene] - 1.0) * precision[gene] * errors[gene]).sum();
        let between: f64 =
            self.entries(precision).zip(cross_errors).map(|((_, value), error)| value * error).sum();
        0.5 * within + between - 0.5 * samples * self.log_det
    }

    /// These pairs, with the correlation that lowers the free energy most.
    pub fn learned(
        &self,
        data: &Data,
        precision: &[f64],
        errors: &[f64],
        cross_errors: &[f64],
    ) -> Result<Self> {
        let with = |correlation: f64| Self::new(errors.len(), self.pairs.clone(), correlation);
        let energy =
            |correlation: f64| Ok(with(correlation)?.extra_energy(data, precision, errors, cross_errors));
        let inner = |near: f64, far: f64| near + (far - near) * 0.5 * (3.0 - 5f64.sqrt());
        // The ends of the bracket, with the best point so far nearer to the first.
        let mut ends = [0.0, MOST_CORRELATION];
        let mut best = inner(ends[0], ends[1]);
        let mut lowest = energy(best)?;
        for _ in 0..SEARCH_STEPS {
            let tried = inner(best, ends[1]);
            let found = energy(tried)?;
            if found < lowest {
                ends[0] = best;
                best = tried;
                lowest = found;
            } else {
                ends = [tried, ends[0]];
            }
        }
        with(best)
    }
}

/// Sums over the samples of products of binary states.
struct StateProducts<'a> {
    p_on: ArrayView2<'a, f64>,
    /// `p_on` times each point's number of samples.
    weighted: ndarray::Array2<f64>,
}

impl<'a> StateProducts<'a> {
    fn new(data: &Data, p_on: ArrayView2<'a, f64>) -> Self {
        Self { p_on, weighted: &p_on * &ndarray::aview1(data.replicates()) }
    }

    /// Σ `<z_i z_j>`.
    fn product(&self, i: usize, j: usize) -> f64 {
        if i == j { self.weighted.row(i).sum() } else { dot(row(self.weighted.view(), i), row(self.p_on, j)) }
    }

    /// Σ Var z.
    fn variance(&self, tf: usize) -> f64 {
        self.product(tf, tf) - dot(row(self.weighted.view(), tf), row(self.p_on, tf))
    }
}

/// R y, as genes by points, with each point's samples summed.
fn weighted_expression(data: &Data, coupling: &Coupling, precision: &[f64]) -> ndarray::Array2<f64> {
    let mut weighted = ndarray::Array2::zeros((precision.len(), data.point_count()));
    let within = (0..precision.len()).map(|gene| ([gene, gene], coupling.diagonal[gene] * precision[gene]));
    let between = coupling.entries(precision).flat_map(|([g, h], value)| [([g, h], value), ([h, g], value)]);
    within
        .chain(between)
        .for_each(|([g, h], value)| add_scaled(crate::row_mut(&mut weighted, g), value, data.sums(h)));
    weighted
}
