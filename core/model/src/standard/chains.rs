//! The chains' states, given the graded activities' evidence at each point.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, ArrayView3};
use rayon::prelude::*;

use crate::numeric::simd::{LANES, add_scaled, ln, vectorised};
use crate::numeric::{batch, by_blocks, normalise_logs};
use crate::paper::states::chain::four_rows;
use crate::paper::states::{NEVER, Smoother, States, chains};
use crate::{Design, flat};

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

    /// The same where some series begin from the same samples, and so in one state. Each of `shared_starts` is the first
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
            shared.map(|family| Vec::from_iter(family.iter().map(|&own| series[own].clone()))),
        );
        let (tfs, n) = self.field.dim();
        let mut arrays = [(); 3].map(|()| by_blocks((tfs, n), |_, _| ()).0);
        let [p_on, p_rise, context] = arrays
            .each_mut()
            .map(|values| values.as_slice_mut().expect("it is new").par_chunks_mut(LANES * n));
        let groups = (p_on, p_rise, context).into_par_iter().enumerate().with_min_len(batch(100 * LANES * n));
        let entropies = groups.map_init(Smoother::default, |smoother, (group, (p_on, p_rise, context))| {
            let log_p = &flat(log_transitions)[group * LANES * 4 * n..][..4 * p_on.len()];
            let entropies = self.average_over_thresholds(
                smoother,
                group * LANES,
                log_p,
                &families,
                [p_on, p_rise, context],
            );
            let mut entropy = 0.0;
            for (place, (p_on, p_rise)) in p_on.chunks_mut(n).zip(p_rise.chunks_mut(n)).enumerate() {
                let responding = self.responding[group * LANES + place];
                let pinned = log_p[(4 * place + 1) * n] < 0.5 * NEVER;
                let idle = Idle { design, p_on: if pinned { 0.0 } else { 0.5 } };
                let mix = |own: &mut f64, idle: f64| *own = responding * *own + (1.0 - responding) * idle;
                p_on.iter_mut().for_each(|p_on| mix(p_on, idle.p_on));
                p_rise.iter_mut().enumerate().for_each(|(point, p_rise)| mix(p_rise, idle.p_rise(point)));
                entropy += responding * entropies[place] + (1.0 - responding) * idle.entropy();
            }
            entropy
        });
        let entropy = entropies.collect::<Vec<f64>>().iter().sum();
        let [p_on, p_rise, context] = arrays;
        (States { p_on, p_rise, entropy }, context)
    }

    /// For a few TFs from `first` on, whose rows stay in cache. Gives their entropies.
    fn average_over_thresholds(
        &self,
        smoother: &mut Smoother,
        first: usize,
        log_p: &[f64],
        families: &[Vec<Range<usize>>],
        [p_on, p_rise, context]: [&mut [f64]; 3],
    ) -> [f64; LANES] {
        let n = self.field.ncols();
        let [centres, deviations] =
            [self.field, self.field_sd].map(|values| &flat(values)[first * n..][..p_on.len()]);
        let [mut field, mut own_on, mut own_rise] = [(); 3].map(|()| vec![0.0; p_on.len()]);
        let mut entropies = [0.0; LANES];
        for (offset, weight) in THRESHOLDS {
            for ((field, centre), deviation) in field.iter_mut().zip(centres).zip(deviations) {
                *field = (centre + offset * deviation).clamp(-STRONGEST, STRONGEST);
            }
            let mut joined = field.clone();
            vectorised(
                #[inline(always)]
                || {
                    for (field, log_p) in joined.chunks_mut(n).zip(log_p.chunks(4 * n)) {
                        for family in families {
                            join_starts(family, log_p, field);
                        }
                    }
                },
            );
            let mut chains = chains(n, log_p, &joined, [&mut own_on, &mut own_rise]);
            smoother.smooth(&mut chains);
            entropies.iter_mut().zip(chains).for_each(|(sum, chain)| *sum += weight * chain.entropy);
            add_scaled(p_on, weight, &own_on);
            add_scaled(p_rise, weight, &own_rise);
        }
        vectorised(
            #[inline(always)]
            || {
                for ((context, p), field) in context.iter_mut().zip(&own_on).zip(&field) {
                    let p = p.clamp(f64::EPSILON, 1.0 - f64::EPSILON);
                    *context = ln(p / (1.0 - p)) - field;
                }
            },
        );
        entropies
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
        for (points, own) in family.iter().zip(futures) {
            field[points.start] = whole - prior(points.start) - own;
        }
    }
}

/// A TF that does not respond keeps its state through each series, and nothing says which state that is.
struct Idle<'a> {
    design: &'a Design,
    p_on: f64,
}

impl Idle<'_> {
    fn p_rise(&self, point: usize) -> f64 {
        match point {
            0 => self.p_on,
            _ if self.design.starts_series(point) => (1.0 - self.p_on) * self.p_on,
            _ => 0.0,
        }
    }

    fn entropy(&self) -> f64 {
        let series = self.design.gaps.iter().filter(|gap| gap.is_none()).count();
        if self.p_on > 0.0 { series as f64 * std::f64::consts::LN_2 } else { 0.0 }
    }
}
