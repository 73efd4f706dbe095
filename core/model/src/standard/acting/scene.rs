//! What the TFs of one update are judged on, and the Bayes factor of each: equation 13 of docs/model.md.

use rayon::prelude::*;

use super::background::Sampled;
use super::cavity::{self, Cavity, Rival};
use super::coordinates::Coordinates;
use super::dense::{Directions, per_length, spaced};
use super::edge::Overlaps;
use super::regulon::Regulon;
use super::targets::Targets;
use super::{Update, has_background};
use crate::Data;
use crate::numeric::rows::Rows;
use crate::numeric::simd::LANES;
use crate::numeric::{by_blocks, median, normalise_logs};
use crate::paper::noise::Gamma;
use crate::standard::Constants;
use crate::standard::subnetwork::{Regressors, Subnetwork};

/// The most TFs that one thread judges together, so that they share a pass over the background.
const MOST_TOGETHER: usize = 16;

/// The genes' cavities, and what else the TFs of one update share.
pub(super) struct Scene<'a> {
    pub data: &'a Data,
    pub constants: &'a Constants,
    /// ln of the chances that a working edge goes with its sign, and against it.
    pub log_reliability: [f64; 2],
    pub noise_priors: &'a [Gamma],
    /// In the coordinates.
    pub genes: Rows<'a>,
    pub activity: Rows<'a>,
    pub activity_count: usize,
    /// By gene.
    scatter: &'a [f64],
    pub cavities: Vec<Cavity>,
    pub counts: Vec<f64>,
    pub sampled: Sampled,
    pub directions: Directions,
    pub dimensions: f64,
    /// The least τ. A TF that moves a target by less than one sample's noise over the whole study does not act.
    pub least_variance: f64,
}

/// A TF to judge, as if the TF `absent` did not act.
#[derive(Debug, Clone, Copy)]
pub(super) struct Case {
    pub tf: usize,
    pub absent: usize,
}

impl<'a> Scene<'a> {
    pub fn new(update: &Update<'a>, coordinates: &'a Coordinates) -> Self {
        let Update { data, constants, last, precision, .. } = *update;
        let pattern = &data.pattern;
        let rows = &update.activity.of_edges;
        let regressors =
            Regressors::new(Subnetwork::of_tfs(pattern, &last.in_fit), &coordinates.activity, rows);
        let rival = |gene: usize, edge: usize| {
            let prior = last.prior(pattern, edge, constants);
            let precision = 1.0 / (precision[gene] * prior.variance());
            Rival { tf: pattern.edge_tfs()[edge], row: rows[edge], mean: prior.mean(), precision }
        };
        let genes = Rows::of(&coordinates.genes);
        let usual_noise = median(precision.iter().map(|v| 1.0 / v)).unwrap_or(1.0);
        let mut scene = Self {
            data,
            constants,
            log_reliability: [constants.sign_reliability, 1.0 - constants.sign_reliability].map(f64::ln),
            noise_priors: update.noise_priors,
            genes,
            activity: regressors.profiles,
            activity_count: coordinates.activity.nrows(),
            scatter: &coordinates.scatter,
            cavities: cavity::of_genes(&regressors, genes, pattern.gene_count(), &rival),
            counts: vec![1.0; pattern.gene_count()],
            sampled: Sampled::default(),
            directions: Directions::default(),
            dimensions: coordinates.dimensions,
            least_variance: usual_noise / coordinates.dimensions,
        };
        // M r = y − Aᵀw.
        let filter = |gene: usize, filtered: &mut [f64]| {
            filtered.copy_from_slice(genes.row(gene));
            regressors.profiles.add(regressors.rows(gene), -1.0, &scene.cavities[gene].weights, filtered);
        };
        let spaced = spaced(pattern.gene_count(), constants);
        let background = || {
            let (filtered, _) = by_blocks((spaced.len(), genes.length()), |first, block| {
                block
                    .chunks_mut(genes.length())
                    .zip(&spaced[first..])
                    .for_each(|(own, &gene)| filter(gene, own));
            });
            (scene.directions(&spaced, Rows::of(&filtered)), filtered)
        };
        let counts = || update.operons.map(|own| own.counts(genes, pattern.gene_count(), &filter, constants));
        let ((directions, filtered), counts) = rayon::join(background, counts);
        scene.directions = directions;
        if let Some(counts) = counts {
            scene.counts = counts;
        }
        let mut overlaps = vec![Overlaps::EMPTY; spaced.len().div_ceil(LANES)];
        for (place, &gene) in spaced.iter().enumerate() {
            scene.put(&mut overlaps, place, gene, scene.cavities[gene].sizes.error);
        }
        Self { sampled: Sampled { genes: spaced, filtered, overlaps }, ..scene }
    }

