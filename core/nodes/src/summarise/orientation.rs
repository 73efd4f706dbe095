use fepflow_base::{Array, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::data::orientation::{
    Votes, agreeing_share, is_mostly_signed, is_unsigned, is_upside_down,
};
use ndarray::{Axis, IxDyn};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Summary, Transitions, Weights};
use crate::views::{Fit, reading_a_fit};

/// The arrays that change places when on and off do.
const OPPOSITES: [[&str; 2]; 4] = [
    [out::W_ON.name(), out::W_OFF.name()],
    [out::W_ON_SD.name(), out::W_OFF_SD.name()],
    [out::BIAS_ON.name(), out::BIAS_OFF.name()],
    [out::BIAS_ON_SD.name(), out::BIAS_OFF_SD.name()],
];

pub(super) fn spec() -> NodeSpec {
    declared(NodeSpec::of::<Orientation>("summarise.orientation", Summary::KIND))
}

pub fn declared(spec: NodeSpec) -> NodeSpec {
    reading_a_fit(spec)
        .giving([out::ORIENTATION.name(), out::SIGN_AGREEMENT.name()])
        .changing([out::P_ON.name(), out::ACTIVITY.name(), out::WEIGHT_MEAN.name(), out::BASELINE.name()])
        .changing(OPPOSITES.concat())
}

/// Turns each TF so that its weights go with the network's signs, or if those are too few, so that most of its targets
/// are up when it is on. It says how every TF was oriented.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Orientation {}

impl Node for Orientation {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Fit::of(call)?;
        let pattern = &fit.problem.data.pattern;
        let weights = fit.get(out::WEIGHT_MEAN)?;
        let Some(works) = fit.find(out::P_EDGE) else {
            // Every edge works in such a model, and the priors of its signed ones have settled their TFs.
            let upside_down = |tf| is_upside_down(pattern, &weights, tf);
            return orient(call, &fit, upside_down, |tf| is_unsigned(pattern, tf), false);
        };
        let p_acts = fit.get(out::P_ACTS)?;
        let if_acting = |(works, &tf): (&f64, &usize)| works / p_acts[tf].max(f64::MIN_POSITIVE);
        let works = Vec::from_iter(works.iter().zip(pattern.edge_tfs()).map(if_acting));
        let votes = |tf: usize| Votes::of_weights(pattern, &weights, &works, tf);
        let by_signs = |tf: usize| is_mostly_signed(pattern, tf) || votes(tf).go_by_signs();
        // The weights of a TF with many signs were fitted under those, and could not be turned without a refit.
        let upside_down = |tf: usize| !is_mostly_signed(pattern, tf) && votes(tf).is_upside_down();
        orient(call, &fit, upside_down, |tf| !by_signs(tf), false)
    }
}

/// By TF: −1 if a summary has exchanged on and off since the loop gave it these weights, and otherwise 1.
pub(super) fn turns(fit: &Fit, fitted: &Weights) -> Result<Vec<f64>> {
    let pattern = &fit.problem.data.pattern;
    let weights = fit.get(out::WEIGHT_MEAN)?;
    let overlap =
        |tf: usize| pattern.targets(tf).map(|(_, edge)| weights[edge] * fitted.mean[edge]).sum::<f64>();
    Ok((0..pattern.tf_count()).map(|tf| if overlap(tf) < 0.0 { -1.0 } else { 1.0 }).collect())
}

/// Turns the TFs that are `upside_down`, if the model leaves that free. With `graded`, their `activity` turns too.
pub fn orient(
    call: &Call,
    fit: &Fit,
    upside_down: impl Fn(usize) -> bool,
    unsigned: impl Fn(usize) -> bool,
    graded: bool,
) -> Result<Message> {
    let pattern = &fit.problem.data.pattern;
    let tfs = || 0..pattern.tf_count();
    let free = fit.find(out::BASELINE).is_some() && !call.get::<Transitions>()?.start_off();
    let due: Vec<usize> = tfs().filter(|&tf| free && upside_down(tf)).collect();
    let mut summary = if due.is_empty() { Summary::default() } else { turned(fit, &due, graded)? };
    exchange_opposites(fit, &due, &mut summary)?;
    let rule = |tf: usize| match (free, unsigned(tf)) {
        (false, _) => "off at the start",
        (true, true) => "most targets up",
        (true, false) => "network signs",
    };
    let weights = summary.get(out::WEIGHT_MEAN).or(fit.get(out::WEIGHT_MEAN))?;
    summary.set(out::ORIENTATION, Vec::from_iter(tfs().map(|tf| rule(tf).to_owned())));
    summary.set(out::SIGN_AGREEMENT, Vec::from_iter(tfs().map(|tf| agreeing_share(pattern, &weights, tf))));
    Ok(summary.into())
}

/// The fit with on and off exchanged in these TFs. It gives the genes the same expression.
fn turned(fit: &Fit, tfs: &[usize], graded: bool) -> Result<Summary> {
    let mut p_on = fit.get(out::P_ON)?;
    let mut activity = fit.find(out::ACTIVITY).filter(|_| graded);
    let mut weights = fit.get(out::WEIGHT_MEAN)?.to_vec();
    let mut baselines = fit.get(out::BASELINE)?.to_vec();
    for &tf in tfs {
        p_on.row_mut(tf).mapv_inplace(|p| 1.0 - p);
        activity.iter_mut().for_each(|activity| activity.row_mut(tf).mapv_inplace(|level| -level));
        for (gene, edge) in fit.problem.data.pattern.targets(tf) {
            baselines[gene] += weights[edge];
            weights[edge] = -weights[edge];
        }
    }
    let mut summary = Summary::default()
        .with(out::P_ON, p_on)
        .with(out::WEIGHT_MEAN, weights)
        .with(out::BASELINE, baselines);
    summary.set_any(out::ACTIVITY, activity);
    Ok(summary)
}

/// What switched these TFs on now switches them off.
fn exchange_opposites(fit: &Fit, tfs: &[usize], summary: &mut Summary) -> Result<()> {
    for [name, other] in OPPOSITES.into_iter().flat_map(|[on, off]| [[on, off], [off, on]]) {
        let Some(array) = fit.0.get(name) else { continue };
        let mut values = fit.0.view::<IxDyn>(name)?.to_owned();
        let others = fit.0.view::<IxDyn>(other)?;
        tfs.iter().for_each(|&tf| values.index_axis_mut(Axis(0), tf).assign(&others.index_axis(Axis(0), tf)));
        summary.0.insert(name, Array::new(array.axes(), values));
    }
    Ok(())
}
