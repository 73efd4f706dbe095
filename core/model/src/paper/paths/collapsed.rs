//! The evidence for a set of paths, kept up to date as one path at a time is replaced.
//!
//! Replacing a path changes one row and column of each target's precision matrix. By the Schur
//! complement, that costs k² for a gene with k regulators, where a new factorisation would cost k³.

use ndarray::{Array2, ArrayView2};

use crate::numeric::linear::{quadratic, to_moments};
use crate::numeric::simd::{add_scaled, dot, vectorised};
use crate::paper::weights::WeightsView;
use crate::{Activities, Data, Error, Result, Statistics, row, row_mut};

/// Each gene's regression: Gaussian priors on the weights, and a known noise.
#[derive(Debug, Clone, Copy)]
pub struct Regressions<'a> {
    pub data: &'a Data,
    /// By edge.
    pub prior_mean: &'a [f64],
    /// By edge.
    pub prior_variance: &'a [f64],
    /// By gene.
    pub precision: &'a [f64],
    /// Each gene has a baseline under a flat prior.
    pub baseline: bool,
}

/// A new path for one TF, and what it would change.
#[derive(Debug, Clone, Default)]
struct Proposal {
    tf: usize,
    /// The points that change.
    points: Vec<usize>,
    /// The new path less the old.
    change: Vec<f64>,
    /// The change times the replicates.
    weighted: Vec<f64>,
    /// By TF: the change in its overlap with this one, over all samples.
    overlaps: Vec<f64>,
    /// For each target in turn, k values each: its new row of the Gram matrix, Σ_rest λ, and its new means.
    rows: Vec<f64>,
    /// For each target: the new Σ y z, and the Schur complement.
    targets: Vec<[f64; 2]>,
}

#[derive(Debug, Clone)]
pub struct Collapsed<'a> {
    model: Regressions<'a>,
    paths: Array2<f64>,
    statistics: Statistics,
    /// The posterior of the weights, given the paths.
    mean: Vec<f64>,
    covariance: Vec<f64>,
    log_evidence: f64,
    proposal: Proposal,
    column: Vec<f64>,
}

impl<'a> Collapsed<'a> {
    /// Takes TFs by points, each 0 or 1.
    pub fn new(model: Regressions<'a>, paths: Array2<f64>) -> Result<Self> {
        let data = model.data;
        let pattern = &model.data.pattern;
        let statistics = Statistics::new(data, Activities::binary(paths.view()))?;
        let mut mean = vec![0.0; pattern.edge_count()];
        let mut covariance = statistics.gram.clone();
        let mut log_evidence = 0.0;
        for gene in 0..pattern.gene_count() {
            let edges = pattern.edges(gene);
            let v = model.precision[gene];
            let (level, share) = model.centring(gene);
            for edge in edges.clone() {
                for (cell, other) in pattern.block_row(gene, edge).zip(edges.clone()) {
                    let prior = if other == edge { 1.0 / model.prior_variance[edge] } else { 0.0 };
                    covariance[cell] =
                        v * (covariance[cell] - share * statistics.sum[edge] * statistics.sum[other]) + prior;
                }
                mean[edge] = v * (statistics.cross[edge] - level * statistics.sum[edge])
                    + model.prior_mean[edge] / model.prior_variance[edge];
            }
            let linear = mean[edges.clone()].to_vec();
            let mean = &mut mean[edges];
            let log_det = vectorised(
                #[inline(always)]
                || to_moments(&mut covariance[pattern.block(gene)], mean),
            );
            log_evidence += 0.5 * (dot(&linear, mean) - log_det.ok_or(Error::Improper)?);
        }
        let proposal = Proposal { overlaps: vec![0.0; pattern.tf_count()], ..Proposal::default() };
        Ok(Self { model, paths, statistics, mean, covariance, log_evidence, proposal, column: Vec::new() })
    }

    /// ln p(data | paths) as they were when this was made, up to a constant that no path changes.
    pub fn first_log_evidence(&self) -> f64 {
        self.log_evidence
    }

