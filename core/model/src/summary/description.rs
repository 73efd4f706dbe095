//! What each TF's targets do, whoever moves them.
//!
//! A TF's score is Σ_g x_g y_g over its targets, with Σ x² = 1. No other TF is taken out, so the members of a family all
//! score high when any of them acts.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use crate::data::cosines::cosines;
use crate::data::levels;
use crate::data::orientation::prior_weights;
use crate::numeric::rows::Rows;
use crate::numeric::simd::{add_scaled, dot};
use crate::standard::Constants;
use crate::standard::expression::{Common, Drive};
use crate::standard::kinetics::Lags;
use crate::standard::kinetics::course::{Course, Lagged};
use crate::standard::score::Score;
use crate::{Data, Pattern, row_mut};

/// The x of each edge, from the network alone.
pub(crate) fn network_loadings(pattern: &Pattern, constants: &Constants) -> Vec<f64> {
    let mut loadings = prior_weights(pattern);
    for gene in 0..pattern.gene_count() {
        let regulators: f64 = pattern.beliefs()[pattern.edges(gene)].iter().sum();
        let share = regulators.max(1.0).powf(-constants.sharing);
        loadings[pattern.edges(gene)].iter_mut().for_each(|loading| *loading *= share);
    }
    pattern.normalise_regulons(&mut loadings);
    loadings
}

/// Scores are in units of the data's standard deviation.
#[derive(Debug, Clone)]
pub struct Description {
    /// TFs by samples.
    pub sample_score: Array2<f64>,
    /// TFs by points: the replicates' mean score, and its standard deviation.
    pub activity: Array2<f64>,
    pub activity_sd: Array2<f64>,
    /// By edge: its x.
    pub loadings: Vec<f64>,
    /// By TF: the share of its targets that move with the rest of its regulon as their signs say.
    pub sign_agreement: Vec<f64>,
}

impl Description {
    /// `precision` is that of each gene's noise.
    pub fn new(data: &Data, common: &Common, precision: &[f64], constants: &Constants) -> Self {
        Self::of_genes(data, Drive::none(data).residuals(common), true, (common, precision), constants)
    }

    /// Describes changes against a control, where 0 means none. Genes are not centred, and the weights are the network's
    /// alone, since a single column would agree with any that it had a part in.
    pub fn of_changes(data: &Data, common: &Common, precision: &[f64], constants: &Constants) -> Self {
        let shape = (data.genes().len(), data.measured().len());
        let mut genes = Array2::from_shape_fn(shape, |(gene, sample)| data.expression(gene)[sample]);
        levels::medians(&data.pattern, genes.view())
            .iter()
            .for_each(|levels| genes -= &ndarray::aview1(levels));
        Self::of_genes(
            data,
            genes.mapv_into(|y| if y.is_nan() { 0.0 } else { y }),
            false,
            (common, precision),
            constants,
        )
    }

    fn of_genes(
        data: &Data,
        genes: Array2<f64>,
        learns_weights: bool,
        (common, precision): (&Common, &[f64]),
        constants: &Constants,
    ) -> Self {
        let pattern = &data.pattern;
        let (samples, genes) = (genes.ncols(), Rows::of(&genes));
        let squares = Vec::from_iter((0..pattern.gene_count()).map(|gene| genes.square(gene)));
        let mut loadings = network_loadings(pattern, constants);
        let of_tf = |tf: usize| cosines(pattern, (genes, &squares), &loadings, tf);
        let cosines: Vec<Vec<f64>> = (0..pattern.tf_count()).into_par_iter().map(of_tf).collect();
        let mut sign_agreement = Vec::new();
        for (tf, cosines) in cosines.iter().enumerate() {
            let mut votes = 0.0;
            for ((_, edge), &cosine) in pattern.targets(tf).zip(cosines) {
                let along_sign = if pattern.signs()[edge] < 0 { -cosine } else { cosine };
                let vote = if cosine == 0.0 { 0.5 } else { f64::from(along_sign > 0.0) };
                votes += pattern.beliefs()[edge] * vote;
                // A target that goes with the rest counts for up to twice as much. No sign is reversed.
                loadings[edge] += f64::from(learns_weights) * loadings[edge].abs() * cosine;
            }
            sign_agreement.push(votes / pattern.believed_count(tf));
        }
        pattern.normalise_regulons(&mut loadings);
        let mut arrays =
            [samples, data.point_count(), data.point_count()].map(|n| Array2::zeros((pattern.tf_count(), n)));
        let rows = arrays.each_mut().map(|values| {
            let length = values.ncols();
            values.as_slice_mut().expect("it is new").par_chunks_mut(length)
        });
        let scoring = Scoring {
            data,
            genes,
            loadings: &loadings,
            precision,
            of_trends: common.trends.at_points(data).variances(),
        };
        let rows = <(_, _, _)>::from(rows).into_par_iter().enumerate();
        rows.for_each(|(tf, rows)| scoring.fill(tf, rows.into()));
        let [sample_score, activity, activity_sd] = arrays;
        Self { sample_score, activity, activity_sd, loadings, sign_agreement }
    }

