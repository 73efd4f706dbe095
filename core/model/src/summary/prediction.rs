//! What a finished fit says of new samples: their states, and their expression. See equation 32 of docs/model.md.

use std::f64::consts::LN_2;

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use crate::data::levels;
use crate::numeric::dense::to_moments;
use crate::standard::Constants;
use crate::standard::kinetics::course::{Course, Lagged};
use crate::standard::kinetics::{HalfLife, Lags};
use crate::standard::score::Score;
use crate::{Data, Design, Error, Pattern, Result, row};

/// The variance of a state that is on half of the time.
const STATE_VARIANCE: f64 = 0.25;

/// The part of a fit that turns states into expression.
#[derive(Debug, Clone)]
pub struct Genes {
    pub pattern: Pattern,
    /// By edge.
    pub weights: Vec<f64>,
    pub weight_sds: Vec<f64>,
    /// By gene.
    pub baselines: Vec<f64>,
    /// By gene: the variance of its noise, the trends included.
    pub noise: Vec<f64>,
    /// By gene, in the unit of the times. There may be none.
    pub half_lives: Vec<f64>,
    /// By TF: its mean state in the fitted samples. The baselines make up for any error of a weight there.
    pub usual: Vec<f64>,
    /// τ²: the variance of an activity about its state.
    pub deviation: f64,
}

impl Genes {
    /// Genes by points: the mean and the standard deviation of a new measurement. `p_on` is TFs by points.
    pub fn expression(&self, design: &Design, p_on: ArrayView2<f64>) -> [Array2<f64>; 2] {
        let of_gene = |gene: usize| {
            let mut means = vec![self.baselines[gene]; p_on.ncols()];
            let mut variances = vec![self.noise[gene]; p_on.ncols()];
            for (edge, &tf) in self.pattern.edges(gene).zip(self.pattern.regulators(gene)) {
                let (weight, of_weight) = (self.weights[edge], self.weight_sds[edge].powi(2));
                let states = row(p_on, tf);
                let doubts = Vec::from_iter(states.iter().map(|p| (p * (1.0 - p)).sqrt()));
                // The states of neighbouring times are taken to err together, which is the most that the lag can keep.
                let [levels, doubts] = [states, &doubts].map(|values| self.lagged(gene, design, values));
                for (point, (level, doubt)) in levels.into_iter().zip(doubts).enumerate() {
                    means[point] += weight * level;
                    variances[point] += (weight * weight + of_weight) * (doubt * doubt + self.deviation)
                        + of_weight * (level - self.usual[tf]).powi(2);
                }
            }
            [means, variances.into_iter().map(f64::sqrt).collect()]
        };
        let each: Vec<[Vec<f64>; 2]> = (0..self.pattern.gene_count()).into_par_iter().map(of_gene).collect();
        [0, 1].map(|part| {
            Array2::from_shape_fn((each.len(), p_on.ncols()), |(gene, point)| each[gene][part][point])
        })
    }

    /// Genes by points: Σ c s, for these states or changes of state.
    #[doc(hidden)]
    pub fn driven_by(&self, design: &Design, states: ArrayView2<f64>) -> Array2<f64> {
        let mut driven = Array2::zeros((self.pattern.gene_count(), states.ncols()));
        for tf in (0..states.nrows()).filter(|&tf| states.row(tf).iter().any(|&state| state != 0.0)) {
            for (gene, edge) in self.pattern.targets(tf) {
                let levels = self.lagged(gene, design, &states.row(tf).to_vec());
                driven.row_mut(gene).scaled_add(self.weights[edge], &ndarray::aview1(&levels));
            }
        }
        driven
    }

    /// Genes by points: the standard deviation of the change that follows when the states' probabilities change by Δ. The two
    /// states are taken to differ as seldom as they can, which is with the probability |Δ|. The noise is the same in both.
    #[doc(hidden)]
    pub fn change_sd(&self, design: &Design, changes: ArrayView2<f64>) -> Array2<f64> {
        let mut variances = Array2::zeros((self.pattern.gene_count(), changes.ncols()));
        for tf in (0..changes.nrows()).filter(|&tf| changes.row(tf).iter().any(|&change| change != 0.0)) {
            let changes = changes.row(tf).to_vec();
            // A graded activity lies about its state in each of the two forecasts.
            let variance = |change: f64| change.abs() * (1.0 - change.abs() + 2.0 * self.deviation);
            let doubts = Vec::from_iter(changes.iter().map(|&change| variance(change).max(0.0).sqrt()));
            for (gene, edge) in self.pattern.targets(tf) {
                let (weight, of_weight) = (self.weights[edge], self.weight_sds[edge].powi(2));
                let [levels, doubts] = [&changes, &doubts].map(|values| self.lagged(gene, design, values));
                for (point, (level, doubt)) in levels.into_iter().zip(doubts).enumerate() {
                    variances[[gene, point]] +=
                        (weight * weight + of_weight) * doubt * doubt + of_weight * level * level;
                }
            }
        }
        variances.mapv_into(f64::sqrt)
    }

    /// A gene's mRNA under an activity that is linear between the points.
    fn lagged(&self, gene: usize, design: &Design, activity: &[f64]) -> Vec<f64> {
        let mut levels = activity.to_vec();
        for (point, gap) in design.gaps.iter().enumerate() {
            let Some((gap, half_life)) = gap.zip(self.half_lives.get(gene)) else { continue };
            let decay = LN_2 * gap * design.median_gap / half_life;
            let behind = (-decay).exp() * (levels[point - 1] - activity[point - 1]);
            levels[point] += behind + (activity[point] - activity[point - 1]) * (-decay).exp_m1() / decay;
        }
        levels
    }

