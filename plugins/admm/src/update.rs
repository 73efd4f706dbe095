//! The paper's alternative estimator for W under `sig`: ADMM, which splits each soft logistic
//! regression from its sparse prior.

use fepflow_model::numeric::linear::{cholesky, solve};
use fepflow_model::numeric::simd::{add_scaled, dot};
use fepflow_model::numeric::{logistic, logit};
use fepflow_model::paper::states::pair_marginals;
use fepflow_model::paper::transitions::{Calibration, FirstState, Link, Model};
use fepflow_model::{Design, Prior};
use fepflow_plugin::{Call, Result, STATE};
use ndarray::{Array2, ArrayView2};

struct Solver {
    /// For each step, the scaled inputs and then 1.
    predictors: Vec<Vec<f64>>,
    /// The weights', and then the bias's.
    priors: Vec<Prior>,
    penalty: f64,
    iterations: usize,
}

impl Solver {
    /// Newton's method on −Σ (switches ln σ + stays ln(1 − σ)) + ½ penalty |x − centre|².
    fn smooth_step(&self, counts: &[[f64; 2]], centre: &[f64], x: &mut [f64]) -> Result {
        let k = x.len();
        for _ in 0..100 {
            let mut step: Vec<f64> =
                centre.iter().zip(&*x).map(|(centre, x)| self.penalty * (centre - x)).collect();
            let mut hessian: Vec<f64> =
                (0..k * k).map(|cell| if cell % (k + 1) == 0 { self.penalty } else { 0.0 }).collect();
            for (predictor, [switches, stays]) in
                self.predictors.iter().zip(counts).filter(|(_, counts)| counts[0] + counts[1] > 1e-14)
            {
                let chance = logistic(dot(predictor, x));
                add_scaled(&mut step, switches - (switches + stays) * chance, predictor);
                for (row, value) in hessian.chunks_mut(k).zip(predictor) {
                    add_scaled(row, (switches + stays) * chance * (1.0 - chance) * value, predictor);
                }
            }
            cholesky(&mut hessian, k).ok_or("the Hessian is not positive definite; scale the inputs")?;
            solve(&hessian, &mut step);
            // The logistic's curvature holds only while no logit moves by much more than 1.
            let reach =
                self.predictors.iter().map(|predictor| dot(predictor, &step).abs()).fold(0.0, f64::max);
            add_scaled(x, 1.0 / reach.max(1.0), &step);
            if reach < 1e-3 {
                break;
            }
        }
        Ok(())
    }

    /// `estimate` and the scaled `dual` carry over between calls.
    fn minimise(&self, counts: &[[f64; 2]], estimate: &mut [f64], dual: &mut [f64]) -> Result {
        let mut x = estimate.to_vec();
        for _ in 0..self.iterations {
            self.smooth_step(
                counts,
                &estimate.iter().zip(&*dual).map(|(z, u)| z - u).collect::<Vec<_>>(),
                &mut x,
            )?;
            let mut residual = 0.0f64;
            for (i, prior) in self.priors.iter().enumerate() {
                let before = std::mem::replace(
                    &mut estimate[i],
                    prior.mode(self.penalty, self.penalty * (x[i] + dual[i])),
                );
                dual[i] += x[i] - estimate[i];
                residual = residual.max((x[i] - estimate[i]).abs()).max((estimate[i] - before).abs());
            }
            if residual < 1e-7 {
                break;
            }
        }
        Ok(())
    }
}

pub fn run(call: &Call) -> Result {
    let by_sample = call.get::<f64>("study", "inputs")?;
    let p_on = call.get::<f64>("states", "p_on")?;
    let p_rise = call.reals("states", "p_rise")?;
    let tfs = p_on.shape[0];
    let points = p_on.shape[1];
    let count = by_sample.shape[0];
    let sample_points = call.get::<i64>("study", "sample_point")?.values;
    let first_sample = |point: usize| sample_points.partition_point(|&earlier| (earlier as usize) < point);
    let inputs = Array2::from_shape_fn((count, points), |(input, point)| {
        by_sample.values[input * by_sample.shape[1] + first_sample(point)]
    });
    let gaps: Vec<Option<f64>> =
        call.reals("study", "point_gap")?.iter().map(|&gap| (gap > 0.0).then_some(gap)).collect();
    let steps: Vec<usize> = (0..points).filter(|&point| gaps[point].is_some()).collect();

    let calibration = Calibration::default();
    let rate = 1.0 / call.number("scale")?;
    let base = logit(calibration.p0);
    let gain = logit(calibration.p1) - logit(calibration.p0);
    let mut priors = vec![
        if call.text("prior")? == "laplace" {
            Prior::Laplace { rate }
        } else {
            Prior::Exponential { sign: 1.0, rate }
        };
        count
    ];
    priors.push(Prior::Gaussian { mean: base, variance: call.number("bias_variance")? });
    let predictors = steps
        .iter()
        .map(|&point| inputs.column(point - 1).iter().map(|x| gain * x).chain([1.0]).collect())
        .collect();
    let solver = Solver {
        predictors,
        priors,
        penalty: call.number("penalty")?,
        iterations: call.number("iterations")? as usize,
    };

    let k = count + 1;
    let carried = |name: &str| {
        let values = call.keep::<f64>(name, "tf, direction, parameter", &[tfs, 2, k])?;
        values
            .iter_mut()
            .zip(call.reals(STATE, name).unwrap_or(&[]))
            .for_each(|(value, kept)| *value = *kept);
        Ok::<_, Box<dyn std::error::Error>>(values)
    };
    let estimates = carried("estimate")?;
    let duals = carried("dual")?;
    for (index, (estimate, dual)) in estimates.chunks_mut(k).zip(duals.chunks_mut(k)).enumerate() {
        let counts = |&point: &usize| {
            let at = index / 2 * points + point;
            let [e00, e01, e10, e11] = pair_marginals(p_on.values[at - 1], p_on.values[at], p_rise[at]);
            if index % 2 == 0 { [e01, e00] } else { [e10, e11] }
        };
        solver.minimise(&steps.iter().map(counts).collect::<Vec<_>>(), estimate, dual)?;
    }

    let design = Design {
        gaps,
        independent: call.get::<i64>("study", "independent")?.values[0] != 0,
        ..Design::evenly_spaced(points)
    };
    let first = if call.text("first_state")? == "free" { FirstState::Free } else { FirstState::Off };
    let model = Model::new(Link::Sigmoid, &design, inputs.view(), first, calibration);
    let parameters = ArrayView2::from_shape((tfs, 2 * k), estimates)?;
    let fill = |name: &str, axes: &str, shape: &[usize], values: &mut dyn Iterator<Item = &f64>| {
        call.output::<f64>(name, axes, shape)
            .map(|output| output.iter_mut().zip(values).for_each(|(output, value)| *output = *value))
    };
    fill("log_p", "tf, step, point", &[tfs, 4, points], &mut model.log_p(parameters).iter())?;
    for (way, direction) in ["on", "off"].into_iter().zip(model.split(parameters)) {
        fill(&format!("w_{way}"), "tf, input", &[tfs, count], &mut direction.weights.iter())?;
        fill(&format!("bias_{way}"), "tf", &[tfs], &mut direction.bias.iter().flatten())?;
    }
    call.output("divergence", "", &[])?[0] = -parameters
        .iter()
        .zip(solver.priors.iter().cycle())
        .map(|(&w, prior)| prior.log_density(w))
        .sum::<f64>();
    Ok(())
}
