//! The steps of a study, pooled into *conditions*: steps with the same inputs and gap share all their work.

use std::collections::HashMap;

use ndarray::{Array2, ArrayView2};

use crate::Design;
use crate::numeric::simd::vectorised;
use crate::paper::states::{NEVER, StatesView};

/// What is assumed of a chain at the first time of a series.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FirstState {
    Off,
    /// On or off with equal chances.
    Free,
}

/// A gap after which a chain has forgotten its state.
const FOR_EVER: f64 = 1e9;

#[derive(Debug, Clone)]
pub(super) struct Steps {
    /// Runs of points whose conditions follow each other, or are all the same.
    runs: Vec<Run>,
    /// Points that no step leads into.
    firsts: Vec<usize>,
    first_log_p: [f64; 4],
    points: usize,
    /// By condition.
    pub gaps: Vec<f64>,
    /// Inputs by conditions.
    pub inputs: Array2<f64>,
}

#[derive(Debug, Clone)]
struct Run {
    points: std::ops::Range<usize>,
    condition: usize,
    /// 1 if each point has the next condition, and 0 if they share one.
    stride: usize,
}

impl Steps {
    /// A step is driven by the inputs at the point that it leaves. An independent sample is
    /// taken to have settled under its own inputs, which only a model with `rates` can describe.
    pub fn new(design: &Design, inputs: ArrayView2<f64>, first: FirstState, rates: bool) -> Self {
        let mut runs = Vec::<Run>::new();
        let mut firsts = Vec::new();
        let mut gaps = Vec::new();
        let mut drivers = Vec::new();
        let mut known = HashMap::new();
        for point in 0..design.point_count() {
            let (gap, driver) = match design.gaps[point] {
                Some(gap) => (if rates { gap } else { 1.0 }, point - 1),
                None if design.independent && rates => (FOR_EVER, point),
                None => {
                    firsts.push(point);
                    continue;
                }
            };
            // Gaps that differ by the rounding of their times are one gap.
            let mut key = vec![u64::from((gap as f32).to_bits())];
            key.extend(inputs.column(driver).iter().map(|x| x.to_bits()));
            let condition = *known.entry(key).or_insert_with(|| {
                gaps.push(gap);
                drivers.push(driver);
                gaps.len() - 1
            });
            match runs.last_mut().filter(|run| run.points.end == point) {
                Some(run) if run.points.len() == 1 && condition.wrapping_sub(run.condition) < 2 => {
                    run.points.end = point + 1;
                    run.stride = condition - run.condition;
                }
                Some(run) if condition == run.condition + run.stride * run.points.len() => {
                    run.points.end += 1
                }
                _ => runs.push(Run { points: point..point + 1, condition, stride: 0 }),
            }
        }
        let pinned = first == FirstState::Off && !design.independent;
        let first_log_p = if pinned { [0.0, NEVER, 0.0, NEVER] } else { [0.5f64.ln(); 4] };
        let inputs =
            Array2::from_shape_fn((inputs.nrows(), gaps.len()), |(input, at)| inputs[[input, drivers[at]]]);
        Self { runs, firsts, first_log_p, points: design.point_count(), gaps, inputs }
    }

    pub fn point_count(&self) -> usize {
        self.points
    }

    pub fn condition_count(&self) -> usize {
        self.gaps.len()
    }

    /// Sums one chain's pair marginals by condition. `scratch` has room for four rows of points.
    pub fn pool(&self, states: StatesView, tf: usize, scratch: &mut [f64], pooled: &mut [f64]) {
        pooled.fill(0.0);
        vectorised(
            #[inline(always)]
            || {
                states.fill_pair_marginals(tf, scratch);
                for (by_point, pooled) in
                    scratch.chunks(self.points).zip(pooled.chunks_mut(self.gaps.len().max(1)))
                {
                    for run in &self.runs {
                        let values = &by_point[run.points.clone()];
                        if run.stride == 0 {
                            pooled[run.condition] += crate::numeric::simd::sum(values);
                        } else {
                            crate::numeric::simd::add_scaled(&mut pooled[run.condition..], 1.0, values);
                        }
                    }
                }
            },
        );
    }

    /// Turns four rows of conditions into four rows of points.
    pub fn spread(&self, by_condition: &[f64], by_point: &mut [f64]) {
        for (step, by_point) in by_point.chunks_mut(self.points).enumerate() {
            let by_condition = &by_condition[step * self.gaps.len()..];
            for run in &self.runs {
                let values = &mut by_point[run.points.clone()];
                if run.stride == 0 {
                    values.fill(by_condition[run.condition]);
                } else {
                    values.copy_from_slice(&by_condition[run.condition..][..values.len()]);
                }
            }
            self.firsts.iter().for_each(|&point| by_point[point] = self.first_log_p[step]);
        }
    }
}
