//! The chains' states, given the graded activities' evidence at each point.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, ArrayView3};
use rayon::prelude::*;

use crate::numeric::rows::Rows;
use crate::numeric::simd::{LANES, add_scaled, ln, vectorised};
use crate::numeric::{batch, by_blocks, normalise_logs};
use crate::paper::states::chain::four_rows;
use crate::paper::states::{Chain, NEVER, Smoother, States};
use crate::{Design, flat, row};

/// The most log odds that one point may give, so that they can be taken out of its marginal again without rounding.
pub const STRONGEST: f64 = 15.0;
/// Gauss-Hermite's three nodes for the threshold, in standard deviations, with their weights. The centre is last.
const THRESHOLDS: [(f64, f64); 3] = [(-SQRT_3, 1.0 / 6.0), (SQRT_3, 1.0 / 6.0), (0.0, 2.0 / 3.0)];
const SQRT_3: f64 = 1.732_050_807_568_877_2;

/// What the graded activities say of the states.
#[derive(Debug, Clone, Copy)]
pub struct Evidence<'a> {
    pub field: ArrayView2<'a, f64>,
    pub field_sd: ArrayView2<'a, f64>,
    /// By TF.
    pub responding: &'a [f64],
}

impl Evidence<'_> {
    /// The states, averaged over the threshold and over whether each TF responds. Also gives the *context*: each
    /// state's log odds without its own point's evidence, which is EP's cavity.
    pub fn states(&self, design: &Design, log_transitions: ArrayView3<f64>) -> (States, Array2<f64>) {
        self.states_with(design, &[], log_transitions)
    }

    /// [`Self::states`] where some series begin from the same samples, and so in one state. Each of `shared_starts` is the first
    /// point of a series, with the first point of another that is the same.
    pub fn states_with(
        &self,
        design: &Design,
        shared_starts: &[(usize, usize)],
        log_transitions: ArrayView3<f64>,
    ) -> (States, Array2<f64>) {
        let series = design.series();
        let shared = design.families(shared_starts).into_iter().filter(|family| family.len() > 1);
        let families = Vec::from_iter(
            shared.map(|family| Vec::from_iter(family.iter().map(|&member| series[member].clone()))),
        );
        let (tfs, n) = self.field.dim();
        let log_p = Rows::new(flat(log_transitions), 4 * n);
        // Most TFs have no evidence and the same rates, and so the same chain. The first of them stands for the rest.
        let is_zero = |values: ArrayView2<f64>, tf: usize| row(values, tf).iter().all(|&value| value == 0.0);
        let is_blank = |tf: usize| is_zero(self.field, tf) && is_zero(self.field_sd, tf);
        let blank = (0..tfs).find(|&tf| is_blank(tf));
        let is_copy = |tf: usize| {
            blank.is_some_and(|first| tf > first && is_blank(tf) && log_p.row(tf) == log_p.row(first))
        };
        let is_copy: Vec<bool> = (0..tfs).into_par_iter().with_min_len(batch(6 * n)).map(is_copy).collect();

        let mut arrays = [(); 3].map(|()| by_blocks((tfs, n), |_, _| ()));
        let [p_on, p_rise, context] =
            arrays.each_mut().map(|values| values.as_slice_mut().expect("it is new").chunks_mut(n));
        let marginals =
            |(tf, ((p_on, p_rise), context))| Marginals { tf, p_on, p_rise, context, entropy: 0.0 };
        let (mut solved, mut copied): (Vec<_>, Vec<_>) = p_on
            .zip(p_rise)
            .zip(context)
            .enumerate()
            .map(marginals)
            .partition(|marginal| !is_copy[marginal.tf]);
        let groups = solved.par_chunks_mut(LANES).with_min_len(batch(100 * LANES * n));
        groups.for_each_init(Smoother::default, |smoother, group| {
            self.average_over_thresholds(smoother, log_p, &families, group)
        });
        if let Some(first) = solved.iter().find(|marginal| Some(marginal.tf) == blank) {
            copied.par_iter_mut().with_min_len(batch(3 * n)).for_each(|marginal| marginal.copy_from(first));
        }

        let mut all = Vec::from_iter(solved.into_iter().chain(copied));
        all.sort_by_key(|marginal| marginal.tf);
        let idle = [0.5, 0.0].map(|p_on| Idle::new(design, p_on));
        let mix = |marginal: &mut Marginals| {
            let is_pinned = log_p.row(marginal.tf)[n] < 0.5 * NEVER;
            marginal.mix(self.responding[marginal.tf], &idle[usize::from(is_pinned)]);
        };
        all.par_iter_mut().with_min_len(batch(2 * n)).for_each(mix);
        let entropy =
            all.chunks(LANES).map(|group| group.iter().map(|marginal| marginal.entropy).sum::<f64>()).sum();
        let [p_on, p_rise, context] = arrays;
        (States { p_on, p_rise, entropy }, context)
    }

    /// For a few TFs, whose rows stay in cache.
    fn average_over_thresholds(
        &self,
        smoother: &mut Smoother,
        log_p: Rows,
        families: &[Vec<Range<usize>>],
        group: &mut [Marginals],
    ) {
        let n = self.field.ncols();
        let [mut fields, mut solved_on, mut solved_rise] = [(); 3].map(|()| vec![0.0; group.len() * n]);
        for (offset, weight) in THRESHOLDS {
            for (field, marginal) in fields.chunks_mut(n).zip(&*group) {
                let evidence = row(self.field, marginal.tf).iter().zip(row(self.field_sd, marginal.tf));
                for (field, (centre, deviation)) in field.iter_mut().zip(evidence) {
                    *field = (centre + offset * deviation).clamp(-STRONGEST, STRONGEST);
                }
            }
            let mut joined = fields.clone();
            vectorised(
                #[inline(always)]
                || {
                    for (field, marginal) in joined.chunks_mut(n).zip(&*group) {
                        for family in families {
                            join_starts(family, log_p.row(marginal.tf), field);
                        }
                    }
                },
            );
            let rows = joined.chunks(n).zip(solved_on.chunks_mut(n).zip(solved_rise.chunks_mut(n)));
            let chain = |(marginal, (field, (p_on, p_rise))): (&Marginals, _)| Chain {
                log_p: log_p.row(marginal.tf),
                field,
                p_on,
                p_rise,
                entropy: 0.0,
            };
            let mut chains = Vec::from_iter(group.iter().zip(rows).map(chain));
            smoother.smooth(&mut chains);
            for (marginal, chain) in group.iter_mut().zip(chains) {
                marginal.entropy += weight * chain.entropy;
                add_scaled(marginal.p_on, weight, chain.p_on);
                add_scaled(marginal.p_rise, weight, chain.p_rise);
            }
        }
        vectorised(
            #[inline(always)]
            || {
                for ((marginal, p_on), field) in
                    group.iter_mut().zip(solved_on.chunks(n)).zip(fields.chunks(n))
                {
                    for ((context, p), field) in marginal.context.iter_mut().zip(p_on).zip(field) {
                        let p = p.clamp(f64::EPSILON, 1.0 - f64::EPSILON);
                        *context = ln(p / (1.0 - p)) - field;
                    }
                }
            },
        );
    }
}

