//! Which TFs differ between two sides, such as two arms, at one time or over a stretch of times?

use std::collections::BTreeMap;

use ndarray::Array2;

use super::linear::{Linear, LinearContrast};
use super::{Estimate, Nuisance, Verdicts, Weights};
use crate::Data;
use crate::attribution::{Answer, Network};
#[expect(deprecated, reason = "this was its name in release 0.3")]
pub use crate::compat::members::OfContrast as Member;
use crate::numeric::blocks::Blocks;
use crate::numeric::linear::{cholesky, solve};
use crate::numeric::simd::{add_scaled, dot};

/// Stretches begin and end at up to this many places, which keeps their number from growing with the square of the times.
const MOST_CUTS: usize = 16;
/// The most signatures beside that of the mean. More times than this are joined into stretches.
const MOST_SIGNATURES: usize = 6;

/// A sample that takes part in a contrast. Strata and times count from 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ComparedSample {
    pub sample: usize,
    /// The contrast is the side 0 less the side 1.
    pub side: usize,
    /// In an interaction each side is itself a difference, and this sample is in the part that is subtracted.
    pub is_subtracted: bool,
    /// Samples of one stratum agree in their time and in every other factor of the design.
    pub stratum: usize,
    pub time: usize,
}

/// Scores are in units of the data's standard deviation.
#[derive(Debug, Clone)]
pub struct Contrast {
    pub verdicts: Verdicts,
    /// TFs by times: each TF's own difference, and the score half way between its two sides.
    pub by_time: Array2<Estimate>,
    pub middle: Array2<f64>,
    /// By TF: its difference on average over the times.
    pub mean: Vec<Estimate>,
    /// With replicates: the moderated t statistic of its targets' mean difference, with no other TF taken out.
    pub t: Option<Vec<f64>>,
    /// Whether `t` is measured between units, and not between samples.
    pub has_units: bool,
}

/// The samples of a contrast, and the weights on them.
pub(super) struct Layout<'a> {
    members: &'a [ComparedSample],
    /// By member: its stratum and part, as one number.
    cells: Vec<usize>,
    nuisance: &'a Nuisance,
    blocks: Blocks,
    shares: Vec<f64>,
    times: usize,
}

impl<'a> Layout<'a> {
    pub fn new(members: &'a [ComparedSample], nuisance: &'a Nuisance) -> Self {
        let keys =
            Vec::from_iter(members.iter().map(|member| (member.stratum, member.side, member.is_subtracted)));
        let numbers = BTreeMap::from_iter(std::collections::BTreeSet::from_iter(&keys).into_iter().zip(0..));
        let cells: Vec<usize> = keys.iter().map(|key| numbers[key]).collect();
        Self {
            members,
            nuisance,
            blocks: Blocks::of_columns(&cells, &nuisance.columns()),
            shares: shares(members, &cells),
            times: members.iter().map(|member| member.time + 1).max().unwrap_or(0),
            cells,
        }
    }

    pub fn linear<'b>(&self, data: &'b Data, weights: &'b Weights) -> Linear<'b> {
        let strata = Vec::from_iter(self.members.iter().map(|member| member.stratum));
        let samples = Vec::from_iter(self.members.iter().map(|member| member.sample));
        let units = self.nuisance.units.as_deref();
        Linear::new(data, weights, &samples, [&self.cells, &strata], &self.nuisance.columns(), units)
    }

    /// By time: the linear contrast that adds up the two sides with these weights.
    pub fn at_times(&self, sides: [f64; 2]) -> Vec<Vec<f64>> {
        let at = |time: usize| {
            let weight = |(member, share): (&ComparedSample, &f64)| {
                f64::from(member.time == time) * sides[member.side] * share
            };
            self.blocks.adjusted(&Vec::from_iter(self.members.iter().zip(&self.shares).map(weight)))
        };
        (0..self.times).map(at).collect()
    }
}

/// The TFs that lead the contrast's signatures: its mean, which has half of the prior probability, and each time.
#[doc(hidden)]
pub fn attribute(data: &Data, network: &Network, members: &[ComparedSample], nuisance: &Nuisance) -> Answer {
    let layout = Layout::new(members, nuisance);
    let differences = layout.at_times([1.0, -1.0]);
    let summed = |times: &[Vec<f64>]| {
        let mut linear_contrast = vec![0.0; members.len()];
        times.iter().for_each(|time| add_scaled(&mut linear_contrast, 1.0, time));
        linear_contrast
    };
    let pieces = if layout.times > 1 { layout.times.min(MOST_SIGNATURES) } else { 0 };
    let mut linear_contrasts =
        vec![LinearContrast { weights: summed(&differences), prior: if pieces > 0 { 0.5 } else { 1.0 } }];
    for piece in 0..pieces {
        let times = piece * layout.times / pieces..(piece + 1) * layout.times / pieces;
        linear_contrasts
            .push(LinearContrast { weights: summed(&differences[times]), prior: 0.5 / pieces as f64 });
    }
    layout
        .linear(data, &Weights::new(&data.pattern, None, &network.constants))
        .attribute(network, &linear_contrasts)
}

/// Every stratum must hold every part of both sides.
pub fn test(data: &Data, weights: &Weights, members: &[ComparedSample], nuisance: &Nuisance) -> Contrast {
    describe(data, weights, members, nuisance, &attribute(data, weights.network(data), members, nuisance))
}

