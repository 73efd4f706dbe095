//! Noise whose cells each have a weight w: equations 38 and 39 of docs/model.md.
//!
//! A gene's noise then has the covariance (W⁻¹ + FᵀF) / v, where F holds the trends' factors. No two genes share it.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::expression::{Common, Drive, Whitened};
use super::gene_noise::GeneNoise;
use super::profiles::Profiles;
use super::trends::Trends;
use crate::numeric::by_blocks;
use crate::numeric::simd::dot;
use crate::paper::noise::{Gamma, Shape};
use crate::{Data, row, row_mut};

/// The sum over genes of ln det Ω_g, with what the cells' weights do to the baseline's precision.
pub fn log_det(data: &Data, trends: &Trends) -> f64 {
    let genes = data.genes().len();
    if !data.has_cell_weights() {
        return genes as f64 * trends.log_det();
    }
    let factors = trends.factors();
    let of_gene = |gene: usize| GeneNoise::new(data, gene, &factors).log_det();
    (0..genes).into_par_iter().map(of_gene).collect::<Vec<f64>>().iter().sum()
}

/// One gene's part of a [`Whitened`].
struct WhitenedGene {
    values: Vec<f64>,
    /// By edge, or none if its TF never moves.
    profiles: Vec<Vec<f64>>,
    /// By edge: Σ_t Var(a_t) (Ω_g⁻¹)_tt.
    spreads: Vec<f64>,
}

/// Each gene and its regulators' profiles, whitened by that gene's covariance. `variance` is the activities', TFs by points.
/// A TF's `spread` is the mean over its targets.
pub fn whitened(
    data: &Data,
    profiles: &Profiles,
    common: &Common,
    variance: Option<ArrayView2<f64>>,
) -> Whitened {
    let pattern = &data.pattern;
    let factors = common.trends.factors();
    let of_gene = |gene: usize| {
        let noise = GeneNoise::new(data, gene, &factors);
        let whitened = |mut values: Vec<f64>| {
            noise.whiten(&mut values);
            values
        };
        let mut precisions = vec![0.0; data.point_count()];
        for (sample, leverage) in noise.leverages_of_trends().into_iter().enumerate() {
            precisions[data.design.sample_points[sample]] += noise.roots[sample].powi(2) * (1.0 - leverage);
        }
        let profile = |edge: usize| {
            if profiles.of_edges[edge] > 0 { whitened(profiles.of_edge(edge).to_vec()) } else { Vec::new() }
        };
        let spread = |&tf: &usize| variance.map_or(0.0, |variance| dot(row(variance, tf), &precisions));
        WhitenedGene {
            values: whitened(
                data.expression(gene).iter().zip(&common.level).map(|(y, level)| y - level).collect(),
            ),
            profiles: pattern.edges(gene).map(profile).collect(),
            spreads: pattern.regulators(gene).iter().map(spread).collect(),
        }
    };
    let by_gene: Vec<WhitenedGene> = (0..pattern.gene_count()).into_par_iter().map(of_gene).collect();

    let mut genes = Array2::zeros((by_gene.len(), common.level.len()));
    let mut activity = profiles.with_a_row_for_each_edge(pattern);
    let mut spread = vec![0.0; pattern.tf_count()];
    for (gene, whitened) in by_gene.iter().enumerate() {
        row_mut(&mut genes, gene).copy_from_slice(&whitened.values);
        for (place, edge) in pattern.edges(gene).enumerate() {
            let profile = &whitened.profiles[place];
            row_mut(&mut activity.rows, activity.of_edges[edge])[..profile.len()].copy_from_slice(profile);
            let tf = pattern.edge_tfs()[edge];
            spread[tf] += whitened.spreads[place] / pattern.target_count(tf) as f64;
        }
    }
    Whitened { genes: genes.into(), activity, spread }
}

/// Genes by samples: v ⟨e²⟩, the mean square of a cell's independent noise in units of its gene's variance. It is 0
/// for a missing cell. `precision` is by gene.
pub fn squared_residuals(drive: &Drive, common: &Common, precision: &[f64]) -> Array2<f64> {
    let samples = common.level.len();
    let factors = common.trends.factors();
    let of_block = |first: usize, block: &mut [f64]| {
        for (squares, gene) in block.chunks_mut(samples).zip(first..) {
            let noise = GeneNoise::new(drive.data, gene, &factors);
            drive.fill_residual(gene, &common.level, squares);
            let independent = noise.independent_part(squares);
            for (sample, leverage) in noise.leverages().into_iter().enumerate() {
                let weight = noise.roots[sample].powi(2);
                let weighted = precision[gene] * independent[sample].powi(2) + leverage;
                squares[sample] = if weight > 0.0 { weighted / weight } else { 0.0 };
            }
        }
    };
    by_blocks((precision.len(), samples), of_block)
}

