use fepflow_base::Result;
use fepflow_base::remark::Remark;
use fepflow_base::text::{clipped, count, some_of, some_phrases};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Need, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::Data;
use fepflow_model::standard::ACTS;
use fepflow_model::summary::acting::all_p_on;
use fepflow_model::summary::prediction::Genes;
use ndarray::{Array2, ArrayView2, Axis};
use schemars::JsonSchema;
use serde::Deserialize;

use super::hold::Held;
use super::onward;
use super::states::fitted_course;
use crate::messages::{States, Summary};
use crate::views::{Problem, Stored};

/// The TFs that the summary names.
const SHOWN: usize = 8;
/// The port for the states of the same forecast with no hold.
const UNHELD: &str = "unheld";

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<NewExpression>("predict.expression", Summary::KIND)
        .takes::<Problem>()
        .takes::<Stored>();
    spec.takes::<States>()
        .port(UNHELD, States::KIND, Need::Optional)
        .giving(
            [out::P_ON, out::ACTIVITY, out::EXPRESSION_MEAN, out::EXPRESSION_SD].map(|array| array.name()),
        )
        .giving([
            out::EXPRESSION_CHANGE.name(),
            out::EXPRESSION_CHANGE_SD.name(),
            out::UNHELD_P_ON.name(),
            out::HELD.name(),
        ])
}

/// Gives the expression that a result expects under new states, and the TFs' activities in it. With the states of
/// the same forecast with no hold on `unheld`, it also gives what the hold changes.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct NewExpression {
    /// What is held. A TF that is held is surely in that state, whether it acts or not.
    hold: Vec<String>,
}

impl Node for NewExpression {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let (fit, problem): (Stored, Problem) = (call.get()?, call.get()?);
        let States { p_on: states, .. } = call.get()?;
        let genes = super::genes(&fit)?;
        let design = &problem.data.design;
        let held = Held::new(&self.hold, &fit.study)?;
        let unheld = call.find_on::<States>(UNHELD)?.map(|unheld| unheld.p_on);
        let [mut means, deviations] = genes.expression(design, states.view());
        onward::anchor(&mut means, &genes, &fit, &problem, unheld.as_ref().unwrap_or(&states).view())?;
        let p_acts = fit.p_acts();
        let mut p_on = all_p_on(states.view(), &p_acts);
        for &(tf, _) in &held.tfs {
            if p_acts[tf] < ACTS {
                let name = clipped(&fit.study.tfs[tf]);
                call.tell(Remark::warning("idle-hold", format!("`{name}` is not shown to act, with a probability of {:.2}, so holding it changes the genes by that share", p_acts[tf].min(ACTS - 0.01)), ""));
            }
            p_on.row_mut(tf).assign(&states.row(tf));
        }
        let mut summary = Summary::default();
        let basis = basis(&fit, &problem, &held);
        if let Some(unheld) = unheld {
            let moves = &states - &unheld;
            let changes = genes.driven_by(design, moves.view());
            let holds = self.hold.join(", ");
            call.say(
                Level::Finding,
                format!("Held: {}. {basis}. {}", clipped(&holds), changes_in_words(&fit, &changes)),
            );
            summary.set(out::EXPRESSION_CHANGE, changes);
            summary.set(out::EXPRESSION_CHANGE_SD, genes.change_sd(design, moves.view()));
            summary.set(out::UNHELD_P_ON, all_p_on(unheld.view(), &p_acts));
            summary.set(out::HELD, self.hold.join("\n"));
        }
        call.say(
            Level::Finding,
            in_words(&fit, &problem, p_on.view(), &held, if self.hold.is_empty() { basis } else { "" }),
        );
        // With half-lives, `activity` is the TF's own, so it is read from what the genes would do with no lag.
        let [at_once, _] = Genes { half_lives: Vec::new(), ..genes }.expression(design, states.view());
        let summary = summary
            .with(out::ACTIVITY, activity(&fit, &fit.study.data()?, at_once.view())?)
            .with(out::P_ON, p_on)
            .with(out::EXPRESSION_MEAN, means)
            .with(out::EXPRESSION_SD, deviations);
        Ok(summary.into())
    }
}

