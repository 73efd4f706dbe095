//! A graded activity for each TF: how far its targets have moved, in the direction that it moves them.
//!
//! Weights that are learned freely follow whatever varies most among a TF's targets, and then miss a
//! response that shows in only a few samples. So the direction is mostly the network's own signs.

use ndarray::{Array2, Axis};
use rayon::prelude::*;

use crate::field::Field;
use crate::numeric::median;
use crate::numeric::simd::{add_scaled, dot, vectorised};
use crate::orientation::{agreement, is_unsigned};
use crate::relaxed::update_activities;
use crate::separability::exchangeable;
use crate::weights::{Baseline, Weights};
use crate::{Data, row};

/// Gauss-Seidel passes. The ridge makes each cut the error several times over.
const PASSES: usize = 5;
/// The same with no ridge but the prior.
const JOINT_PASSES: usize = 50;
/// The standard deviation of a state that is on half of the time.
const STATE_SD: f64 = 0.5;
/// With fewer TFs, what most genes do is their doing, and not a level of the sample.
const FEWEST_FOR_LEVELS: usize = 20;
/// The information, as a share of one whole sample's, below which an activity falls back to its average.
const LEAST_INFORMATION: f64 = 0.01;

#[derive(Debug, Clone, Copy)]
pub struct Grading {
    /// The share of the direction that comes from the fitted weights.
    pub learned: f64,
    /// How little a TF's rivals may explain away of the targets that they share.
    pub ridge: f64,
    /// The power of its own spread that a TF's score is divided by. Targets in one operon or pathway
    /// move together for other reasons too, so a large regulon's plain score is inflated.
    pub evening: f64,
    /// Take each sample's median gene as its zero.
    pub levels: bool,
}

impl Default for Grading {
    fn default() -> Self {
        Self { learned: 0.2, ridge: 10.0, evening: 0.5, levels: true }
    }
}

/// TFs by points. Zero is a TF's average over the study.
#[derive(Debug, Clone)]
pub struct Graded {
    pub mean: Array2<f64>,
    pub deviation: Array2<f64>,
}

impl Grading {
    /// Takes a fit's weights by edge and noise precision by gene.
    pub fn grade(&self, data: &Data, weights: &[f64], precision: &[f64]) -> Graded {
        let pattern = &data.pattern;
        let unit = data.variance();
        let n = data.point_count();
        // Half way to standardising each gene: those that vary most count for more, but not for all.
        let scale =
            |y: &crate::GeneSummary| unit.sqrt() * (y.scatter / y.count.max(1.0) / unit + 0.1).powf(0.25);
        let scales: Vec<f64> = data.genes().iter().map(scale).collect();
        let loadings = exact_weights(data, self.loadings(data, weights, precision, &scales));
        // Under a standard normal prior, this precision is the ridge.
        let ridge_precision: Vec<f64> =
            scales.iter().map(|scale| 1.0 / (self.ridge * scale * scale)).collect();
        let mut field = Field::new(data, loadings.view(), &ridge_precision, None);
        field.levels = (self.levels && pattern.tf_count() >= FEWEST_FOR_LEVELS).then(|| levels(data));

        let mut shrunk = Array2::zeros((pattern.tf_count(), n));
        let mut shrunk_variance = shrunk.clone();
        (0..PASSES).for_each(|_| update_activities(data, &field, &mut shrunk, &mut shrunk_variance));
        let mut graded = Graded { mean: Array2::zeros(shrunk.dim()), deviation: Array2::zeros(shrunk.dim()) };
        for tf in 0..pattern.tf_count() {
            // The ridge is taken back from the TF itself, so that replicates and gaps leave its scale alone.
            let variances = row(shrunk_variance.view(), tf);
            let information: Vec<f64> =
                variances.iter().map(|variance| self.ridge * (1.0 / variance - 1.0).max(0.0)).collect();
            let unshrunk = |point: usize| {
                let linear = shrunk[[tf, point]] / variances[point];
                self.ridge * linear / (information[point] + LEAST_INFORMATION)
            };
            let scores: Vec<f64> = (0..n).map(unshrunk).collect();
            let term = |(gene, edge): (usize, usize)| {
                (loadings.mean[edge] / scales[gene].powi(2)).powi(2) / precision[gene]
            };
            let noise: f64 = pattern.targets(tf).map(term).sum();
            let spread = dot(&scores, &scores) / n as f64 + 1.0;
            let shrinkage = spread.powf(-0.5 * self.evening);
            for point in 0..n {
                let variance = noise * information[point] + spread * LEAST_INFORMATION.powi(2);
                graded.deviation[[tf, point]] =
                    shrinkage * variance.sqrt() / (information[point] + LEAST_INFORMATION);
                graded.mean[[tf, point]] = scores[point] * shrinkage;
            }
        }
        graded
    }

