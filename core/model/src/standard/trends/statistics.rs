//! The genes' regressions with their loadings on the trends integrated out.
//!
//! By Woodbury's identity, xᵀ Ω⁻¹ y = xᵀy − (F x)ᵀ (I + F Fᵀ)⁻¹ (F y). So the ordinary statistics each lose a
//! term of low rank, and the updates of C and v are otherwise unchanged.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::Trends;
use crate::numeric::dense::{add_product, product, rows_of};
use crate::numeric::linear::cholesky;
use crate::numeric::simd::{add_scaled, dot, vectorised};
use crate::numeric::{by_blocks, split_at_offsets};
use crate::paper::weights::WeightsView;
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
        let correct = |buffers: &mut Buffers, (gene, (cross, gram)): (usize, (&mut [f64], &mut [f64]))| {
            vectorised(
                #[inline(always)]
                || projection.correct(gene, &statistics.sum[pattern.edges(gene)], cross, gram, buffers),
            )
        };
        let genes = rows.into_par_iter().enumerate().with_min_len(32).with_max_len(256);
        let by_gene: Option<Vec<(f64, f64)>> = genes.map_init(Buffers::default, correct).collect();
        let (taken, log_dets): (Vec<f64>, Vec<f64>) = by_gene.ok_or(Error::Improper)?.into_iter().unzip();
        Ok(Self { statistics, taken, log_det: log_dets.iter().sum() })
    }

    /// `<rᵀ Ω⁻¹ r>` for each gene's residual r.
    pub fn squared_errors(&self, data: &Data, weights: WeightsView) -> Vec<f64> {
        let errors = weights.squared_errors(data, &self.statistics);
        errors.iter().zip(&self.taken).map(|(error, taken)| (error - taken).max(0.0)).collect()
    }

    /// Each gene's scatter about its mean, beyond the trends: its squared error with no regulators.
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
    /// The diagonal of I + F Fᵀ. The factors are orthogonal, so for a gene with no holes that is all of it.
    precision: Vec<f64>,
    /// Its inverse square root, and its log determinant.
    scales: Vec<f64>,
    log_det: f64,
    /// F a, as TFs by trends.
    by_tf: Vec<f64>,
    /// F y, as genes by trends.
    by_gene: Array2<f64>,
}

/// What one gene's correction works in.
#[derive(Default)]
struct Buffers {
    /// Its regulators' rows of `by_tf`, and then its own of `by_gene`.
    vectors: Vec<f64>,
    precision: Vec<f64>,
}

/// From this many regulators on, the library's product repays its set-up.
const FEWEST_FOR_PRODUCT: usize = 6;

impl<'a> Projection<'a> {
    fn new(data: &'a Data, activity: ArrayView2<'a, f64>, trends: &Trends) -> Self {
        let factors = trends.factors();
        let (count, samples) = factors.dim();
        let mut by_point = Array2::zeros((data.point_count(), count));
        for (sample, &point) in data.design.sample_points.iter().enumerate() {
            by_point.row_mut(point).scaled_add(1.0, &factors.column(sample));
        }
        let by_tf =
            product(rows_of(flat(activity), data.point_count()), rows_of(flat(by_point.view()), count));
        let by_gene = by_blocks((data.genes().len(), count), |first, block| {
            let mut centred = Vec::with_capacity(block.len() / count * samples);
            for gene in first..first + block.len() / count {
                let mean = data.genes()[gene].mean;
                centred.extend(data.expression(gene).iter().map(|y| if y.is_nan() { 0.0 } else { y - mean }));
            }
            add_product(
                block,
                1.0,
                rows_of(&centred, samples),
                rows_of(flat(factors.view()), samples).transpose(),
            );
        });
        let precision = Vec::from_iter(trends.iter().map(|(strength, _)| 1.0 + strength));
        let scales = precision.iter().map(|pivot| 1.0 / pivot.sqrt()).collect();
        let log_det = precision.iter().map(|pivot| pivot.ln()).sum();
        Self { data, activity, factors, precision, scales, log_det, by_tf, by_gene }
    }

    /// Corrects one gene's statistics. Gives the scatter that the trends take, and ln det Σ.
    #[inline(always)]
    fn correct(
        &self,
        gene: usize,
        sums: &[f64],
        cross: &mut [f64],
        gram: &mut [f64],
        buffers: &mut Buffers,
    ) -> Option<(f64, f64)> {
        let trends = self.factors.nrows();
        let k = cross.len();
        let Buffers { vectors, precision } = buffers;
        vectors.clear();
        self.data
            .pattern
            .regulators(gene)
            .iter()
            .for_each(|&tf| vectors.extend(&self.by_tf[tf * trends..][..trends]));
        vectors.extend(row(self.by_gene.view(), gene));
        // Each vector becomes L⁻¹ times itself, where L Lᵀ is I + F Fᵀ on the gene's observed samples.
        let log_det = if self.data.genes()[gene].holes.is_empty() {
            for vector in vectors.chunks_mut(trends) {
                vector.iter_mut().zip(&self.scales).for_each(|(value, scale)| *value *= scale);
            }
            self.log_det
        } else {
            precision.clear();
            precision.resize(trends * trends, 0.0);
            precision
                .iter_mut()
                .step_by(trends + 1)
                .zip(&self.precision)
                .for_each(|(pivot, whole)| *pivot = *whole);
            self.leave_out_holes(gene, sums, &mut vectors[..k * trends], precision);
            let log_det = cholesky(precision, trends)?;
            for vector in vectors.chunks_mut(trends) {
                for i in 0..trends {
                    vector[i] =
                        (vector[i] - dot(&vector[..i], &precision[i * trends..])) / precision[i * trends + i];
                }
            }
            log_det
        };
        let (of_tfs, of_gene) = vectors.split_at(k * trends);
        for (cross, of_tf) in cross.iter_mut().zip(of_tfs.chunks(trends)) {
            *cross -= dot(of_tf, of_gene);
        }
        if k >= FEWEST_FOR_PRODUCT {
            add_product(gram, -1.0, rows_of(of_tfs, trends), rows_of(of_tfs, trends).transpose());
        } else {
            for cell in 0..k * k {
                gram[cell] -= dot(&of_tfs[cell / k * trends..][..trends], &of_tfs[cell % k * trends..]);
            }
        }
        Some((dot(of_gene, of_gene), log_det))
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
            for (row, loading) in precision.chunks_mut(trends).zip(&factors) {
                add_scaled(row, -loading, &factors);
            }
        }
        for (of_tf, sum) in of_tfs.chunks_mut(trends).zip(sums) {
            add_scaled(of_tf, sum / count, &missing);
        }
        for (row, loading) in precision.chunks_mut(trends).zip(&missing) {
            add_scaled(row, -loading / count, &missing);
        }
    }
}
