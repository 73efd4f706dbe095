//! The linear model of some samples, from which a question takes its linear contrasts and their scatter between replicates.
//!
//! It is y = group + blocks + unit + noise. The groups and the blocks are fixed effects, and the unit is a random one.

use ndarray::{Array2, Axis};
use rayon::prelude::*;

use super::Weights;
use super::normal_scores::quantiles;
use super::question::{Question, Verdicts};
use super::statistics::{Scatter, student_log_factor};
use crate::attribution::odds::log_sum;
use crate::attribution::{Answer, Network, Signature};
use crate::data::levels;
use crate::numeric::blocks::{Blocks, centre_within, indicators};
use crate::numeric::simd::{add_scaled, dot};
use crate::numeric::variance_prior::moderate_about_trend;
use crate::{Data, row, row_mut};

/// One way to look for a difference: Σ ℓ y.
pub(super) struct LinearContrast {
    /// By sample: ℓ.
    pub weights: Vec<f64>,
    /// Its prior probability among those of its question.
    pub prior: f64,
}

/// What else the samples of a question differ in. Each vector has a value for each of them, and levels count from 0.
#[derive(Debug, Clone, Default)]
pub struct Nuisance {
    /// Factors, such as the batch.
    pub blocks: Vec<Vec<usize>>,
    /// Numbers, such as the age.
    pub covariates: Vec<Vec<f64>>,
    /// The experimental unit, such as a mouse that was sampled several times. Otherwise each sample is its own.
    pub units: Option<Vec<usize>>,
}

impl Nuisance {
    /// The columns of the fixed effects.
    pub(super) fn columns(&self) -> Vec<Vec<f64>> {
        self.blocks
            .iter()
            .flat_map(|block| indicators(block))
            .chain(self.covariates.iter().cloned())
            .collect()
    }
}

/// A mean square of each TF's score, moderated as in limma.
struct MeanSquares {
    by_tf: Vec<f64>,
    freedom: f64,
}

/// The mean squares between units have the expectation σ² + n σ²_unit.
struct Between {
    squares: MeanSquares,
    units: Vec<Vec<f64>>,
    /// n, which is the number of samples of a unit if all have the same.
    size: f64,
}

pub(super) struct Linear<'a> {
    data: &'a Data,
    weights: &'a Weights<'a>,
    /// Genes by samples, with no missing cell. A gene that says nothing is NaN throughout.
    genes: Array2<f64>,
    /// TFs by samples: Σ m y over the targets, with m of the length 1.
    scores: Array2<f64>,
    within: Option<MeanSquares>,
    between: Option<Between>,
    /// The model whose residuals are the scatter between replicates.
    model: Blocks,
}

impl<'a> Linear<'a> {
    /// `fixed` are the columns beside the `groups`. A missing cell takes the mean of its group, or else of its stratum.
    pub fn new(
        data: &'a Data,
        weights: &'a Weights,
        samples: &[usize],
        [groups, strata]: [&[usize]; 2],
        fixed: &[Vec<f64>],
        units: Option<&[usize]>,
    ) -> Self {
        let genes = complete_genes(data, weights, samples, [groups, strata]);
        let mut scores = Array2::zeros((data.pattern.tf_count(), samples.len()));
        let says_something = |gene: usize| !genes[[gene, 0]].is_nan();
        let mut tested = Vec::new();
        for tf in 0..scores.nrows() {
            let length = weights.length(tf, says_something);
            tested.extend((length > 0.0).then_some(tf));
            for (gene, edge) in
                data.pattern.targets(tf).filter(|&(gene, _)| length > 0.0 && says_something(gene))
            {
                add_scaled(row_mut(&mut scores, tf), weights.mean[edge] / length, row(genes.view(), gene));
            }
        }
        // A TF's own scatter between replicates adds up over its targets, so the variance grows with their number.
        let log_sizes =
            Vec::from_iter(tested.iter().map(|&tf| data.pattern.believed_count(tf).max(1.0).ln()));
        let least = f64::EPSILON * data.variance();
        let mean_squares = |sum_of_squares: &(dyn Fn(&[f64]) -> f64 + Sync), freedom: usize| {
            let of_tf = |&tf: &usize| (sum_of_squares(row(scores.view(), tf)) / freedom as f64).max(least);
            let squares: Vec<f64> = tested.par_iter().map(of_tf).collect();
            let (moderated, freedom) = moderate_about_trend(&squares, &log_sizes, freedom as f64);
            let mut by_tf = vec![least; scores.nrows()];
            tested.iter().zip(moderated).for_each(|(&tf, square)| by_tf[tf] = square);
            MeanSquares { by_tf, freedom }
        };
        let plain = Blocks::of_columns(groups, fixed);
        let units = units.map(indicators).unwrap_or_default();
        let nested = Blocks::of_columns(groups, &[fixed, &units].concat());
        let unit_freedom = plain.freedom() - nested.freedom();
        let has_units = unit_freedom > 0 && nested.freedom() > 0;
        let between = has_units.then(|| Between {
            squares: mean_squares(
                &|score| plain.unexplained(score) - nested.unexplained(score),
                unit_freedom,
            ),
            size: units.iter().map(|unit| plain.unexplained(unit)).sum::<f64>() / unit_freedom as f64,
            units,
        });
        let model = if has_units { nested } else { plain };
        let within =
            (model.freedom() > 0).then(|| mean_squares(&|score| model.unexplained(score), model.freedom()));
        Self { data, weights, genes, scores, within, between, model }
    }

