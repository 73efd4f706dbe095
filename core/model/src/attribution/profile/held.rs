//! The TFs that are taken to act, and their part in each gene's cavity.

use ndarray::ArrayView2;
use rayon::prelude::*;

use super::cavity::{Cavity, CoRegulator};
use super::{ProfileEvidence, Regulon};
use crate::numeric::batch;
use crate::numeric::rows::Rows;
use crate::numeric::simd::dot;
use crate::standard::expression::Drive;
use crate::standard::prior::EdgePrior;

/// What a gene's cavity needs of one held TF.
#[derive(Debug, Clone, Copy)]
struct Holder {
    row: usize,
    works: f64,
    raises: f64,
    /// The variance of its profile, in each dimension.
    variance: f64,
}

pub(super) struct Held {
    /// By TF.
    holders: Vec<Option<Holder>>,
    /// The profiles whitened, row-major.
    profiles: Vec<f64>,
    length: usize,
    /// Their products, by pair of rows.
    gram: Vec<Vec<f64>>,
    /// The rows of the TFs that have been released.
    free: Vec<usize>,
}

impl Held {
    pub fn none(tfs: usize, length: usize) -> Self {
        Self { holders: vec![None; tfs], profiles: Vec::new(), length, gram: Vec::new(), free: Vec::new() }
    }

    pub fn rows(&self) -> Rows<'_> {
        Rows::new(&self.profiles, self.length)
    }

    pub fn row_count(&self) -> usize {
        self.gram.len()
    }

    /// Each held TF with its profile.
    pub fn profiles(&self) -> impl Iterator<Item = (usize, &[f64])> {
        (0..self.holders.len()).filter_map(|tf| Some((tf, self.profile(tf)?)))
    }

    pub fn profile(&self, tf: usize) -> Option<&[f64]> {
        Some(self.rows().row(self.holders[tf]?.row))
    }

    fn new_row(&mut self) -> usize {
        self.profiles.resize(self.profiles.len() + self.length, 0.0);
        self.gram.iter_mut().for_each(|products| products.push(0.0));
        self.gram.push(vec![0.0; self.gram.len() + 1]);
        self.gram.len() - 1
    }

    fn set_profile(&mut self, row: usize, profile: &[f64]) {
        self.profiles[row * self.length..][..self.length].copy_from_slice(profile);
        let mut products = vec![0.0; self.gram.len()];
        self.rows().dots(&Vec::from_iter(0..products.len()), profile, &mut products);
        self.gram.iter_mut().zip(&products).for_each(|(other, &product)| other[row] = product);
        self.gram[row] = products;
    }

    pub fn insert(&mut self, tf: usize, regulon: &Regulon) {
        let row = self.holders[tf].map(|holder| holder.row).or_else(|| self.free.pop());
        let row = row.unwrap_or_else(|| self.new_row());
        let Regulon { works, raises, variance, .. } = *regulon;
        self.holders[tf] = Some(Holder { row, works, raises, variance });
        self.set_profile(row, &regulon.profile);
    }

    pub fn remove(&mut self, tf: usize) {
        self.free.extend(self.holders[tf].take().map(|holder| holder.row));
    }

    /// Gives each held TF its profile, whitened anew.
    pub fn remap(&mut self, profile: impl Fn(usize) -> Vec<f64>) {
        for tf in 0..self.holders.len() {
            if let Some(Holder { row, .. }) = self.holders[tf] {
                self.set_profile(row, &profile(tf));
            }
        }
    }
}

impl<'a> ProfileEvidence<'a> {
    /// A gene's edge, if its TF is held and it is not doubtful.
    fn co_regulator(&self, gene: usize, edge: usize) -> Option<CoRegulator> {
        let pattern = &self.data.pattern;
        let tf = pattern.edge_tfs()[edge];
        let Holder { row, works, raises, .. } =
            self.held.holders[tf].filter(|_| !pattern.is_doubtful(edge))?;
        let prior = EdgePrior::of_edge(pattern, edge, works, raises, self.constants);
        // With no noise at all, co-regulators that move together would make K singular.
        let least = f64::EPSILON.sqrt() * self.held.gram[row][row];
        Some(CoRegulator {
            tf,
            row,
            mean: prior.mean(),
            precision: least + 1.0 / (self.nuisance.precision[gene] * prior.variance()),
            product: dot(self.genes().row(gene), self.held.rows().row(row)),
        })
    }

    pub(super) fn cavity(&self, gene: usize) -> Cavity {
        let co_regulators = self.data.pattern.edges(gene).filter_map(|edge| self.co_regulator(gene, edge));
        Cavity::new(self.genes().square(gene), co_regulators.collect(), &self.held.gram)
    }

    /// Brings the cavities of a TF's targets up to date with that TF.
    pub(super) fn renew_cavities(&mut self, tf: usize) {
        let targets = Vec::from_iter(
            self.data.pattern.targets(tf).filter(|&(_, edge)| !self.data.pattern.is_doubtful(edge)),
        );
        let of_target = |&(gene, edge): &(usize, usize)| {
            let old = &self.cavities[gene];
            let others = old.co_regulators.iter().copied().filter(|co_regulator| co_regulator.tf != tf);
            Cavity::new(old.square, others.chain(self.co_regulator(gene, edge)).collect(), &self.held.gram)
        };
        let cavities: Vec<Cavity> = targets.par_iter().with_min_len(batch(1000)).map(of_target).collect();
        targets.iter().zip(cavities).for_each(|(&(gene, _), cavity)| self.cavities[gene] = cavity);
    }

    /// The held TFs' part of the genes at their weights' posterior means. Also gives, by gene, what the errors of those
    /// weights and of the profiles add to its expected squared residual.
    pub(super) fn drive(&self, activities: ArrayView2<f64>) -> (Drive<'a>, Vec<f64>) {
        let pattern = &self.data.pattern;
        let mut weights = vec![0.0; pattern.edge_count()];
        let mut uncertainty = Vec::with_capacity(self.cavities.len());
        for (gene, cavity) in self.cavities.iter().enumerate() {
            let mut of_profiles = 0.0;
            for (co_regulator, &weight) in cavity.co_regulators.iter().zip(&cavity.weights) {
                let place = pattern.regulators(gene).partition_point(|&tf| tf < co_regulator.tf);
                weights[pattern.edges(gene).start + place] = weight;
                of_profiles += weight
                    * weight
                    * self.held.holders[co_regulator.tf].map_or(0.0, |holder| holder.variance);
            }
            let of_weights = cavity.sizes.lost / self.nuisance.precision[gene];
            uncertainty.push(of_weights + self.dimensions * of_profiles);
        }
        (Drive::new(self.data, &weights, activities), uncertainty)
    }
}