    pub fn paths(&self) -> ArrayView2<'_, f64> {
        self.paths.view()
    }

    /// The posterior of the weights, given the paths.
    pub fn weights(&self) -> WeightsView<'_> {
        WeightsView { mean: &self.mean, covariance: &self.covariance, baseline: None, divergence: 0.0 }
    }

    pub fn path(&self, tf: usize) -> &[f64] {
        row(self.paths.view(), tf)
    }

    /// A gene's squared error for each cell at the weights' means, in units of its noise.
    pub(super) fn mean_error(&self, gene: usize) -> f64 {
        let pattern = &self.model.data.pattern;
        let y = &self.model.data.genes()[gene];
        let (level, share) = self.model.centring(gene);
        let edges = pattern.edges(gene);
        let gram = &self.statistics.gram[pattern.block(gene)];
        let mean = &self.mean[edges.clone()];
        let total = dot(mean, &self.statistics.sum[edges.clone()]);
        let cross = dot(mean, &self.statistics.cross[edges]);
        let about_level = y.scatter + y.count * (y.mean - level).powi(2);
        let error =
            about_level - 2.0 * (cross - level * total) + quadratic(gram, mean) - share * total * total;
        self.model.precision[gene] * error / y.count.max(1.0)
    }

    /// The rise in the log evidence if `tf` had this path.
    pub fn propose(&mut self, tf: usize, path: &[f64]) -> f64 {
        let proposal = &mut self.proposal;
        let old = row(self.paths.view(), tf);
        proposal.change.clear();
        proposal.change.extend(path.iter().zip(old).map(|(new, old)| new - old));
        proposal.points.clear();
        proposal.points.extend((0..path.len()).filter(|&point| proposal.change[point] != 0.0));
        proposal.weighted.clear();
        proposal
            .weighted
            .extend(proposal.change.iter().zip(self.model.data.replicates()).map(|(change, n)| change * n));
        proposal.tf = tf;
        vectorised(
            #[inline(always)]
            || self.evaluate(),
        )
    }

    #[inline(always)]
    fn evaluate(&mut self) -> f64 {
        let model = self.model;
        let pattern = &self.model.data.pattern;
        let paths = self.paths.view();
        let Proposal {
            tf,
            ref points,
            ref change,
            ref weighted,
            ref mut overlaps,
            ref mut rows,
            ref mut targets,
        } = self.proposal;
        for (_, other) in pattern.pairs(tf) {
            overlaps[other] = if other == tf {
                points.iter().map(|&point| weighted[point]).sum()
            } else {
                sparse_dot(points, weighted, row(paths, other))
            };
        }
        rows.clear();
        targets.clear();
        let mut gain = 0.0;
        let mut volume = 1.0f64;
        for (gene, edge) in pattern.targets(tf) {
            let edges = pattern.edges(gene);
            let regulators = pattern.regulators(gene);
            let start = rows.len();
            let k = edges.len();
            let i = edge - edges.start;
            rows.extend(
                self.statistics.gram[pattern.block_row(gene, edge)]
                    .iter()
                    .zip(regulators)
                    .map(|(gram, &other)| gram + overlaps[other]),
            );
            rows.resize(start + 3 * k, 0.0);
            let (gram, rest) = rows[start..].split_at_mut(k);
            let (pulled, new_mean) = rest.split_at_mut(k);
            for &(point, missing) in
                model.data.genes()[gene].holes.iter().filter(|(point, _)| change[*point] != 0.0)
            {
                for (gram, &other) in gram.iter_mut().zip(regulators) {
                    *gram -= missing * change[point] * if other == tf { 1.0 } else { paths[[other, point]] };
                }
            }
            let cross = self.statistics.cross[edge] + sparse_dot(points, change, model.data.sums(gene));
            let v = model.precision[gene];
            let (level, share) = model.centring(gene);
            let sum = gram[i];
            let mean = &self.mean[edges.clone()];
            let sums = &self.statistics.sum[edges];
            let covariance = &self.covariance[pattern.block(gene)];

            // λ is the new row of the precision, with 0 in the TF's own place. It borrows the means' room.
            for other in 0..k {
                new_mean[other] =
                    if other == i { 0.0 } else { v * (gram[other] - share * sum * sums[other]) };
            }
            let row_i = &covariance[i * k..][..k];
            let old_schur = 1.0 / covariance[i * k + i];
            let along = short_dot(new_mean, row_i) * old_schur;
            for other in 0..k {
                pulled[other] = short_dot(new_mean, &covariance[other * k..]) - along * row_i[other];
            }
            let prior_precision = 1.0 / model.prior_variance[edge];
            let schur =
                (v * (sum - share * sum * sum) - short_dot(new_mean, pulled)).max(0.0) + prior_precision;
            let linear = v * (cross - level * sum) + model.prior_mean[edge] * prior_precision
                - short_dot(new_mean, mean)
                + along * mean[i];
            let weight = linear / schur;
            for other in 0..k {
                new_mean[other] = mean[other] - row_i[other] * old_schur * mean[i] - pulled[other] * weight;
            }
            new_mean[i] = weight;
            targets.push([cross, schur]);
            gain += linear * weight - mean[i] * mean[i] * old_schur;
            // One logarithm serves many genes.
            volume *= old_schur / schur;
            if !(1e-100..1e100).contains(&volume) {
                gain += std::mem::replace(&mut volume, 1.0).ln();
            }
        }
        0.5 * (gain + volume.ln())
    }

    /// Takes the last proposal.
    pub fn accept(&mut self) {
        let pattern = &self.model.data.pattern;
        let proposal = &self.proposal;
        let mut start = 0;
        for ((gene, edge), &[cross, schur]) in pattern.targets(proposal.tf).zip(&proposal.targets) {
            let edges = pattern.edges(gene);
            let block = pattern.block(gene);
            let k = edges.len();
            let i = edge - edges.start;
            let [new_gram, pulled, new_mean] = [0, 1, 2].map(|part| &proposal.rows[start + part * k..][..k]);
            start += 3 * k;
            let gram = &mut self.statistics.gram[block.clone()];
            let covariance = &mut self.covariance[block];
            covariance[i * k..][..k].clone_into(&mut self.column);
            let old_schur = 1.0 / self.column[i];
            let variance = 1.0 / schur;
            for (other, row) in covariance.chunks_exact_mut(k).enumerate() {
                let leaving = self.column[other] * old_schur;
                let entering = pulled[other] * variance;
                for ((cell, old), new) in row.iter_mut().zip(&self.column).zip(pulled) {
                    *cell += entering * new - leaving * old;
                }
            }
            for other in 0..k {
                gram[i * k + other] = new_gram[other];
                gram[other * k + i] = new_gram[other];
                let shared = if other == i { variance } else { -pulled[other] * variance };
                covariance[i * k + other] = shared;
                covariance[other * k + i] = shared;
            }
            self.statistics.cross[edge] = cross;
            self.statistics.sum[edge] = new_gram[i];
            self.mean[edges].copy_from_slice(new_mean);
        }
        add_scaled(row_mut(&mut self.paths, proposal.tf), 1.0, &proposal.change);
    }

    /// Replaces a path, and gives the rise in the log evidence.
    pub fn replace(&mut self, tf: usize, path: &[f64]) -> f64 {
        let gain = self.propose(tf, path);
        self.accept();
        gain
    }

    /// For each target of the last proposal: the gene, the TF's place among its regulators, and the
    /// means of its weights and of its baseline, were the proposal taken.
    fn proposed_fits(&self) -> impl Iterator<Item = (usize, usize, &[f64], f64)> {
        let pattern = &self.model.data.pattern;
        let mut start = 0;
        pattern.targets(self.proposal.tf).map(move |(gene, edge)| {
            let edges = pattern.edges(gene);
            let k = edges.len();
            let i = edge - edges.start;
            let (level, share) = self.model.centring(gene);
            let gram = &self.proposal.rows[start..];
            let mean = &self.proposal.rows[start + 2 * k..][..k];
            start += 3 * k;
            let explained =
                dot(mean, &self.statistics.sum[edges]) + mean[i] * (gram[i] - self.statistics.sum[edge]);
            (gene, i, mean, level - share * explained)
        })
    }

    /// The log odds of being on at each point, under the weights that go with the last proposal.
    pub(super) fn proposed_field(&mut self) -> Vec<f64> {
        let data = self.model.data;
        let tf = self.proposal.tf;
        let mut field = vec![0.0; data.point_count()];
        let mut others = vec![0.0; data.point_count()];
        let mut couplings = std::mem::take(&mut self.proposal.overlaps);
        let mut offset = 0.0;
        data.pattern.pairs(tf).for_each(|(_, other)| couplings[other] = 0.0);
        vectorised(
            #[inline(always)]
            || {
                for (gene, i, mean, baseline) in self.proposed_fits() {
                    let pull = self.model.precision[gene] * mean[i];
                    let regulators = data.pattern.regulators(gene);
                    add_scaled(&mut field, pull, data.sums(gene));
                    regulators
                        .iter()
                        .zip(mean)
                        .for_each(|(&other, weight)| couplings[other] += pull * weight);
                    offset += pull * (baseline + 0.5 * mean[i]);
                    for &(point, missing) in &data.genes()[gene].holes {
                        let state = |other: usize| if other == tf { 0.5 } else { self.paths[[other, point]] };
                        field[point] += missing
                            * pull
                            * (baseline
                                + regulators
                                    .iter()
                                    .zip(mean)
                                    .map(|(&other, c)| c * state(other))
                                    .sum::<f64>());
                    }
                }
                for (other, _) in data.pattern.neighbours(tf) {
                    add_scaled(&mut others, couplings[other], self.path(other));
                }
                for ((field, others), n) in field.iter_mut().zip(&others).zip(data.replicates()) {
                    *field -= n * (others + offset);
                }
            },
        );
        self.proposal.overlaps = couplings;
        field
    }

    /// What the TF's targets leave unexplained without it, in units of their noise.
    pub(super) fn residuals_without(&mut self, tf: usize) -> Vec<Vec<f64>> {
        let data = self.model.data;
        self.propose(tf, &vec![0.0; data.point_count()]);
        let residuals = |(gene, i, mean, baseline): (usize, usize, &[f64], f64)| {
            let mut residuals = vec![baseline; data.point_count()];
            let scale = self.model.precision[gene].sqrt();
            vectorised(
                #[inline(always)]
                || {
                    for (place, &other) in
                        data.pattern.regulators(gene).iter().enumerate().filter(|(place, _)| *place != i)
                    {
                        add_scaled(&mut residuals, mean[place], self.path(other));
                    }
                    for ((residual, sum), count) in
                        residuals.iter_mut().zip(data.sums(gene)).zip(data.counts(gene))
                    {
                        *residual = if count > 0.0 { scale * (sum / count - *residual) } else { 0.0 };
                    }
                },
            );
            residuals
        };
        self.proposed_fits().map(residuals).collect()
    }
}

impl Regressions<'_> {
    /// Integrating out a baseline takes this level from the data, and this share of Σz Σzᵀ from the Gram matrix.
    #[inline(always)]
    fn centring(&self, gene: usize) -> (f64, f64) {
        let y = &self.data.genes()[gene];
        if self.baseline { (y.mean, 1.0 / y.count.max(1.0)) } else { (0.0, 0.0) }
    }
}

/// a · b, where a is 0 except at `points`.
#[inline(always)]
fn sparse_dot(points: &[usize], a: &[f64], b: &[f64]) -> f64 {
    if 6 * points.len() > a.len() { dot(a, b) } else { points.iter().map(|&point| a[point] * b[point]).sum() }
}

/// Most genes have too few regulators to fill a vector.
#[inline(always)]
fn short_dot(a: &[f64], b: &[f64]) -> f64 {
    if a.len() < 16 { a.iter().zip(b).map(|(a, b)| a * b).sum() } else { dot(a, b) }
}
