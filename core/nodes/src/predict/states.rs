use fepflow_base::remark::Remark;
use fepflow_base::slot::{Matrix, Reals};
use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result::{self as out, Output};
use fepflow_model::paper::states::{self, NEVER, chain};
use fepflow_model::paper::transitions::{Calibration, Direction, FirstState};
use fepflow_model::standard::Constants;
use fepflow_model::standard::chains::STRONGEST;
use ndarray::{Array1, Array2, Axis, s};
use schemars::JsonSchema;
use serde::Deserialize;

use super::hold::Held;
use crate::messages::{ROUNDING, Sample, States, SwitchingModel, Transitions, numerical};
use crate::views::{Problem, Stored};

pub(super) fn specs() -> [NodeSpec; 2] {
    let specs = [
        NodeSpec::of::<FittedW>("predict.transitions", Transitions::KIND),
        NodeSpec::of::<NewStates>("predict.states", States::KIND).takes::<Transitions>(),
    ];
    specs.map(|spec| spec.takes::<Problem>().takes::<Stored>())
}

/// Gives the chances of switching under a result's W and new inputs.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct FittedW {}

impl Node for FittedW {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let (fit, problem): (Stored, Problem) = (call.get()?, call.get()?);
        let choice = SwitchingModel::named(&fit.get(out::SWITCHING)?)
            .ok_or_else(|| Error::data("the result's `switching` is of no known kind; upgrade fepflow"))?;
        let first = if fit.get(out::FIRST_STATE)? == "off" { FirstState::Off } else { FirstState::Free };
        let calibration = Calibration { p0: fit.get(out::SWITCHING_P0)?, p1: fit.get(out::SWITCHING_P1)? };
        let direction = |weights: Output<Matrix>, bias: Output<Reals>| {
            Ok::<_, Error>(Direction {
                weights: fit.get(weights)?.to_owned(),
                bias: fit.find(bias).map(|biases| Array1::from(biases.to_vec())),
            })
        };
        let directions = [direction(out::W_ON, out::BIAS_ON)?, direction(out::W_OFF, out::BIAS_OFF)?];
        // The rates are for the fitted study's median gap.
        let mut design = problem.data.design.clone();
        let in_fitted_gaps = design.median_gap / fit.study.design()?.median_gap;
        design.gaps.iter_mut().flatten().for_each(|gap| *gap *= in_fitted_gaps);
        if choice == SwitchingModel::Sig && design.gaps.iter().flatten().any(|gap| (gap - 1.0).abs() > 0.01) {
            call.tell(Remark::warning(
                "gaps-ignored",
                "`sig` ignores the gaps between times, so each new gap counts as one of the fitted study's",
                "",
            ));
        }
        Ok(Transitions::known(directions, &design, problem.inputs().view(), (choice, first, calibration))
            .into())
    }
}

/// Forecasts each TF's state, if it acts, from the chances of switching. Any expression counts too, under the fitted weights.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct NewStates {
    /// The TFs to hold, each as NAME=on or NAME=off. Any inputs here are left to `predict.study`.
    hold: Vec<String>,
    /// Hold nothing: this is the forecast with which the held one is compared.
    released: Option<bool>,
}

