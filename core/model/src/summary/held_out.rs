//! How well a fit predicts cells that it has not seen: their log predictive density.
//!
//! A cell's prediction is a mixture over the states of its least certain regulators. At a time that was hidden whole,
//! those states come from the switching model alone, which is how W is tested.

use ndarray::{ArrayView1, ArrayView2};

use crate::numeric::LN_2PI;
use crate::numeric::linear::quadratic;
use crate::numeric::simd::dot;
use crate::paper::weights::WeightsView;
use crate::standard::trends::Trends;
use crate::{Activities, Data, row};

/// The regulators whose states are enumerated, in 2⁴ combinations. The others' uncertainty is taken as Gaussian.
const ENUMERATED: usize = 4;

/// What a regulator's state does to a cell.
struct Jump {
    /// The chance of being on.
    p: f64,
    /// What being on adds.
    size: f64,
    variance: f64,
}

/// A fit to the cells that were not hidden.
#[derive(Debug, Clone, Copy)]
pub struct Predictor<'a> {
    pub data: &'a Data,
    pub weights: WeightsView<'a>,
    pub precision: &'a [f64],
    pub p_on: ArrayView2<'a, f64>,
    /// What the genes were regressed on: the states, or the graded activities.
    pub activities: Activities<'a>,
    pub trends: &'a Trends,
}

impl Predictor<'_> {
    /// By sample: the summed log density of the hidden cells of `whole`, and their number.
    pub fn log_densities(&self, whole: ArrayView2<f64>) -> Vec<[f64; 2]> {
        let data = self.data;
        let carried = CarriedTrends::new(data, self.trends);
        let mut totals = vec![[0.0; 2]; whole.ncols()];
        for gene in 0..whole.nrows() {
            let shown = data.expression(gene);
            let means = self.means(gene);
            let mut residual = Vec::from_iter(
                shown.iter().zip(&data.design.sample_points).map(|(y, &point)| y - means[point]),
            );
            self.trends.fill_holes(&mut residual);
            self.trends.remove(&mut residual);
            let loadings = carried.known.dot(&ndarray::aview1(&residual));
            for sample in
                (0..shown.len()).filter(|&sample| shown[sample].is_nan() && !whole[[gene, sample]].is_nan())
            {
                let point = data.design.sample_points[sample];
                let error =
                    whole[[gene, sample]] - means[point] - loadings.dot(&carried.factors.column(sample));
                let noise = (1.0 + carried.doubt[sample]) / self.precision[gene];
                totals[sample][0] += self.log_density(gene, point, error, noise);
                totals[sample][1] += 1.0;
            }
        }
        totals
    }

    fn means(&self, gene: usize) -> Vec<f64> {
        let baseline = self.weights.baseline.map_or(0.0, |baseline| baseline.mean[gene]);
        crate::paper::weights::fitted(self.data, gene, baseline, self.weights.mean, self.activities.mean)
    }

    /// Of a cell that lies `error` from its predicted mean.
    fn log_density(&self, gene: usize, point: usize, error: f64, noise: f64) -> f64 {
        let pattern = &self.data.pattern;
        let edges = pattern.edges(gene);
        let activity =
            Vec::from_iter(pattern.regulators(gene).iter().map(|&tf| self.activities.mean[[tf, point]]));
        let mut variance = noise + quadratic(&self.weights.covariance[pattern.block(gene)], &activity);
        if let Some(baseline) = self.weights.baseline {
            variance += baseline.variance[gene] + 2.0 * dot(&baseline.covariance[edges.clone()], &activity);
        }
        variance = variance.max(noise);
        let mut jumps = Vec::new();
        for (edge, &tf) in edges.zip(pattern.regulators(gene)) {
            let p = self.p_on[[tf, point]].clamp(0.0, 1.0);
            let of_state = p * (1.0 - p);
            let whole = self.activities.variance.map_or(of_state, |variance| variance[[tf, point]]);
            let weight = self.weights.mean[edge];
            let shared = of_state.min(whole);
            variance += weight * weight * (whole - shared);
            if shared > 0.0 {
                jumps.push(Jump {
                    p,
                    size: weight * (shared / of_state).sqrt(),
                    variance: weight * weight * shared,
                });
            }
        }
        jumps.sort_by(|a, b| b.variance.total_cmp(&a.variance));
        variance += jumps.iter().skip(ENUMERATED).map(|jump| jump.variance).sum::<f64>();
        let mut components = vec![(0.0, error)];
        for &Jump { p, size: jump, .. } in jumps.iter().take(ENUMERATED) {
            let split = |&(log_weight, error): &(f64, f64)| {
                [
                    (log_weight + p.ln(), error - jump * (1.0 - p)),
                    (log_weight + (1.0 - p).ln(), error + jump * p),
                ]
            };
            components = components.iter().flat_map(split).collect();
        }
        let logs = Vec::from_iter(
            components.iter().map(|(log_weight, error)| log_weight - 0.5 * error * error / variance),
        );
        let top = logs.iter().copied().fold(f64::MIN, f64::max);
        top + logs.iter().map(|log| (log - top).exp()).sum::<f64>().ln() - 0.5 * (LN_2PI + variance.ln())
    }
}

