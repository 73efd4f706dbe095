//! Does a TF's regulon move more than arbitrary genes would?
//!
//! Each gene's residual is whitened by the trends, and each target gets back what this TF was credited with. The
//! statistic is |Σ w x|² + Σ w² |x|² over the targets: how far they move together the way of their signs, and how
//! far they move at all. Its null is the same statistic on decoy regulons, drawn at random from the residuals.
//! See equation 13 of docs/model.md.

mod decoys;
mod discovery;

use ndarray::Array2;
use rayon::prelude::*;

pub use discovery::{benjamini_hochberg, responding};

use crate::numeric::median;
use crate::numeric::simd::{add_scaled, dot, vectorised};
use crate::orientation::expected_signs;
use crate::residuals::Residuals;
use crate::trends::Trends;
use crate::{Pattern, row};
use decoys::Decoys;

/// The false discovery rate at which a TF is said to respond.
pub const RESPONDS: f64 = 0.05;

/// A target with k regulators counts k^−¼ for each: it says less of any one of them. The power lies half way
/// between counting every edge alike (0) and sharing out each gene's variance (½).
const SHARING: f64 = 0.25;
/// Each gene is scaled to length 1, so that no wild one decides. This share of the median squared length is added
/// first, so that a flat gene stays short.
const FLAT: f64 = 0.05;

/// The evidence for each TF.
#[derive(Debug, Clone)]
pub struct Response {
    /// By TF: ln p.
    pub log_p: Vec<f64>,
    /// By edge, with length 1 for each TF: the expected signs, strengthened for a target that moves with the rest of
    /// its regulon and weakened for one that moves against it. No sign is reversed.
    pub direction: Vec<f64>,
}

/// Tests every TF against `decoys` random regulons of its own size.
pub fn test(residuals: &Residuals, trends: &Trends, decoys: usize, seed: u64) -> Response {
    let credit =
        Credit { pattern: &residuals.data.pattern, weights: residuals.weights, trust: residuals.trust };
    test_profiles(credit, &Whitened::new(residuals, trends), decoys, seed)
}

/// What a fit has taken from each gene on account of each TF: trust × weight × activity.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Credit<'a> {
    pub pattern: &'a Pattern,
    pub weights: &'a [f64],
    pub trust: f64,
}

/// The same test on any profiles of the genes.
pub(crate) fn test_profiles(credit: Credit, whitened: &Whitened, decoys: usize, seed: u64) -> Response {
    let pattern = credit.pattern;
    let loadings = loadings(pattern);
    let regulons: Vec<Regulon> = (0..pattern.tf_count())
        .into_par_iter()
        .map(|tf| {
            vectorised(
                #[inline(always)]
                || whitened.regulon(credit, &loadings, tf),
            )
        })
        .collect();
    let sizes: Vec<usize> = regulons.iter().map(|regulon| regulon.size).collect();
    let null = Decoys::draw(whitened, &sizes, decoys, seed);
    let mut direction = vec![0.0; pattern.edge_count()];
    for (tf, regulon) in regulons.iter().enumerate() {
        pattern.targets(tf).zip(&regulon.direction).for_each(|((_, edge), &value)| direction[edge] = value);
    }
    pattern.normalise_regulons(&mut direction);
    let log_p = regulons.iter().map(|regulon| null.log_p(regulon.size, regulon.statistic)).collect();
    Response { log_p, direction }
}

/// The w of each edge, from the network alone.
pub(crate) fn loadings(pattern: &Pattern) -> Vec<f64> {
    let mut loadings = expected_signs(pattern);
    for gene in 0..pattern.gene_count() {
        let share = (pattern.edges(gene).len() as f64).powf(-SHARING);
        loadings[pattern.edges(gene)].iter_mut().for_each(|loading| *loading *= share);
    }
    pattern.normalise_regulons(&mut loadings);
    loadings
}

struct Regulon {
    statistic: f64,
    /// 1 / Σ w⁴: the number of equal targets that would vary as much.
    size: usize,
    /// By target.
    direction: Vec<f64>,
}

/// Residuals and activities, whitened and pooled by point.
pub(crate) struct Whitened {
    /// Genes by points, less the mean gene.
    genes: Array2<f64>,
    /// The squared length of each row of `genes`.
    squares: Vec<f64>,
    /// What scales each gene to about length 1.
    scales: Vec<f64>,
    /// The mean of the scaled genes.
    centre: Vec<f64>,
    /// TFs by points.
    activity: Array2<f64>,
}