impl Node for NewStates {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let (fit, problem): (Stored, Problem) = (call.get()?, call.get()?);
        let w: Transitions = call.get()?;
        let design = &problem.data.design;
        let mut log_p = w.log_p.to_owned();
        let fitted = fit.states()?;
        let mut settle = |tf: usize, point: usize, p_on: f64| {
            let logs = [1.0 - p_on, p_on].map(|p| p.ln().max(NEVER));
            log_p.slice_mut(s![tf, .., point]).assign(&ndarray::aview1(&[logs, logs].concat()));
        };
        let earlier = earlier_samples(&fit, &problem);
        let starts = Vec::from_iter(fit.study.series().into_iter().map(|samples| samples.start));
        for (tf, points) in
            (0..fitted.nrows()).flat_map(|tf| design.series().into_iter().map(move |points| (tf, points)))
        {
            if !design.independent && !w.start_off() {
                // A new series starts as the fitted ones did, and where they leave doubt, as its first inputs would have it.
                let settled = points.clone().nth(1).map_or(0.5, |next| {
                    let [rises, falls] = [1, 2].map(|step| w.log_p[[tf, step, next]].exp());
                    rises / (rises + falls).max(f64::MIN_POSITIVE)
                });
                let seen: f64 = starts.iter().map(|&sample| fitted[[tf, sample]]).sum();
                settle(tf, points.start, (seen + settled) / (starts.len() + 1) as f64);
            }
            points
                .filter_map(|point| Some((point, earlier[point]?)))
                .for_each(|(point, sample)| settle(tf, point, fitted[[tf, sample]]));
        }
        let held = Held::new(&self.hold, &fit.study)?;
        if let Some(samples) = fitted_course(&fit, &problem, &held) {
            for (point, &sample) in samples.iter().enumerate() {
                (0..fitted.nrows()).for_each(|tf| settle(tf, point, fitted[[tf, sample]]));
            }
        }
        for (tf, is_on) in held.tfs.into_iter().filter(|_| self.released != Some(true)) {
            (0..design.point_count())
                .filter(|&point| earlier[point].is_none())
                .for_each(|point| settle(tf, point, f64::from(is_on)));
        }
        let fields = fields(&fit, &problem)?;
        let smooth = |(log_p, field): (ndarray::ArrayView2<f64>, ndarray::ArrayView1<f64>)| {
            chain::smooth(
                &Vec::from_iter(log_p.iter().copied()),
                &field.mapv(|log_odds| log_odds.clamp(-STRONGEST, STRONGEST)).to_vec(),
            )
        };
        let chains = Vec::from_iter(log_p.axis_iter(Axis(0)).zip(fields.rows()).map(smooth));
        Ok(States::new(states::States {
            p_on: Array2::from_shape_fn(fields.dim(), |(tf, point)| chains[tf].p_on[point]),
            p_rise: Array2::from_shape_fn(fields.dim(), |(tf, point)| chains[tf].p_rise[point]),
            entropy: chains.iter().map(|chain| chain.entropy).sum(),
        })
        .into())
    }
}

/// By point: its fitted sample, if only TFs are held and the samples are the fitted ones. The other TFs then keep their fitted
/// states, so that the hold predicts a knock-out in that very experiment.
pub(super) fn fitted_course(fit: &Stored, problem: &Problem, held: &Held) -> Option<Vec<usize>> {
    let study = &problem.study;
    let is_same = |(sample, fitted): (usize, &Sample)| {
        study.sample[sample] == fitted.id && study.time[sample] == fitted.time
    };
    let has_same_inputs =
        || study.inputs.iter().zip(&fit.study.inputs).all(|(new, old)| (new - old).abs() < ROUNDING);
    let is_fitted = study.sample.len() == fit.study.samples.len()
        && fit.study.samples.iter().enumerate().all(is_same)
        && has_same_inputs();
    let is_knock_out =
        !held.tfs.is_empty() && held.inputs.is_empty() && !problem.data.measured().contains(&true);
    (is_fitted && is_knock_out)
        .then(|| (0..problem.data.point_count()).map(|point| problem.first_sample(point)).collect())
}

/// By point: the fitted sample that it repeats, if it belongs to the series that a new one goes on from.
pub(super) fn earlier_samples(fit: &Stored, problem: &Problem) -> Vec<Option<usize>> {
    let repeated = |point: usize| {
        let sample = problem.first_sample(point);
        problem.study.stands_for.as_ref().filter(|others| others[sample] == sample as i64)?;
        fit.study.samples.iter().position(|fitted| fitted.id == problem.study.sample[sample])
    };
    (0..problem.data.point_count()).map(repeated).collect()
}

/// TFs by points: the log odds of being on from any new expression.
fn fields(fit: &Stored, problem: &Problem) -> Result<Array2<f64>> {
    let data = &problem.data;
    if !data.measured().contains(&true) {
        return Ok(Array2::zeros((fit.study.tfs.len(), data.point_count())));
    }
    let (constants, p_acts) = (Constants::default(), fit.p_acts());
    let due = Vec::from_iter((0..p_acts.len()).filter(|&tf| p_acts[tf] > constants.far_from_acting));
    super::genes(fit)?.fields(data, &due, &constants).map_err(numerical)
}
