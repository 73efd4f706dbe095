use fepflow_base::Result;
use fepflow_base::slot::{Cube, Matrix};
use fepflow_base::text::{clipped, count, some_phrases};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result::{self as out, Output};
use fepflow_model::standard::ACTS;
use fepflow_model::summary::acting::Source;
use fepflow_model::summary::inputs::{self, Evidence};
use ndarray::{Array2, ArrayView2, Axis, s};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{States, Summary, Transitions};
use crate::views::{Fit, reading_a_fit};

/// The most inputs that are named as inseparable from one. Thousands of inputs in a few samples would each have hundreds.
const MOST_NAMED: usize = 200;
/// The TFs that the summary names.
const SHOWN: usize = 5;

pub(super) fn spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<Inputs>("summarise.inputs", Summary::KIND))
        .giving([
            out::P_INPUT.name(),
            out::P_NO_INPUT.name(),
            out::SWITCHED_BY.name(),
            out::INPUT_INSEPARABLE_FROM.name(),
        ])
        .giving([out::EFFECTOR_SCORE.name(), out::EFFECTOR_P.name(), out::EFFECTOR_Q.name()])
        .giving([out::W_ON_LOW, out::W_ON_HIGH, out::W_OFF_LOW, out::W_OFF_HIGH].map(|array| array.name()))
        .changing([out::W_ON, out::W_OFF, out::W_ON_SD, out::W_OFF_SD].map(|array| array.name()))
        .changing([out::BIAS_ON.name(), out::BIAS_OFF.name()])
        .using([out::P_ACTS.name(), out::ORIENTATION.name()])
}

/// Says which inputs switch each TF, from the posterior of W that `update.w_select` gives.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Inputs {
    /// Inputs that correlate this well are named as inseparable.
    #[schemars(range(min = 0, max = 1))]
    likeness: f64,
}

impl Default for Inputs {
    fn default() -> Self {
        Self { likeness: 0.9 }
    }
}

/// Whose chain each TF of the result has: its own, or that of the TF whose part it could have. A summary may have exchanged
/// on and off.
struct Sources(Vec<Source>);

impl Sources {
    fn new(fit: &Fit, states: &States) -> Result<Self> {
        let ids = &fit.problem.study.tf;
        let (fitted_tfs, p_on) = (fit.find(out::STANDS_IN_FOR), fit.get(out::P_ON)?);
        let source = |tf: usize| {
            let source =
                fitted_tfs.as_ref().and_then(|names| ids.binary_search(&names[tf]).ok()).unwrap_or(tf);
            let agreement = (&p_on.row(tf) - 0.5).dot(&(&states.p_on.row(source) - 0.5));
            Source { tf: source, is_opposite: agreement < 0.0 }
        };
        Ok(Self((0..ids.len()).map(source).collect()))
    }

    /// From the rows for switching on and off, to the result's.
    fn taken(&self, both: [ArrayView2<f64>; 2]) -> [Array2<f64>; 2] {
        [0, 1].map(|way| {
            Array2::from_shape_fn(both[0].dim(), |(tf, input)| {
                both[way ^ usize::from(self.0[tf].is_opposite)][[self.0[tf].tf, input]]
            })
        })
    }

    fn weights(&self, w: &Transitions) -> Summary {
        let mut summary = Summary::default();
        let mut set = |names: [Output<Matrix>; 2], both: [ArrayView2<f64>; 2]| {
            names.into_iter().zip(self.taken(both)).for_each(|(name, values)| summary.set(name, values));
        };
        set([out::W_ON, out::W_OFF], [w.w_on.view(), w.w_off.view()]);
        if let (Some(on), Some(off)) = (&w.w_on_sd, &w.w_off_sd) {
            set([out::W_ON_SD, out::W_OFF_SD], [on.view(), off.view()]);
        }
        if let (Some(on), Some(off)) = (&w.w_on_ends, &w.w_off_ends) {
            set([out::W_ON_LOW, out::W_OFF_LOW], [on, off].map(|ends| ends.index_axis(Axis(1), 0)));
            set([out::W_ON_HIGH, out::W_OFF_HIGH], [on, off].map(|ends| ends.index_axis(Axis(1), 1)));
        }
        if let (Some(on), Some(off)) = (&w.bias_on, &w.bias_off) {
            let [on, off] = self.taken([on, off].map(|biases| ndarray::aview1(biases).insert_axis(Axis(1))));
            summary.set(out::BIAS_ON, Vec::from_iter(on));
            summary.set(out::BIAS_OFF, Vec::from_iter(off));
        }
        summary
    }
}

