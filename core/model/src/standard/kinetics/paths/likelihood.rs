//! How well a path explains a TF's scores, with all that is Gaussian integrated out.
//!
//! The scores are Δ K z + Δ η K′ z + K d + errors, where K′ is the derivative of the lag by ln half-life. The step Δ,
//! the half-lives' common error η and the deviation d are integrated out. A path is a sum of steps, so its *image*
//! (K z and K′ z, whitened) is a sum of rows of a table.

use ndarray::Array2;

use super::super::course::Lagged;
use super::super::{CLASSES, Lags, mixed};
use super::Subject;
use crate::numeric::dense::{product, rows_of};
use crate::numeric::eigen;
use crate::numeric::simd::{LANES, add_scaled, dot, ln};
use crate::standard::constants::{DEVIATIONS, MOST_HASTE, STEP_ERROR};
use crate::{flat, row};

/// The table has this many rows for each gap, and is linear between them. They crowd towards the gap's end, since a
/// fast mRNA tells only the latest switches apart.
const KNOTS: usize = 6;

/// Where a TF turns on, to stay on until its series ends.
#[derive(Debug, Clone, Copy)]
pub(super) enum Onset {
    /// Before the series that starts at this point.
    Before(usize),
    /// At this share of the gap that follows this point.
    After(usize, f64),
}

/// What each class of mRNA does after a step, which is the same for all TFs.
#[derive(Debug)]
pub(crate) struct Responses {
    /// K z and K′ z, each as classes by (rows by points). A point has [`KNOTS`] rows for the gap after it, one for that
    /// gap's end, and one for a step before its series.
    steps: [Array2<f64>; 2],
    /// Classes by (points by points): K for a deviation that is linear between the points.
    deviations: Array2<f64>,
}

const ROWS: usize = KNOTS + 2;

impl Responses {
    fn new(lags: &Lags) -> Self {
        let design = &lags.design;
        let n = design.point_count();
        let mut steps = [(); 2].map(|()| Array2::zeros((CLASSES, n * ROWS * n)));
        let mut deviations = Array2::zeros((CLASSES, n * n));
        for (class, rate) in lags.rates.iter().enumerate() {
            for points in design.series() {
                for point in points.clone() {
                    steps[0][[class, (points.start * ROWS + KNOTS + 1) * n + point]] = 1.0;
                }
                for (from, knot) in
                    (points.start..points.end - 1).flat_map(|from| (0..=KNOTS).map(move |k| (from, k)))
                {
                    let gap = |point: usize| design.gaps[point].unwrap_or(0.0);
                    let mut elapsed = gap(from + 1) * (1.0 - knot as f64 / KNOTS as f64).powi(2);
                    for point in from + 1..points.end {
                        elapsed += if point > from + 1 { gap(point) } else { 0.0 };
                        let left = (-rate * elapsed).exp();
                        steps[0][[class, (from * ROWS + knot) * n + point]] = 1.0 - left;
                        steps[1][[class, (from * ROWS + knot) * n + point]] = -rate * elapsed * left;
                    }
                }
            }
            // A fast mRNA is far from linear over a gap's last stretch. So the last row gives that stretch its exact mean.
            for (point, gap) in
                design.gaps.iter().enumerate().filter_map(|(point, gap)| Some((point, (*gap)?)))
            {
                let decay = rate * gap / (KNOTS * KNOTS) as f64;
                let (left, mean_left) = ((-decay).exp(), -(-decay).exp_m1() / decay);
                steps[0][[class, ((point - 1) * ROWS + KNOTS) * n + point]] = 1.0 + left - 2.0 * mean_left;
            }
            deviations
                .row_mut(class)
                .assign(&ndarray::aview1(&lags.grid.at_points_only(row(lags.kernels.view(), class))));
        }
        Self { steps, deviations }
    }
}

/// What the scores say, given a path.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fit {
    /// Less a constant.
    pub log_likelihood: f64,
    /// Those of Δ and of Δ η.
    pub means: [f64; 2],
    /// That of Δ η.
    pub variance: f64,
}

