//! A TF's score: the weighted mean of its targets, with their other regulators taken out at the prior's mean weights.

use std::collections::BTreeMap;

use ndarray::Array2;

use super::Update;
use crate::numeric::simd::{add_scaled, dot};
use crate::standard::expression::{Drive, by_sample};
use crate::{row, row_mut};

/// By point, in the units of the TF's profile.
pub(super) struct Score {
    /// Centred.
    pub values: Vec<f64>,
    /// The variance of its independent error. It is infinite where no target was measured.
    pub noise: Vec<f64>,
    /// What else may be in it, row-major: each row times a standard normal loading.
    pub nuisance: Vec<f64>,
    /// The standard deviation of `values`, which is never 0.
    pub spread: f64,
}

/// The genes less the TFs in the fit, kept up to date as those are read one after another.
pub(super) struct Scorer<'a> {
    update: &'a Update<'a>,
    /// Genes by samples, with NaN for a missing cell.
    residuals: Array2<f64>,
    /// TFs by points, centred, in the units of the profiles. It is 0 for a TF outside the fit.
    activity: Array2<f64>,
    /// By TF: that of `activity`.
    mean_squares: Vec<f64>,
    /// By edge: the prior's mean and variance.
    means: Vec<f64>,
    variances: Vec<f64>,
    /// The trends at the points.
    factors: Array2<f64>,
}

impl<'a> Scorer<'a> {
    pub fn new(update: &'a Update, activity: Array2<f64>) -> Self {
        let Update { data, acting, constants, common, .. } = *update;
        let pattern = &data.pattern;
        let moments = |edge: usize| {
            let prior = acting.prior(pattern, edge, constants);
            if acting.in_fit[pattern.edge_tfs()[edge]] {
                (prior.mean(), prior.variance())
            } else {
                (0.0, 0.0)
            }
        };
        let (means, variances): (Vec<f64>, Vec<f64>) = (0..pattern.edge_count()).map(moments).unzip();
        let mut factors = common.trends.at_points(data).factors();
        for mut factor in factors.rows_mut() {
            factor
                .iter_mut()
                .zip(data.replicates())
                .for_each(|(value, count)| *value /= count.max(1.0).sqrt());
        }
        let residuals = Drive::new(data, &means, activity.view()).residuals(common);
        let mean_squares = activity.rows().into_iter().map(|own| own.dot(&own) / own.len() as f64).collect();
        Self { update, residuals, mean_squares, activity, means, variances, factors }
    }

    /// Puts a TF's new activity in place of its old one.
    pub fn replace(&mut self, tf: usize, mut activity: Vec<f64>) {
        let data = self.update.data;
        data.centre(&mut activity);
        let old = row_mut(&mut self.activity, tf);
        add_scaled(old, -1.0, &activity);
        let given_back = by_sample(data, old);
        old.copy_from_slice(&activity);
        self.mean_squares[tf] = dot(&activity, &activity) / activity.len() as f64;
        for (gene, edge) in data.pattern.targets(tf) {
            add_scaled(row_mut(&mut self.residuals, gene), self.means[edge], &given_back);
        }
    }

