//! The update of S: structured mean field, one binary chain for each TF (equations 6 and 7 of docs/model.md).
//!
//! All the series of a study lie end to end in one chain. The step into the first point
//! of a series ignores the state before it, so nothing crosses the join.

pub mod chain;
mod lanes;
mod potentials;

use std::cell::RefCell;

use ndarray::{Array2, ArrayView2, ArrayView3};
use rayon::prelude::*;

pub use lanes::{Chain, Smoother};
pub use potentials::Potentials;

use crate::numeric::simd::{self, LANES, add_scaled, sum, vectorised};
use crate::numeric::{batch, zeros};
use crate::paper::field::Field;
use crate::paper::weights::WeightsView;
use crate::{Data, flat, row};

/// The log potential of a step that cannot be taken. It is finite so that 0 × `NEVER` is 0.
pub const NEVER: f64 = -1e30;

/// The marginals of the chains as TFs by points, owned or borrowed.
#[derive(Debug, Clone, Copy)]
pub struct States<Matrix = Array2<f64>> {
    /// P(z_t = 1).
    pub p_on: Matrix,
    /// P(z_{t−1} = 0, z_t = 1), where the state before the very first point is 0.
    /// With `p_on`, it fixes all four pair marginals.
    pub p_rise: Matrix,
    /// The entropy of all the chains.
    pub entropy: f64,
}

pub type StatesView<'a> = States<ArrayView2<'a, f64>>;

impl States {
    /// States that are independent from point to point; hard paths if every value is 0 or 1.
    pub fn independent(p_on: Array2<f64>) -> Self {
        let before = |tf, point: usize| if point == 0 { 0.0 } else { p_on[[tf, point - 1]] };
        let p_rise =
            Array2::from_shape_fn(p_on.dim(), |(tf, point)| (1.0 - before(tf, point)) * p_on[[tf, point]]);
        let information = |p: f64| if p > 0.0 { -p * p.ln() } else { 0.0 };
        let entropy = p_on.iter().map(|&p| information(p) + information(1.0 - p)).sum();
        Self { p_on, p_rise, entropy }
    }

    pub fn view(&self) -> StatesView<'_> {
        States { p_on: self.p_on.view(), p_rise: self.p_rise.view(), entropy: self.entropy }
    }
}

/// The pair marginals ε(from, to) in the order 00, 01, 10, 11.
#[inline(always)]
pub fn pair_marginals(p_before: f64, p_on: f64, p_rise: f64) -> [f64; 4] {
    let positive = |p: f64| if p > 0.0 { p } else { 0.0 };
    let stay_on = p_on - p_rise;
    [positive(1.0 - p_before - p_rise), p_rise, positive(p_before - stay_on), positive(stay_on)]
}

impl StatesView<'_> {
    /// The entropy of the Markov chains that have these marginals, which is the most that any paths with them can have.
    pub fn chain_entropy(&self) -> f64 {
        let information = |p: f64| -p * simd::ln(if p > f64::MIN_POSITIVE { p } else { 1.0 });
        let n = self.p_on.ncols();
        let mut pairs = vec![0.0; 4 * n];
        let mut entropy = 0.0;
        vectorised(
            #[inline(always)]
            || {
                for tf in 0..self.p_on.nrows() {
                    self.fill_pair_marginals(tf, &mut pairs);
                    let before = &row(self.p_on, tf)[..n - 1];
                    entropy += simd::sum_pairs(&pairs, &pairs, |p, _| information(p))
                        - simd::sum_pairs(before, before, |p, _| information(p) + information(1.0 - p));
                }
            },
        );
        entropy
    }

    /// One chain's pair marginals, as four rows of points.
    #[inline(always)]
    pub fn fill_pair_marginals(&self, tf: usize, marginals: &mut [f64]) {
        let p_on = row(self.p_on, tf);
        let p_rise = row(self.p_rise, tf);
        let n = p_on.len();
        let [e00, e01, e10, e11] = chain::four_rows_mut(marginals, n);
        [e00[0], e01[0], e10[0], e11[0]] = pair_marginals(0.0, p_on[0], p_rise[0]);
        for t in 1..n {
            [e00[t], e01[t], e10[t], e11[t]] = pair_marginals(p_on[t - 1], p_on[t], p_rise[t]);
        }
    }

    /// Σ ε ln p over all chains and steps. Steps that cannot be taken are constraints, and add nothing.
    pub fn expected_log_prior(&self, log_transitions: ArrayView3<f64>) -> f64 {
        let chains = flat(log_transitions).par_chunks(4 * self.p_on.ncols()).enumerate().with_min_len(32);
        let terms = chains.map_init(Vec::new, |marginals: &mut Vec<f64>, (tf, log_p)| {
            marginals.resize(log_p.len(), 0.0);
            vectorised(
                #[inline(always)]
                || {
                    self.fill_pair_marginals(tf, marginals);
                    for (marginal, &log_p) in marginals.iter_mut().zip(log_p) {
                        *marginal *= if log_p > 0.5 * NEVER { log_p } else { 0.0 };
                    }
                    sum(marginals)
                },
            )
        });
        terms.collect::<Vec<f64>>().iter().sum()
    }
}