/// The errors' precision under one size of the deviation, which is diagonal in an image's coordinates.
struct Metric {
    weights: Vec<f64>,
    weighted_scores: Vec<f64>,
    /// The scores' weighted square, plus ln det of the covariance.
    constant: f64,
}

pub(super) struct Likelihood {
    /// A row's image: K z and then K′ z. Each has its whitened values, and then its parts along the deviation's axes.
    table: Array2<f64>,
    /// For each of the [`DEVIATIONS`].
    metrics: Vec<Metric>,
    /// The prior means and precisions of Δ and of Δ η.
    means: [f64; 2],
    precisions: [f64; 2],
    /// The scores' standard deviation, which is the least Δ.
    least_step: f64,
}

impl Likelihood {
    /// `scores` are the subject's, under its haste.
    pub fn new(scores: &[Lagged], subject: &Subject) -> Option<Self> {
        let Subject { lags, step, haste, constants, .. } = *subject;
        let responses = lags.responses.get_or_init(|| Responses::new(lags));
        let n = scores.first()?.score.values.len();
        let whiteners = scores.iter().map(Lagged::whitener).collect::<Option<Vec<_>>>()?;
        // Rows by points for each score become rows by all their whitened coordinates.
        let whitened = |rows: &dyn Fn(&Lagged) -> Vec<f64>| {
            let of_score = |(lagged, whitener): (&Lagged, &Vec<f64>)| {
                matrix(product(rows_of(&rows(lagged), n), rows_of(whitener, n).transpose()), n)
            };
            side_by_side(&Vec::from_iter(scores.iter().zip(&whiteners).map(of_score)))
        };
        let deviations = whitened(&|lagged| mixed(&lagged.shares, responses.deviations.view()));
        let (strengths, rotation) = eigen::symmetric(times_transpose(&deviations, &deviations).view());
        let axes = rotation.dot(&deviations).as_standard_layout().into_owned();
        let with_axes = |rows: Array2<f64>| {
            let along = times_transpose(&rows, &axes);
            let padding = Array2::zeros((rows.nrows(), (LANES - (rows.ncols() + n) % LANES) % LANES));
            side_by_side(&[rows, along, padding])
        };
        let table = responses
            .steps
            .each_ref()
            .map(|steps| with_axes(whitened(&|lagged| mixed(&lagged.shares, steps.view()))));
        let values = with_axes(whitened(&|lagged| lagged.score.values.clone()));
        // Woodbury's identity, for the covariance I + τ² Σ axis axisᵀ.
        let metric = |&size: &f64| {
            let variance = (size * step).powi(2);
            let raised = || strengths.iter().map(move |strength| 1.0 + variance * strength.max(0.0));
            let mut weights = vec![1.0; axes.ncols()];
            weights.extend(raised().map(|raised| -variance / raised));
            weights.resize(values.len(), 0.0);
            let weighted_scores = Vec::from_iter(weights.iter().zip(&values).map(|(weight, x)| weight * x));
            let constant = dot(&weighted_scores, flat(values.view())) + raised().map(f64::ln).sum::<f64>();
            Metric { weights, weighted_scores, constant }
        };
        Some(Self {
            table: side_by_side(&table),
            metrics: DEVIATIONS.iter().map(metric).collect(),
            means: [step, step * haste],
            precisions: [STEP_ERROR, constants.scale_error].map(|share| (share * step).powi(-2)),
            least_step: scores.iter().map(|lagged| lagged.score.spread).fold(step, f64::min),
        })
    }

    /// That of a TF that is always off.
    pub fn empty_image(&self) -> Vec<f64> {
        vec![0.0; self.table.ncols()]
    }

