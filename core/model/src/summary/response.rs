//! Do a TF's targets move more than arbitrary genes, whichever TF moves them?

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;
use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use super::coordinates;
use crate::attribution::profile::dense::{Directions, Term, per_length, spaced};
use crate::data::orientation::{sign_or, usual_sign};
use crate::numeric::rows::Rows;
use crate::numeric::simd::dot;
use crate::numeric::variance_prior::moderate;
use crate::paper::noise::{self, Gamma};
use crate::standard::acting::{Acting, has_background, replicates};
use crate::standard::expression::{Common, Drive, learner};
use crate::standard::{Constants, MOST_TRENDS};
use crate::{Data, row};

/// The false discovery rate at which a TF is said to respond.
pub const RESPONDS: f64 = 0.05;

/// By TF: ln p. `scores` are TFs by samples.
///
/// The targets may move the way of their signs, which a χ² test finds, or in any way that makes the TF act. For that,
/// one over the Bayes factor is a p-value, by Markov's inequality. Bonferroni pays for looking twice. With replicates,
/// the scores must also differ between the points by more than within them.
pub fn log_p(data: &Data, acting: &Acting, scores: ArrayView2<f64>, constants: &Constants) -> Vec<f64> {
    let by_signs = if has_background(&data.pattern) {
        along_signs(data, &acting.counts, constants)
    } else {
        vec![0.0; scores.nrows()]
    };
    let of_design =
        if replicates::has_any(data) { between_points(data, scores) } else { vec![f64::MIN; scores.nrows()] };
    let of_tf = |tf: usize| std::f64::consts::LN_2 + by_signs[tf].min(-acting.log_bayes_factor[tf]);
    (0..scores.nrows()).map(|tf| of_tf(tf).max(of_design[tf]).min(0.0)).collect()
}

/// The genes whitened by their own trends, with no TF taken out, and the prior on their precisions.
fn whitened(data: &Data, constants: &Constants) -> (Array2<f64>, Common, Gamma) {
    let drive = Drive::none(data);
    let mut common = Common::first(data);
    let mut learner = learner(data, MOST_TRENDS, constants);
    let mut passes_left = constants.passes;
    loop {
        let genes = drive.whitened_genes(&common);
        let errors = Vec::from_iter((0..genes.nrows()).map(|gene| Rows::of(&genes).square(gene)));
        let prior = noise::learn_prior(data, &errors);
        if passes_left == 0 {
            return (genes, common, prior);
        }
        passes_left -= 1;
        drive.learn_trends(&mut learner, &common.level, &noise::per_gene(data, &errors, prior).precision);
        common.trends = learner.trends();
    }
}

fn along_signs(data: &Data, counts: &[f64], constants: &Constants) -> Vec<f64> {
    let pattern = &data.pattern;
    let (genes, common, prior) = whitened(data, constants);
    let genes = coordinates::of_genes(data, &common.trends, genes);
    let (all, genes) = (Vec::from_iter(0..genes.nrows()), Rows::of(&genes));
    let squares = Vec::from_iter(all.iter().map(|&gene| genes.square(gene)));
    let scales = Vec::from_iter(squares.iter().map(|&square| per_length(square, prior)));
    let sum = |chosen: &[usize], factors: &[f64]| {
        let mut sum = vec![0.0; genes.length()];
        genes.add(chosen, 1.0, factors, &mut sum);
        sum
    };
    let sampled = spaced(data, constants).into_iter().map(|gene| (gene, genes.row(gene)));
    let directions = Directions::new(&scales, &squares, &sum(&all, &scales), sampled);
    let of_tf = |tf: usize| {
        let targets = pattern.target_genes(tf);
        let usual = usual_sign(pattern, tf);
        let term = |(gene, edge): (usize, usize)| Term {
            count: counts[gene],
            weight: pattern.beliefs()[edge] * sign_or(pattern.signs()[edge].into(), usual),
        };
        let terms = || pattern.targets(tf).map(term);
        let factors =
            Vec::from_iter(terms().zip(targets).map(|(term, &gene)| term.count * term.weight * scales[gene]));
        log_chi_squared_tail(directions.chi_squared(sum(targets, &factors), terms()), directions.freedom)
    };
    (0..pattern.tf_count()).into_par_iter().map(of_tf).collect()
}

fn log_chi_squared_tail(statistic: f64, freedom: f64) -> f64 {
    let [x, shape] = [0.5 * statistic, 0.5 * freedom];
    let tail = statrs::function::gamma::checked_gamma_ur(shape, x).unwrap_or(1.0);
    // Beyond floating point, the first term of the asymptotic series is near enough.
    if tail > f64::MIN_POSITIVE { tail.ln() } else { (shape - 1.0) * x.ln() - x - libm::lgamma(shape) }
}

/// A one-way analysis of variance, with the variances moderated as in limma.
fn between_points(data: &Data, scores: ArrayView2<f64>) -> Vec<f64> {
    let (samples, points) = replicates::sizes(data);
    let sums = |tf: usize| {
        let of_tf = row(scores, tf);
        let mut pooled = vec![0.0; data.point_count()];
        data.pool(of_tf, &mut pooled);
        let between = dot(&pooled, &pooled);
        let mean_square = of_tf.iter().sum::<f64>().powi(2) / samples;
        (
            (between - mean_square).max(0.0) / (points - 1.0),
            (dot(of_tf, of_tf) - between).max(f64::EPSILON) / (samples - points),
        )
    };
    let (between, within): (Vec<f64>, Vec<f64>) = (0..scores.nrows()).map(sums).unzip();
    let (within, freedom) = moderate(&within, samples - points);
    let Ok(null) = FisherSnedecor::new(points - 1.0, freedom) else { return vec![0.0; within.len()] };
    between
        .iter()
        .zip(within)
        .map(|(between, within)| null.sf(between / within).max(f64::MIN_POSITIVE).ln())
        .collect()
}