/// Updates every chain once, starting from `p_on`. Chains that share no target go together.
pub fn mean_field(
    data: &Data,
    weights: WeightsView,
    precision: &[f64],
    log_transitions: ArrayView3<f64>,
    p_on: ArrayView2<f64>,
) -> States {
    let mut new_on = zeros(p_on.len());
    let mut p_rise = zeros(p_on.len());
    let entropy =
        mean_field_into(data, weights, precision, log_transitions, p_on, [&mut new_on, &mut p_rise]);
    let shaped = |values| Array2::from_shape_vec(p_on.dim(), values).expect("it has a value for each state");
    States { p_on: shaped(new_on), p_rise: shaped(p_rise), entropy }
}

/// [`mean_field`], into the caller's own `p_on` and `p_rise`. Gives the entropy.
///
/// This is only the traversal: colour by colour, and eight chains to a vector. The rule is `log_odds` and [`chain::smooth`].
pub fn mean_field_into(
    data: &Data,
    weights: WeightsView,
    precision: &[f64],
    log_transitions: ArrayView3<f64>,
    p_on: ArrayView2<f64>,
    [new_on, p_rise]: [&mut [f64]; 2],
) -> f64 {
    let n = data.point_count();
    let field = Field::new(data, weights, precision, Some(p_on));
    let log_p = flat(log_transitions);

    let mut unwritten: Vec<_> = new_on.chunks_mut(n).zip(p_rise.chunks_mut(n)).map(Some).collect();
    // Each TF's newest marginals: the old ones, until its colour has been done.
    let (mut newest, mut entropy): (Vec<&[f64]>, f64) = (flat(p_on).chunks(n).collect(), 0.0);
    for colour in data.pattern.colours() {
        let mut due: Vec<_> = colour.iter().filter_map(|&tf| Some((tf, unwritten[tf].take()?))).collect();
        let groups = due.par_chunks_mut(LANES).with_min_len(batch(20 * LANES * n));
        let entropies = groups.map(|group| {
            SCRATCH.with_borrow_mut(|(smoother, fields)| {
                fields.resize((LANES + 1) * n, 0.0);
                let (quadratic, fields) = fields.split_at_mut(n);
                let mut chains = Vec::with_capacity(LANES);
                for ((tf, (p_on, p_rise)), linear) in group.iter_mut().zip(fields.chunks_mut(n)) {
                    log_odds(&field, *tf, &newest, linear, quadratic);
                    chains.push(Chain {
                        log_p: &log_p[*tf * 4 * n..][..4 * n],
                        field: linear,
                        p_on,
                        p_rise,
                        entropy: 0.0,
                    });
                }
                smoother.smooth(&mut chains);
                chains.iter().map(|chain| chain.entropy).sum()
            })
        });
        entropy += entropies.collect::<Vec<f64>>().iter().sum::<f64>();
        due.into_iter().for_each(|(tf, (p_on, _))| newest[tf] = p_on);
    }
    entropy
}

/// What the genes add to the log odds that a TF is on, given the others' `p_on`: equation 6 of docs/model.md.
fn log_odds(field: &Field, tf: usize, p_on: &[&[f64]], odds: &mut [f64], quadratic: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            field.fill(tf, |other| p_on[other], odds, quadratic);
            // z² = z.
            add_scaled(odds, -0.5, quadratic);
        },
    );
}

thread_local! {
    static SCRATCH: RefCell<(Smoother, Vec<f64>)> = RefCell::default();
}

/// The chains whose rows, each of `n` points, lie end to end in these arrays.
pub(crate) fn chains<'a>(
    n: usize,
    log_p: &'a [f64],
    field: &'a [f64],
    [p_on, p_rise]: [&'a mut [f64]; 2],
) -> Vec<Chain<'a>> {
    let rows = log_p.chunks(4 * n).zip(field.chunks(n)).zip(p_on.chunks_mut(n).zip(p_rise.chunks_mut(n)));
    rows.map(|((log_p, field), (p_on, p_rise))| Chain { log_p, field, p_on, p_rise, entropy: 0.0 }).collect()
}
