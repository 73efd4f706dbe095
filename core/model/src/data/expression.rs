//! Expression reduced to what the likelihood needs, beside its network and design.

use std::sync::OnceLock;

use ndarray::{ArcArray2, Array2};
use rayon::prelude::*;

use crate::numeric::rows::Rows;
use crate::numeric::simd::{dot, sum, sum_pairs, vectorised};
use crate::numeric::tiles::Tiles;
use crate::{Design, Error, Pattern, Result};

/// What one gene's observed cells add up to.
#[derive(Debug, Clone, Default)]
pub struct GeneSummary {
    pub count: f64,
    pub mean: f64,
    /// Σ (y − mean)².
    pub scatter: f64,
    /// Points where the gene has fewer cells than the point has samples, and how many fewer.
    pub(crate) holes: Vec<(usize, f64)>,
}

/// Everything that is fixed during a fit.
#[derive(Debug, Clone)]
pub struct Data {
    pub pattern: Pattern,
    pub design: Design,
    /// Genes by samples, with NaN for a missing cell.
    expression: ArcArray2<f64>,
    /// Genes by samples: what multiplies each cell's precision. Only the default model's updates read it.
    cell_weights: Option<ArcArray2<f64>>,
    /// By sample: it is not wholly missing.
    measured: Vec<bool>,
    /// Genes by points: the sum of the observed replicates.
    sums: ArcArray2<f64>,
    /// The number of samples at each point, without those that are wholly missing.
    replicates: Vec<f64>,
    genes: Vec<GeneSummary>,
    /// The values of `sums`, laid out for the two products of a sweep of the paper's model.
    tiles: OnceLock<Tiles>,
    has_holes: bool,
    variance: f64,
}

impl Data {
    /// Takes expression as genes by samples, with NaN for a missing cell.
    pub fn new(pattern: Pattern, design: Design, expression: ArcArray2<f64>) -> Result<Self> {
        let samples = design.sample_points.len();
        if expression.dim() != (pattern.gene_count(), samples)
            || !expression.is_standard_layout()
            || samples == 0
        {
            return Err(Error::Shape(
                "expression must be row-major, with a row a gene and a column a sample",
            ));
        }
        let measured: Vec<bool> =
            expression.columns().into_iter().map(|y| y.iter().any(|y| !y.is_nan())).collect();
        let mut replicates = vec![0.0; design.point_count()];
        for (&point, &measured) in design.sample_points.iter().zip(&measured) {
            replicates[point] += f64::from(measured);
        }
        let rows = crate::flat(expression.view()).par_chunks(samples);
        let genes: Vec<GeneSummary> = rows.map(|row| summarise(row, &design, &measured)).collect();
        let plain = samples == design.point_count() && genes.iter().all(|gene| gene.count == samples as f64);
        let sums =
            if plain { expression.clone() } else { sum_replicates(&expression, &design).into_shared() };
        let has_holes = genes.iter().any(|gene| !gene.holes.is_empty());
        let variance = variance(&genes);
        Ok(Self {
            pattern,
            design,
            expression,
            cell_weights: None,
            measured,
            sums,
            tiles: OnceLock::new(),
            replicates,
            genes,
            has_holes,
            variance,
        })
    }

    /// These cells, each with a positive weight, row-major. A gene's `mean` is then the weighted one.
    #[doc(hidden)]
    pub fn with_cell_weights(&self, weights: ArcArray2<f64>) -> Self {
        let mut data = Self { cell_weights: Some(weights), ..self.clone() };
        for gene in 0..data.genes.len() {
            data.genes[gene].mean = data.weighted_mean(gene, data.expression(gene));
        }
        data
    }

    #[doc(hidden)]
    pub fn has_cell_weights(&self) -> bool {
        self.cell_weights.is_some()
    }

