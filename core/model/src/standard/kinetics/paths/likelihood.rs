//! How well a path explains a TF's scores, with all that is Gaussian integrated out.
//!
//! The scores are Δ K z + Δ η K′ z + errors, where K′ is the derivative of the lag by ln half-life. The step Δ and the
//! half-lives' common error η are integrated out here, and the rest in `errors`. A path is a sum of steps, so its *image*
//! (W x and Q W x, for x = K z and for x = K′ z) is a sum of rows of a table. A change in one series costs nothing in the others.

use std::ops::Range;

use super::super::course::spread;
use super::errors::{Errors, Scaled, Whitener};
use super::responses::{KNOTS, Responses, left_at};
use super::subject::Subject;
use crate::numeric::dense::{add_product, rows_of};
use crate::numeric::lanes::total;
use crate::numeric::simd::{LANES, add_scaled, dot, ln};
use crate::standard::constants::{DEVIATIONS, MOST_SCALE_ERROR, STEP_ERROR};
use crate::standard::path::Path;

/// Inner products under Σ⁻¹, or one series' part of them. The level is K z and the slope is K′ z.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Products {
    level: f64,
    cross: f64,
    slope: f64,
    level_with_scores: f64,
    slope_with_scores: f64,
}

impl Products {
    #[inline(always)]
    pub fn add(&mut self, scale: f64, other: &Self) {
        self.level += scale * other.level;
        self.cross += scale * other.cross;
        self.slope += scale * other.slope;
        self.level_with_scores += scale * other.level_with_scores;
        self.slope_with_scores += scale * other.slope_with_scores;
    }
}

/// The dot product of two rows that fill whole lanes. It is 0 if either is empty.
#[inline(always)]
fn dot_by_lanes(a: &[f64], b: &[f64]) -> f64 {
    if a.is_empty() || b.is_empty() {
        return 0.0;
    }
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    total(sums)
}

/// The level's values, and then the slope's, which are absent with no half-lives.
#[inline(always)]
fn products(values: &[f64], level_length: usize, scores: &[f64]) -> Products {
    let (level, slope) = values.split_at(level_length);
    Products {
        level: dot_by_lanes(level, level),
        cross: dot_by_lanes(level, slope),
        slope: dot_by_lanes(slope, slope),
        level_with_scores: dot_by_lanes(level, scores),
        slope_with_scores: dot_by_lanes(slope, scores),
    }
}

/// The image of one series' path.
#[derive(Debug, Clone, Default)]
pub(super) struct Part {
    /// W x.
    pub values: Vec<f64>,
    pub products: Products,
}

/// The image of all the paths, under one of the [`DEVIATIONS`].
#[derive(Debug, Clone, Default)]
pub(super) struct Image {
    pub deviation: usize,
    /// By series.
    pub parts: Vec<Part>,
    /// Q W x.
    pub shared: Vec<f64>,
    /// The sum over the parts.
    pub products: Products,
}

/// The images of one series' steps.
struct Table {
    /// For each row of the [`Responses`]: W x, and then Q W x.
    rows: Vec<f64>,
    /// The lengths of W x and of a whole row.
    direct_length: usize,
    length: usize,
    /// What W x is multiplied by to give xᵀ Σ⁻¹ f, for the scores f.
    scores: Vec<f64>,
}

impl Table {
    /// `steps` are the levels' rows, and with half-lives the slopes'. `scores` are W f, and `explained` is Q W f.
    fn new(whitener: &Whitener, steps: &[Vec<f64>], mut scores: Vec<f64>, explained: &[f64]) -> Self {
        let (n, rank) = (scores.len(), explained.len());
        add_product(&mut scores, -1.0, rows_of(explained, rank), rows_of(&whitener.projection, n));
        scores.resize(n.next_multiple_of(LANES), 0.0);
        let whitened = Vec::from_iter(steps.iter().map(|rows| whitener.whitened(rows)));
        let projected = Vec::from_iter(whitened.iter().map(|rows| whitener.projected(rows)));
        let direct_length = steps.len() * scores.len();
        let length = direct_length + steps.len() * rank.next_multiple_of(LANES);
        let count = steps[0].len() / n;
        let mut rows = Vec::with_capacity(count * length);
        for row in 0..count {
            for values in whitened.iter().chain(&projected) {
                let width = values.len() / count;
                rows.extend_from_slice(&values[row * width..][..width]);
                rows.resize(rows.len().next_multiple_of(LANES), 0.0);
            }
        }
        Self { rows, direct_length, length, scores }
    }

