//! The genes and the activities as the updates see them: by sample, centred, and whitened by Σ.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::Constants;
use super::acting::replicates;
use super::constants::FEWEST_GENES;
use super::trends::{Learner, Trends};
use crate::data::levels;
use crate::numeric::by_blocks;
use crate::numeric::simd::{add_scaled, dot, vectorised};
use crate::{Data, row};

/// What every gene has in common, which is no TF's doing.
#[derive(Debug, Clone)]
pub struct Common {
    pub trends: Trends,
    /// By sample: what its median gene does.
    pub level: Vec<f64>,
}

impl Common {
    /// No trends, and the levels of the expression itself.
    pub fn first(data: &Data) -> Self {
        let samples = data.measured().len();
        let mut common = Self { trends: Trends::none(samples), level: vec![0.0; samples] };
        common.level = Drive::none(data).level(&common);
        common
    }
}

/// Up to `most` candidates for the trends of these data. A few genes cannot show any.
pub fn learner(data: &Data, most: usize, constants: &Constants) -> Learner {
    let genes = data.genes().len();
    let room =
        if genes < FEWEST_GENES { 0.0 } else { constants.trend_share * dimensions(data).min(genes as f64) };
    Learner::with_candidates(most.min(room as usize), data.measured())
}

/// Values by point, repeated for each measured sample and centred. A wholly missing sample gets 0.
pub(crate) fn by_sample(data: &Data, by_point: &[f64]) -> Vec<f64> {
    let mut centred = by_point.to_vec();
    data.centre(&mut centred);
    let samples = data.design.sample_points.iter().zip(data.measured());
    samples.map(|(&point, &measured)| if measured { centred[point] } else { 0.0 }).collect()
}

/// The dimensions that centring leaves of the measured samples.
fn dimensions(data: &Data) -> f64 {
    (data.replicates().iter().sum::<f64>() - 1.0).max(1.0)
}

/// The TFs' part of each gene, Σ_i c_gi a_i.
#[derive(Debug, Clone)]
pub struct Drive<'a> {
    pub(crate) data: &'a Data,
    /// By edge.
    weights: Vec<f64>,
    /// TFs by samples, centred.
    pub(crate) activity: Array2<f64>,
}

impl<'a> Drive<'a> {
    /// `activity` is TFs by points.
    pub fn new(data: &'a Data, weights: &[f64], activity: ArrayView2<f64>) -> Self {
        let samples = data.measured().len();
        let (activity, _) = by_blocks((activity.nrows(), samples), |first, block| {
            for (place, own) in block.chunks_mut(samples).enumerate() {
                own.copy_from_slice(&by_sample(data, &activity.row(first + place).to_vec()));
            }
        });
        Self { data, weights: weights.to_vec(), activity }
    }

    pub fn none(data: &'a Data) -> Self {
        let activity = Array2::zeros((data.pattern.tf_count(), data.measured().len()));
        Self { data, weights: vec![0.0; data.pattern.edge_count()], activity }
    }

    #[inline(always)]
    fn add(&self, gene: usize, scale: f64, values: &mut [f64]) {
        let pattern = &self.data.pattern;
        for (edge, &tf) in pattern.edges(gene).zip(pattern.regulators(gene)) {
            if self.weights[edge] != 0.0 {
                add_scaled(values, scale * self.weights[edge], row(self.activity.view(), tf));
            }
        }
    }

    /// A gene less its drive and the levels, centred. A missing cell is NaN, and a wholly missing sample 0.
    #[inline(always)]
    fn fill_residual(&self, gene: usize, level: &[f64], residual: &mut [f64]) {
        residual.copy_from_slice(self.data.expression(gene));
        add_scaled(residual, -1.0, level);
        self.add(gene, -1.0, residual);
        let mean =
            residual.iter().filter(|r| !r.is_nan()).sum::<f64>() / self.data.genes()[gene].count.max(1.0);
        for (residual, &measured) in residual.iter_mut().zip(self.data.measured()) {
            *residual = if measured { *residual - mean } else { 0.0 };
        }
    }

    /// Genes by samples, each made by `fill` from its residual.
    fn map_residuals(&self, level: &[f64], finish: impl Fn(usize, &mut [f64]) + Sync) -> Array2<f64> {
        let samples = level.len();
        let of_block = |first: usize, block: &mut [f64]| {
            vectorised(
                #[inline(always)]
                || {
                    for (place, own) in block.chunks_mut(samples).enumerate() {
                        self.fill_residual(first + place, level, own);
                    }
                },
            );
            finish(first, block);
        };
        by_blocks((self.data.genes().len(), samples), of_block).0
    }