    /// Adds a multiple of a step to an image.
    #[inline(always)]
    pub fn add(&self, image: &mut [f64], scale: f64, onset: Onset) {
        match onset {
            Onset::Before(start) => {
                add_scaled(image, scale, row(self.table.view(), start * ROWS + KNOTS + 1))
            }
            Onset::After(point, share) => {
                let knot = (((1.0 - (1.0 - share).sqrt()) * KNOTS as f64) as usize).min(KNOTS - 1);
                let [low, high] =
                    [knot, knot + 1].map(|knot| 1.0 - (1.0 - knot as f64 / KNOTS as f64).powi(2));
                let past = (share - low) / (high - low);
                add_scaled(image, scale * (1.0 - past), row(self.table.view(), point * ROWS + knot));
                add_scaled(image, scale * past, row(self.table.view(), point * ROWS + knot + 1));
            }
        }
    }

    /// For one of the [`DEVIATIONS`].
    #[inline(always)]
    pub fn fit(&self, image: &[f64], deviation: usize) -> Fit {
        let Metric { weights, weighted_scores, constant } = &self.metrics[deviation];
        let (level, slope) = image.split_at(weights.len());
        let [weights, scores, level, slope] =
            [weights, weighted_scores, level, slope].map(|row| row.as_chunks::<LANES>().0);
        let mut sums = [[0.0; LANES]; 5];
        for (((weights, scores), level), slope) in weights.iter().zip(scores).zip(level).zip(slope) {
            for at in 0..LANES {
                sums[0][at] += weights[at] * level[at] * level[at];
                sums[1][at] += weights[at] * level[at] * slope[at];
                sums[2][at] += weights[at] * slope[at] * slope[at];
                sums[3][at] += scores[at] * level[at];
                sums[4][at] += scores[at] * slope[at];
            }
        }
        let sums = sums.map(|lanes| lanes.iter().sum::<f64>());
        let precision =
            [sums[0].max(0.0) + self.precisions[0], sums[1], sums[2].max(0.0) + self.precisions[1]];
        let linear =
            [sums[3] + self.precisions[0] * self.means[0], sums[4] + self.precisions[1] * self.means[1]];
        let determinant = (precision[0] * precision[2] - precision[1] * precision[1])
            .max(self.precisions[0] * self.precisions[1]);
        let means = [
            (precision[2] * linear[0] - precision[1] * linear[1]) / determinant,
            (precision[0] * linear[1] - precision[1] * linear[0]) / determinant,
        ];
        // Under a small Δ any path would fit, with the trends left to explain the scores. Under a huge η, K′ z would stand
        // in for a pulse. So a path pays for how far its best fit lies beyond either bound.
        let beyond = |[of_step, of_error]: [f64; 2], bound: f64| {
            let scaled = of_step * of_step * precision[2] - 2.0 * of_step * of_error * precision[1]
                + of_error * of_error * precision[0];
            (of_step * means[0] + of_error * means[1] - bound).min(0.0).powi(2) * determinant / scaled
        };
        let penalty = beyond([1.0, 0.0], self.least_step).max(beyond([MOST_HASTE, -1.0], 0.0));
        let misfit = constant - dot(&means, &linear) + penalty;
        Fit { log_likelihood: -0.5 * (misfit + ln(determinant)), means, variance: precision[0] / determinant }
    }
}

fn matrix(values: Vec<f64>, columns: usize) -> Array2<f64> {
    Array2::from_shape_vec((values.len() / columns, columns), values).expect("it has whole rows")
}

fn times_transpose(a: &Array2<f64>, b: &Array2<f64>) -> Array2<f64> {
    let [a, b] = [a, b].map(|matrix| rows_of(flat(matrix.view()), matrix.ncols()));
    matrix(product(a, b.transpose()), b.nrows())
}

fn side_by_side(parts: &[Array2<f64>]) -> Array2<f64> {
    let mut values = Vec::with_capacity(parts.iter().map(Array2::len).sum());
    for at in 0..parts[0].nrows() {
        parts.iter().for_each(|part| values.extend_from_slice(row(part.view(), at)));
    }
    matrix(values, parts.iter().map(Array2::ncols).sum())
}