    pub fn is_replicated(&self) -> bool {
        self.within.is_some()
    }

    pub fn has_units(&self) -> bool {
        self.between.is_some()
    }

    /// By gene: Σ ℓ y for these weights ℓ on the samples.
    pub fn of_genes(&self, linear_contrast: &[f64]) -> Vec<f64> {
        (0..self.genes.nrows()).map(|gene| dot(row(self.genes.view(), gene), linear_contrast)).collect()
    }

    /// By TF: Σ ℓ f for its score f, and these weights ℓ on the samples.
    pub fn of_scores(&self, linear_contrast: &[f64]) -> Vec<f64> {
        (0..self.scores.nrows()).map(|tf| dot(row(self.scores.view(), tf), linear_contrast)).collect()
    }

    /// Equation 25: the variance of Σ ℓ y is σ² Σ ℓ² + σ²_unit Σ_units (Σ ℓ)², with Satterthwaite's degrees of freedom.
    pub fn scatter(&self, linear_contrast: &[f64]) -> Option<Scatter> {
        let within = self.within.as_ref()?;
        let of_units = |between: &Between| {
            between.units.iter().map(|unit| dot(unit, linear_contrast).powi(2)).sum::<f64>() / between.size
        };
        let between = self.between.as_ref().map(|between| (of_units(between), &between.squares));
        let rest =
            (dot(linear_contrast, linear_contrast) - between.map_or(0.0, |(factor, _)| factor)).max(0.0);
        let terms = Vec::from_iter(between.into_iter().chain([(rest, within)]));
        let variance =
            |tf: usize| terms.iter().map(|(factor, squares)| factor * squares.by_tf[tf]).sum::<f64>();
        let tested = Vec::from_iter(
            (0..self.scores.nrows()).filter(|&tf| self.scores.row(tf).iter().any(|&x| x != 0.0)),
        );
        let usual = |squares: &MeanSquares| {
            tested.iter().map(|&tf| squares.by_tf[tf]).sum::<f64>() / tested.len() as f64
        };
        let parts =
            Vec::from_iter(terms.iter().map(|(factor, squares)| (factor * usual(squares), squares.freedom)));
        let total: f64 = parts.iter().map(|(variance, _)| *variance).sum();
        let freedom = 1.0 / parts.iter().map(|(part, freedom)| (part / total).powi(2) / freedom).sum::<f64>();
        let errors = (0..self.scores.nrows()).map(|tf| variance(tf).sqrt()).collect();
        (freedom > 0.0).then_some(Scatter { errors, freedom, usual: total })
    }

