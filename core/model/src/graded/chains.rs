//! The chains' states, given the graded activities' evidence at each point.

use ndarray::{Array2, ArrayView2, ArrayView3, Zip};
use rayon::prelude::*;

use crate::numeric::logit;
use crate::numeric::simd::LANES;
use crate::states::{Chain, NEVER, Smoother, States};
use crate::{Design, flat};

/// The most log odds that one point may give, so that they can be taken out of its marginal again without rounding.
const STRONGEST: f64 = 15.0;
/// Gauss-Hermite's three nodes for the threshold, in standard deviations, with their weights. The centre is last.
const THRESHOLDS: [(f64, f64); 3] = [(-SQRT_3, 1.0 / 6.0), (SQRT_3, 1.0 / 6.0), (0.0, 2.0 / 3.0)];
const SQRT_3: f64 = 1.732_050_807_568_877_2;

/// What the graded activities say of the states; see [`super::Graded`].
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
        let zeros = || Array2::zeros(self.field.dim());
        let mut states = States { p_on: zeros(), p_rise: zeros(), entropy: 0.0 };
        let mut entropies = vec![0.0; self.responding.len()];
        let mut context = zeros();
        for (offset, weight) in THRESHOLDS {
            let field = Zip::from(self.field)
                .and(self.field_sd)
                .map_collect(|field, sd| (field + offset * sd).clamp(-STRONGEST, STRONGEST));
            let ([p_on, p_rise], own_entropies) = smooth(log_transitions, field.view());
            states.p_on.scaled_add(weight, &p_on);
            states.p_rise.scaled_add(weight, &p_rise);
            entropies.iter_mut().zip(own_entropies).for_each(|(sum, entropy)| *sum += weight * entropy);
            if offset == 0.0 {
                let odds = |p: f64| logit(p.clamp(f64::EPSILON, 1.0 - f64::EPSILON));
                context = Zip::from(&p_on).and(&field).map_collect(|&p, field| odds(p) - field);
            }
        }
        for (tf, &responding) in self.responding.iter().enumerate() {
            let pinned = log_transitions[[tf, 1, 0]] < 0.5 * NEVER;
            let idle = Idle { design, p_on: if pinned { 0.0 } else { 0.5 } };
            for point in 0..design.point_count() {
                let mix = |own: &mut f64, idle: f64| *own = responding * *own + (1.0 - responding) * idle;
                mix(&mut states.p_on[[tf, point]], idle.p_on);
                mix(&mut states.p_rise[[tf, point]], idle.p_rise(point));
            }
            states.entropy += responding * entropies[tf] + (1.0 - responding) * idle.entropy();
        }
        (states, context)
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

/// Forward-backward on every chain. Gives `p_on` and `p_rise`, and each chain's entropy.
pub(crate) fn smooth(
    log_transitions: ArrayView3<f64>,
    field: ArrayView2<f64>,
) -> ([Array2<f64>; 2], Vec<f64>) {
    let n = field.ncols();
    let mut marginals = [(); 2].map(|()| Array2::zeros(field.dim()));
    let [p_on, p_rise] = marginals.each_mut().map(|values| values.as_slice_mut().expect("it is new"));
    let potentials = flat(log_transitions).chunks(4 * n).zip(flat(field).chunks(n));
    let mut chains: Vec<Chain> = potentials
        .zip(p_on.chunks_mut(n).zip(p_rise.chunks_mut(n)))
        .map(|((log_p, field), (p_on, p_rise))| Chain { log_p, field, p_on, p_rise, entropy: 0.0 })
        .collect();
    chains
        .par_chunks_mut(8 * LANES)
        .for_each_init(Smoother::default, |smoother, group| smoother.smooth(group));
    let entropies = chains.iter().map(|chain| chain.entropy).collect();
    (marginals, entropies)
}