    /// TFs by points: the log odds of being on from each point's expression, with the other TFs' activities integrated out.
    /// Only the TFs `due` are read. The others are taken at their usual level.
    pub fn fields(&self, data: &Data, due: &[usize], constants: &Constants) -> Result<Array2<f64>> {
        let residuals = self.residuals(data);
        let of_point = |point: usize| self.cavities(data, residuals.column(point).to_vec(), point, due);
        let cavities: Vec<Vec<[f64; 2]>> =
            (0..data.point_count()).into_par_iter().map(of_point).collect::<Result<_>>()?;
        let half_lives =
            Vec::from_iter(self.half_lives.iter().map(|&median| HalfLife { median, spread: 0.0 }));
        let lags = (!half_lives.is_empty() && !data.design.independent)
            .then(|| Lags::new(&data.design, &[], &half_lives));
        let mut fields = Array2::zeros((self.pattern.tf_count(), data.point_count()));
        for (place, &tf) in due.iter().enumerate() {
            let seen = Vec::from_iter(cavities.iter().map(|cavity| cavity[place]));
            let seen = lags
                .as_ref()
                .and_then(|lags| self.unlagged(&seen, tf, lags, data, constants))
                .unwrap_or(seen);
            for (field, [level, variance]) in fields.row_mut(tf).iter_mut().zip(seen) {
                *field = (level - 0.5) / (variance + self.deviation);
            }
        }
        Ok(fields)
    }

    /// Genes by points: the mean expression, less what the TFs give at their usual levels, and less the point's own level.
    fn residuals(&self, data: &Data) -> Array2<f64> {
        let mut residuals = Array2::zeros((self.pattern.gene_count(), data.point_count()));
        for (gene, mut by_point) in residuals.rows_mut().into_iter().enumerate() {
            let edges = self.pattern.edges(gene).zip(self.pattern.regulators(gene));
            let usual = self.baselines[gene]
                + edges.map(|(edge, &tf)| self.weights[edge] * self.usual[tf]).sum::<f64>();
            for ((residual, sum), count) in by_point.iter_mut().zip(data.sums(gene)).zip(data.counts(gene)) {
                *residual = if count > 0.0 { sum / count - usual } else { f64::NAN };
            }
        }
        let levels = levels::sampled_medians(&self.pattern, residuals.view());
        levels.into_iter().for_each(|levels| residuals -= &ndarray::aview1(&levels));
        residuals
    }

    /// For each TF that is due: its activity at one point and the variance of that, from the data alone.
    fn cavities(
        &self,
        data: &Data,
        residuals: Vec<f64>,
        point: usize,
        due: &[usize],
    ) -> Result<Vec<[f64; 2]>> {
        let (k, prior) = (due.len(), 1.0 / (STATE_VARIANCE + self.deviation));
        let (mut covariance, mut mean) = (vec![0.0; k * k], vec![0.0; k]);
        covariance.iter_mut().step_by(k + 1).for_each(|pivot| *pivot = prior);
        for (gene, residual) in residuals.into_iter().enumerate().filter(|(_, residual)| !residual.is_nan()) {
            let edges = || self.pattern.edges(gene).zip(self.pattern.regulators(gene));
            let of_weights: f64 =
                edges().map(|(edge, _)| STATE_VARIANCE * self.weight_sds[edge].powi(2)).sum();
            let precision = 1.0 / (self.noise[gene] / data.replicates()[point] + of_weights);
            let read = Vec::from_iter(
                edges().filter_map(|(edge, tf)| Some((due.binary_search(tf).ok()?, self.weights[edge]))),
            );
            for &(place, weight) in &read {
                mean[place] += precision * weight * residual;
                read.iter().for_each(|&(other, theirs)| {
                    covariance[place * k + other] += precision * weight * theirs
                });
            }
        }
        to_moments(&mut covariance, &mut mean).ok_or(Error::Improper)?;
        let cavity = |place: usize| {
            let precision = 1.0 / covariance[place * (k + 1)];
            let of_data = precision - prior;
            let is_seen = of_data > f64::EPSILON.sqrt() * prior;
            if is_seen {
                [self.usual[due[place]] + mean[place] * precision / of_data, 1.0 / of_data]
            } else {
                [0.5, f64::INFINITY]
            }
        };
        Ok((0..k).map(cavity).collect())
    }

    /// The TF's own activity and its variance, from those of its targets' mRNA.
    fn unlagged(
        &self,
        seen: &[[f64; 2]],
        tf: usize,
        lags: &Lags,
        data: &Data,
        constants: &Constants,
    ) -> Option<Vec<[f64; 2]>> {
        let shares = lags.mixture(
            self.pattern
                .targets(tf)
                .map(|(gene, edge)| (gene, self.weights[edge].powi(2) / self.noise[gene])),
        );
        let (values, noise) = seen.iter().map(|&[level, variance]| (level, variance)).unzip();
        let scores = [Lagged {
            score: Score { values, noise, nuisance: Vec::new(), spread: STATE_VARIANCE.sqrt() },
            lag: lags.lag(&shares),
        }];
        let course = Course::new(&scores, lags, data.replicates(), constants)?;
        // The course is centred, and gets the level at which its mRNA matches what was seen.
        let mrna = ndarray::aview1(&shares).dot(&lags.of_classes(&course.mean));
        let total: f64 = seen.iter().map(|[_, variance]| 1.0 / variance).sum();
        let level = seen
            .iter()
            .zip(mrna)
            .map(|([level, variance], predicted)| (level - predicted) / variance)
            .sum::<f64>()
            / total;
        (total > 0.0).then(|| {
            course
                .at_points(lags)
                .into_iter()
                .zip(course.variance)
                .map(|(shift, variance)| [level + shift, variance + 1.0 / total])
                .collect()
        })
    }
}
