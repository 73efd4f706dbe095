use fepflow_base::Result;
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::summary::score;
use ndarray::{ArrayView2, Axis};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Known, Summary, Truth};
use crate::views::{Fit, reading_a_fit, verdicts};

pub(super) fn spec() -> NodeSpec {
    let scores = out::ALL.iter().filter(|array| array.section == out::SCORE_BRIER.about.section);
    reading_a_fit(NodeSpec::of::<Score>("summarise.score", Summary::KIND).takes::<Truth>())
        .giving(scores.map(|array| array.name))
        .using([out::ORIENTATION.name()])
}

/// Compares a fit with the truth of a simulated study. The scores become the result's `score_*` attributes.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Score {}

impl Node for Score {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let known = Known::of(call)?;
        let fit = Fit::of(call)?;
        let weights = known.weights()?;
        let pattern = &fit.problem.data.pattern;
        // A TF with no effect has no state that could be recovered.
        let acts = |&tf: &usize| pattern.targets(tf).any(|(_, edge)| weights[edge] != 0.0);
        let mut acting: Vec<usize> = (0..pattern.tf_count()).filter(acts).collect();
        let mut summary = discoveries(&fit, &acting, call)?;
        if acting.is_empty() {
            acting.extend(0..pattern.tf_count());
        }
        let of_acting =
            |values: ArrayView2<f64>| Vec::from_iter(values.select(Axis(0), &acting).iter().copied());
        let states =
            score::states(&of_acting(fit.get(out::P_ON)?.view()), &of_acting(known.states()?.round().view()));
        let correlation = score::correlation(&fit.get(out::WEIGHT_MEAN)?, &weights);
        let fitted_inputs = Vec::from_iter(fit.get(out::W_ON)?.into_iter().chain(fit.get(out::W_OFF)?));
        let auc = score::auc(&fitted_inputs, &Vec::from_iter(known.input_weights()?.into_iter().flatten()));
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let precision = mean(&fit.get(out::NOISE_PRECISION)?);

        let true_precision = known
            .truth
            .noise_precision
            .map_or(String::new(), |values| format!(" (true {:.2})", mean(&values)));
        let of_w = auc.map_or(String::new(), |auc| format!(", AUC of W's pattern {auc:.3}"));
        let text = format!(
            "Against the truth: {:.2}% of states wrong, weights correlate at {correlation:.3}, noise precision {precision:.2}{true_precision}{of_w}.",
            100.0 * states.wrong
        );
        call.say(Level::Finding, text);
        summary.set(out::SCORE_WRONG_STATES, states.wrong);
        summary.set(out::SCORE_CALLED, states.called);
        summary.set(out::SCORE_CALLED_WRONG, states.called_wrong);
        summary.set(out::SCORE_BRIER, states.brier);
        summary.set(out::SCORE_WEIGHT_CORRELATION, correlation);
        summary.set(out::SCORE_NOISE_PRECISION, precision);
        summary.set_any(out::SCORE_W_AUC, auc);
        Ok(summary.into())
    }
}

/// Where some TFs do nothing: how many of the others are found, and how many of them in error.
fn discoveries(fit: &Fit, acting: &[usize], call: &mut Call) -> Result<Summary> {
    let Some(is_found) = verdicts::found(&fit.0).filter(|all| all.len() > acting.len()) else {
        return Ok(Summary::default());
    };
    let evidence = fit.get(out::P_ACTS).or(fit.get(out::RESPONSE_SCORE))?;
    let silent: Vec<usize> = (0..is_found.len()).filter(|tf| acting.binary_search(tf).is_err()).collect();
    let found = |tfs: &[usize]| tfs.iter().filter(|&&tf| is_found[tf]).count();
    let best_silent = silent.iter().map(|&tf| evidence[tf]).fold(0.0, f64::max);
    let leading = acting.iter().filter(|&&tf| evidence[tf] > best_silent).count();
    let text = format!(
        "Against the truth: found {} of the {} TFs that act, and {} of the {} that do nothing; the first {leading} by rank all act.",
        found(acting),
        acting.len(),
        found(&silent),
        silent.len(),
    );
    call.say(Level::Finding, text);
    Ok(Summary::default()
        .with(out::SCORE_TRUE_DISCOVERIES, found(acting) as f64)
        .with(out::SCORE_FALSE_DISCOVERIES, found(&silent) as f64))
}