    /// By edge. Each TF's have length 1 once they are divided by their genes' scales.
    fn loadings(&self, data: &Data, weights: &[f64], precision: &[f64], scales: &[f64]) -> Vec<f64> {
        let pattern = &data.pattern;
        let mut loadings = vec![0.0; weights.len()];
        let noise = precision.iter().map(|v| 1.0 / v).sum::<f64>() / precision.len() as f64 / data.variance();
        for tf in 0..pattern.tf_count() {
            let unsigned = is_unsigned(pattern, tf);
            // With no signs to go by, a fit that leaves under a fifth of the variance earns more trust.
            let learned = if unsigned { self.learned.max(1.0 - 5.0 * noise) } else { self.learned };
            let fitted: Vec<f64> =
                pattern.targets(tf).map(|(gene, edge)| weights[edge] / scales[gene]).collect();
            let size = (dot(&fitted, &fitted) / fitted.len() as f64).sqrt().max(f64::MIN_POSITIVE);
            let way = if unsigned || agreement(pattern, weights, tf) >= 0.0 { 1.0 } else { 0.0 };
            let blend = |((_, edge), fitted): ((usize, usize), &f64)| {
                let sign = if unsigned { 1.0 } else { f64::from(pattern.signs()[edge]) };
                (1.0 - learned) * sign + learned * way * (fitted / size)
            };
            let blended: Vec<f64> = pattern.targets(tf).zip(&fitted).map(blend).collect();
            let length = dot(&blended, &blended).sqrt().max(1e-12);
            for ((gene, edge), loading) in pattern.targets(tf).zip(blended) {
                loadings[edge] = scales[gene] * loading / length;
            }
        }
        loadings
    }
}

/// TFs by points: the activities that explain the genes together, each with its rivals' part taken out in full.
///
/// It is the posterior mean under the fitted weights and noise, and a Gaussian prior as wide as a state.
pub fn joint(data: &Data, weights: &[f64], precision: &[f64]) -> Array2<f64> {
    let pattern = &data.pattern;
    let loadings = exact_weights(data, weights.iter().map(|weight| STATE_SD * weight).collect());
    let mut field = Field::new(data, loadings.view(), precision, None);
    field.levels = (pattern.tf_count() >= FEWEST_FOR_LEVELS).then(|| levels(data));
    let mut activity = Array2::zeros((pattern.tf_count(), data.point_count()));
    let mut variance = activity.clone();
    (0..JOINT_PASSES).for_each(|_| update_activities(data, &field, &mut activity, &mut variance));
    // Gauss-Seidel is slowest to share out what twins do, and the answer is known.
    for twins in exchangeable(pattern) {
        let mean = activity.select(Axis(0), &twins).sum_axis(Axis(0)) / twins.len() as f64;
        twins.iter().for_each(|&tf| activity.row_mut(tf).assign(&mean));
    }
    activity * STATE_SD
}

/// Weights with no uncertainty, and each gene's mean as its baseline.
fn exact_weights(data: &Data, mean: Vec<f64>) -> Weights {
    let pattern = &data.pattern;
    let baseline = Baseline {
        mean: data.genes().iter().map(|y| y.mean).collect(),
        variance: vec![0.0; pattern.gene_count()],
        covariance: vec![0.0; pattern.edge_count()],
    };
    Weights { mean, covariance: vec![0.0; pattern.cell_count()], baseline: Some(baseline), divergence: 0.0 }
}

/// Evenly spaced genes stand for all, where there are more than this.
const MOST_GENES: usize = 4096;

/// The median gene at each point, less its average over the samples.
fn levels(data: &Data) -> Vec<f64> {
    let genes = (0..data.genes().len()).step_by(data.genes().len().div_ceil(MOST_GENES));
    let observed = |gene: usize| {
        let cells = data.counts(gene).into_iter().zip(data.sums(gene));
        cells
            .map(|(count, sum)| if count > 0.0 { sum / count - data.genes()[gene].mean } else { f64::NAN })
            .collect()
    };
    let rows: Vec<Vec<f64>> = genes.map(observed).collect();
    let level =
        |point: usize| median(rows.iter().map(|row| row[point]).filter(|y| !y.is_nan())).unwrap_or(0.0);
    let levels: Vec<f64> = (0..data.point_count()).into_par_iter().with_min_len(16).map(level).collect();
    // In skewed data the median lies below the mean everywhere, which would lift every activity.
    let usual = dot(&levels, data.replicates()) / data.replicates().iter().sum::<f64>().max(1.0);
    levels.into_iter().map(|level| level - usual).collect()
}

/// A gene's expected expression at each point.
pub fn fitted(
    data: &Data,
    gene: usize,
    baseline: f64,
    weights: &[f64],
    p_on: ndarray::ArrayView2<f64>,
) -> Vec<f64> {
    let mut fitted = vec![baseline; data.point_count()];
    vectorised(
        #[inline(always)]
        || {
            for (edge, &tf) in data.pattern.edges(gene).zip(data.pattern.regulators(gene)) {
                add_scaled(&mut fitted, weights[edge], row(p_on, tf));
            }
        },
    );
    fitted
}