    /// Those of M r. `filtered` has it for the genes that are `spaced`.
    fn directions(&self, spaced: &[usize], filtered: Rows) -> Directions {
        let squares = Vec::from_iter(self.cavities.iter().map(|cavity| cavity.sizes.filtered));
        let scales = Vec::from_iter(
            squares.iter().zip(self.noise_priors).map(|(&own, &prior)| per_length(own, prior)),
        );
        let mut by_row = vec![0.0; self.activity_count];
        for (cavity, scale) in self.cavities.iter().zip(&scales) {
            cavity
                .rivals
                .iter()
                .zip(&cavity.weights)
                .for_each(|(rival, weight)| by_row[rival.row] += scale * weight);
        }
        let mut sum = vec![0.0; self.genes.length()];
        self.genes.add(&Vec::from_iter(0..scales.len()), 1.0, &scales, &mut sum);
        self.activity.add(&Vec::from_iter(0..by_row.len()), -1.0, &by_row, &mut sum);
        let sampled = spaced.iter().enumerate().map(|(place, &gene)| (gene, filtered.row(place)));
        Directions::new(&scales, &squares, &sum, sampled)
    }

    /// Puts a gene in the lane of this place. `error` is its rᵀ M r.
    #[inline(always)]
    pub fn put(&self, all: &mut [Overlaps], place: usize, gene: usize, error: f64) {
        let (own, lane) = (&mut all[place / LANES], place % LANES);
        let prior = self.noise_priors[gene];
        own.shape[lane] = prior.shape + 0.5 * (self.data.genes()[gene].count - 1.0).max(0.0);
        own.rate[lane] = prior.rate + 0.5 * (self.scatter[gene] + error);
        own.least_rate[lane] = prior.rate;
        own.count[lane] = self.counts[gene];
    }

    /// Judges some TFs on all threads, and gives what `keep` takes from each.
    pub fn judge<T: Send>(&self, cases: &[Case], keep: impl Fn(usize, Regulon) -> T + Sync) -> Vec<T> {
        // No TF's result depends on which others go with it.
        let together = (cases.len() / (MOST_TOGETHER * rayon::current_num_threads())).clamp(1, MOST_TOGETHER);
        let of_some = |cases: &[Case]| {
            Vec::from_iter(cases.iter().zip(self.judge_together(cases)).map(|(case, own)| keep(case.tf, own)))
        };
        cases.par_chunks(together).with_max_len(1).flat_map_iter(of_some).collect()
    }

    fn judge_together(&self, cases: &[Case]) -> Vec<Regulon> {
        let fitted = |case: &Case| {
            let mut targets = Targets::new(self, case.tf, case.absent);
            (self.fit(&mut targets, true), targets)
        };
        let all = Vec::from_iter(cases.iter().map(fitted));
        if !has_background(&self.data.pattern) {
            return all.into_iter().map(|own| own.0).collect();
        }
        // Below even odds against noise, the background can change little.
        let beats_noise = |sparse: &Regulon| sparse.evidence > 0.0;
        let profiles = all.iter().filter(|own| beats_noise(&own.0)).map(|own| &own.0.profile[..]);
        let mut along = self.sampled.along(&Vec::from_iter(profiles)).into_iter();
        let clusters = (self.cavities.len() as f64 / self.constants.genes_per_cluster).max(1.0);
        let weighed = |(mut sparse, mut targets): (Regulon, Targets)| {
            if let Some(along) = beats_noise(&sparse).then(|| along.next()).flatten() {
                // 1/B = 1/B_noise + clusters/B_background.
                let enrichment = self.enrichment(&mut targets, &sparse, &along);
                sparse.evidence = -normalise_logs(&mut [-sparse.evidence, clusters.ln() - enrichment]);
            }
            self.either_way(sparse, &mut targets)
        };
        all.into_iter().map(weighed).collect()
    }

    /// A TF's evidence is the mean of that for its two ways of acting, and its fit is that of the likelier.
    fn either_way(&self, sparse: Regulon, targets: &mut Targets) -> Regulon {
        let dense = self.dense_evidence(targets);
        let evidence = normalise_logs(&mut [sparse.evidence, dense]) - std::f64::consts::LN_2;
        let mut likelier = if dense > sparse.evidence.max(0.0) { self.fit(targets, false) } else { sparse };
        likelier.evidence = evidence;
        likelier
    }
}
