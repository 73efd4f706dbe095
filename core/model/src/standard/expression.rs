//! The genes and the activities as the updates see them: by sample, centred, and whitened by Ω.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::Constants;
use super::acting::{has_background, replicates};
use super::constants::{FEWEST_GENES, LEVEL_TRIM};
use super::gene_noise::GeneNoise;
use super::profiles::Profiles;
use super::subnetwork::Subnetwork;
use super::trends::{Learner, Method, Trends};
use crate::data::levels;
use crate::numeric::rows::Rows;
use crate::numeric::simd::{add_scaled, sum_pairs, vectorised};
use crate::numeric::{BLOCK, by_blocks, eigen};
use crate::{Data, flat, row};

/// What every gene has in common, which is no TF's doing.
#[derive(Debug, Clone)]
pub struct Common {
    pub trends: Trends,
    /// By sample: what its usual gene does.
    pub level: Vec<f64>,
}

impl Common {
    /// No trends, and the levels of the expression itself.
    pub fn first(data: &Data) -> Self {
        let samples = data.measured().len();
        let mut common = Self { trends: Trends::none(samples), level: vec![0.0; samples] };
        common.level = Drive::none(data).level_of(&Vec::from_iter(0..data.genes().len()), &common);
        common
    }
}

/// Up to `most` candidates for the trends of these data. A few genes cannot show any.
pub fn learner(data: &Data, most: usize, constants: &Constants) -> Learner {
    Learner::with_candidates(trend_candidates(data, most, constants), data.measured())
}

/// The number of those candidates.
pub(crate) fn trend_candidates(data: &Data, most: usize, constants: &Constants) -> usize {
    let genes = data.genes().len();
    let room =
        if genes < FEWEST_GENES { 0.0 } else { constants.trend_share * dimensions(data).min(genes as f64) };
    most.min(room as usize)
}

/// The dimensions that centring leaves of the measured samples.
fn dimensions(data: &Data) -> f64 {
    (data.replicates().iter().sum::<f64>() - 1.0).max(1.0)
}

/// The TFs' part of each gene, Σ_i c_gi K_g a_i.
#[derive(Debug, Clone)]
pub struct Drive<'a> {
    pub(crate) data: &'a Data,
    pub(crate) profiles: Profiles,
    /// The edges that have a weight, each with that weight and its row of the profiles.
    network: Subnetwork,
    weights: Vec<f64>,
    rows: Vec<usize>,
}

impl<'a> Drive<'a> {
    /// `activity` is TFs by points.
    pub fn new(data: &'a Data, weights: &[f64], activity: ArrayView2<f64>) -> Self {
        Self::of_profiles(data, weights, Profiles::new(data, activity, None))
    }

    /// `weights` are by edge.
    pub fn of_profiles(data: &'a Data, weights: &[f64], profiles: Profiles) -> Self {
        let network = Subnetwork::new(&data.pattern, weights.iter().map(|&weight| weight != 0.0));
        Self {
            data,
            weights: network.pick(weights),
            rows: network.pick(&profiles.of_edges),
            network,
            profiles,
        }
    }

    pub fn none(data: &'a Data) -> Self {
        Self::of_profiles(data, &vec![0.0; data.pattern.edge_count()], Profiles::none(data))
    }

    /// This drive, times Ω^−½.
    pub(crate) fn whitened(&self, trends: &Trends) -> Self {
        let mut whitened = self.clone();
        trends.whiten_rows(whitened.profiles.rows.as_slice_mut().expect("arrays are row-major"));
        whitened
    }

    pub(crate) fn add(&self, gene: usize, scale: f64, values: &mut [f64]) {
        let places = self.network.places(gene);
        Rows::of(&self.profiles.rows).add(&self.rows[places.clone()], scale, &self.weights[places], values);
    }

