//! The evidence that a TF's chain gives for its rates of switching, with its states summed out.

use ndarray::{Array2, ArrayView2};

use crate::numeric::logistic;
use crate::numeric::simd::{exp, ln, vectorised};
use crate::paper::transitions::{Calibration, FirstState};
use crate::standard::chains::STRONGEST;
use crate::{Design, row};

/// The forward pass is scaled back to 1 this often, which is before it could underflow.
const RESCALED_EVERY: usize = 16;

/// The steps of a study under `tp-scaled`.
#[derive(Debug, Clone)]
pub struct Steps {
    /// By point: the gap before it. It is infinite for an independent condition, and there is none at a series' start.
    gaps: Vec<Option<f64>>,
    /// Inputs by points: the value that drives the step into each.
    drivers: Array2<f64>,
    /// The probability of being on at a series' start.
    first: f64,
    /// The rate with no input, and what a weight of 1 adds to it.
    base: f64,
    gain: f64,
}

/// One candidate for a TF's rates: the weight of one more input, and the weights of a constant on switching on and off.
#[derive(Debug, Clone, Copy)]
pub(super) struct Candidate {
    pub weight: f64,
    pub background: [f64; 2],
}

/// What some inputs add to a TF's rates, in weights.
#[derive(Debug, Clone)]
pub(super) struct Given {
    /// By point: what they add to the rate of switching on.
    pub on: Vec<f64>,
    /// What they add to the two rates together, which is the same at every point.
    pub total: f64,
}

/// Forward passes for many candidates at once.
///
/// A step takes P(on) from p to `kept` p + `rest` + `per_input` x.
pub(super) struct Forward<'a> {
    steps: &'a Steps,
    /// By point: the likelihood of being on. That of being off is one less this.
    on: Vec<f64>,
    /// Points by candidates.
    rest: Vec<f64>,
    /// Runs of equal gaps by candidates, and each point's run.
    kept: Vec<f64>,
    per_input: Vec<f64>,
    runs: Vec<usize>,
    candidates: usize,
}

impl Steps {
    /// `inputs` are by point, and lie from 0 to 1.
    pub fn new(
        design: &Design,
        inputs: ArrayView2<f64>,
        first: FirstState,
        calibration: Calibration,
    ) -> Self {
        let driver = |point: usize| if design.independent { point } else { point.saturating_sub(1) };
        let rate = |p: f64| -(-p).ln_1p();
        Self {
            gaps: design.gaps.iter().map(|gap| gap.or(design.independent.then_some(f64::INFINITY))).collect(),
            drivers: Array2::from_shape_fn(inputs.dim(), |(input, point)| inputs[[input, driver(point)]]),
            first: if first == FirstState::Off { 0.0 } else { 0.5 },
            base: rate(calibration.p0),
            gain: rate(calibration.p1),
        }
    }

    pub(super) fn input_count(&self) -> usize {
        self.drivers.nrows()
    }

    /// An input that never changes cannot be told from the background.
    pub(super) fn varies(&self, input: usize) -> bool {
        let mut values =
            row(self.drivers.view(), input).iter().zip(&self.gaps).filter(|(_, gap)| gap.is_some());
        values.next().is_some_and(|(first, _)| values.any(|(other, _)| other != first))
    }

    /// By point: x if the input switches the TF on (way 0), and 1 − x if it switches it off.
    pub(super) fn towards_on(&self, input: usize, way: usize) -> Vec<f64> {
        row(self.drivers.view(), input).iter().map(|&x| if way == 0 { x } else { 1.0 - x }).collect()
    }

    /// `field` is by point: the log odds of being on from that point's data alone.
    pub(super) fn forward(&self, field: &[f64], given: &Given, candidates: &[Candidate]) -> Forward<'_> {
        let on = field.iter().map(|field| logistic(field.clamp(-STRONGEST, STRONGEST))).collect();
        let n = candidates.len();
        let gaps = Vec::from_iter(self.gaps.chunk_by(|a, b| a == b));
        let runs =
            Vec::from_iter(gaps.iter().enumerate().flat_map(|(run, gaps)| gaps.iter().map(move |_| run)));
        let [mut kept, mut per_rate, mut per_input] = [(); 3].map(|()| vec![0.0; gaps.len() * n]);
        let mut rest = vec![self.first; field.len() * n];
        let [weights, to_on, to_off] = [
            |candidate: &Candidate| candidate.weight,
            |candidate: &Candidate| candidate.background[0],
            |candidate: &Candidate| candidate.background[1],
        ]
        .map(|part: fn(&Candidate) -> f64| Vec::from_iter(candidates.iter().map(part)));
        vectorised(
            #[inline(always)]
            || {
                let (weights, to_on, to_off) = (&weights[..n], &to_on[..n], &to_off[..n]);
                for (run, gap) in gaps.iter().enumerate().filter_map(|(run, gaps)| Some((run, gaps[0]?))) {
                    let kept = &mut kept[run * n..][..n];
                    let (per_rate, per_input) =
                        (&mut per_rate[run * n..][..n], &mut per_input[run * n..][..n]);
                    for at in 0..n {
                        let total = 2.0 * self.base
                            + self.gain * (given.total + weights[at] + to_on[at] + to_off[at]);
                        kept[at] = exp(-gap * total);
                        per_rate[at] = (1.0 - kept[at]) / total;
                        per_input[at] = per_rate[at] * self.gain * weights[at];
                    }
                }
                for point in (0..runs.len()).filter(|&point| self.gaps[point].is_some()) {
                    let (rest, per_rate) = (&mut rest[point * n..][..n], &per_rate[runs[point] * n..][..n]);
                    let given_on = given.on[point];
                    for at in 0..n {
                        rest[at] = per_rate[at] * (self.base + self.gain * (given_on + to_on[at]));
                    }
                }
            },
        );
        Forward { steps: self, on, rest, kept, per_input, runs, candidates: n }
    }
}

impl Forward<'_> {
    /// By candidate: ln p(data), with this input and way if there is one.
    pub fn log_evidence(&self, input: Option<(usize, usize)>) -> Vec<f64> {
        let n = self.candidates;
        let drivers =
            input.map_or(vec![0.0; self.on.len()], |(input, way)| self.steps.towards_on(input, way));
        let (mut logs, mut mass, mut mass_on) = (vec![0.0; n], vec![1.0; n], vec![0.0; n]);
        vectorised(
            #[inline(always)]
            || {
                let (logs, mass, mass_on) = (&mut logs[..n], &mut mass[..n], &mut mass_on[..n]);
                for (point, (&x, &on)) in drivers.iter().zip(&self.on).enumerate() {
                    let (rest, run) = (&self.rest[point * n..][..n], self.runs[point]);
                    let (kept, per_input) = (&self.kept[run * n..][..n], &self.per_input[run * n..][..n]);
                    for at in 0..n {
                        let before = kept[at] * mass_on[at] + (rest[at] + per_input[at] * x) * mass[at];
                        mass_on[at] = on * before;
                        mass[at] = mass_on[at] + (1.0 - on) * (mass[at] - before);
                    }
                    if (point + 1) % RESCALED_EVERY == 0 || point + 1 == drivers.len() {
                        for at in 0..n {
                            logs[at] += ln(mass[at]);
                            mass_on[at] /= mass[at];
                            mass[at] = 1.0;
                        }
                    }
                }
            },
        );
        logs
    }
}
