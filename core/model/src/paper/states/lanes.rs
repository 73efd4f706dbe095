//! Forward-backward on several chains at once, one in each lane of a vector.
//!
//! A chain is rewritten as exp Σ (u_t z_t + J_t z_{t−1} z_t), which takes two exponentials a step.
//! The filter then carries the odds r_t = e^{u_t} (1 + e^{J_t} r_{t−1}) / (1 + r_{t−1}).

use super::NEVER;
use super::chain::{self, four_rows, four_rows_mut};
use crate::numeric::simd::{LANES, dot, exp_pair, vectorised};
use crate::numeric::transpose::Transposer;

/// Beyond this, a state is certain to within rounding whatever its neighbours are.
const STRONGEST_FIELD: f64 = 300.0;
/// A chain with a stronger coupling could overflow, and takes the plain path.
const STRONGEST_COUPLING: f64 = 100.0;

type Vector = [f64; LANES];

/// One chain's potentials, as [`chain::smooth`] takes them, and room for its marginals.
#[derive(Debug)]
pub struct Chain<'a> {
    pub log_p: &'a [f64],
    pub field: &'a [f64],
    pub p_on: &'a mut [f64],
    pub p_rise: &'a mut [f64],
    pub entropy: f64,
}

/// Buffers that are reused from one group of chains to the next.
#[derive(Debug, Default)]
pub struct Smoother {
    /// u + J and J, a row of each for each lane.
    logs: [Vec<f64>; 2],
    /// Their exponentials, and later the two marginals.
    rows: [Vec<f64>; 2],
    /// The values of `rows` by point, across the lanes.
    steps: [Vec<Vector>; 2],
}

impl Smoother {
    /// Fills in the marginals and the entropy of each chain.
    pub fn smooth(&mut self, chains: &mut [Chain]) {
        for group in chains.chunks_mut(LANES) {
            vectorised(
                #[inline(always)]
                || self.smooth_group(group),
            );
        }
    }

    #[inline(always)]
    fn smooth_group(&mut self, chains: &mut [Chain]) {
        let n = chains[0].field.len();
        let transposer = Transposer::new();
        let padded = n.next_multiple_of(LANES);
        self.logs.iter_mut().chain(&mut self.rows).for_each(|rows| rows.resize(LANES * padded, 0.0));
        self.steps.iter_mut().for_each(|steps| steps.resize(padded, [0.0; LANES]));
        let mut extreme = [false; LANES];
        for (lane, chain) in chains.iter().enumerate() {
            let [fields, couplings] = &mut self.logs;
            let [pulls, bonds] = &mut self.rows;
            let at = lane * padded;
            extreme[lane] =
                rewrite(chain, &mut fields[at..], &mut couplings[at..], &mut pulls[at..], &mut bonds[at..]);
        }
        // In quarters of a block of lanes by points. Lanes that have no chain hold harmless leftovers.
        let halves = chains.len().div_ceil(4);
        let quads = padded / 4;
        for (rows, steps) in self.rows.iter().zip(&mut self.steps) {
            for (half, rows) in rows.chunks_exact(4 * padded).enumerate().take(halves) {
                let [a, b, c, d] = four_rows(rows, padded);
                let a = a.as_chunks().0;
                let b = b.as_chunks().0;
                let c = c.as_chunks().0;
                let d = d.as_chunks().0;
                for (quad, steps) in steps.as_chunks_mut::<4>().0[..quads].iter_mut().enumerate() {
                    let turned = transposer.turn([a[quad], b[quad], c[quad], d[quad]]);
                    (0..4).for_each(|point| steps[point].as_chunks_mut().0[half % 2] = turned[point]);
                }
            }
        }
        let [first, second] = &mut self.steps;
        let log_mass = sweep(&mut first[..n], &mut second[..n]);
        for (rows, steps) in self.rows.iter_mut().zip(&self.steps) {
            for (half, rows) in rows.chunks_exact_mut(4 * padded).enumerate().take(halves) {
                let [a, b, c, d] = four_rows_mut(rows, padded);
                let a = a.as_chunks_mut().0;
                let b = b.as_chunks_mut().0;
                let c = c.as_chunks_mut().0;
                let d = d.as_chunks_mut().0;
                for (quad, steps) in steps.as_chunks::<4>().0[..quads].iter().enumerate() {
                    let part = |point: usize| steps[point].as_chunks().0[half % 2];
                    [a[quad], b[quad], c[quad], d[quad]] =
                        transposer.turn([part(0), part(1), part(2), part(3)]);
                }
            }
        }
        for (lane, chain) in chains.iter_mut().enumerate() {
            let at = lane * padded..lane * padded + n;
            let plain = extreme[lane].then(|| chain::smooth(chain.log_p, chain.field));
            let p_on = &self.rows[0][at.clone()];
            let p_rise = &self.rows[1][at.clone()];
            let field = &self.logs[0][at.clone()];
            let coupling = &self.logs[1][at];
            chain.entropy = match &plain {
                Some(plain) => plain.entropy,
                None => log_mass[lane] - (dot(field, p_on) - dot(coupling, p_rise)),
            };
            chain.p_on.copy_from_slice(plain.as_ref().map_or(p_on, |plain| &plain.p_on));
            chain.p_rise.copy_from_slice(plain.as_ref().map_or(p_rise, |plain| &plain.p_rise));
        }
    }
}

