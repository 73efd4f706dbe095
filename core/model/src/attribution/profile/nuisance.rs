//! What the TFs' own profiles are seen against: each sample's level, the trends, and each gene's noise.

use ndarray::Array2;
use rayon::prelude::*;

use crate::Data;
use crate::numeric::rows::Rows;
use crate::numeric::simd::dot;
use crate::numeric::variance_prior::trend;
use crate::paper::noise::{self, Gamma};
use crate::standard::expression::{Common, Drive, trend_candidates};
use crate::standard::trends::{Learner, Method};
use crate::standard::{Constants, MOST_TRENDS};

/// The steps of subspace iteration in the first update of the trends. Later ones go on from there with one step.
const FIRST_STEPS: usize = 3;
/// The levels are medians of all genes, which are slow to find and soon stop moving. They are found in this many updates.
const LEVEL_UPDATES: usize = 3;

pub(super) struct Nuisance {
    pub common: Common,
    learner: Option<Learner>,
    updates: usize,
    /// Genes by samples, whitened.
    pub genes: Array2<f64>,
    /// By gene: the mean of its noise precision, and that precision's prior.
    pub precision: Vec<f64>,
    pub priors: Vec<Gamma>,
    /// The noise has a trend in the genes' mean levels.
    are_counts: bool,
}

impl Nuisance {
    /// With no TF and no trends.
    pub fn new(data: &Data, are_counts: bool) -> Self {
        let common = Common::first(data);
        let drive = Drive::none(data);
        let genes = drive.whitened_genes(&common);
        let mut new = Self {
            common,
            learner: None,
            updates: 0,
            genes,
            precision: Vec::new(),
            priors: Vec::new(),
            are_counts,
        };
        new.learn_noise(&drive, &vec![0.0; data.genes().len()]);
        new
    }

    /// Learns all three from what a drive leaves. `uncertainty` is by gene: what the drive's own error adds to its
    /// expected squared residual.
    pub fn update(&mut self, drive: &Drive, uncertainty: &[f64], constants: &Constants) {
        if self.updates < LEVEL_UPDATES {
            self.common.level = drive.level_of(&Vec::from_iter(0..self.precision.len()), &self.common);
        }
        self.updates += 1;
        let steps = if self.learner.is_none() { FIRST_STEPS } else { 1 };
        let learner = self.learner.get_or_insert_with(|| {
            let residuals = drive.residuals(&self.common);
            let count = trend_candidates(drive.data, MOST_TRENDS, constants);
            Learner::from_largest(Rows::of(&residuals), residuals.nrows(), count)
        });
        (0..steps).for_each(|_| {
            drive.learn_trends_by(Method::Iteration, learner, &self.common.level, &self.precision)
        });
        self.common.trends = learner.trends();
        self.genes = drive.whitened_genes(&self.common);
        self.learn_noise(drive, uncertainty);
    }

    fn learn_noise(&mut self, drive: &Drive, uncertainty: &[f64]) {
        let data = drive.data;
        let whitened = drive.whitened(&self.common.trends);
        let of_gene = |residual: &mut Vec<f64>, gene: usize| {
            residual.clear();
            residual.extend(Rows::of(&self.genes).row(gene));
            whitened.add(gene, -1.0, residual);
            // The baseline's own variance adds one sample's worth.
            let count = data.genes()[gene].count;
            (dot(residual, residual) + uncertainty[gene]) * count / (count - 1.0).max(1.0)
        };
        let genes = (0..data.genes().len()).into_par_iter().with_min_len(256);
        let mut errors: Vec<f64> = genes.map_init(Vec::new, of_gene).collect();
        let mut usual = vec![1.0; errors.len()];
        if self.are_counts {
            let levels = Vec::from_iter(data.genes().iter().map(|gene| gene.mean));
            let least = f64::EPSILON * data.variance();
            usual = trend(&levels, &Vec::from_iter(errors.iter().map(|error| error.max(least))));
        }
        errors.iter_mut().zip(&usual).for_each(|(error, usual)| *error /= usual);
        let prior = noise::learn_prior(data, &errors);
        let relative = noise::per_gene(data, &errors, prior).precision;
        self.precision = relative.iter().zip(&usual).map(|(precision, usual)| precision / usual).collect();
        self.priors = usual.iter().map(|usual| Gamma { rate: prior.rate * usual, ..prior }).collect();
    }
}