fn basis(fit: &Stored, problem: &Problem, held: &Held) -> &'static str {
    if problem.data.measured().contains(&true) {
        "Inferred from the new expression under the fitted weights"
    } else if fitted_course(fit, problem, held).is_some() {
        "The other TFs keep their fitted states"
    } else {
        "Forecast from the inputs alone"
    }
}

fn changes_in_words(fit: &Stored, changes: &Array2<f64>) -> String {
    let ranked = fepflow_report::prediction::largest_changes(changes.view());
    let phrase = |found: &fepflow_report::prediction::Largest| {
        format!(
            "{} {:+}",
            fit.study.genes[found.gene],
            fepflow_base::text::rounded(changes[[found.gene, found.sample]], 2)
        )
    };
    if ranked.is_empty() {
        return "No gene differs from the same forecast with no hold.".into();
    }
    let leading = Vec::from_iter(ranked.iter().take(SHOWN).map(phrase));
    format!(
        "The genes that differ most from the same forecast with no hold are {}.",
        some_of(&leading, SHOWN)
    )
}

/// TFs by points: each TF's score in this expression, with the loadings, the zero and the unit of the fitted samples.
fn activity(fit: &Stored, fitted: &Data, expression: ArrayView2<f64>) -> Result<Array2<f64>> {
    let loadings = super::loadings(fit, fitted)?;
    let mut scores = Array2::zeros((fitted.pattern.tf_count(), expression.ncols()));
    for (tf, mut score) in scores.axis_iter_mut(Axis(0)).enumerate() {
        for (gene, edge) in fitted.pattern.targets(tf) {
            score.scaled_add(loadings[edge], &(&expression.row(gene) - fitted.genes()[gene].mean));
        }
    }
    Ok(scores / fitted.variance().sqrt())
}

/// The TFs whose state is sure at the last new sample. A held one is no forecast.
fn in_words(fit: &Stored, problem: &Problem, p_on: ArrayView2<f64>, held: &Held, basis: &str) -> String {
    let data = &problem.data;
    let last = p_on.column(p_on.ncols() - 1);
    let mut sure = Vec::from_iter((0..last.len()).filter(|&tf| last[tf].max(1.0 - last[tf]) >= ACTS));
    sure.retain(|&tf| held.tfs.iter().all(|(held_tf, _)| *held_tf != tf));
    let explained = fit.find(out::EXPLAINED).unwrap_or_default();
    sure.sort_by(|&a, &b| {
        explained.get(b).partial_cmp(&explained.get(a)).unwrap_or(std::cmp::Ordering::Equal)
    });
    let phrase = |&tf: &usize| {
        format!("{} {}", clipped(&fit.study.tfs[tf]), if last[tf] > 0.5 { "on" } else { "off" })
    };
    let sample = clipped(&problem.study.sample[problem.study.sample.len() - 1]);
    let states = match sure.len() {
        0 => format!("no TF's state has a probability of {ACTS}"),
        all => format!(
            "the state of {} has a probability of {ACTS} or more: {}",
            count(all, "TF"),
            some_phrases(&Vec::from_iter(sure.iter().map(phrase)), SHOWN)
        ),
    };
    let has_weight = [out::W_ON, out::W_OFF]
        .into_iter()
        .filter_map(|weights| fit.find(weights))
        .flatten()
        .any(|weight| weight != 0.0);
    let is_blind =
        !has_weight && !data.measured().contains(&true) && fitted_course(fit, problem, held).is_none();
    let caution = if is_blind {
        " No input has a weight on any TF in this fit, so the forecast does not depend on the inputs."
    } else {
        ""
    };
    let basis = if basis.is_empty() { String::new() } else { format!("{basis}. ") };
    format!("{basis}In the last sample, `{sample}`, {states}.{caution}")
}