impl Whitened {
    fn new(residuals: &Residuals, trends: &Trends) -> Self {
        let data = residuals.data;
        let points = data.point_count();
        let whitened = |rows: usize, fill: &(dyn Fn(usize, &mut [f64]) + Sync)| {
            let mut values = Array2::zeros((rows, points));
            let rows = values.as_slice_mut().expect("new arrays are contiguous").par_chunks_mut(points);
            let buffer = || vec![0.0; data.measured().len()];
            rows.enumerate().with_min_len(64).for_each_init(buffer, |by_sample, (index, by_point)| {
                fill(index, by_sample);
                trends.fill_holes(by_sample);
                vectorised(
                    #[inline(always)]
                    || trends.whiten(by_sample),
                );
                data.pool(by_sample, by_point);
            });
            values
        };
        let activity = whitened(data.pattern.tf_count(), &|tf, by_sample| {
            let own = row(residuals.activity.view(), tf);
            by_sample
                .iter_mut()
                .zip(&data.design.sample_points)
                .for_each(|(value, &point)| *value = own[point]);
        });
        let genes = whitened(data.genes().len(), &|gene, by_sample| residuals.fill(gene, by_sample));
        Self::of(genes, activity, FLAT, data.variance())
    }

    /// `flat` is the share of the median squared length that is added to each gene's, and `variance` is the data's.
    pub fn of(mut genes: Array2<f64>, activity: Array2<f64>, flat: f64, variance: f64) -> Self {
        genes -= &(genes.sum_axis(ndarray::Axis(0)) / genes.nrows() as f64);

        let squares: Vec<f64> = genes.rows().into_iter().map(|gene| gene.dot(&gene)).collect();
        let usual = median(squares.iter().copied()).unwrap_or(0.0);
        // With no noise at all, the data's own unit keeps rounding errors short.
        let flat = (flat * usual).max(f64::EPSILON * variance);
        let scales: Vec<f64> = squares.iter().map(|square| 1.0 / (square + flat).sqrt()).collect();
        let mut centre = vec![0.0; genes.ncols()];
        for (gene, scale) in scales.iter().enumerate() {
            add_scaled(&mut centre, scale / scales.len() as f64, row(genes.view(), gene));
        }
        Self { genes, squares, scales, centre, activity }
    }

    /// A target's x is its residual r plus the TF's own part k a, where k = ρ c.
    #[inline(always)]
    fn regulon(&self, credit: Credit, loadings: &[f64], tf: usize) -> Regulon {
        let pattern = credit.pattern;
        let activity = row(self.activity.view(), tf);
        let activity_square = dot(activity, activity);
        let mut scaled_sum = vec![0.0; activity.len()];
        let mut plain_sum = vec![0.0; activity.len()];
        let mut squares = Vec::with_capacity(pattern.target_count(tf));
        let mut movement = 0.0;
        for (gene, edge) in pattern.targets(tf) {
            let residual = row(self.genes.view(), gene);
            let own = credit.trust * credit.weights[edge];
            let square = self.squares[gene] + own * (2.0 * dot(residual, activity) + own * activity_square);
            let scaled = loadings[edge] * self.scales[gene];
            for (sum, loading) in [(&mut scaled_sum, scaled), (&mut plain_sum, loadings[edge])] {
                add_scaled(sum, loading, residual);
                add_scaled(sum, loading * own, activity);
            }
            add_scaled(&mut scaled_sum, -loadings[edge], &self.centre);
            movement += scaled * scaled * square;
            squares.push(square.max(0.0));
        }
        let plain_square = dot(&plain_sum, &plain_sum);
        let along_activity = dot(&plain_sum, activity);
        let tilted = |((gene, edge), square): ((usize, usize), f64)| {
            let loading = loadings[edge];
            let own = credit.trust * credit.weights[edge];
            let with_all = dot(row(self.genes.view(), gene), &plain_sum) + own * along_activity;
            // The target is left out of its own regulon, or it would agree with itself.
            let with_rest = with_all - loading * square;
            let rest_square = plain_square - loading * (with_all + with_rest);
            let alone = rest_square <= f64::EPSILON.sqrt() * plain_square || square == 0.0;
            let cosine = if alone { 0.0 } else { with_rest / (rest_square * square).sqrt() };
            loading + loading.abs() * cosine.clamp(-1.0, 1.0)
        };
        let fourth_powers: f64 = pattern.targets(tf).map(|(_, edge)| loadings[edge].powi(4)).sum();
        Regulon {
            statistic: dot(&scaled_sum, &scaled_sum) + movement,
            size: (1.0 / fourth_powers).round() as usize,
            direction: pattern.targets(tf).zip(squares).map(tilted).collect(),
        }
    }
}
