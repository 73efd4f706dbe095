//! The update of C under a spike-and-slab prior on each edge, by EP with a site for each weight.

mod regression;

use ndarray::ArrayView2;
use rayon::prelude::*;

use super::Constants;
use super::acting::Acting;
use super::expression::Whitened;
use super::statistics::mean_activities;
use super::subnetwork::{NormalEquations, Regressors, Subnetwork};
#[expect(deprecated, reason = "this was its path in release 0.3")]
pub use crate::compat::kinetics::loadings;
use crate::numeric::batch;
use crate::numeric::lanes::product;
use crate::numeric::rows::Rows;
use crate::numeric::simd::{LANES, dot};
use crate::paper::weights::{Baseline, WeightsView};
use crate::{Data, Result};
use regression::{Priors, Regressions};

/// What the update reads.
#[derive(Debug, Clone, Copy)]
pub struct Update<'a> {
    pub data: &'a Data,
    pub constants: &'a Constants,
    pub acting: &'a Acting,
    pub whitened: &'a Whitened,
    /// By TF: the root mean square of a working weight, in the data's units.
    pub step: &'a [f64],
    /// By gene.
    pub precision: &'a [f64],
}

/// The weights of all edges, in the data's units. Those of a TF outside the fit are 0.
#[derive(Debug, Clone)]
pub struct Edges {
    pub mean: Vec<f64>,
    /// Each gene's block in turn.
    pub covariance: Vec<f64>,
    pub works: Vec<f64>,
    pub divergence: f64,
}

impl Update<'_> {
    /// The regressions of some genes, in the priors' units.
    fn regress(
        &self,
        network: &Subnetwork,
        genes: &[usize],
        mut equations: NormalEquations,
    ) -> Result<Regressions> {
        let pattern = &self.data.pattern;
        let size = equations.cross.len();
        let mut priors = Priors::new(size, self.constants.slab_mean);
        let mut steps = vec![[0.0; LANES]; size];
        let mut v = [0.0; LANES];
        for (lane, &gene) in genes.iter().enumerate() {
            v[lane] = self.precision[gene];
            for (i, &edge) in network.of_gene(gene).iter().enumerate() {
                let tf = pattern.edge_tfs()[edge];
                priors.set(i, lane, self.acting.prior(pattern, edge, self.constants));
                steps[i][lane] = self.step[tf];
                equations.gram[[i, i]][lane] += self.whitened.spread[tf];
            }
        }
        for i in 0..size {
            let scale = product(v, steps[i]);
            equations.cross[i] = product(equations.cross[i], scale);
            for (cell, &step) in equations.gram.row_mut(i).iter_mut().zip(&steps) {
                *cell = product(*cell, product(scale, step));
            }
        }
        Regressions::new(&equations, &priors, genes.len(), self.constants.passes)
    }

    /// b = ȳ − cᵀā, where the means are over the samples in which the gene was measured. `activity` is TFs by points.
    #[doc(hidden)]
    pub fn baseline(&self, edges: &Edges, activity: ArrayView2<f64>) -> Baseline<Vec<f64>> {
        let Self { data, acting, precision, .. } = *self;
        let pattern = &data.pattern;
        let activities = mean_activities(data, activity, &acting.in_fit);
        let mut baseline =
            Baseline { mean: Vec::new(), variance: Vec::new(), covariance: vec![0.0; pattern.edge_count()] };
        for (gene, y) in data.genes().iter().enumerate() {
            let means = &activities[pattern.edges(gene)];
            for (edge, _) in
                pattern.edges(gene).zip(pattern.regulators(gene)).filter(|(_, tf)| acting.in_fit[**tf])
            {
                baseline.covariance[edge] = -dot(&edges.covariance[pattern.block_row(gene, edge)], means);
            }
            baseline.mean.push(y.mean - dot(&edges.mean[pattern.edges(gene)], means));
            let shared = dot(&baseline.covariance[pattern.edges(gene)], means);
            baseline.variance.push(1.0 / (precision[gene] * data.total_weight(gene)) - shared);
        }
        baseline
    }

    pub fn run(&self) -> Result<Edges> {
        let pattern = &self.data.pattern;
        let Whitened { genes, activity, .. } = self.whitened;
        let in_fit = Subnetwork::of_tfs(pattern, &self.acting.in_fit);
        let regressors = Regressors::new(in_fit, &activity.rows, &activity.of_edges);
        let network = &regressors.network;
        let (batches, covariance) = rayon::join(
            || regressors.solve(Rows::of(genes), |genes, equations| self.regress(network, genes, equations)),
            || vec![0.0; pattern.cell_count()],
        );
        let by_edge = vec![0.0; pattern.edge_count()];
        let mut all = Edges { mean: by_edge.clone(), covariance, works: by_edge, divergence: 0.0 };
        let mut steps = Vec::new();
        for (genes, regressions) in batches {
            let solved = regressions?;
            for (lane, gene) in genes.into_iter().enumerate() {
                let edges = network.of_gene(gene);
                let first = pattern.edges(gene).start;
                steps.clear();
                steps.extend(edges.iter().map(|&edge| self.step[pattern.edge_tfs()[edge]]));
                for (i, &edge) in edges.iter().enumerate() {
                    all.mean[edge] = steps[i] * solved.marginals[i].mean[lane];
                    all.works[edge] = solved.marginals[i].works[lane];
                    all.divergence += solved.marginals[i].divergence[lane];
                    let cells = &mut all.covariance[pattern.block_row(gene, edge)];
                    for (j, &other) in edges.iter().enumerate() {
                        cells[other - first] = steps[i] * steps[j] * solved.covariance[[i, j]][lane];
                    }
                }
            }
        }
        Ok(all)
    }
}