/// The posterior of the weights that make each cell's noise Student's t.
pub struct StudentWeights {
    /// Genes by samples: ⟨w⟩, which is 1 for a missing cell.
    pub mean: Array2<f64>,
    /// Their KL divergence from the prior, plus ½ Σ (ln ⟨w⟩ − ⟨ln w⟩), since the free energy has ln ⟨w⟩.
    pub divergence: f64,
}

impl StudentWeights {
    /// Equation 39, from [`squared_residuals`].
    pub fn new(data: &Data, mut squares: Array2<f64>, degrees_of_freedom: f64) -> Self {
        let prior = Gamma { shape: 0.5 * degrees_of_freedom, rate: 0.5 * degrees_of_freedom };
        let one_cell = Shape::new(prior, 1.0);
        let mut divergence = 0.0;
        for ((gene, sample), cell) in squares.indexed_iter_mut() {
            if data.expression(gene)[sample].is_nan() {
                *cell = 1.0;
                continue;
            }
            let weight = one_cell.posterior(*cell);
            divergence += weight.divergence + 0.5 * (weight.mean.ln() - weight.mean_log);
            *cell = weight.mean;
        }
        Self { mean: squares, divergence }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use ndarray::arr2;

    use super::*;
    use crate::{Design, Edge, Pattern};

    const WEIGHTS: [f64; 5] = [1.2, 0.01, 3.0, 0.7, 1.0];
    const VALUES: [f64; 5] = [0.3, 9.0, -1.0, 0.8, 2.0];

    fn one_gene() -> Data {
        let pattern = Pattern::new(1, 1, &[Edge { gene: 0, tf: 0, sign: 1 }]).unwrap();
        let data = Data::new(pattern, Design::evenly_spaced(5), arr2(&[VALUES]).into_shared()).unwrap();
        data.with_cell_weights(arr2(&[WEIGHTS]).into_shared())
    }

    #[test]
    fn weighted_cells_give_what_the_dense_covariance_does() {
        let factors = arr2(&[[1.0, 0.5, 0.0, -0.5, -1.0], [2.0, -1.0, -2.0, -1.0, 2.0]]);
        let common = Common { trends: Trends::of_factors(factors.view()), level: vec![0.0; 5] };
        let data = one_gene();
        let activity = [0.0, 0.0, 1.0, 1.0, 0.5];
        let drive = Drive::new(&data, &[0.4], arr2(&[activity]).view());

        // The precision of the cells once a flat baseline is integrated out.
        let independent = DMatrix::from_diagonal(&DVector::from_iterator(5, WEIGHTS.map(f64::recip)));
        let factors = DMatrix::from_row_iterator(2, 5, factors.iter().copied());
        let covariance = &independent + factors.transpose() * &factors;
        let inverse = covariance.clone().try_inverse().unwrap();
        let of_constant = inverse.column_sum();
        let precision = &inverse - &of_constant * of_constant.transpose() / inverse.sum();
        let [y, a] = [VALUES, activity].map(|values| DVector::from_row_slice(&values));

        let whitened = whitened(&data, &drive.profiles, &common, None);
        let profile = whitened.activity.of_edge(0);
        assert!((dot(profile, profile) - a.dot(&(&precision * &a))).abs() < 1e-10);
        assert!((dot(profile, row(whitened.genes.view(), 0)) - a.dot(&(&precision * &y))).abs() < 1e-10);
        let determinant = covariance.determinant() * inverse.sum() / 5.0;
        assert!((log_det(&data, &common.trends) - determinant.ln()).abs() < 1e-10);

        let mean = &independent * &precision * (y - a * 0.4);
        let variance = &independent - &independent * &precision * &independent;
        for (sample, square) in squared_residuals(&drive, &common, &[2.0]).iter().enumerate() {
            assert!((square - 2.0 * mean[sample].powi(2) - variance[(sample, sample)]).abs() < 1e-8);
        }
    }

    /// With e known, the bound is tight.
    #[test]
    fn the_weights_free_energy_is_students_density() {
        use statrs::distribution::{Continuous, StudentsT};
        let weights = StudentWeights::new(&one_gene(), arr2(&[VALUES.map(|e| e * e)]), 4.0);
        let misfit = |(w, e): (&f64, f64)| 0.5 * (w * e * e - w.ln() + crate::numeric::LN_2PI);
        let energy = weights.mean.iter().zip(VALUES).map(misfit).sum::<f64>() + weights.divergence;
        let student = StudentsT::new(0.0, 1.0, 4.0).unwrap();
        assert!((energy + VALUES.map(|e| student.ln_pdf(e)).iter().sum::<f64>()).abs() < 1e-9);
    }
}
