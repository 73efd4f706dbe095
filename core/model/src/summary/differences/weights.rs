//! What is known of the weights when a difference is judged.

use crate::Pattern;
use crate::data::orientation::expected_signs;
use crate::standard::acting::has_background;
use crate::standard::operons::{self, Operons};
use crate::standard::prior::EdgePrior;
use crate::standard::{ACTS, Constants};

/// The mean of the uniform prior on the share of a TF's edges that work.
const WORKING: f64 = 0.5;

/// The arrays of a finished fit that say how its TFs drive their genes.
#[derive(Debug, Clone, Copy)]
pub struct Fitted<'a> {
    /// By TF.
    pub p_acts: &'a [f64],
    /// By edge.
    pub p_edge: &'a [f64],
    pub weight_mean: &'a [f64],
    pub weight_sd: &'a [f64],
}

/// A TF's target, with the mean and the variance of its weight.
#[derive(Debug, Clone, Copy)]
pub(super) struct Target {
    pub gene: usize,
    pub mean: f64,
    pub variance: f64,
}

/// The network, with each weight in units in which a working one of its TF has the mean square 1.
#[derive(Debug, Clone)]
pub struct Weights<'a> {
    pub(super) pattern: &'a Pattern,
    pub(super) constants: Constants,
    /// By edge.
    pub(super) mean: Vec<f64>,
    /// The weights again by TF, in the order that they are read.
    pub(super) regulons: Vec<Vec<Target>>,
    pub(super) operons: Operons,
}

impl<'a> Weights<'a> {
    /// A TF that the fit shows to act has its fitted weights. Any other has those of the prior, equation 12, since
    /// weights that were fitted to noise would find that noise again.
    pub fn new(pattern: &'a Pattern, fitted: Option<Fitted>, constants: &Constants) -> Self {
        let raising = EdgePrior::new(1, WORKING, 1.0, constants);
        let mut mean = Vec::from_iter(expected_signs(pattern).into_iter().map(|sign| sign * raising.mean()));
        let mut variance = Vec::from_iter(mean.iter().map(|mean| WORKING - mean * mean));
        for fitted in fitted.iter() {
            for tf in (0..pattern.tf_count()).filter(|&tf| fitted.p_acts[tf] >= ACTS) {
                let edges = || pattern.targets(tf).map(|(_, edge)| edge);
                let square = |edge: usize| fitted.weight_mean[edge].powi(2) + fitted.weight_sd[edge].powi(2);
                let working: f64 = edges().map(|edge| fitted.p_edge[edge]).sum();
                let size = (edges().map(square).sum::<f64>() / working).sqrt();
                if size.is_normal() && edges().any(|edge| fitted.weight_mean[edge] != 0.0) {
                    for edge in edges() {
                        mean[edge] = fitted.weight_mean[edge] / size;
                        variance[edge] = (fitted.weight_sd[edge] / size).powi(2);
                    }
                }
            }
        }
        let labels = Vec::from_iter(operons::of_network(pattern).into_iter().map(|first| first as i64));
        let target =
            |(gene, edge): (usize, usize)| Target { gene, mean: mean[edge], variance: variance[edge] };
        let regulons = (0..pattern.tf_count()).map(|tf| pattern.targets(tf).map(target).collect()).collect();
        Self { pattern, constants: *constants, mean, regulons, operons: Operons::new(&labels) }
    }

    pub(super) fn has_background(&self) -> bool {
        has_background(self.pattern)
    }

    /// The length of a TF's mean weights, over the targets that pass.
    pub(super) fn length(&self, tf: usize, passes: impl Fn(usize) -> bool) -> f64 {
        let own = self.regulons[tf].iter().filter(|target| passes(target.gene));
        own.map(|target| target.mean.powi(2)).sum::<f64>().sqrt()
    }
}