    /// A gene less its drive and the levels, centred. A missing cell is NaN, and a wholly missing sample 0.
    pub(crate) fn fill_residual(&self, gene: usize, level: &[f64], residual: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                let summary = &self.data.genes()[gene];
                for ((residual, y), level) in residual.iter_mut().zip(self.data.expression(gene)).zip(level) {
                    *residual = y - summary.mean - level;
                }
                self.add(gene, -1.0, residual);
                // With every cell, each of the three terms is centred already.
                if summary.count < residual.len() as f64 || self.data.has_cell_weights() {
                    let mean = self.data.weighted_mean(gene, residual);
                    for (residual, &measured) in residual.iter_mut().zip(self.data.measured()) {
                        *residual = if measured { *residual - mean } else { 0.0 };
                    }
                }
            },
        );
    }

    /// Gives a residual of weighted cells the covariance that all genes share.
    fn standardise(&self, gene: usize, factors: &Array2<f64>, residual: &mut [f64]) {
        if self.data.has_cell_weights() {
            GeneNoise::new(self.data, gene, factors).standardise(residual);
        }
    }

    /// The genes' residuals. `finish` takes each block of them, with its first row's number.
    fn map_residuals(&self, level: &[f64], finish: &(dyn Fn(usize, &mut [f64]) + Sync)) -> Array2<f64> {
        let samples = level.len();
        let of_block = |first: usize, block: &mut [f64]| {
            for (residual, row) in block.chunks_mut(samples).zip(first..) {
                self.fill_residual(row, level, residual);
            }
            finish(first, block);
        };
        by_blocks((self.data.genes().len(), samples), of_block)
    }

    /// By gene: the sum of the squares of its residuals.
    pub(crate) fn squared_residuals(&self, common: &Common) -> Vec<f64> {
        let of_gene = |residual: &mut Vec<f64>, gene: usize| {
            self.fill_residual(gene, &common.level, residual);
            sum_pairs(residual, residual, |r, _| if r.is_nan() { 0.0 } else { r * r })
        };
        let genes = (0..self.data.genes().len()).into_par_iter().with_min_len(BLOCK);
        genes.map_init(|| common.level.clone(), of_gene).collect()
    }

    /// Genes by samples, with 0 for a missing cell.
    pub(crate) fn residuals(&self, common: &Common) -> Array2<f64> {
        let fill =
            |_, block: &mut [f64]| block.iter_mut().for_each(|r| *r = if r.is_nan() { 0.0 } else { *r });
        self.map_residuals(&common.level, &fill)
    }

    /// The samples' levels that suit this drive.
    pub fn level(&self, common: &Common) -> Vec<f64> {
        let count = self.data.genes().len();
        let genes = Vec::from_iter((0..count).step_by(levels::stride(count)));
        self.centre_of(&genes, common, |residuals| levels::trimmed_mean(residuals, LEVEL_TRIM))
    }

    /// The levels as the medians of these genes.
    pub(crate) fn level_of(&self, genes: &[usize], common: &Common) -> Vec<f64> {
        self.centre_of(genes, common, levels::middle)
    }

    fn centre_of(&self, genes: &[usize], common: &Common, centre: fn(Vec<f64>) -> f64) -> Vec<f64> {
        let samples = common.level.len();
        let of_block = |first: usize, block: &mut [f64]| {
            block
                .chunks_mut(samples)
                .zip(&genes[first..])
                .for_each(|(residual, &gene)| self.fill_residual(gene, &common.level, residual));
        };
        let residuals = by_blocks((genes.len(), samples), of_block);
        let Some(mut level) = levels::centres(&self.data.pattern, residuals.view(), centre) else {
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
        self.learn_trends_by(Method::Quickest, learner, level, precision);
    }

    pub(crate) fn learn_trends_by(
        &self,
        method: Method,
        learner: &mut Learner,
        level: &[f64],
        precision: &[f64],
    ) {
        let has_background = has_background(&self.data.pattern);
        let factors = learner.trends().factors();
        learner.step_by(method, precision.len(), self.data.measured(), |gene, residual| {
            self.fill_residual(gene, level, residual);
            self.standardise(gene, &factors, residual);
            if !has_background {
                self.project_out_regulators(gene, residual);
            }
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

    /// Only other genes can show a trend that looks like a TF. Where there are none, such a trend would take over the TF's part.
    fn project_out_regulators(&self, gene: usize, residual: &mut [f64]) {
        let edges = Vec::from_iter(self.data.pattern.edges(gene));
        let seen = |(place, sample): (usize, usize)| {
            if residual[sample].is_nan() { 0.0 } else { self.profiles.of_edge(edges[place])[sample] }
        };
        let mut profiles = Array2::from_shape_fn((edges.len(), residual.len()), seen);
        eigen::orthonormalise(&mut profiles);
        for profile in (0..edges.len()).map(|place| row(profiles.view(), place)) {
            let along: f64 =
                residual.iter().zip(profile).filter(|(r, _)| !r.is_nan()).map(|(r, u)| r * u).sum();
            add_scaled(residual, -along, profile);
        }
    }

    /// The expression, with each missing cell at its expectation under this drive and the trends.
    pub fn whitened_genes(&self, common: &Common) -> Array2<f64> {
        let factors = common.trends.factors();
        self.map_residuals(&common.level, &|first, block| {
            for (place, values) in block.chunks_mut(common.level.len()).enumerate() {
                self.standardise(first + place, &factors, values);
                if !self.data.genes()[first + place].holes.is_empty() {
                    common.trends.fill_holes(values);
                }
                self.add(first + place, 1.0, values);
            }
            common.trends.whiten_rows(block);
        })
    }

    /// The expression, less the levels and the part of each gene's residual that the trends explain.
    pub fn without_trends(&self, common: &Common) -> Array2<f64> {
        self.map_residuals(&common.level, &|first, block| {
            for (place, values) in block.chunks_mut(common.level.len()).enumerate() {
                common.trends.fill_holes(values);
                let whole = values.to_vec();
                common.trends.remove(values);
                add_scaled(values, -1.0, &whole);
                add_scaled(values, -1.0, &common.level);
                add_scaled(values, 1.0, self.data.expression(first + place));
            }
        })
    }
}

/// Everything that a gene's regression needs, whitened.
#[derive(Debug, Clone)]
pub struct Whitened {
    /// Genes by samples.
    pub genes: Arc<Array2<f64>>,
    pub activity: Profiles,
    /// By TF: what the activity's variance adds to its expected squared length.
    pub spread: Vec<f64>,
}

impl Whitened {
    /// `variance` is that of the activities, TFs by points.
    pub fn new(
        data: &Data,
        genes: Arc<Array2<f64>>,
        mut activity: Profiles,
        variance: Option<ArrayView2<f64>>,
        trends: &Trends,
    ) -> Self {
        let points = &data.design.sample_points;
        let mut by_point = vec![0.0; data.point_count()];
        for ((&point, precision), &measured) in points.iter().zip(trends.precisions()).zip(data.measured()) {
            by_point[point] += f64::from(measured) * precision;
        }
        let tfs = Vec::from_iter(0..data.pattern.tf_count());
        let mut spread = vec![0.0; tfs.len()];
        if let Some(variance) = variance {
            Rows::new(flat(variance), by_point.len()).dots(&tfs, &by_point, &mut spread);
        }
        let values = activity.rows.as_slice_mut().expect("arrays are row-major");
        values.par_chunks_mut(BLOCK * points.len()).for_each(|rows| trends.whiten_rows(rows));
        Self { genes, activity, spread }
    }
}
