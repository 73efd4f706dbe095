//! A TF's score: the weighted mean of its targets, with their other regulators taken out at the prior's mean weights.

use ndarray::Array2;

use super::{Last, Update};
use crate::numeric::simd::{add_scaled, dot, sum};
use crate::standard::expression::{Drive, Profiles, by_point, by_sample};
use crate::standard::kinetics::Lags;
use crate::standard::kinetics::course::Lagged;
use crate::{row, row_mut};

/// By point, in the units of the TF's profile.
#[derive(Clone)]
pub(crate) struct Score {
    /// Centred.
    pub values: Vec<f64>,
    /// The variance of its independent error. It is infinite where no target was measured.
    pub noise: Vec<f64>,
    /// What else may be in it, row-major: each row times a standard normal loading.
    pub nuisance: Vec<f64>,
    /// The standard deviation of `values`, which is never 0.
    pub spread: f64,
}

/// What a rival may have left in a score.
#[derive(Clone, Default)]
struct Rival {
    /// That of its loading.
    variance: f64,
    /// The edge that adds most to that, whose lag stands for all.
    edge: usize,
    largest: f64,
}

impl Rival {
    fn add(&mut self, edge: usize, variance: f64) {
        self.variance += variance;
        if variance >= self.largest {
            (self.edge, self.largest) = (edge, variance);
        }
    }
}

fn mean_square(values: &[f64]) -> f64 {
    dot(values, values) / values.len() as f64
}

/// The genes less the TFs in the fit, kept up to date as those are read one after another.
pub(crate) struct Scorer<'a> {
    update: &'a Update<'a>,
    /// Genes by samples, with NaN for a missing cell.
    residuals: Array2<f64>,
    /// In the units of the profiles. They are 0 for a TF outside the fit.
    profiles: Profiles,
    /// By TF: that of its activity.
    mean_squares: Vec<f64>,
    /// By edge: the prior's mean and variance.
    means: Vec<f64>,
    variances: Vec<f64>,
    /// By edge: the weight that the score expects.
    expected: Vec<f64>,
    /// The trends at the points.
    factors: Array2<f64>,
}

impl<'a> Scorer<'a> {
    pub fn new(update: &'a Update, last: &Last) -> Self {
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
        // Where few edges work, the loadings pick out some of the targets, and other data would pick others.
        let expected = |edge: usize| {
            let prior = acting.prior(pattern, edge, constants);
            prior.works * last.loadings[edge] + (1.0 - prior.works) * prior.mean()
        };
        let expected = (0..pattern.edge_count()).map(expected).collect();
        let mut drive = Drive::lagged(data, &means, last.mean, last.at_targets);
        let steps = last.step.iter().zip(&acting.in_fit).map(|(step, &in_fit)| f64::from(in_fit) * step);
        drive.profiles = drive.profiles.scaled(&Vec::from_iter(steps));
        if update.lags.is_some() {
            drive.profiles = drive.profiles.with_own_rows(pattern, &acting.in_fit);
        }
        let residuals = drive.residuals(common);
        let profiles = drive.profiles;
        let mean_squares =
            (0..pattern.tf_count()).map(|tf| mean_square(&by_point(data, row(profiles.rows.view(), tf))));
        Self {
            update,
            residuals,
            mean_squares: mean_squares.collect(),
            profiles,
            means,
            variances,
            expected,
            factors,
        }
    }

    /// Puts a TF's new activity in place of its old one. `at_targets` has a row for each target, or none.
    pub fn replace(&mut self, tf: usize, step: f64, mean: &[f64], at_targets: &[Vec<f64>]) {
        let data = self.update.data;
        let profile = |activity: &[f64]| Vec::from_iter(by_sample(data, activity).iter().map(|a| step * a));
        let shared = profile(mean);
        for (place, (gene, edge)) in data.pattern.targets(tf).enumerate() {
            let own = at_targets.get(place).map(|own| profile(own));
            let residuals = row_mut(&mut self.residuals, gene);
            add_scaled(residuals, self.means[edge], self.profiles.of_edge(edge));
            add_scaled(residuals, -self.means[edge], own.as_ref().unwrap_or(&shared));
            own.inspect(|own| {
                row_mut(&mut self.profiles.rows, self.profiles.of_edges[edge]).copy_from_slice(own)
            });
        }
        self.mean_squares[tf] = mean_square(&by_point(data, &shared));
        row_mut(&mut self.profiles.rows, tf).copy_from_slice(&shared);
    }

