//! Which inputs go with a TF's activity, beyond the trends that the inputs share.
//!
//! Most metabolites rise or fall together, so plain correlation picks whichever follows that trend
//! most cleanly. [`whitened_score`] whitens both sides by the trends first. [`projected_score`] is for a fit that has
//! none: it projects some out, and takes x_t − ½ x_{t−1}, so that changes count for more than plateaus.

use std::ops::Range;

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use crate::numeric::false_discovery::benjamini_hochberg;
use crate::numeric::simd::{add_scaled, dot};
use crate::numeric::{leading_profile, median};
pub use crate::standard::selection::courses::followed;
use crate::standard::selection::courses::{
    FEWEST_FOR_TRENDS, centre, normalise, products, shared_trends, stretches, varying,
};
use crate::standard::trends::Trends;
use crate::{Data, Design, row};

/// Each trend that is removed needs this many points.
const POINTS_A_TREND: usize = 4;
/// The size that each TF's null aims for: inputs times shifts.
const NULL_SIZE: usize = 3000;

/// TFs by inputs, but for `likeness`.
#[derive(Debug, Clone)]
pub struct Effectors {
    /// A partial correlation, scaled down for inputs that go with many TFs.
    pub score: Array2<f64>,
    /// The share of the TF's scores with inputs shifted in time that are at least as large.
    pub p_value: Array2<f64>,
    /// Benjamini and Hochberg's false discovery rate among the TF's inputs.
    pub q_value: Array2<f64>,
    /// The correlation of inputs with inputs, once their trends are gone.
    pub likeness: Array2<f64>,
    /// The trends that were removed.
    pub trends: usize,
}

/// [`Effectors`] without the square matrix, which thousands of inputs would make too large.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Signals {
    pub score: Array2<f64>,
    pub p_value: Array2<f64>,
    pub q_value: Array2<f64>,
    pub trends: usize,
    /// The inputs without their trends, each of length 1.
    profiles: Vec<Vec<f64>>,
}

impl Signals {
    /// The correlation of one input with each, once their trends are gone.
    pub fn likeness(&self, input: usize) -> Array2<f64> {
        products(&self.profiles[input..=input], &self.profiles)
    }
}

/// [`projected_score`], with the likeness of every pair of inputs.
pub fn score(
    design: &Design,
    activity: ArrayView2<f64>,
    inputs: ArrayView2<f64>,
    trends: usize,
) -> Effectors {
    let Signals { score, p_value, q_value, trends, profiles } =
        projected_score(design, activity, inputs, trends);
    Effectors { score, p_value, q_value, likeness: products(&profiles, &profiles), trends }
}

/// Takes activities and inputs, both by points, and the most shared trends to remove.
pub fn projected_score(
    design: &Design,
    activity: ArrayView2<f64>,
    inputs: ArrayView2<f64>,
    trends: usize,
) -> Signals {
    let n = design.point_count();
    let series = stretches(design);
    let centred = |values: ArrayView2<f64>| -> Vec<Vec<f64>> {
        values.rows().into_iter().map(|row| centre(row.to_vec(), &series)).collect()
    };
    let mut tfs = centred(activity);
    let mut inputs = centred(inputs);
    let varying = varying(&inputs).len();
    let trends =
        if varying < FEWEST_FOR_TRENDS { 0 } else { trends.min((n - series.len()) / POINTS_A_TREND) };
    for _ in 0..trends {
        let trend = leading_profile(&inputs, n, 100);
        for row in tfs.iter_mut().chain(&mut inputs) {
            let along = dot(row, &trend) / n as f64;
            add_scaled(row, -along, &trend);
        }
    }
    tfs.iter_mut().chain(&mut inputs).for_each(|row| whiten(row, design));
    test(&series, &tfs, &inputs, Rules { varying, trends, specificity: 0.25 })
}

/// Takes activities and inputs by points, and the trends of the fit [at those points](Trends::at_points).
///
/// Both sides are whitened by the sum of three covariances, each of trace 1: that of the genes' noise, that of the
/// inputs, and that of the TFs. So a trend counts once however strong it is, and none has to be chosen for removal.
pub fn whitened_score(
    data: &Data,
    trends: &Trends,
    activity: ArrayView2<f64>,
    inputs: ArrayView2<f64>,
) -> Signals {
    let series = stretches(&data.design);
    let centred = |values: ArrayView2<f64>| -> Vec<Vec<f64>> {
        values.rows().into_iter().map(|row| centre(row.to_vec(), &series)).collect()
    };
    let mut tfs = centred(activity);
    let mut inputs = centred(followed(&data.design, inputs).view());
    let mut covariances = vec![trends.clone()];
    covariances.extend([&inputs, &tfs].into_iter().filter_map(|rows| shared_trends(rows)));
    let shared = Trends::averaged(&covariances);
    let rules = Rules { varying: varying(&inputs).len(), trends: shared.count(), specificity: 0.5 };
    for row in tfs.iter_mut().chain(&mut inputs) {
        shared.whiten(row);
        *row = centre(std::mem::take(row), &series);
    }
    test(&series, &tfs, &inputs, rules)
}