impl Node for Inputs {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Fit::of(call)?;
        let w: Transitions = call.get()?;
        let study = &fit.problem.study;
        let (Some(p_effect), Some(leaning)) = (&w.p_effect, &w.leaning) else {
            if !study.input.is_empty() {
                call.note("this update of W selects no inputs, so the result has its weights alone; `update.w_select` gives `p_input`");
            }
            return Ok(Summary::default().into());
        };
        let sources = Sources::new(&fit, &call.get()?)?;
        let p_acts = fit.get(out::P_ACTS)?;
        let [leaning, _] = sources.taken([leaning.view(), (-leaning).view()]);
        let evidence = |tf: usize| {
            Evidence::new(effects_of(p_effect, sources.0[tf].tf), p_acts[tf], &leaning.row(tf).to_vec())
        };
        let each: Vec<Evidence> = (0..p_acts.len()).into_par_iter().map(evidence).collect();
        let named = |(tf, of_tf): (usize, &Evidence)| {
            let name = |&input: &usize| {
                format!("{}{}", if leaning[[tf, input]] < 0.0 { "low " } else { "high " }, study.input[input])
            };
            Vec::from_iter(
                of_tf.groups.iter().map(|group| Vec::from_iter(group.iter().map(name)).join(" or ")),
            )
            .join("; ")
        };
        let switched_by = Vec::from_iter(each.iter().enumerate().map(named));
        if !study.input.is_empty() {
            call.say(Level::Finding, in_words(&fit, &each, &switched_by)?);
        }
        let by_input = |part: fn(&Evidence) -> &Vec<f64>| {
            Array2::from_shape_fn(leaning.dim(), |(tf, input)| part(&each[tf])[input])
        };
        let summary = sources
            .weights(&w)
            .with(out::P_INPUT, by_input(|of_tf| &of_tf.p_input))
            .with(out::EFFECTOR_SCORE, by_input(|of_tf| &of_tf.score))
            .with(out::EFFECTOR_P, by_input(|of_tf| &of_tf.p_value))
            .with(out::EFFECTOR_Q, by_input(|of_tf| &of_tf.q_value))
            .with(out::P_NO_INPUT, Vec::from_iter(each.iter().map(|of_tf| of_tf.p_none)))
            .with(out::SWITCHED_BY, switched_by)
            .with(out::INPUT_INSEPARABLE_FROM, self.look_alikes(&fit));
        Ok(summary.into())
    }
}

fn effects_of(p_effect: &Cube, tf: usize) -> ArrayView2<'_, f64> {
    p_effect.slice(s![tf, .., ..])
}

impl Inputs {
    fn look_alikes(&self, fit: &Fit) -> Vec<String> {
        let ids = &fit.problem.study.input;
        let named = |alike: Vec<usize>| {
            let names =
                Vec::from_iter(alike.iter().take(MOST_NAMED).map(|&other| ids[other].as_str())).join("; ");
            if alike.len() > MOST_NAMED {
                format!("{names}; and {} more", alike.len() - MOST_NAMED)
            } else {
                names
            }
        };
        inputs::look_alikes(fit.problem.inputs().view(), self.likeness, named)
    }
}

/// The TFs with one input to their name come first, and among those, the ones that explain most.
fn in_words(fit: &Fit, each: &[Evidence], switched_by: &[String]) -> Result<String> {
    let explained = fit.get(out::EXPLAINED)?;
    let mut tfs = Vec::from_iter((0..each.len()).filter(|&tf| !each[tf].groups.is_empty()));
    if tfs.is_empty() {
        return Ok(format!(
            "Inputs: none is shown to switch any TF. No input, and no small group of them, has a probability of {ACTS}."
        ));
    }
    let fewest = |tf: usize| each[tf].groups.iter().map(Vec::len).min();
    tfs.sort_by(|&a, &b| fewest(a).cmp(&fewest(b)).then(explained[b].total_cmp(&explained[a])));
    let phrase = |&tf: &usize| {
        format!(
            "{} is on with {}",
            clipped(&fit.problem.study.tf[tf]),
            clipped(&switched_by[tf].replace("; ", " and "))
        )
    };
    let phrases = some_phrases(&Vec::from_iter(tfs.iter().map(phrase)), SHOWN);
    Ok(format!(
        "Inputs: for {}, an input or one of a small group switches it with a probability of {ACTS} or more: {phrases}.",
        count(tfs.len(), "TF")
    ))
}
