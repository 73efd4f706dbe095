//! Which TFs follow a cycle of a known period? It is the cosinor model, y = level + a cos θ + b sin θ, with a look for each phase.

use std::f64::consts::{PI, TAU};

use super::linear::{Linear, LinearContrast};
use super::{Nuisance, Verdicts, Weights};
use crate::Data;
use crate::attribution::{Answer, Network};
#[expect(deprecated, reason = "this was its name in release 0.3")]
pub use crate::compat::members::OfRhythm as Member;
use crate::numeric::blocks::Blocks;
use crate::numeric::simd::dot;

/// The linear contrasts in half a cycle. The nearest has over 99% of any rhythm's amplitude.
const PHASES: usize = 12;
/// Every so many of those is a signature.
const SIGNATURE_STEP: usize = 2;
/// The share of their spread that the cosine and the sine must keep beside the levels and the blocks.
const LEAST_SPREAD: f64 = 1e-3;

/// A sample that takes part. Series count from 0, and each has a level of its own.
#[derive(Debug, Clone, Copy)]
pub struct TimedSample {
    pub sample: usize,
    pub series: usize,
    /// Its time, in periods.
    pub cycles: f64,
}

#[derive(Debug, Clone)]
pub struct Rhythm {
    pub verdicts: Verdicts,
    /// By TF: half the swing of its targets' score, in units of the data's standard deviation.
    pub amplitude: Vec<f64>,
    /// By TF: when that score peaks, in periods from 0 up to 1.
    pub phase: Vec<f64>,
}

/// The cosinor model of some samples, and a look for each phase with its prior probability.
struct Cosinor<'a> {
    linear: Linear<'a>,
    linear_contrasts: Vec<LinearContrast>,
}

fn cosinor<'a>(
    data: &'a Data,
    weights: &'a Weights,
    members: &[TimedSample],
    nuisance: &Nuisance,
) -> Option<Cosinor<'a>> {
    let series = Vec::from_iter(members.iter().map(|member| member.series));
    let samples = Vec::from_iter(members.iter().map(|member| member.sample));
    let wave = |of: fn(f64) -> f64| Vec::from_iter(members.iter().map(|member| of(TAU * member.cycles)));
    let waves = [wave(f64::cos), wave(f64::sin)];
    let blocks = Blocks::of_columns(&series, &nuisance.columns());
    let [cos, sin] = waves.each_ref().map(|wave| blocks.residual(wave));
    let [cos_cos, cos_sin, sin_sin] = [dot(&cos, &cos), dot(&cos, &sin), dot(&sin, &sin)];
    let determinant = cos_cos * sin_sin - cos_sin * cos_sin;
    if determinant < LEAST_SPREAD * (0.5 * members.len() as f64).powi(2) {
        return None;
    }
    // The least-squares estimate of a cos φ + b sin φ.
    let linear_contrast = |place: usize| {
        let (sin_phase, cos_phase) = (PI * place as f64 / PHASES as f64).sin_cos();
        let of_cos = (cos_phase * sin_sin - sin_phase * cos_sin) / determinant;
        let of_sin = (sin_phase * cos_cos - cos_phase * cos_sin) / determinant;
        LinearContrast {
            weights: cos.iter().zip(&sin).map(|(cos, sin)| of_cos * cos + of_sin * sin).collect(),
            prior: 1.0 / PHASES as f64,
        }
    };
    let fixed = [nuisance.columns(), waves.into()].concat();
    let linear = Linear::new(data, weights, &samples, [&series; 2], &fixed, nuisance.units.as_deref());
    linear
        .is_replicated()
        .then(|| Cosinor { linear, linear_contrasts: (0..PHASES).map(linear_contrast).collect() })
}

/// The TFs that lead the signature of some phase. It is `None` where [`test`] is.
#[doc(hidden)]
pub fn attribute(
    data: &Data,
    network: &Network,
    members: &[TimedSample],
    nuisance: &Nuisance,
) -> Option<Answer> {
    let weights = Weights::new(&data.pattern, None, &network.constants);
    let Cosinor { linear, linear_contrasts } = cosinor(data, &weights, members, nuisance)?;
    let linear_contrasts = linear_contrasts
        .into_iter()
        .step_by(SIGNATURE_STEP)
        .map(|phase| LinearContrast { prior: SIGNATURE_STEP as f64 * phase.prior, ..phase });
    Some(linear.attribute(network, &Vec::from_iter(linear_contrasts)))
}

/// `None` if the times and the blocks leave no rhythm to estimate, or no scatter to test it against.
pub fn test(data: &Data, weights: &Weights, members: &[TimedSample], nuisance: &Nuisance) -> Option<Rhythm> {
    let Cosinor { linear, linear_contrasts } = cosinor(data, weights, members, nuisance)?;
    let verdicts =
        linear.answer(&linear_contrasts, &attribute(data, weights.network(data), members, nuisance)?);
    let coefficients =
        verdicts.of_targets.rows().into_iter().map(|row| (row[0].value, row[PHASES / 2].value));
    let (amplitude, phase) = coefficients
        .map(|(a, b)| (a.hypot(b) / data.variance().sqrt(), (b.atan2(a) / TAU + 1.0).fract()))
        .unzip();
    Some(Rhythm { verdicts, amplitude, phase })
}