    pub fn score(&self, tf: usize) -> Score {
        let Update { data, acting, precision, .. } = *self.update;
        let pattern = &data.pattern;
        let points = data.point_count();
        let samples = self.residuals.ncols();
        let own = by_sample(data, row(self.activity.view(), tf));
        let mut sums = vec![0.0; samples];
        // Σ u c and Σ u² / v over the targets, and what missing cells take from them.
        let mut totals = [0.0; 2];
        let mut missing = vec![[0.0; 2]; samples];
        let mut given_back = 0.0;
        let mut by_rival = BTreeMap::<usize, f64>::new();
        let mut own_spread = [0.0; 2];
        for (gene, edge) in pattern.targets(tf) {
            let rivals = || pattern.edges(gene).filter(|&other| other != edge && self.variances[other] > 0.0);
            let of_rivals: f64 = rivals()
                .map(|other| self.variances[other] * self.mean_squares[pattern.edge_tfs()[other]])
                .sum();
            let noise = 1.0 / (precision[gene] * acting.counts[gene]);
            let prior = acting.prior(pattern, edge, self.update.constants);
            // Where few edges work, the loadings pick out some of the targets, and other data would pick others.
            let expected = prior.works * acting.loading[edge] + (1.0 - prior.works) * prior.mean();
            let u = expected / (noise + of_rivals);
            let y = &data.genes()[gene];
            add_scaled(
                &mut own_spread,
                1.0,
                &[expected.abs() * (y.scatter / y.count.max(1.0)).sqrt(), expected.powi(2)],
            );
            let terms = [u * expected, u * u * noise];
            add_scaled(&mut totals, 1.0, &terms);
            let residuals = row(self.residuals.view(), gene);
            if data.genes()[gene].holes.is_empty() {
                add_scaled(&mut sums, u, residuals);
                given_back += u * self.means[edge];
            } else {
                for (sample, residual) in residuals.iter().enumerate() {
                    if residual.is_nan() {
                        add_scaled(&mut missing[sample], 1.0, &terms);
                    } else {
                        sums[sample] += u * (residual + self.means[edge] * own[sample]);
                    }
                }
            }
            rivals().for_each(|other| {
                *by_rival.entry(pattern.edge_tfs()[other]).or_default() += u * u * self.variances[other]
            });
        }
        add_scaled(&mut sums, given_back, &own);
        let by_sample = (0..samples).map(|sample| {
            let [size, variance] = [0, 1].map(|term| totals[term] - missing[sample][term]);
            let is_seen = data.measured()[sample] && size > f64::EPSILON.sqrt() * totals[0];
            is_seen.then(|| (sums[sample] / size, variance / (size * size)))
        });
        let (values, mut noise) = self.at_points(&Vec::from_iter(by_sample));

        let scaled = |values: &[f64], variance: f64| {
            let scale = variance.sqrt() / totals[0].max(f64::MIN_POSITIVE);
            Vec::from_iter(values.iter().map(|value| value * scale))
        };
        let mut rivals = Vec::from_iter(by_rival);
        let size = |&(rival, variance): &(usize, f64)| variance * self.mean_squares[rival];
        rivals.sort_by(|a, b| size(b).total_cmp(&size(a)));
        let rivals =
            rivals.into_iter().map(|(rival, variance)| scaled(row(self.activity.view(), rival), variance));
        let trends =
            (0..self.factors.nrows()).map(|trend| scaled(row(self.factors.view(), trend), totals[1]));
        let mut nuisance = Vec::from_iter(trends.chain(rivals));
        // Nothing rests on the exact path of a TF outside the fit.
        let inferred = if acting.in_fit[tf] {
            nuisance.len().min(self.factors.nrows() + self.update.constants.most_rivals)
        } else {
            0
        };
        for minor in nuisance.drain(inferred..) {
            noise.iter_mut().zip(minor).for_each(|(noise, value)| *noise += value * value);
        }
        // Two TFs could cancel each other at any size, so a score is not taken to vary more than its targets do.
        let spread = (dot(&values, &values) / points as f64)
            .sqrt()
            .min(own_spread[0] / own_spread[1])
            .max((f64::EPSILON * data.variance()).sqrt());
        Score { values, noise, nuisance: nuisance.concat(), spread }
    }

    /// The replicates' means and their variances, from each sample's value and variance. Replicates may scatter by more
    /// than that, since a TF's activity differs between animals.
    fn at_points(&self, by_sample: &[Option<(f64, f64)>]) -> (Vec<f64>, Vec<f64>) {
        let data = self.update.data;
        let seen = || {
            by_sample
                .iter()
                .zip(&data.design.sample_points)
                .filter_map(|(own, &point)| Some((point, (*own)?)))
        };
        let mut sums = vec![[0.0; 3]; data.point_count()];
        seen().for_each(|(point, (value, variance))| {
            add_scaled(&mut sums[point], 1.0, &[1.0, value, variance])
        });
        let mut values = Vec::from_iter(sums.iter().map(|[count, sum, _]| sum / count.max(1.0)));
        let within: f64 = seen().map(|(point, (value, _))| (value - values[point]).powi(2)).sum();
        let freedom: f64 = sums.iter().map(|[count, ..]| (count - 1.0).max(0.0)).sum();
        let noise = |&[count, _, variance]: &[f64; 3]| {
            if count > 0.0 {
                (variance / count).max(within / freedom.max(1.0)) / count
            } else {
                f64::INFINITY
            }
        };
        let mean = sums.iter().map(|sums| sums[1]).sum::<f64>()
            / sums.iter().map(|sums| sums[0]).sum::<f64>().max(1.0);
        values
            .iter_mut()
            .zip(&sums)
            .for_each(|(value, sums)| *value = if sums[0] > 0.0 { *value - mean } else { 0.0 });
        (values, sums.iter().map(noise).collect())
    }
}