struct Rules {
    /// The inputs that are not constant.
    varying: usize,
    /// The trends that were taken out.
    trends: usize,
    /// The power of an input's mean square correlation with all TFs that its scores are divided by.
    specificity: f64,
}

/// Scores and error rates, from rows of length 1.
fn test(series: &[Range<usize>], tfs: &[Vec<f64>], inputs: &[Vec<f64>], rules: Rules) -> Signals {
    let Rules { varying, trends, specificity } = rules;
    // Shifting an input round within its series keeps its own order in time, and breaks its tie to the TF.
    let longest = series.iter().map(Range::len).max().unwrap_or(1);
    let shifts = longest.min(1 + NULL_SIZE.div_ceil(inputs.len().max(1)));
    let shifted = |step: usize| {
        let turn = |input: &Vec<f64>| {
            let mut input = input.clone();
            series.iter().for_each(|range| input[range.clone()].rotate_left(step * range.len() / shifts));
            input
        };
        specific_scores(tfs, &inputs.iter().map(turn).collect::<Vec<_>>(), specificity)
    };
    let all: Vec<Array2<f64>> = (0..shifts).into_par_iter().map(shifted).collect();
    let rates_of = |tf: usize| {
        let sizes = |all: &[Array2<f64>]| {
            Vec::from_iter(all.iter().flat_map(|scores| row(scores.view(), tf)).map(|score| score.abs()))
        };
        error_rates(&sizes(&all[..1]), &sizes(&all[1..]), varying >= FEWEST_FOR_TRENDS)
    };
    let rates: Vec<Vec<Rates>> = (0..tfs.len()).into_par_iter().map(rates_of).collect();
    let score = all.into_iter().next().unwrap_or_default();
    let p_value = Array2::from_shape_fn(score.dim(), |(tf, input)| rates[tf][input].p);
    let q_value = Array2::from_shape_fn(score.dim(), |(tf, input)| rates[tf][input].q);
    Signals { score, p_value, q_value, trends, profiles: inputs.to_vec() }
}

struct Rates {
    p: f64,
    q: f64,
}

/// For each of one TF's inputs, from the sizes of its own scores and of the null's.
fn error_rates(observed: &[f64], null: &[f64], may_widen: bool) -> Vec<Rates> {
    // Few inputs are a TF's signal, so if most of them beat the null, they share more than was removed.
    let typical = |sizes: &[f64]| may_widen.then(|| median(sizes.iter().copied())).flatten();
    let inflation = typical(observed)
        .zip(typical(null))
        .map_or(1.0, |(observed, null)| (observed / null.max(1e-9)).max(1.0));
    let mut observed: Vec<(f64, usize)> = observed.iter().map(|size| size / inflation).zip(0..).collect();
    observed.sort_by(|a, b| a.0.total_cmp(&b.0));
    // How many of the null's scores reach exactly this many of the TF's own.
    let mut reaching = vec![0; observed.len() + 1];
    for size in null {
        reaching[observed.partition_point(|entry| entry.0 <= size + 1e-12)] += 1;
    }
    let mut p_values = vec![0.0; observed.len()];
    let mut larger = null.len();
    for (place, &(_, input)) in observed.iter().enumerate() {
        larger -= reaching[place];
        p_values[input] = (larger + 1) as f64 / (null.len() + 1) as f64;
    }
    benjamini_hochberg(&p_values).into_iter().zip(p_values).map(|(q, p)| Rates { p, q }).collect()
}

fn whiten(row: &mut [f64], design: &Design) {
    for point in (0..row.len()).rev() {
        row[point] = if design.starts_series(point) {
            0.75f64.sqrt() * row[point]
        } else {
            row[point] - 0.5 * row[point - 1]
        };
    }
    normalise(row, 1e-6);
}

/// Correlations, scaled down by how strongly each input goes with TFs in general.
fn specific_scores(tfs: &[Vec<f64>], inputs: &[Vec<f64>], specificity: f64) -> Array2<f64> {
    let mut scores = products(tfs, inputs);
    let usual = scores.pow2().mean().unwrap_or(0.0);
    for mut column in scores.columns_mut().into_iter().filter(|_| usual > 0.0) {
        // Ten TFs' worth of the usual strength keep an input from being judged on a few.
        let strength = (column.pow2().sum() + 10.0 * usual) / (tfs.len() as f64 + 10.0);
        column *= (usual / strength).powf(specificity);
    }
    scores
}