    /// A target's noise, and its weight u in the score.
    fn weighed(&self, gene: usize, edge: usize) -> [f64; 2] {
        let Update { data, acting, precision, .. } = *self.update;
        let of_rival =
            |other: usize| self.variances[other] * self.mean_squares[data.pattern.edge_tfs()[other]];
        let of_rivals: f64 = self.rivals(gene, edge).map(of_rival).sum();
        let noise = 1.0 / (precision[gene] * acting.counts[gene]);
        [noise, self.expected[edge] / (noise + of_rivals)]
    }

    /// The gene's other edges from TFs in the fit.
    fn rivals(&self, gene: usize, edge: usize) -> impl Iterator<Item = usize> {
        self.update
            .data
            .pattern
            .edges(gene)
            .filter(move |&other| other != edge && self.variances[other] > 0.0)
    }

    /// The scores of a TF's fastest targets, of its slowest, and of those between. Each has the same share of the information.
    pub fn by_lag(&self, tf: usize, lags: &Lags, count: usize) -> Vec<Lagged> {
        let data = self.update.data;
        let mut targets = Vec::from_iter(data.pattern.targets(tf));
        targets.sort_by(|a, b| lags.log_half_life(a.0).total_cmp(&lags.log_half_life(b.0)));
        let information = |&(gene, edge): &(usize, usize)| self.weighed(gene, edge)[1] * self.expected[edge];
        let each = Vec::from_iter(targets.iter().map(information));
        let per_group = sum(&each).max(f64::MIN_POSITIVE) / count as f64;
        let mut groups = vec![(Vec::new(), Vec::new()); count];
        let mut before = 0.0;
        for (target, own) in targets.into_iter().zip(each) {
            let group = (((before + 0.5 * own) / per_group) as usize).min(count - 1);
            groups[group].0.push(target);
            groups[group].1.push((target.0, own));
            before += own;
        }
        let lagged = |(targets, genes): (Vec<_>, Vec<_>)| Lagged {
            score: self.score(tf, targets.into_iter()),
            shares: lags.mixture(genes),
        };
        groups.into_iter().filter(|group| !group.0.is_empty()).map(lagged).collect()
    }

    /// From these of its targets, each a gene with its edge.
    pub fn score(&self, tf: usize, targets: impl Iterator<Item = (usize, usize)>) -> Score {
        let Update { data, acting, .. } = *self.update;
        let pattern = &data.pattern;
        let points = data.point_count();
        let samples = self.residuals.ncols();
        let mut sums = vec![0.0; samples];
        // Σ u c and Σ u² / v over the targets, and what missing cells take from them.
        let mut totals = [0.0; 2];
        let mut missing = vec![[0.0; 2]; samples];
        let mut by_rival: Vec<Option<Rival>> = vec![None; pattern.tf_count()];
        let mut own_spread = [0.0; 2];
        for (gene, edge) in targets {
            let [noise, u] = self.weighed(gene, edge);
            let expected = self.expected[edge];
            let own = self.profiles.of_edge(edge);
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
                if acting.in_fit[tf] {
                    add_scaled(&mut sums, u * self.means[edge], own);
                }
            } else {
                for (sample, residual) in residuals.iter().enumerate() {
                    if residual.is_nan() {
                        add_scaled(&mut missing[sample], 1.0, &terms);
                    } else {
                        sums[sample] += u * (residual + self.means[edge] * own[sample]);
                    }
                }
            }
            for other in self.rivals(gene, edge) {
                by_rival[pattern.edge_tfs()[other]]
                    .get_or_insert_default()
                    .add(other, u * u * self.variances[other]);
            }
        }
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
        let mut rivals =
            Vec::from_iter(by_rival.into_iter().enumerate().filter_map(|(tf, own)| Some((tf, own?))));
        let size = |(tf, rival): &(usize, Rival)| rival.variance * self.mean_squares[*tf];
        rivals.sort_by(|a, b| size(b).total_cmp(&size(a)));
        let rivals = rivals
            .into_iter()
            .map(|(_, rival)| scaled(&by_point(data, self.profiles.of_edge(rival.edge)), rival.variance));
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