    /// Genes by samples.
    pub(crate) fn residuals(&self, common: &Common) -> Array2<f64> {
        self.map_residuals(&common.level, |_, _| ())
    }

    /// The samples' levels that suit this drive.
    pub fn level(&self, common: &Common) -> Vec<f64> {
        let Some(mut level) = levels::sampled_medians(&self.data.pattern, self.residuals(common).view())
        else {
            return vec![0.0; common.level.len()];
        };
        add_scaled(&mut level, 1.0, &common.level);
        let mean = level.iter().sum::<f64>() / (dimensions(self.data) + 1.0);
        level
            .iter()
            .zip(self.data.measured())
            .map(|(level, &measured)| f64::from(measured) * (level - mean))
            .collect()
    }

    /// One step of EM for Σ under Student noise, in which each gene counts by its precision.
    pub fn learn_trends(&self, learner: &mut Learner, level: &[f64], precision: &[f64]) {
        learner.step(precision.len(), self.data.measured(), |gene, residual| {
            self.fill_residual(gene, level, residual);
            let scale = precision[gene].sqrt();
            residual.iter_mut().for_each(|value| *value *= scale);
        });
        // If the trends cannot cover the design, its other dimensions may hold far more noise than the replicates' scatter,
        // and up to that of the weakest trend. So the trends are measured from that one.
        let points = replicates::sizes(self.data).1;
        if replicates::has_any(self.data) && points - 1.0 > learner.strength.len() as f64 {
            let weakest = learner.strength.iter().copied().fold(f64::MAX, f64::min);
            learner
                .strength
                .iter_mut()
                .for_each(|strength| *strength = (*strength - weakest) / (1.0 + weakest));
        }
    }

    /// The expression, with each missing cell at its expectation under this drive and the trends.
    pub fn whitened_genes(&self, common: &Common) -> Array2<f64> {
        self.map_residuals(&common.level, |first, block| {
            for (place, own) in block.chunks_mut(common.level.len()).enumerate() {
                common.trends.fill_holes(own);
                self.add(first + place, 1.0, own);
            }
            common.trends.whiten_rows(block);
        })
    }

    /// The expression, less the levels and the part of each gene's residual that the trends explain.
    pub fn without_trends(&self, common: &Common) -> Array2<f64> {
        self.map_residuals(&common.level, |first, block| {
            for (place, own) in block.chunks_mut(common.level.len()).enumerate() {
                common.trends.fill_holes(own);
                let whole = own.to_vec();
                common.trends.remove(own);
                add_scaled(own, -1.0, &whole);
                add_scaled(own, -1.0, &common.level);
                add_scaled(own, 1.0, self.data.expression(first + place));
            }
        })
    }

    /// TFs by samples.
    pub fn whitened_activity(&self, common: &Common) -> Array2<f64> {
        let mut activity = self.activity.clone();
        let rows = activity.as_slice_mut().expect("arrays are row-major").par_chunks_mut(common.level.len());
        rows.with_min_len(64).for_each(|own| common.trends.whiten(own));
        activity
    }
}

/// Everything that a gene's regression needs, whitened.
#[derive(Debug, Clone)]
pub struct Whitened {
    /// Genes by samples.
    pub genes: Array2<f64>,
    /// TFs by samples.
    pub activity: Array2<f64>,
    /// By TF: what the activity's variance adds to its expected squared length.
    pub spread: Vec<f64>,
}

impl Whitened {
    /// `variance` is that of the activities, TFs by points.
    pub fn new(drive: &Drive, variance: ArrayView2<f64>, common: &Common) -> Self {
        let points = &drive.data.design.sample_points;
        let mut by_point = vec![0.0; drive.data.point_count()];
        for ((&point, precision), &measured) in
            points.iter().zip(common.trends.precisions()).zip(drive.data.measured())
        {
            by_point[point] += f64::from(measured) * precision;
        }
        Self {
            genes: drive.whitened_genes(common),
            activity: drive.whitened_activity(common),
            spread: variance.rows().into_iter().map(|variance| dot(&variance.to_vec(), &by_point)).collect(),
        }
    }
}
