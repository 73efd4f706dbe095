//! What the TFs of one update are judged on, and the Bayes factor of each: equation 13 of docs/model.md.

use ndarray::Array2;
use rayon::prelude::*;

use super::background::Background;
use super::cavity::{Cavity, Rival};
use super::coordinates::Coordinates;
use super::dense::Directions;
use super::edge::Overlaps;
use super::regulon::{Regulon, Target};
use super::{Update, has_background};
use crate::numeric::normalise_logs;
use crate::numeric::simd::{LANES, vectorised};
use crate::paper::noise::Gamma;
use crate::standard::Constants;
use crate::{Data, row};

/// The genes' cavities, and what else the TFs of one update share.
pub(super) struct Scene<'a> {
    pub data: &'a Data,
    pub constants: &'a Constants,
    pub noise_priors: &'a [Gamma],
    pub genes: Vec<Cavity<'a>>,
    pub activity: &'a Array2<f64>,
    pub counts: Vec<f64>,
    pub directions: Directions,
    pub samples: usize,
    pub dimensions: f64,
    /// The least τ. A TF that moves a target by less than one sample's noise over the whole study does not act.
    pub least_variance: f64,
}

impl<'a> Scene<'a> {
    pub fn new(update: &Update<'a>, coordinates: &'a Coordinates) -> Self {
        let Update { data, constants, last, precision, .. } = *update;
        let pattern = &data.pattern;
        let gene = |gene: usize| {
            let edges = pattern.edges(gene).zip(pattern.regulators(gene)).filter(|(_, tf)| last.in_fit[**tf]);
            let rival = |(edge, &tf): (usize, &usize)| {
                let prior = last.prior(pattern, edge, constants);
                let row = update.activity.of_edges[edge];
                Rival { tf, row, mean: prior.mean(), variance: precision[gene] * prior.variance() }
            };
            vectorised(
                #[inline(always)]
                || {
                    Cavity::new(
                        row(coordinates.genes.view(), gene),
                        coordinates.scatter[gene],
                        edges.map(rival).collect(),
                        &coordinates.activity,
                    )
                },
            )
        };
        let genes: Vec<Cavity> = (0..pattern.gene_count()).into_par_iter().map(gene).collect();
        let samples = coordinates.genes.ncols();
        let counts = update.operons.map_or(vec![1.0; genes.len()], |operons| {
            operons.counts(
                coordinates.genes.view(),
                &Vec::from_iter(genes.iter().map(|gene| &gene.filtered[..])),
                constants,
            )
        });
        let usual_noise = crate::numeric::median(precision.iter().map(|v| 1.0 / v)).unwrap_or(1.0);
        let dimensions = coordinates.dimensions;
        Self {
            data,
            constants,
            noise_priors: update.noise_priors,
            directions: Directions::new(
                &Vec::from_iter(
                    genes.iter().map(|gene| &gene.filtered[..]).zip(update.noise_priors.iter().copied()),
                ),
                constants,
            ),
            genes,
            activity: &coordinates.activity,
            counts,
            samples,
            dimensions,
            least_variance: usual_noise / dimensions,
        }
    }

    /// A TF's targets, each as if the TF `absent` did not act.
    #[inline(always)]
    pub fn targets(&self, tf: usize, absent: usize) -> Vec<Target<'_>> {
        let pattern = &self.data.pattern;
        let mut targets = Vec::with_capacity(pattern.target_count(tf));
        for (gene, edge) in pattern.targets(tf) {
            targets.push(Target {
                gene,
                sign: pattern.signs()[edge],
                cavity: self.genes[gene].without(absent),
            });
        }
        targets
    }

    /// Puts a gene in the lane of this place, with aᵀ M r and the expectation of aᵀ M a.
    #[inline(always)]
    pub fn put(
        &self,
        all: &mut [Overlaps],
        place: usize,
        (gene, cavity): (usize, &Cavity),
        [along, square]: [f64; 2],
    ) {
        let (own, lane) = (&mut all[place / LANES], place % LANES);
        let prior = self.noise_priors[gene];
        own.shape[lane] = prior.shape + 0.5 * (self.data.genes()[gene].count - 1.0).max(0.0);
        own.rate[lane] = prior.rate + 0.5 * cavity.error;
        own.least_rate[lane] = prior.rate;
        own.along[lane] = along;
        own.square[lane] = square;
        own.count[lane] = self.counts[gene];
    }

    /// The TF with free weights, and its evidence against both other accounts: 1/B = 1/B_noise + clusters/B_background.
    #[inline(always)]
    fn judge_sparse(&self, tf: usize, targets: &[Target]) -> Regulon {
        let mut regulon = self.fit(targets, true);
        // Below even odds against noise, the background can change little.
        if regulon.evidence > 0.0 && has_background(&self.data.pattern) {
            let overlaps = self.left_out(targets, &regulon);
            let enrichment = Background::new(self, tf, &regulon, &overlaps).enrichment(targets, &overlaps);
            let clusters = (self.genes.len() as f64 / self.constants.genes_per_cluster).max(1.0);
            regulon.evidence = -normalise_logs(&mut [-regulon.evidence, clusters.ln() - enrichment]);
        }
        regulon
    }

    /// A TF, as if the TF `absent` did not act. Its evidence is the mean of that for its two ways of acting, and its fit is
    /// that of the likelier.
    pub fn judge(&self, tf: usize, absent: usize) -> Regulon {
        vectorised(
            #[inline(always)]
            || {
                let targets = self.targets(tf, absent);
                let sparse = self.judge_sparse(tf, &targets);
                if !has_background(&self.data.pattern) {
                    return sparse;
                }
                let dense = self.dense_evidence(&targets);
                let evidence = normalise_logs(&mut [sparse.evidence, dense]) - std::f64::consts::LN_2;
                Regulon {
                    evidence,
                    ..if dense > sparse.evidence.max(0.0) { self.fit(&targets, false) } else { sparse }
                }
            },
        )
    }
}
