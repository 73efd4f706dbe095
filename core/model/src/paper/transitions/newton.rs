//! The mode of one TF's parameters, by Newton's method on those that are not zero.
//!
//! Bounds are met exactly, so a weight that the data do not need is exactly zero, and the
//! work follows the number of inputs that matter.

use super::{Fit, Link, Model};
use crate::numeric::linear::{cholesky, solve};
use crate::numeric::simd::{add_scaled, dot, vectorised};
use crate::paper::states::chain::{four_rows, four_rows_mut};
use crate::{Prior, row};

/// A step that promises less than this, in nats, is not taken.
const NEGLIGIBLE_GAIN: f64 = 1e-9;
/// The most zeros that are freed in one step.
const MOST_FREED: usize = 4;

/// A parameter that may move in this step.
#[derive(Debug, Clone, Copy)]
struct Free {
    index: usize,
    /// The side of zero that it must stay on, or 0 if it is unbounded.
    side: f64,
    gradient: f64,
}

#[derive(Debug)]
pub(super) struct Solver<'a> {
    model: &'a Model,
    priors: &'a [Prior],
    /// Four rows of conditions.
    pub marginals: Vec<f64>,
    /// Four rows of conditions, at the parameters last evaluated.
    pub log_p: Vec<f64>,
    predictors: [Vec<f64>; 2],
    derivatives: [Vec<f64>; 5],
}

/// Compiles a loop once for each link, so that the choice is made outside it.
macro_rules! for_link {
    ($chosen:expr, $link:ident => $work:expr) => {
        match $chosen {
            Link::Scaled => for_link!(@run $link = Link::Scaled, $work),
            Link::Exponential => for_link!(@run $link = Link::Exponential, $work),
            Link::Sigmoid => for_link!(@run $link = Link::Sigmoid, $work),
        }
    };
    (@run $link:ident = $value:expr, $work:expr) => {{
        let $link = $value;
        $work
    }};
}

impl<'a> Solver<'a> {
    pub fn new(model: &'a Model, priors: &'a [Prior]) -> Self {
        let rows = |count: usize| vec![0.0; count * model.steps.condition_count()];
        let predictors = std::array::from_fn(|_| rows(1));
        let derivatives = std::array::from_fn(|_| rows(1));
        Self { model, priors, marginals: rows(4), log_p: rows(4), predictors, derivatives }
    }

    /// Fills in `log_p`, and gives −Σ ε ln p.
    pub fn evaluate(&mut self, parameters: &[f64]) -> f64 {
        let model = self.model;
        let n = self.model.steps.condition_count();
        vectorised(
            #[inline(always)]
            || {
                for (predictor, columns) in self.predictors.iter_mut().zip(&model.columns) {
                    predictor.fill(model.offset());
                    for (index, &value) in parameters.iter().enumerate().filter(|(_, value)| **value != 0.0) {
                        add_scaled(predictor, value, row(columns.view(), index));
                    }
                }
                let on = &self.predictors[0][..n];
                let off = &self.predictors[1][..n];
                let gaps = &model.steps.gaps[..n];
                let [l00, l01, l10, l11] = four_rows_mut(&mut self.log_p, n);
                for_link!(model.link, link => for t in 0..n {
                    [l00[t], l01[t], l10[t], l11[t]] = link.log_p(on[t], off[t], gaps[t]);
                });
                -dot(&self.marginals, &self.log_p)
            },
        )
    }

    fn penalty(&self, parameters: &[f64]) -> f64 {
        let term = |(prior, &value): (&Prior, &f64)| match *prior {
            Prior::Gaussian { mean, variance } => 0.5 * (value - mean).powi(2) / variance,
            Prior::Truncated { variance, .. } => 0.5 * value * value / variance,
            Prior::Laplace { rate } | Prior::Exponential { rate, .. } => rate * value.abs(),
        };
        self.priors.iter().zip(parameters).map(term).sum()
    }

