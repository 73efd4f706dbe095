//! The genes' regressions with their loadings on the trends integrated out.
//!
//! By Woodbury's identity, xᵀ Σ⁻¹ y = xᵀy − (F x)ᵀ (I + F Fᵀ)⁻¹ (F y). So the ordinary statistics each lose a
//! term of low rank, and the updates of C and v are otherwise unchanged.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::Trends;
use crate::numeric::linear::cholesky;
use crate::numeric::simd::{add_scaled, dot, vectorised};
use crate::numeric::split_at_offsets;
use crate::weights::WeightsView;
use crate::{Activities, Data, Error, Result, Statistics, flat, row};

/// What the likelihood needs under correlated noise.
#[derive(Debug, Clone)]
pub struct BeyondTrends {
    pub statistics: Statistics,
    /// By gene: the part of its scatter that the trends take.
    taken: Vec<f64>,
    /// Σ over genes of ln det Σ, each on the gene's observed samples.
    pub log_det: f64,
}

impl BeyondTrends {
    pub fn new(data: &Data, activities: Activities, trends: &Trends) -> Result<Self> {
        let pattern = &data.pattern;
        let mut statistics = Statistics::new(data, activities)?;
        if trends.count() == 0 {
            return Ok(Self { statistics, taken: vec![0.0; pattern.gene_count()], log_det: 0.0 });
        }
        let projection = Projection::new(data, activities.mean.view(), trends);
        let rows = (
            split_at_offsets(&mut statistics.cross, pattern.edge_starts()),
            split_at_offsets(&mut statistics.gram, pattern.block_starts()),
        );
        let correct = |(gene, (cross, gram)): (usize, (&mut [f64], &mut [f64]))| {
            vectorised(
                #[inline(always)]
                || projection.correct(gene, &statistics.sum[pattern.edges(gene)], cross, gram),
            )
        };
        let by_gene: Option<Vec<(f64, f64)>> =
            rows.into_par_iter().enumerate().with_min_len(64).map(correct).collect();
        let (taken, log_dets): (Vec<f64>, Vec<f64>) = by_gene.ok_or(Error::Improper)?.into_iter().unzip();
        Ok(Self { statistics, taken, log_det: log_dets.iter().sum() })
    }

    /// `<rᵀ Σ⁻¹ r>` for each gene's residual r.
    pub fn squared_errors(&self, data: &Data, weights: WeightsView) -> Vec<f64> {
        let errors = weights.squared_errors(data, &self.statistics);
        errors.iter().zip(&self.taken).map(|(error, taken)| (error - taken).max(0.0)).collect()
    }

    /// The same with no regulators: each gene's scatter about its mean, beyond the trends.
    pub fn scatters(&self, data: &Data) -> Vec<f64> {
        data.genes().iter().zip(&self.taken).map(|(y, taken)| (y.scatter - taken).max(0.0)).collect()
    }
}

/// What all genes share.
struct Projection<'a> {
    data: &'a Data,
    /// TFs by points.
    activity: ArrayView2<'a, f64>,
    /// F, as trends by samples.
    factors: Array2<f64>,
    /// I + F Fᵀ.
    precision: Array2<f64>,
    /// F a, as TFs by trends.
    by_tf: Array2<f64>,
}

impl<'a> Projection<'a> {
    fn new(data: &'a Data, activity: ArrayView2<'a, f64>, trends: &Trends) -> Self {
        let factors = trends.factors();
        let mut by_point = Array2::zeros((data.point_count(), trends.count()));
        for (sample, &point) in data.design.sample_points.iter().enumerate() {
            by_point.row_mut(point).scaled_add(1.0, &factors.column(sample));
        }
        let precision =
            Array2::from_diag(&trends.iter().map(|trend| 1.0 + trend.0).collect::<ndarray::Array1<_>>());
        let by_tf = activity.dot(&by_point).as_standard_layout().into_owned();
        Self { data, activity, factors, precision, by_tf }
    }

    /// Corrects one gene's statistics. Gives the scatter that the trends take, and ln det Σ.
    #[inline(always)]
    fn correct(&self, gene: usize, sums: &[f64], cross: &mut [f64], gram: &mut [f64]) -> Option<(f64, f64)> {
        let trends = self.factors.nrows();
        let regulators = self.data.pattern.regulators(gene);
        let summary = &self.data.genes()[gene];
        let centred = |y: &f64| if y.is_nan() { 0.0 } else { y - summary.mean };
        let values: Vec<f64> = self.data.expression(gene).iter().map(centred).collect();
        let mut of_gene: Vec<f64> = (0..trends).map(|k| dot(&values, row(self.factors.view(), k))).collect();
        let mut of_tfs: Vec<f64> =
            regulators.iter().flat_map(|&tf| row(self.by_tf.view(), tf)).copied().collect();
        let mut precision = flat(self.precision.view()).to_vec();
        let whole = summary.holes.is_empty();
        let log_det = if whole {
            // The factors are orthogonal, so the Cholesky factor is diagonal.
            precision.iter_mut().step_by(trends + 1).for_each(|pivot| *pivot = pivot.sqrt());
            precision.iter().step_by(trends + 1).map(|pivot| 2.0 * pivot.ln()).sum()
        } else {
            self.leave_out_holes(gene, sums, &mut of_tfs, &mut precision);
            cholesky(&mut precision, trends)?
        };
        for vector in of_tfs.chunks_mut(trends).chain([&mut of_gene[..]]) {
            for k in 0..trends {
                let earlier = if whole { 0.0 } else { dot(&vector[..k], &precision[k * trends..]) };
                vector[k] = (vector[k] - earlier) / precision[k * trends + k];
            }
        }
        // By trend, so that the long loop over regulators fills a vector.
        let mut column = vec![0.0; regulators.len()];
        for k in 0..trends {
            column.iter_mut().zip(of_tfs.chunks(trends)).for_each(|(value, of_tf)| *value = of_tf[k]);
            add_scaled(cross, -of_gene[k], &column);
            for (gram, own) in gram.chunks_mut(regulators.len().max(1)).zip(&column) {
                add_scaled(gram, -own, &column);
            }
        }
        Some((dot(&of_gene, &of_gene), log_det))
    }

    /// Takes a gene's missing samples out of the sums, and centres the factors on the rest, for its baseline.
    fn leave_out_holes(&self, gene: usize, sums: &[f64], of_tfs: &mut [f64], precision: &mut [f64]) {
        let trends = self.factors.nrows();
        let regulators = self.data.pattern.regulators(gene);
        let count = self.data.genes()[gene].count.max(1.0);
        // The factors sum to 0, so this is minus their sum over the observed samples.
        let mut missing = vec![0.0; trends];
        for (sample, _) in self.data.expression(gene).iter().enumerate().filter(|(_, y)| y.is_nan()) {
            let factors = self.factors.column(sample).to_vec();
            let point = self.data.design.sample_points[sample];
            add_scaled(&mut missing, 1.0, &factors);
            for (of_tf, &tf) in of_tfs.chunks_mut(trends).zip(regulators) {
                add_scaled(of_tf, -self.activity[[tf, point]], &factors);
            }
            for (row, own) in precision.chunks_mut(trends).zip(&factors) {
                add_scaled(row, -own, &factors);
            }
        }
        for (of_tf, sum) in of_tfs.chunks_mut(trends).zip(sums) {
            add_scaled(of_tf, sum / count, &missing);
        }
        for (row, own) in precision.chunks_mut(trends).zip(&missing) {
            add_scaled(row, -own / count, &missing);
        }
    }
}
