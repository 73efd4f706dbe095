//! A TF's effect in the data's units: the mean change of its working targets, each counted in the TF's direction.

use ndarray::{Array2, ArrayView1, ArrayView2, Axis};
use rayon::prelude::*;

use super::contrast::{ComparedSample, Layout};
use super::statistics::student_quantile;
use super::{Estimate, Fitted, Nuisance, Weights};
use crate::data::levels;
use crate::data::orientation::expected_signs;
use crate::numeric::simd::{add_scaled, dot};
use crate::standard::Constants;
use crate::standard::acting::has_background;
use crate::summary::score::correlation;
use crate::{Data, row};

pub struct WorkingTargets<'a> {
    data: &'a Data,
    /// Genes by samples: the expression less the gene's usual value and less the sample's median level.
    deviations: Array2<f64>,
    /// By edge: the correlation of the gene with the TF's activity.
    pub correlations: Vec<f64>,
    /// By edge: 1 if the gene counts as raised by the TF, −1 if as lowered, and 0 if it does not count.
    pub directions: Vec<f64>,
    /// By TF: its working targets. With none, all its targets count, each by its sign in the network.
    pub counts: Vec<usize>,
    /// TFs by samples: the mean of direction × deviation.
    pub changes: Array2<f64>,
}

impl<'a> WorkingTargets<'a> {
    /// A named TF's working targets are its likeliest, as many as are expected to work, less those that go against its activity.
    /// `activity` is TFs by samples, and NaN for a sample that is only a copy. Changes are from the `control`, if there is one.
    pub fn new(
        data: &'a Data,
        fit: Fitted,
        is_named: &[bool],
        activity: ArrayView2<f64>,
        control: Option<usize>,
    ) -> Self {
        let pattern = &data.pattern;
        let deviations = deviations(data, control);
        let of_gene = |gene: usize| {
            let values = row(deviations.view(), gene);
            Vec::from_iter(pattern.regulators(gene).iter().map(|&tf| paired(values, activity.row(tf))))
        };
        let correlations: Vec<f64> =
            (0..pattern.gene_count()).into_par_iter().flat_map_iter(of_gene).collect();
        let mut directions = Vec::from_iter(expected_signs(pattern).iter().map(|sign| sign.signum()));
        let mut counts = vec![0; pattern.tf_count()];
        for tf in (0..counts.len()).filter(|&tf| is_named[tf]) {
            let mut edges = Vec::from_iter(pattern.targets(tf).map(|(_, edge)| edge));
            let expected =
                (edges.iter().map(|&edge| fit.p_edge[edge]).sum::<f64>() / fit.p_acts[tf]).round() as usize;
            edges.sort_by(|&a, &b| fit.p_edge[b].total_cmp(&fit.p_edge[a]));
            // Equally likely targets stand or fall together, so that their names do not decide.
            let least =
                edges[..expected.min(edges.len())].last().map_or(f64::INFINITY, |&edge| fit.p_edge[edge]);
            let works =
                |edge: usize| fit.p_edge[edge] >= least && fit.weight_mean[edge] * correlations[edge] > 0.0;
            counts[tf] = edges.iter().filter(|&&edge| works(edge)).count();
            for &edge in edges.iter().filter(|_| counts[tf] > 0) {
                directions[edge] = if works(edge) { fit.weight_mean[edge].signum() } else { 0.0 };
            }
        }
        let mut found =
            Self { data, deviations, correlations, directions, counts, changes: Array2::zeros((0, 0)) };
        let rows: Vec<f64> =
            (0..pattern.tf_count()).into_par_iter().flat_map_iter(|tf| found.mean_of(tf)).collect();
        found.changes =
            Array2::from_shape_vec(activity.dim(), rows).expect("there is a value for each sample");
        found
    }

    /// The deviations of each target that counts, with its direction.
    fn counted(&self, tf: usize) -> impl Iterator<Item = (&[f64], f64)> {
        let targets = self.data.pattern.targets(tf).filter(|&(_, edge)| self.directions[edge] != 0.0);
        targets.map(|(gene, edge)| (row(self.deviations.view(), gene), self.directions[edge]))
    }

    /// By sample, over the targets that it has.
    fn mean_of(&self, tf: usize) -> Vec<f64> {
        let mut sums = vec![0.0; self.deviations.ncols()];
        let mut counts = sums.clone();
        for (values, direction) in self.counted(tf) {
            for ((sum, count), value) in sums.iter_mut().zip(&mut counts).zip(values) {
                *sum += if value.is_nan() { 0.0 } else { direction * value };
                *count += f64::from(!value.is_nan());
            }
        }
        sums.iter().zip(counts).map(|(sum, count)| sum / count.max(1.0)).collect()
    }