    #[inline(always)]
    fn add(&self, row: usize, scale: f64, part: &mut Part, shared: &mut [f64]) {
        let (direct, projected) = self.rows[row * self.length..][..self.length].split_at(self.direct_length);
        add_scaled(&mut part.values, scale, direct);
        add_scaled(shared, scale, projected);
    }
}

/// The tables under one size of the deviation.
struct Metric {
    /// By series.
    tables: Vec<Table>,
    /// The length of the level's Q W x.
    shared_length: usize,
    /// fᵀ Σ⁻¹ f + ln det Σ.
    constant: f64,
}

impl Metric {
    /// `series` and `steps` are by series.
    fn new(errors: &Errors, series: &[Scaled], steps: &[Vec<Vec<f64>>]) -> Self {
        let whiteners = || errors.whiteners.iter();
        let scores = Vec::from_iter(
            whiteners().zip(series).map(|(whitener, scaled)| whitener.whitened(&scaled.values)),
        );
        let mut explained = vec![0.0; errors.rank];
        whiteners()
            .zip(&scores)
            .for_each(|(whitener, scores)| add_scaled(&mut explained, 1.0, &whitener.projected(scores)));
        let square: f64 = scores.iter().map(|score| dot(score, score)).sum();
        let table =
            |((whitener, steps), scores): ((_, &Vec<_>), _)| Table::new(whitener, steps, scores, &explained);
        Self {
            tables: whiteners().zip(steps).zip(scores).map(table).collect(),
            shared_length: errors.rank.next_multiple_of(LANES),
            constant: square - dot(&explained, &explained) + errors.log_det,
        }
    }
}

pub(super) struct Likelihood {
    /// For each of the [`DEVIATIONS`].
    metrics: Vec<Metric>,
    knots: usize,
    /// The prior mean of Δ. That of Δ η is 0.
    step: f64,
    /// The prior precisions of Δ and of Δ η.
    precisions: [f64; 2],
    /// The scores' standard deviation, which is the least Δ.
    least_step: f64,
}

impl Likelihood {
    pub fn new(subject: &Subject) -> Option<Self> {
        let Subject { ref scores, lags, step, has_half_lives, constants, .. } = *subject;
        let knots = if has_half_lives { KNOTS } else { 1 };
        let of_scores = &Vec::from_iter(scores.iter().map(|score| score.lag));
        let mut series = Vec::new();
        let mut steps = Vec::new();
        for points in lags.design.series() {
            let gaps = &Vec::from_iter(lags.design.gaps[points.clone()].iter().flatten().copied());
            let responses = Responses { gaps, lags: of_scores, knots };
            let scaled =
                Scaled::new(scores, points, responses.deviations(), f64::EPSILON.sqrt() * step * step);
            let rows = [Some(responses.levels()), has_half_lives.then(|| responses.slopes())];
            steps.push(Vec::from_iter(rows.into_iter().flatten().map(|rows| scaled.of(rows))));
            series.push(scaled);
        }
        // The baselines are all but free, and the nuisance is standard normal.
        let mut priors = Vec::new();
        for lagged in scores {
            priors.push(f64::EPSILON / (step * step));
            priors.extend(std::iter::repeat_n(1.0, lagged.score.nuisance.len() / lagged.score.values.len()));
        }
        let metric = |size: &f64| {
            Some(Metric::new(&Errors::new(&series, (size * step).powi(2), &priors)?, &series, &steps))
        };
        Some(Self {
            metrics: DEVIATIONS.iter().map(metric).collect::<Option<_>>()?,
            knots,
            step,
            precisions: [STEP_ERROR, constants.scale_error].map(|share| (share * step).powi(-2)),
            least_step: spread(scores).min(step),
        })
    }

    /// Otherwise all moments of a gap fit alike.
    #[inline(always)]
    pub fn has_half_lives(&self) -> bool {
        self.knots == KNOTS
    }

