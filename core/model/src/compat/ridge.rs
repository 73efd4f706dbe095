//! A graded activity for each TF: how far its targets have moved, in the direction that it moves them.
//!
//! Weights that are learned freely follow whatever varies most among a TF's targets, and then miss a
//! response that shows in only a few samples. So the direction is mostly the network's own signs.

use ndarray::Array2;

use crate::data::levels;
use crate::data::orientation::{agreement, is_unsigned};
use crate::numeric::simd::dot;
use crate::paper::field::Field;
use crate::paper::relaxed::update_activities;
use crate::standard::joint::exact_weights;
use crate::{Data, row};

/// Gauss-Seidel passes. The ridge makes each cut the error several times over.
const PASSES: usize = 5;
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
        field.levels = self.levels.then(|| levels::of_expression(data)).flatten();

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