    /// The gradient of −Σ ε ln p at the parameters last evaluated.
    fn differentiate(&mut self) -> Vec<f64> {
        let model = self.model;
        let n = self.model.steps.condition_count();
        let mut gradient = vec![0.0; model.parameter_count()];
        vectorised(
            #[inline(always)]
            || {
                let on = &self.predictors[0][..n];
                let off = &self.predictors[1][..n];
                let gaps = &model.steps.gaps[..n];
                let [e00, e01, e10, e11] = four_rows(&self.marginals, n);
                let [a, b, aa, ab, bb] = &mut self.derivatives;
                let a = &mut a[..n];
                let b = &mut b[..n];
                let aa = &mut aa[..n];
                let ab = &mut ab[..n];
                let bb = &mut bb[..n];
                for_link!(model.link, link => for t in 0..n {
                    [a[t], b[t], aa[t], ab[t], bb[t]] =
                        link.derivatives(on[t], off[t], gaps[t], [e00[t], e01[t], e10[t], e11[t]]);
                });
                for (index, gradient) in gradient.iter_mut().enumerate() {
                    *gradient = -dot(a, row(model.columns[0].view(), index))
                        - dot(b, row(model.columns[1].view(), index));
                }
            },
        );
        gradient
    }

    /// The Hessian of −Σ ε ln p over some parameters.
    fn hessian(&self, indices: &[usize]) -> Vec<f64> {
        let k = indices.len();
        let n = self.model.steps.condition_count();
        let mut hessian = vec![0.0; k * k];
        let mut bent = vec![0.0; 2 * n];
        let columns = |index| self.model.columns.each_ref().map(|columns| &row(columns.view(), index)[..n]);
        vectorised(
            #[inline(always)]
            || {
                let [_, _, aa, ab, bb] = &self.derivatives;
                let aa = &aa[..n];
                let ab = &ab[..n];
                let bb = &bb[..n];
                let (bent_on, bent_off) = bent.split_at_mut(n);
                for i in 0..k {
                    let [on, off] = columns(indices[i]);
                    let bent_off = &mut bent_off[..n];
                    for t in 0..n {
                        bent_on[t] = aa[t] * on[t] + ab[t] * off[t];
                        bent_off[t] = ab[t] * on[t] + bb[t] * off[t];
                    }
                    for j in 0..=i {
                        let [on, off] = columns(indices[j]);
                        hessian[i * k + j] = -dot(bent_on, on) - dot(bent_off, off);
                        hessian[j * k + i] = hessian[i * k + j];
                    }
                }
            },
        );
        hessian
    }

    /// The parameters that are not zero, and the zeros that pull hardest away from it.
    fn free_parameters(&self, parameters: &[f64], gradient: &[f64]) -> Vec<Free> {
        let mut free = Vec::new();
        let mut pulling = Vec::new();
        for (index, (&value, &gradient)) in parameters.iter().zip(gradient).enumerate() {
            let (side, slope) = match self.priors[index] {
                Prior::Gaussian { mean, variance } => (0.0, (value - mean) / variance),
                Prior::Truncated { sign, variance } => (sign, value / variance),
                Prior::Exponential { sign, rate } => (sign, sign * rate),
                Prior::Laplace { rate } => {
                    let side = if value == 0.0 { -gradient.signum() } else { value.signum() };
                    (side, side * rate)
                }
            };
            let parameter = Free { index, side, gradient: gradient + slope };
            if side == 0.0 || value != 0.0 {
                free.push(parameter);
            } else if side * parameter.gradient < 0.0 {
                pulling.push(parameter);
            }
        }
        pulling.sort_by(|a, b| b.gradient.abs().total_cmp(&a.gradient.abs()));
        free.extend(pulling.into_iter().take(MOST_FREED));
        free
    }