    /// Σ ℓ y for the weights ℓ on these samples. Its interval is that over the samples. With no replicates it is that over
    /// the targets, and where these are merely all that the network lists, it is the wider of the two.
    fn estimate(&self, tf: usize, samples: &[usize], weights: &[f64], over_samples: Option<f64>) -> Estimate {
        let combined = |values: &[f64]| {
            samples.iter().zip(weights).map(|(&at, weight)| weight * values[at]).sum::<f64>()
        };
        let value = combined(row(self.changes.view(), tf));
        let by_target = self.counted(tf).map(|(values, direction)| direction * combined(values));
        let by_target = Vec::from_iter(by_target.filter(|change| !change.is_nan()));
        let count = by_target.len() as f64;
        let over_targets = margin(sum_of_squares(&by_target), count - 1.0, 1.0 / count);
        let over_targets = over_targets.filter(|_| over_samples.is_none() || self.counts[tf] == 0);
        let widest = over_samples.into_iter().chain(over_targets).reduce(f64::max);
        Estimate { value, margin: widest.unwrap_or(value.abs()) }
    }

    /// The mean in the samples `on`, less that in the samples `off`. Neither may be empty.
    pub fn between(&self, tf: usize, on: &[usize], off: &[usize]) -> Estimate {
        let [n_on, n_off] = [on.len() as f64, off.len() as f64];
        let weights = [vec![1.0 / n_on; on.len()], vec![-1.0 / n_off; off.len()]].concat();
        let scatter =
            |side: &[usize]| sum_of_squares(&Vec::from_iter(side.iter().map(|&at| self.changes[[tf, at]])));
        let over_samples = margin(scatter(on) + scatter(off), n_on + n_off - 2.0, dot(&weights, &weights));
        self.estimate(tf, &[on, off].concat(), &weights, over_samples)
    }

    /// By TF: a contrast at each of its times, and last, its mean over them. Replicates are judged as its test judges them.
    pub fn in_contrast(&self, members: &[ComparedSample], nuisance: &Nuisance) -> Vec<Vec<Estimate>> {
        let layout = Layout::new(members, nuisance);
        let mut linear_contrasts = layout.at_times([1.0, -1.0]);
        let mut mean = vec![0.0; members.len()];
        linear_contrasts.iter().for_each(|linear_contrast| {
            add_scaled(&mut mean, 1.0 / linear_contrasts.len() as f64, linear_contrast)
        });
        linear_contrasts.push(mean);
        let mut weights = Weights::new(&self.data.pattern, None, &Constants::default());
        weights.set_means(&self.directions);
        let linear = layout.linear(self.data, &weights);
        let margins = Vec::from_iter(
            linear_contrasts
                .iter()
                .map(|linear_contrast| linear.scatter(linear_contrast).map(|scatter| scatter.margins())),
        );
        let samples = Vec::from_iter(members.iter().map(|member| member.sample));
        let of_tf = |tf: usize| {
            // The linear model's score is Σ y / √n.
            let root = (self.counted(tf).count() as f64).sqrt();
            let of_linear_contrast = |(linear_contrast, margins): (&Vec<f64>, &Option<Vec<f64>>)| {
                self.estimate(
                    tf,
                    &samples,
                    linear_contrast,
                    margins.as_ref().map(|margins| margins[tf] / root),
                )
            };
            linear_contrasts.iter().zip(&margins).map(of_linear_contrast).collect()
        };
        (0..self.counts.len()).into_par_iter().map(of_tf).collect()
    }
}

fn deviations(data: &Data, control: Option<usize>) -> Array2<f64> {
    let mut deviations = Array2::zeros((data.genes().len(), data.measured().len()));
    for (gene, mut by_sample) in deviations.rows_mut().into_iter().enumerate() {
        let values = data.expression(gene);
        let usual = control.map_or(data.genes()[gene].mean, |control| values[control]);
        by_sample.iter_mut().zip(values).for_each(|(deviation, value)| *deviation = value - usual);
    }
    if has_background(&data.pattern)
        && let Some(levels) = levels::medians(&data.pattern, deviations.view())
    {
        deviations -= &ndarray::aview1(&levels).insert_axis(Axis(0));
    }
    deviations
}

/// The correlation over the samples that have both.
fn paired(first: &[f64], second: ArrayView1<f64>) -> f64 {
    let pairs = first.iter().zip(second).filter(|(a, b)| !a.is_nan() && !b.is_nan());
    let (first, second): (Vec<f64>, Vec<f64>) = pairs.unzip();
    correlation(&first, &second)
}

fn sum_of_squares(values: &[f64]) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter().map(|value| (value - mean).powi(2)).sum()
}

/// Half of Student's 95% interval of an estimate whose variance is `factor` × σ².
fn margin(sum_of_squares: f64, freedom: f64, factor: f64) -> Option<f64> {
    (freedom > 0.0).then(|| student_quantile(freedom) * (factor * sum_of_squares / freedom).sqrt())
}