/// The mean log density of a hidden cell, and its standard error.
#[doc(hidden)]
pub struct Score {
    pub mean: f64,
    pub error: f64,
}

impl Score {
    /// From each time's summed log density and its number of cells. The cells of one time rise and fall together, so the
    /// times are the independent units.
    pub fn new(sums: ArrayView1<f64>, counts: ArrayView1<f64>) -> Self {
        let times = counts.iter().filter(|&&count| count > 0.0).count() as f64;
        let mean = sums.sum() / counts.sum();
        let scatter = (&sums - &counts * mean).pow2().sum();
        Self { mean, error: (scatter * times / (times - 1.0)).sqrt() / counts.sum() }
    }
}

/// The trends' factors, carried into the hidden times from the points on either side.
struct CarriedTrends {
    /// Trends by samples, as they were fitted: 0 at a hidden time.
    known: ndarray::Array2<f64>,
    factors: ndarray::Array2<f64>,
    /// By sample: the variance of that guess, in units of the independent noise.
    doubt: Vec<f64>,
}

impl CarriedTrends {
    fn new(data: &Data, trends: &Trends) -> Self {
        let known = trends.factors();
        let points = &data.design.sample_points;
        let mut by_point = ndarray::Array2::<f64>::zeros((data.point_count(), trends.count()));
        for (sample, &point) in points.iter().enumerate() {
            by_point
                .row_mut(point)
                .scaled_add(1.0 / data.replicates()[point].max(1.0), &known.column(sample));
        }
        let series = data.design.series();
        let guess = |point: usize| {
            let points_of_series = &series[series.partition_point(|range| range.end <= point)];
            let is_measured = |&other: &usize| data.replicates()[other] > 0.0;
            let sides = [
                (points_of_series.start..point).rfind(is_measured),
                (point + 1..points_of_series.end).find(is_measured),
            ];
            let sides = Vec::from_iter(sides.into_iter().flatten());
            let mean = |k: usize| {
                sides.iter().map(|&side| row(by_point.view(), side)[k]).sum::<f64>()
                    / sides.len().max(1) as f64
            };
            ndarray::Array1::from_iter((0..trends.count()).map(mean))
        };
        let (measured, hidden): (Vec<usize>, Vec<usize>) =
            (0..points.len()).partition(|&sample| data.measured()[sample]);
        let missed = |&sample: &usize| (guess(points[sample]) - known.column(sample)).pow2().sum();
        let usual_miss = measured.iter().map(missed).sum::<f64>() / measured.len().max(1) as f64;
        let mut carried = Self { factors: known.clone(), known, doubt: vec![0.0; points.len()] };
        for sample in hidden {
            carried.factors.column_mut(sample).assign(&guess(points[sample]));
            carried.doubt[sample] = usual_miss;
        }
        carried
    }
}