    /// Descends from `parameters`. On return, `log_p` belongs to the result.
    pub fn minimise(&mut self, mut parameters: Vec<f64>, iterations: usize) -> Fit {
        let mut value = self.evaluate(&parameters) + self.penalty(&parameters);
        'descent: for _ in 0..iterations {
            let gradient = self.differentiate();
            let free = self.free_parameters(&parameters, &gradient);
            let mut hessian = self.hessian(&free.iter().map(|free| free.index).collect::<Vec<_>>());
            for (i, parameter) in free.iter().enumerate() {
                if let Prior::Gaussian { variance, .. } | Prior::Truncated { variance, .. } =
                    self.priors[parameter.index]
                {
                    hessian[i * free.len() + i] += 1.0 / variance;
                }
            }
            let mut step = bounded_step(&free, &parameters, &hessian);
            let mut promised = -free.iter().zip(&step).map(|(free, step)| free.gradient * step).sum::<f64>();
            if promised.is_nan() || promised <= NEGLIGIBLE_GAIN {
                break;
            }
            loop {
                let mut trial = parameters.clone();
                free.iter().zip(&step).for_each(|(free, step)| trial[free.index] += step);
                let trial_value = self.evaluate(&trial) + self.penalty(&trial);
                if trial_value < value - 1e-4 * promised {
                    parameters = trial;
                    value = trial_value;
                    // Newton's method squares its error, so the next step would be negligible.
                    if promised * promised < NEGLIGIBLE_GAIN {
                        break 'descent;
                    }
                    break;
                }
                step.iter_mut().for_each(|step| *step *= 0.25);
                promised *= 0.25;
                if promised <= NEGLIGIBLE_GAIN {
                    self.evaluate(&parameters);
                    break 'descent;
                }
            }
        }
        let divergence =
            -self.priors.iter().zip(&parameters).map(|(prior, &w)| prior.log_density(w)).sum::<f64>();
        Fit { parameters, divergence, ..Fit::default() }
    }

    /// The sum of the weights' mean sizes, each under a quadratic likelihood with the others fixed.
    /// The mode itself would not do for learning a scale: it is mostly zeros, and the scale would follow.
    pub fn total_size(&mut self, parameters: &[f64]) -> f64 {
        let gradient = self.differentiate();
        let size = |index: usize| {
            let curvature = self.hessian(&[index])[0].max(0.0);
            let linear = curvature * parameters[index] - gradient[index];
            self.priors[index].mean_size(curvature, linear).unwrap_or(parameters[index].abs())
        };
        (0..parameters.len())
            .filter(|&index| !matches!(self.priors[index], Prior::Gaussian { .. }))
            .map(size)
            .sum()
    }
}

/// Minimises the quadratic model, stopping each parameter that reaches zero there.
fn bounded_step(free: &[Free], parameters: &[f64], hessian: &[f64]) -> Vec<f64> {
    let k = free.len();
    let mut step = vec![0.0; k];
    let mut moving = (0..k).collect::<Vec<usize>>();
    // Levenberg's ridge: inputs can be collinear, and the telegraph likelihood is not concave.
    let mut ridge = 1e-9 * (0..k).map(|i| hessian[i * k + i].abs()).fold(1e-3, f64::max);
    while !moving.is_empty() && ridge.is_finite() {
        let m = moving.len();
        let mut factor: Vec<f64> =
            (0..m * m).map(|cell| hessian[moving[cell / m] * k + moving[cell % m]]).collect();
        factor.iter_mut().step_by(m + 1).for_each(|diagonal| *diagonal += ridge);
        if cholesky(&mut factor, m).is_none() {
            ridge *= 10.0;
            continue;
        }
        let slope = |i: usize| -free[i].gradient - dot(&step, &hessian[i * k..]) - ridge * step[i];
        let mut direction: Vec<f64> = moving.iter().map(|&i| slope(i)).collect();
        solve(&factor, &mut direction);
        let room = |at: usize| -(parameters[free[moving[at]].index] + step[moving[at]]) / direction[at];
        let blocked = (0..m).filter(|&at| free[moving[at]].side * direction[at] < 0.0 && room(at) < 1.0);
        let first = blocked.min_by(|&a, &b| room(a).total_cmp(&room(b)));
        let share = first.map_or(1.0, |at| room(at).max(0.0));
        moving.iter().zip(&direction).for_each(|(&i, direction)| step[i] += share * direction);
        let Some(at) = first else { break };
        let stopped = moving.remove(at);
        step[stopped] = -parameters[free[stopped].index];
    }
    // Rounding must not carry a parameter past its bound.
    for (free, step) in free.iter().zip(&mut step) {
        if free.side * (parameters[free.index] + *step) < 0.0 {
            *step = -parameters[free.index];
        }
    }
    step
}