    /// By sample: the weight of a gene's cell, which is 1 unless it has been given another, and 0 if it is missing.
    #[inline(always)]
    pub(crate) fn weights_of_cells(&self, gene: usize) -> impl Iterator<Item = f64> {
        let given = self.cell_weights.as_ref().map(|weights| crate::row(weights.view(), gene));
        let cells = self.expression(gene).iter().enumerate();
        cells.map(move |(sample, y)| if y.is_nan() { 0.0 } else { given.map_or(1.0, |given| given[sample]) })
    }

    /// The sum of the weights of a gene's cells. With none given it is their number, and with no cells it is 1.
    #[doc(hidden)]
    pub fn total_weight(&self, gene: usize) -> f64 {
        let total =
            if self.has_cell_weights() { self.weights_of_cells(gene).sum() } else { self.genes[gene].count };
        if total > 0.0 { total } else { 1.0 }
    }

    /// The mean of values by sample, under the weights of a gene's cells.
    #[inline(always)]
    pub(crate) fn weighted_mean(&self, gene: usize, values: &[f64]) -> f64 {
        let total = if self.has_cell_weights() {
            let weighted = values.iter().zip(self.weights_of_cells(gene)).filter(|&(_, weight)| weight > 0.0);
            weighted.map(|(value, weight)| value * weight).sum()
        } else {
            sum_pairs(values, self.expression(gene), |value, y| if y.is_nan() { 0.0 } else { value })
        };
        total / self.total_weight(gene)
    }

    /// Whether a gene has all the cells of the measured samples, each with the weight 1.
    pub(crate) fn is_complete(&self, gene: usize) -> bool {
        self.genes[gene].holes.is_empty() && self.cell_weights.is_none()
    }

    /// These cells under another design of their samples.
    pub(crate) fn with_design(&self, design: Design) -> Self {
        Self::new(self.pattern.clone(), design, self.expression.clone()).expect("the shapes are the same")
    }

    /// The means of the replicates, as independent conditions.
    pub(crate) fn averaged(&self) -> Self {
        let mut means = self.sums.to_owned();
        for (gene, mut by_point) in means.rows_mut().into_iter().enumerate() {
            for (mean, count) in by_point.iter_mut().zip(self.counts(gene)) {
                *mean = if count > 0.0 { *mean / count } else { f64::NAN };
            }
        }
        let design = Design::independent(self.point_count());
        Self::new(self.pattern.clone(), design, means.into_shared()).expect("it has a column for each point")
    }

    #[inline]
    pub fn point_count(&self) -> usize {
        self.replicates.len()
    }

    /// A gene's value in each sample, with NaN where it is missing.
    #[inline]
    pub fn expression(&self, gene: usize) -> &[f64] {
        crate::row(self.expression.view(), gene)
    }