/// One TF's rows of the states.
struct Marginals<'a> {
    tf: usize,
    p_on: &'a mut [f64],
    p_rise: &'a mut [f64],
    context: &'a mut [f64],
    entropy: f64,
}

impl Marginals<'_> {
    fn copy_from(&mut self, other: &Marginals) {
        self.p_on.copy_from_slice(other.p_on);
        self.p_rise.copy_from_slice(other.p_rise);
        self.context.copy_from_slice(other.context);
        self.entropy = other.entropy;
    }

    /// Averages over whether the TF responds.
    fn mix(&mut self, responding: f64, idle: &Idle) {
        let mix = |value: &mut f64, idle: f64| *value = responding * *value + (1.0 - responding) * idle;
        self.p_on.iter_mut().for_each(|p_on| mix(p_on, idle.p_on));
        self.p_rise.iter_mut().zip(&idle.p_rise).for_each(|(value, &idle)| mix(value, idle));
        mix(&mut self.entropy, idle.entropy);
    }
}

/// Gives the start of each of these series what the others say of it. They form a tree, so this is exact.
#[inline(always)]
fn join_starts(family: &[Range<usize>], log_p: &[f64], field: &mut [f64]) {
    let steps = four_rows(log_p, field.len());
    let prior = |point: usize| steps[1][point] - steps[0][point];
    // The log odds that a series' later points give to its first state.
    let mut futures = vec![0.0; family.len()];
    for (later, points) in futures.iter_mut().zip(family) {
        for point in (points.start + 1..points.end).rev() {
            let on = field[point] + *later;
            let from_on = normalise_logs(&mut [steps[2][point], steps[3][point] + on]);
            *later = from_on - normalise_logs(&mut [steps[0][point], steps[1][point] + on]);
        }
    }
    let first = family[0].start;
    if prior(first) > 0.5 * NEVER {
        let whole = prior(first) + field[first] + futures.iter().sum::<f64>();
        for (points, future) in family.iter().zip(futures) {
            field[points.start] = whole - prior(points.start) - future;
        }
    }
}

/// A TF that does not respond keeps its state through each series, and nothing says which state that is.
struct Idle {
    p_on: f64,
    /// By point.
    p_rise: Vec<f64>,
    entropy: f64,
}

impl Idle {
    fn new(design: &Design, p_on: f64) -> Self {
        let p_rise = |point: usize| match point {
            0 => p_on,
            _ if design.starts_series(point) => (1.0 - p_on) * p_on,
            _ => 0.0,
        };
        let series = design.gaps.iter().filter(|gap| gap.is_none()).count();
        let entropy = if p_on > 0.0 { series as f64 * std::f64::consts::LN_2 } else { 0.0 };
        Self { p_on, p_rise: (0..design.point_count()).map(p_rise).collect(), entropy }
    }
}