    /// The TFs that lead the signatures of these linear contrasts, and whose scores differ there by more than between replicates.
    pub fn attribute(&self, network: &Network, linear_contrasts: &[LinearContrast]) -> Answer {
        let freedom = self.model.freedom();
        let variance = |gene: usize| {
            let values = row(self.genes.view(), gene);
            if freedom == 0 || values[0].is_nan() {
                dot(values, values)
            } else {
                self.model.unexplained(values)
            }
        };
        let variances: Vec<f64> =
            (0..self.genes.nrows()).into_par_iter().with_min_len(256).map(variance).collect();
        let scales = network.gene_scales(self.data, &variances, freedom);
        let signature = |LinearContrast { weights, prior }: &LinearContrast| Signature {
            values: self.of_genes(weights).iter().zip(&scales).map(|(value, scale)| value * scale).collect(),
            prior: *prior,
        };
        let answer = network
            .attribute(&self.data.pattern, 1, &|_| linear_contrasts.iter().map(signature).collect())
            .remove(0);
        let of_linear_contrast = |LinearContrast { weights, prior }: &LinearContrast| {
            let Scatter { errors, freedom, .. } = self.scatter(weights)?;
            let t_statistics =
                self.of_scores(weights).into_iter().zip(errors).map(|(value, error)| value / error);
            Some(Vec::from_iter(t_statistics.map(|t| prior.ln() + student_log_factor(t, freedom))))
        };
        let Some(by_linear_contrast) =
            linear_contrasts.iter().map(of_linear_contrast).collect::<Option<Vec<_>>>()
        else {
            return answer;
        };
        let log_factors =
            (0..self.scores.nrows()).map(|tf| log_sum(by_linear_contrast.iter().map(|by_tf| by_tf[tf])));
        answer.reproducible(&Vec::from_iter(log_factors), &network.constants)
    }

    /// `signatures` is from [`Linear::attribute`].
    pub fn answer(&self, linear_contrasts: &[LinearContrast], signatures: &Answer) -> Verdicts {
        let present = self.genes.column(0).iter().filter(|y| !y.is_nan()).count();
        let question = Question {
            values: linear_contrasts
                .par_iter()
                .map(|linear_contrast| self.of_genes(&linear_contrast.weights))
                .collect(),
            priors: linear_contrasts.iter().map(|linear_contrast| linear_contrast.prior).collect(),
            scatter: linear_contrasts
                .iter()
                .map(|linear_contrast| self.scatter(&linear_contrast.weights))
                .collect(),
            quantiles: &quantiles(present),
            counts: &self.weights.network(self.data).counts,
        };
        question.answer(self.weights, signatures)
    }
}

/// Genes by samples, centred, less each sample's level.
fn complete_genes(
    data: &Data,
    weights: &Weights,
    samples: &[usize],
    groupings: [&[usize]; 2],
) -> Array2<f64> {
    let mut genes = Array2::zeros((data.genes().len(), samples.len()));
    let rows = genes.as_slice_mut().expect("new arrays are contiguous").par_chunks_mut(samples.len());
    rows.enumerate().with_min_len(64).for_each(|(gene, values)| {
        values.iter_mut().zip(samples).for_each(|(y, &sample)| *y = data.expression(gene)[sample]);
        let first = values.iter().copied().find(|y| !y.is_nan());
        if values.iter().all(|&y| y.is_nan() || Some(y) == first) {
            return values.fill(f64::NAN);
        }
        groupings.iter().for_each(|groups| fill_with_means(values, groups));
        centre_within(values, &vec![0; values.len()]);
    });
    if weights.has_background() {
        let levels = levels::medians(&data.pattern, genes.view()).unwrap_or(vec![0.0; samples.len()]);
        genes -= &ndarray::aview1(&levels).insert_axis(Axis(0));
    }
    genes
}

fn fill_with_means(values: &mut [f64], groups: &[usize]) {
    if values.iter().any(|y| y.is_nan()) {
        let mut totals = vec![[0.0; 2]; values.len()];
        let observed = values.iter().zip(groups).filter(|(y, _)| !y.is_nan());
        observed.for_each(|(&y, &group)| add_scaled(&mut totals[group], 1.0, &[y, 1.0]));
        let missing = values.iter_mut().zip(groups).filter(|(y, _)| y.is_nan());
        missing.for_each(|(y, &group)| *y = totals[group][0] / totals[group][1]);
    }
}