/// By gene: the expectation of (y − Aᵀc)ᵀ Ω⁻¹ (y − Aᵀc), which is equation 3 of docs/model.md.
pub fn squared_errors(data: &Data, whitened: &Whitened, weights: WeightsView) -> Vec<f64> {
    let pattern = &data.pattern;
    let covariances = |gene: usize, edge: usize| &weights.covariance[pattern.block_row(gene, edge)];
    let is_used = |(edge, &[gene, _]): (usize, &[u32; 2])| {
        let place = edge - pattern.edges(gene as usize).start;
        weights.mean[edge] != 0.0 || covariances(gene as usize, edge)[place] > 0.0
    };
    let is_used: Vec<bool> =
        pattern.ends().par_iter().enumerate().with_min_len(batch(4)).map(is_used).collect();
    let activity = &whitened.activity;
    let regressors =
        Regressors::new(Subnetwork::new(pattern, is_used.into_iter()), &activity.rows, &activity.of_edges);
    let means = regressors.network.pick(weights.mean);
    let of_gene = |[residual, products]: &mut [Vec<f64>; 2], gene: usize| {
        let (edges, rows) = (regressors.network.of_gene(gene), regressors.rows(gene));
        residual.clear();
        residual.extend(Rows::of(&whitened.genes).row(gene));
        regressors.profiles.add(rows, -1.0, &means[regressors.network.places(gene)], residual);
        products.resize(edges.len(), 0.0);
        let first = pattern.edges(gene).start;
        let mut uncertain = 0.0;
        for (i, &edge) in edges.iter().enumerate() {
            let covariances = covariances(gene, edge);
            let variance = covariances[edge - first];
            regressors.products(&rows[..=i], products);
            let with_earlier = edges[..i]
                .iter()
                .zip(&*products)
                .map(|(other, product)| covariances[other - first] * product);
            uncertain += 2.0 * with_earlier.sum::<f64>() + variance * products[i];
            uncertain += (weights.mean[edge].powi(2) + variance) * whitened.spread[pattern.edge_tfs()[edge]];
        }
        // The baseline's own variance adds one sample's worth.
        let count = data.genes()[gene].count;
        (Rows::new(residual, residual.len()).square(0) + uncertain.max(0.0)) * count / (count - 1.0).max(1.0)
    };
    (0..pattern.gene_count()).into_par_iter().with_min_len(64).map_init(Default::default, of_gene).collect()
}