    /// Makes the image of these paths, which are by series.
    #[inline(always)]
    pub fn fill(&self, image: &mut Image, paths: &[Path], deviation: usize) {
        let tables = &self.metrics[deviation].tables;
        image.deviation = deviation;
        image.products = Products::default();
        image.parts.resize_with(paths.len(), Part::default);
        image.shared.clear();
        image.shared.resize(tables[0].length - tables[0].direct_length, 0.0);
        for (series, (path, table)) in paths.iter().zip(tables).enumerate() {
            image.parts[series].values.clear();
            image.parts[series].values.resize(table.direct_length, 0.0);
            image.parts[series].products = Products::default();
            self.add_start(image, series, f64::from(path.starts_on));
            self.add_switches(image, series, path, 0..path.switches.len(), 1.0);
            self.measure(image, series);
        }
    }

    /// Adds a multiple of a step before a series.
    #[inline(always)]
    pub fn add_start(&self, image: &mut Image, series: usize, scale: f64) {
        let table = &self.metrics[image.deviation].tables[series];
        table.add(0, scale, &mut image.parts[series], &mut image.shared);
    }

    /// Adds a multiple of some of a path's switches.
    #[inline(always)]
    pub fn add_switches(
        &self,
        image: &mut Image,
        series: usize,
        path: &Path,
        which: Range<usize>,
        scale: f64,
    ) {
        let table = &self.metrics[image.deviation].tables[series];
        let knots = self.knots;
        for at in which {
            let way = if path.rises(at) { scale } else { -scale };
            let moment = path.switches[at];
            let gap = moment as usize;
            if !self.has_half_lives() {
                table.add(1 + gap * (knots + 1), way, &mut image.parts[series], &mut image.shared);
                continue;
            }
            let left = (gap + 1) as f64 - moment;
            let knot = (((1.0 - left.sqrt()) * KNOTS as f64) as usize).min(KNOTS - 1);
            let past = (left_at(knot, KNOTS) - left) / (left_at(knot, KNOTS) - left_at(knot + 1, KNOTS));
            let row = 1 + gap * (knots + 1) + knot;
            table.add(row, way * (1.0 - past), &mut image.parts[series], &mut image.shared);
            table.add(row + 1, way * past, &mut image.parts[series], &mut image.shared);
        }
    }

    /// Brings the products up to date with one series' values.
    #[inline(always)]
    pub fn measure(&self, image: &mut Image, series: usize) {
        let scores = &self.metrics[image.deviation].tables[series].scores;
        let part = &mut image.parts[series];
        image.products.add(-1.0, &part.products);
        part.products = products(&part.values, scores.len(), scores);
        image.products.add(1.0, &part.products);
    }

    /// Less a constant.
    #[inline(always)]
    pub fn log_likelihood(&self, image: &Image) -> f64 {
        let metric = &self.metrics[image.deviation];
        let mut sums = image.products;
        sums.add(-1.0, &products(&image.shared, metric.shared_length, &[]));
        // The Gaussian posterior of Δ and Δ η.
        let [of_step, of_error] = self.precisions;
        let precision = [sums.level.max(0.0) + of_step, sums.cross, sums.slope.max(0.0) + of_error];
        let linear = [sums.level_with_scores + of_step * self.step, sums.slope_with_scores];
        let determinant = (precision[0] * precision[2] - precision[1] * precision[1]).max(of_step * of_error);
        let means = [
            (precision[2] * linear[0] - precision[1] * linear[1]) / determinant,
            (precision[0] * linear[1] - precision[1] * linear[0]) / determinant,
        ];
        // Under a small Δ any path would fit, with the trends left to explain the scores. Under a huge η, K′ z would stand
        // in for a pulse. So a path pays for how far its best fit lies beyond either bound.
        let beyond = |[of_step, of_error]: [f64; 2], bound: f64| {
            let scaled = of_step * of_step * precision[2] - 2.0 * of_step * of_error * precision[1]
                + of_error * of_error * precision[0];
            let margin = of_step * means[0] + of_error * means[1] - bound;
            if margin < 0.0 { margin * margin * determinant / scaled } else { 0.0 }
        };
        let penalty = beyond([1.0, 0.0], self.least_step).max(beyond([MOST_SCALE_ERROR, -1.0], 0.0));
        let misfit = metric.constant - means[0] * linear[0] - means[1] * linear[1] + penalty;
        -0.5 * (misfit + ln(determinant))
    }
}