/// Fills in u + J, J, e^u and e^J, and says whether the chain needs the plain path.
#[inline(always)]
fn rewrite(
    chain: &Chain,
    fields: &mut [f64],
    couplings: &mut [f64],
    pulls: &mut [f64],
    bonds: &mut [f64],
) -> bool {
    let n = chain.field.len();
    let [l00, l01, l10, l11] = four_rows(chain.log_p, n);
    let given = &chain.field[..n];
    let fields = &mut fields[..n];
    let couplings = &mut couplings[..n];
    let pulls = &mut pulls[..n];
    let bonds = &mut bonds[..n];
    let mut extreme = false;
    // `leaving` is what being on here adds to the next step.
    macro_rules! step {
        ($t:expr, $leaving:expr) => {
            let t = $t;
            let leaving = $leaving;
            let field = if l01[t] > 0.5 * NEVER { given[t] + (l01[t] - l00[t]) + leaving } else { NEVER };
            let field = if field > STRONGEST_FIELD { STRONGEST_FIELD } else { field };
            let field = if field < -STRONGEST_FIELD { -STRONGEST_FIELD } else { field };
            let coupling = (l11[t] - l01[t]) - (l10[t] - l00[t]);
            extreme |= (coupling.abs() > STRONGEST_COUPLING) | (l00[t] < 0.5 * NEVER);
            let (pull, bond) = exp_pair(field, coupling);
            fields[t] = field + coupling;
            couplings[t] = coupling;
            bonds[t] = bond;
            pulls[t] = if field > -STRONGEST_FIELD { pull } else { 0.0 };
        };
    }
    let next_off = &l00[1..][..n - 1];
    let next_on = &l10[1..][..n - 1];
    for t in 0..n - 1 {
        step!(t, next_on[t] - next_off[t]);
    }
    step!(n - 1, 0.0);
    extreme
}

/// Turns e^u and e^J into `p_on` and `p_rise`, and gives the log of each chain's normaliser.
#[inline(always)]
fn sweep(first: &mut [Vector], second: &mut [Vector]) -> Vector {
    const EXPONENT: u64 = 0x7ff << 52;
    // The masses of being off and on. They are rescaled by powers of two, which keeps division out of the recursion.
    let mut off = [1.0f64; LANES];
    let mut on = [0.0f64; LANES];
    let mut exponent = [0u64; LANES];
    for (first, second) in first.iter_mut().zip(second.iter_mut()) {
        let pull = *first;
        let bond = *second;
        let mut after_off = [0.0; LANES];
        let mut after_on = [0.0; LANES];
        for lane in 0..LANES {
            let plain = off[lane] + on[lane];
            let bonded = bond[lane].mul_add(on[lane], off[lane]);

            let power = plain.to_bits() & EXPONENT;
            let scale = f64::from_bits((2046 << 52) - power);
            exponent[lane] += power >> 52;
            let plain = plain * scale;
            let bonded = bonded * scale;
            // The chance that the state before was off, given that this one is off, and given that it is on.
            // Two divisions keep it exactly 1 after a state that must be off.
            after_off[lane] = off[lane] * scale / plain;
            after_on[lane] = off[lane] * scale / bonded;
            off[lane] = plain;
            on[lane] = pull[lane] * bonded;
        }
        *first = after_off;
        *second = after_on;
    }
    let mut mass = [0.0; LANES];
    for lane in 0..LANES {
        mass[lane] = off[lane] + on[lane];
        on[lane] /= mass[lane];
    }
    for (first, second) in first.iter_mut().zip(second.iter_mut()).rev() {
        let after_off = *first;
        let after_on = *second;
        let mut rise = [0.0; LANES];
        *first = on;
        for lane in 0..LANES {
            rise[lane] = on[lane] * after_on[lane];
            on[lane] = on[lane].mul_add(after_off[lane] - after_on[lane], 1.0 - after_off[lane]);
        }
        *second = rise;
    }
    let bias = 1023 * first.len() as u64;
    std::array::from_fn(|lane| {
        exponent[lane].wrapping_sub(bias) as f64 * std::f64::consts::LN_2 + mass[lane].ln()
    })
}
