//! The genes and the activities as the updates see them: by sample, centred, and whitened by Ω.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::Constants;
use super::acting::{has_background, replicates};
use super::constants::FEWEST_GENES;
use super::trends::{Learner, Trends};
use crate::data::levels;
use crate::numeric::simd::{add_scaled, dot, sum_pairs, vectorised};
use crate::numeric::{BLOCK, by_blocks, eigen};
use crate::{Data, Pattern, row};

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

/// The inverse of [`by_sample`]. A point with no measured sample gets 0.
pub(crate) fn by_point(data: &Data, by_sample: &[f64]) -> Vec<f64> {
    let mut values = vec![0.0; data.point_count()];
    let samples = data.design.sample_points.iter().zip(by_sample).zip(data.measured());
    samples.filter(|(_, measured)| **measured).for_each(|((&point, &value), _)| values[point] = value);
    values
}

/// The dimensions that centring leaves of the measured samples.
fn dimensions(data: &Data) -> f64 {
    (data.replicates().iter().sum::<f64>() - 1.0).max(1.0)
}

/// The TFs' part of each gene, Σ_i c_gi K_g a_i.
#[derive(Debug, Clone)]
pub struct Drive<'a> {
    pub(crate) data: &'a Data,
    /// By edge.
    weights: Vec<f64>,
    pub(crate) profiles: Profiles,
}

/// What each edge's gene sees of its TF, by sample and centred.
#[derive(Debug, Clone)]
pub struct Profiles {
    /// A row for each TF, and then one for each edge that has a lag of its own.
    pub rows: Array2<f64>,
    /// By edge: its row.
    pub of_edges: Vec<usize>,
    /// By row: its TF.
    pub tfs: Vec<usize>,
}

impl Profiles {
    /// `activity` is TFs by points. `lagged` is edges by points, with zeros for an edge that has no lag of its own.
    fn new(data: &Data, activity: ArrayView2<f64>, lagged: Option<ArrayView2<f64>>) -> Self {
        let samples = data.measured().len();
        let mut of_edges = data.pattern.edge_tfs().to_vec();
        let mut tfs = Vec::from_iter(0..activity.nrows());
        let mut sources = Vec::from_iter(activity.rows());
        for (edge, own) in lagged.iter().flat_map(|lagged| lagged.rows()).enumerate() {
            if own.iter().any(|&value| value != 0.0) {
                tfs.push(std::mem::replace(&mut of_edges[edge], sources.len()));
                sources.push(own);
            }
        }
        let (rows, _) = by_blocks((sources.len(), samples), |first, block| {
            for (own, source) in block.chunks_mut(samples).zip(&sources[first..]) {
                own.copy_from_slice(&by_sample(data, &source.to_vec()));
            }
        });
        Self { rows, of_edges, tfs }
    }

    #[inline(always)]
    pub fn of_edge(&self, edge: usize) -> &[f64] {
        row(self.rows.view(), self.of_edges[edge])
    }

    /// Gives every edge of these TFs a row of its own.
    pub(crate) fn with_own_rows(mut self, pattern: &Pattern, due: &[bool]) -> Self {
        for (edge, &tf) in pattern.edge_tfs().iter().enumerate() {
            if due[tf] && self.of_edges[edge] == tf {
                let shared = self.rows.row(tf).to_owned();
                self.rows.push_row(shared.view()).expect("the rows are of one length");
                self.of_edges[edge] = self.tfs.len();
                self.tfs.push(tf);
            }
        }
        self
    }

    /// Each row times its TF's factor.
    pub fn scaled(mut self, by_tf: &[f64]) -> Self {
        self.rows.rows_mut().into_iter().zip(&self.tfs).for_each(|(mut own, &tf)| own *= by_tf[tf]);
        self
    }
}

impl<'a> Drive<'a> {
    /// `activity` is TFs by points.
    pub fn new(data: &'a Data, weights: &[f64], activity: ArrayView2<f64>) -> Self {
        Self::lagged(data, weights, activity, None)
    }

    /// `at_targets` is edges by points, with zeros for an edge that sees its TF's `activity`.
    pub fn lagged(
        data: &'a Data,
        weights: &[f64],
        activity: ArrayView2<f64>,
        at_targets: Option<ArrayView2<f64>>,
    ) -> Self {
        Self { data, weights: weights.to_vec(), profiles: Profiles::new(data, activity, at_targets) }
    }

    pub fn none(data: &'a Data) -> Self {
        let pattern = &data.pattern;
        let profiles = Profiles {
            rows: Array2::zeros((pattern.tf_count(), data.measured().len())),
            of_edges: pattern.edge_tfs().to_vec(),
            tfs: (0..pattern.tf_count()).collect(),
        };
        Self { data, weights: vec![0.0; pattern.edge_count()], profiles }
    }

    #[inline(always)]
    fn add(&self, gene: usize, scale: f64, values: &mut [f64]) {
        for edge in self.data.pattern.edges(gene).filter(|&edge| self.weights[edge] != 0.0) {
            add_scaled(values, scale * self.weights[edge], self.profiles.of_edge(edge));
        }
    }

    /// A gene less its drive and the levels, centred. A missing cell is NaN, and a wholly missing sample 0.
    #[inline(always)]
    fn fill_residual(&self, gene: usize, level: &[f64], residual: &mut [f64]) {
        residual.copy_from_slice(self.data.expression(gene));
        add_scaled(residual, -1.0, level);
        self.add(gene, -1.0, residual);
        let total = sum_pairs(residual, residual, |r, _| if r.is_nan() { 0.0 } else { r });
        let mean = total / self.data.genes()[gene].count.max(1.0);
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
        let has_background = has_background(&self.data.pattern);
        learner.step(precision.len(), self.data.measured(), |gene, residual| {
            self.fill_residual(gene, level, residual);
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

    fn whitened_profiles(&self, common: &Common) -> Profiles {
        let mut profiles = self.profiles.clone();
        let values = profiles.rows.as_slice_mut().expect("arrays are row-major");
        values.par_chunks_mut(BLOCK * common.level.len()).for_each(|rows| common.trends.whiten_rows(rows));
        profiles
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
    pub fn new(drive: &Drive, variance: ArrayView2<f64>, common: &Common) -> Self {
        Self::with_genes(Arc::new(drive.whitened_genes(common)), drive, variance, common)
    }

    /// The same with genes that are whitened already. If no cell is missing, they do not depend on the drive.
    pub fn with_genes(
        genes: Arc<Array2<f64>>,
        drive: &Drive,
        variance: ArrayView2<f64>,
        common: &Common,
    ) -> Self {
        let points = &drive.data.design.sample_points;
        let mut by_point = vec![0.0; drive.data.point_count()];
        for ((&point, precision), &measured) in
            points.iter().zip(common.trends.precisions()).zip(drive.data.measured())
        {
            by_point[point] += f64::from(measured) * precision;
        }
        Self {
            genes,
            activity: drive.whitened_profiles(common),
            spread: variance.rows().into_iter().map(|variance| dot(&variance.to_vec(), &by_point)).collect(),
        }
    }
}