/// [`test`], given the answer of [`attribute`].
#[doc(hidden)]
pub fn describe(
    data: &Data,
    weights: &Weights,
    members: &[ComparedSample],
    nuisance: &Nuisance,
    answer: &Answer,
) -> Contrast {
    let layout = Layout::new(members, nuisance);
    let times = layout.times;
    let linear = layout.linear(data, weights);
    let linear_contrasts = linear_contrasts(&layout.at_times([1.0, -1.0]), &linear, weights);
    let verdicts = linear.answer(&linear_contrasts, answer);

    let unit = data.variance().sqrt();
    let scaled =
        |estimate: &Estimate| Estimate { value: estimate.value / unit, margin: estimate.margin / unit };
    let middles = Vec::from_iter(
        layout.at_times([0.5, 0.5]).iter().map(|linear_contrast| linear.of_scores(linear_contrast)),
    );
    // The mean follows the single times, unless there is only one.
    let mean = times.min(linear_contrasts.len() - 1);
    let t = linear.scatter(&linear_contrasts[mean].weights).map(|scatter| {
        linear
            .of_scores(&linear_contrasts[mean].weights)
            .iter()
            .zip(scatter.errors)
            .map(|(value, error)| value / error)
            .collect()
    });
    Contrast {
        by_time: verdicts.effects.slice(ndarray::s![.., ..times]).map(scaled),
        middle: Array2::from_shape_fn((verdicts.p_acts.len(), times), |(tf, time)| middles[time][tf] / unit),
        mean: verdicts.effects.column(mean).iter().map(scaled).collect(),
        has_units: linear.has_units(),
        t,
        verdicts,
    }
}

/// Each member's weight in its side's value at its time. A stratum counts by its precision, 1 / Σ (1/n) over its cells.
fn shares(members: &[ComparedSample], cells: &[usize]) -> Vec<f64> {
    let mut sizes = vec![0.0; members.len()];
    cells.iter().for_each(|&cell| sizes[cell] += 1.0);
    struct Stratum {
        time: usize,
        variance: f64,
    }
    let mut strata = BTreeMap::new();
    for (member, &cell) in members.iter().zip(cells) {
        let stratum = strata.entry(member.stratum).or_insert(Stratum { time: member.time, variance: 0.0 });
        stratum.variance += 1.0 / (sizes[cell] * sizes[cell]);
    }
    let mut totals = vec![0.0; members.len()];
    strata.values().for_each(|&Stratum { time, variance }| totals[time] += 1.0 / variance);
    let share = |(member, &cell): (&ComparedSample, &usize)| {
        let sign = if member.is_subtracted { -1.0 } else { 1.0 };
        sign / (strata[&member.stratum].variance * totals[member.time] * sizes[cell])
    };
    members.iter().zip(cells).map(share).collect()
}

/// Each single time, their mean, and then each stretch of times. The stretches have half of the prior probability.
///
/// Genes differ along shared trends, so a stretch u is seen best through Σ⁻¹ u, as in generalised least squares. The
/// plain linear contrasts find a TF whose difference has the shape of a trend.
fn linear_contrasts(differences: &[Vec<f64>], linear: &Linear, weights: &Weights) -> Vec<LinearContrast> {
    let times = differences.len();
    if times == 1 {
        return vec![LinearContrast { weights: differences[0].clone(), prior: 1.0 }];
    }
    let combined = |by_time: &[f64]| {
        let mut linear_contrast = vec![0.0; differences[0].len()];
        by_time
            .iter()
            .zip(differences)
            .for_each(|(&weight, of_time)| add_scaled(&mut linear_contrast, weight, of_time));
        linear_contrast
    };
    let factor = weights.has_background().then(|| covariance_factor(differences, linear)).flatten();
    let pieces = times.min(MOST_CUTS);
    let cuts = Vec::from_iter((0..=pieces).map(|cut| cut * times / pieces));
    let mut stretches = Vec::new();
    for (start, end) in (0..pieces).flat_map(|start| (start + 1..=pieces).map(move |end| (start, end))) {
        let mut by_time =
            Vec::from_iter((0..times).map(|time| f64::from((cuts[start]..cuts[end]).contains(&time))));
        factor.iter().for_each(|factor| solve(factor, &mut by_time));
        let length = dot(&by_time, &by_time).sqrt();
        stretches.push(combined(&Vec::from_iter(by_time.iter().map(|weight| weight / length))));
    }
    let plain = [differences, &[combined(&vec![1.0 / times as f64; times])]].concat();
    let with_prior = |linear_contrasts: Vec<Vec<f64>>| {
        let prior = 0.5 / linear_contrasts.len() as f64;
        linear_contrasts.into_iter().map(move |weights| LinearContrast { weights, prior })
    };
    with_prior(plain).chain(with_prior(stretches)).collect()
}

/// The Cholesky factor of Σ, the covariance over genes of the differences at the times.
fn covariance_factor(differences: &[Vec<f64>], linear: &Linear) -> Option<Vec<f64>> {
    let centred = |linear_contrast: &Vec<f64>| {
        let mut values = Vec::from_iter(linear.of_genes(linear_contrast).into_iter().filter(|y| !y.is_nan()));
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        values.iter_mut().for_each(|y| *y -= mean);
        values
    };
    let by_time = Vec::from_iter(differences.iter().map(centred));
    let times = by_time.len();
    let mut covariance =
        Vec::from_iter((0..times * times).map(|cell| dot(&by_time[cell / times], &by_time[cell % times])));
    // It is shrunk as by one independent gene for each time, which keeps it invertible however few the genes are.
    let ridge = covariance.iter().step_by(times + 1).sum::<f64>() / by_time[0].len() as f64;
    covariance.iter_mut().step_by(times + 1).for_each(|variance| *variance += ridge);
    cholesky(&mut covariance, times).map(|_| covariance)
}