    /// Genes by samples.
    pub(crate) fn rows(&self) -> Rows<'_> {
        Rows::new(crate::flat(self.expression.view()), self.measured.len())
    }

    pub(crate) fn tiles(&self) -> &Tiles {
        self.tiles.get().unwrap_or_else(|| {
            // They are made on all threads, and a thread that waited for itself at the lock would never go on.
            let width = Tiles::width_for(self.pattern.tf_count(), self.point_count());
            let tiles = Tiles::of(self.sums.view(), width);
            self.tiles.get_or_init(|| tiles)
        })
    }

    /// Whether each sample has any value.
    #[inline]
    pub fn measured(&self) -> &[bool] {
        &self.measured
    }

    /// The sum of a gene's observed cells at each point.
    #[inline]
    pub fn sums(&self, gene: usize) -> &[f64] {
        crate::row(self.sums.view(), gene)
    }

    /// The number of measured samples at each point.
    #[inline]
    pub fn replicates(&self) -> &[f64] {
        &self.replicates
    }

    #[inline]
    pub fn genes(&self) -> &[GeneSummary] {
        &self.genes
    }

    /// The number of a gene's observed cells at each point.
    pub fn counts(&self, gene: usize) -> Vec<f64> {
        let mut counts = self.replicates.clone();
        for &(point, missing) in &self.genes[gene].holes {
            counts[point] -= missing;
        }
        counts
    }

    /// A gene's mean at each point less its overall mean; 0 where it was not observed.
    pub fn centred(&self, gene: usize) -> Vec<f64> {
        let mut values = self.counts(gene);
        for (value, sum) in values.iter_mut().zip(self.sums(gene)) {
            *value = if *value > 0.0 { sum / *value - self.genes[gene].mean } else { 0.0 };
        }
        values
    }

    /// The variance of a cell about its gene's mean: the data's own squared unit. It is never 0.
    pub fn variance(&self) -> f64 {
        self.variance
    }

    /// The measured points at which a gene has no value.
    pub(crate) fn unobserved(&self, gene: usize) -> impl Iterator<Item = usize> + '_ {
        let holes = self.genes[gene].holes.iter();
        holes.filter(|&&(point, missing)| missing >= self.replicates[point]).map(|(point, _)| *point)
    }

    /// Takes the mean over the samples from values by point.
    pub(crate) fn centre(&self, by_point: &mut [f64]) {
        let mean = dot(by_point, &self.replicates) / sum(&self.replicates).max(1.0);
        by_point.iter_mut().for_each(|value| *value -= mean);
    }

    /// Each point's sum over its n measured samples, over √n, which leaves independent noise its variance.
    pub(crate) fn pool(&self, by_sample: &[f64], by_point: &mut [f64]) {
        if by_point.len() == by_sample.len() {
            let cells = by_point.iter_mut().zip(by_sample).zip(&self.replicates);
            return cells.for_each(|((pooled, value), measured)| *pooled = measured * value);
        }
        by_point.fill(0.0);
        for (sample, &point) in self.design.sample_points.iter().enumerate() {
            by_point[point] += f64::from(self.measured[sample]) * by_sample[sample];
        }
        by_point.iter_mut().zip(&self.replicates).for_each(|(sum, count)| *sum /= count.max(1.0).sqrt());
    }

    pub(crate) fn has_holes(&self) -> bool {
        self.has_holes
    }
}

fn variance(genes: &[GeneSummary]) -> f64 {
    let total = |term: fn(&GeneSummary) -> f64| genes.iter().map(term).sum::<f64>();
    let scatter = total(|gene| gene.scatter);
    let squares = total(|gene| gene.count * gene.mean * gene.mean);
    let usable = if scatter > 1e-20 * squares { scatter } else { squares };
    if usable > 0.0 { usable / total(|gene| gene.count) } else { 1.0 }
}

fn summarise(row: &[f64], design: &Design, measured: &[bool]) -> GeneSummary {
    let (mean, scatter) = vectorised(
        #[inline(always)]
        || {
            let mean = sum(row) / row.len() as f64;
            (mean, sum_pairs(row, row, |y, _| (y - mean) * (y - mean)))
        },
    );
    if !mean.is_nan() {
        return GeneSummary { count: row.len() as f64, mean, scatter, holes: Vec::new() };
    }
    let observed = || row.iter().filter(|y| !y.is_nan());
    let count = observed().count() as f64;
    let mean = observed().sum::<f64>() / count.max(1.0);
    let mut holes: Vec<(usize, f64)> = Vec::new();
    for sample in (0..row.len()).filter(|&sample| row[sample].is_nan() && measured[sample]) {
        match holes.last_mut() {
            Some((point, missing)) if *point == design.sample_points[sample] => *missing += 1.0,
            _ => holes.push((design.sample_points[sample], 1.0)),
        }
    }
    GeneSummary { count, mean, scatter: observed().map(|y| (y - mean).powi(2)).sum(), holes }
}

fn sum_replicates(expression: &ArcArray2<f64>, design: &Design) -> Array2<f64> {
    let mut sums = Array2::zeros((expression.nrows(), design.point_count()));
    for (mut sums, row) in sums.rows_mut().into_iter().zip(expression.rows()) {
        for (&point, y) in design.sample_points.iter().zip(row).filter(|(_, y)| !y.is_nan()) {
            sums[point] += y;
        }
    }
    sums
}