    /// Turns each activity from that of the targets' mRNA into the TF's own. A target's lag counts as far as that target
    /// moves the score.
    pub fn undo_lags(&mut self, data: &Data, lags: &Lags, constants: &Constants) {
        let of_tf = |tf: usize| {
            let values = self.activity.row(tf).to_vec();
            let deviations = self.activity_sd.row(tf).into_iter().zip(data.replicates());
            let noise = deviations.map(|(sd, &count)| if count > 0.0 { sd * sd } else { f64::INFINITY });
            let spread = (dot(&values, &values) / values.len() as f64).sqrt().max(f64::EPSILON);
            let score = Score { values, noise: noise.collect(), nuisance: Vec::new(), spread };
            let share = |(gene, edge): (usize, usize)| {
                (gene, self.loadings[edge] * dot(&data.centred(gene), &score.values))
            };
            let scores =
                [Lagged { lag: lags.lag(&lags.mixture(data.pattern.targets(tf).map(share))), score }];
            Course::new(&scores, lags, data.replicates(), constants)
        };
        let courses: Vec<Option<Course>> = (0..self.activity.nrows()).into_par_iter().map(of_tf).collect();
        for (tf, course) in courses.into_iter().enumerate() {
            let Some(course) = course else { continue };
            row_mut(&mut self.activity, tf).copy_from_slice(&course.at_points(lags));
            self.activity_sd.row_mut(tf).assign(&ndarray::aview1(&course.variance).sqrt());
        }
    }

    /// Gives a TF's activity the shape that the fit found for it, at this weight, and keeps its size.
    pub fn sharpen(&mut self, tf: usize, [fitted, fitted_sd]: [ArrayView2<f64>; 2], weight: f64) {
        let length = |values: ArrayView2<f64>| values.row(tf).dot(&values.row(tf)).sqrt();
        let scale = length(self.activity.view()) / length(fitted).max(f64::MIN_POSITIVE);
        for (described, other) in
            [(&mut self.activity, fitted.row(tf)), (&mut self.activity_sd, fitted_sd.row(tf))]
        {
            described
                .row_mut(tf)
                .zip_mut_with(&other, |value, other| *value += weight * (scale * other - *value));
        }
    }
}

/// What the scores of all TFs are made from.
struct Scoring<'a> {
    data: &'a Data,
    genes: Rows<'a>,
    loadings: &'a [f64],
    precision: &'a [f64],
    /// By point: the trends' variance, over that of the independent noise.
    of_trends: Vec<f64>,
}

impl Scoring<'_> {
    /// Fills a TF's rows of `sample_score`, `activity` and `activity_sd`.
    fn fill(&self, tf: usize, [scores, activity, activity_sd]: [&mut [f64]; 3]) {
        let data = self.data;
        let per_unit = data.variance().powf(-0.5);
        let loadings = Vec::from_iter(data.pattern.targets(tf).map(|(_, edge)| self.loadings[edge]));
        self.genes.add(data.pattern.target_genes(tf), per_unit, &loadings, scores);
        // The share of Σ x² that each sample has measured.
        let mut measured = Vec::from_iter(data.measured().iter().map(|&measured| f64::from(measured)));
        let mut noise = 0.0;
        for (&gene, x) in data.pattern.target_genes(tf).iter().zip(loadings) {
            noise += (per_unit * x).powi(2) / self.precision[gene];
            if !data.genes()[gene].holes.is_empty() {
                measured
                    .iter_mut()
                    .zip(data.expression(gene))
                    .for_each(|(share, y)| *share -= x * x * f64::from(y.is_nan()));
            }
        }
        let mut sums = vec![[0.0; 2]; data.point_count()];
        for ((score, &share), &point) in scores.iter_mut().zip(&measured).zip(&data.design.sample_points) {
            if share > f64::EPSILON.sqrt() {
                add_scaled(&mut sums[point], 1.0, &[*score, share]);
                *score /= share;
            }
        }
        // A point with no data is as uncertain as the TF varies.
        let spread = noise + dot(scores, scores) / scores.len() as f64;
        for (point, [sum, count]) in sums.into_iter().enumerate() {
            let variance = if count > 0.0 { noise * (1.0 + self.of_trends[point]) / count } else { spread };
            activity[point] = if count > 0.0 { sum / count } else { 0.0 };
            activity_sd[point] = variance.sqrt();
        }
    }
}

/// By TF: the mean over its targets of the share of their variance that the whole fit explains.
pub fn explained_in_targets(drive: &Drive, common: &Common) -> Vec<f64> {
    let data = drive.data;
    let [left, whole] = [drive, &Drive::none(data)].map(|drive| drive.squared_residuals(common));
    let of_gene = |(gene, edge): (usize, usize)| {
        let explained = if whole[gene] > 0.0 { (1.0 - left[gene] / whole[gene]).max(0.0) } else { 0.0 };
        data.pattern.beliefs()[edge] * explained
    };
    let of_tf =
        |tf: usize| data.pattern.targets(tf).map(of_gene).sum::<f64>() / data.pattern.believed_count(tf);
    (0..data.pattern.tf_count()).map(of_tf).collect()
}

/// The TF whose part of the fit accounts for most of this one's score, if the fit accounts for some of it. `activity`
/// is the fit's, and `scores` are those of [`Description`], both TFs by points.
pub fn moved_by(
    pattern: &Pattern,
    tf: usize,
    loadings: &[f64],
    weights: &[f64],
    [activity, scores]: [ArrayView2<f64>; 2],
) -> Option<usize> {
    let mut reach = std::collections::BTreeMap::<usize, f64>::new();
    for (gene, edge) in pattern.targets(tf) {
        for other in pattern.edges(gene).filter(|&other| other != edge && weights[other] != 0.0) {
            *reach.entry(pattern.edge_tfs()[other]).or_default() += loadings[edge] * weights[other];
        }
    }
    let score = &scores.row(tf) - scores.row(tf).mean()?;
    let shares = reach.into_iter().map(|(other, reach)| (other, reach * activity.row(other).dot(&score)));
    shares.filter(|(_, share)| *share > 0.0).max_by(|(_, a), (_, b)| a.total_cmp(b)).map(|(tf, _)| tf)
}
