//! Fits again with each part of the study left out, to show which calls rest on one of them.

mod omissions;
mod refit;

use fepflow_base::remark::Remark;
use fepflow_base::slot::TextMatrix;
use fepflow_base::text::count;
use fepflow_base::{Fault, Result};
use fepflow_engine::{Call, Message, Need, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::numeric::median;
use fepflow_model::standard::ACTS;
use ndarray::{Array2, ArrayView1, Axis};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Contrasts, Stability, Study, Summary, Switches};
use crate::views::{EXTRAS, afford_fits};
use omissions::Omission;
use refit::{Answers, Refits};

/// The port for the study that still has the TFs' genes. A refit that has it need not read the files again.
const UNFILTERED: &str = "unfiltered";
/// The ports whose messages a refit gives anew.
const ANSWERS: [&str; 3] = [EXTRAS, Switches::KIND, Contrasts::KIND];
/// A call is overturned by a refit in which its probability is below this.
const OVERTURNED: f64 = 0.5;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<LeaveOut>("summarise.stability", Stability::KIND)
        .takes::<Study>()
        .port(EXTRAS, Summary::KIND, Need::Many)
        .may_take::<Switches>()
        .may_take::<Contrasts>()
        .port(UNFILTERED, Study::KIND, Need::Optional)
        .using([out::P_ACTS.name()])
}

/// Fits again with each block left out, or each replicate, or each time where there are none. It gives the range of every
/// probability and of every switch's time.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct LeaveOut {
    /// The most refits. In a study with more parts than this, each refit leaves out several.
    #[schemars(range(min = 2, max = 100_000))]
    most: usize,
}

impl Default for LeaveOut {
    fn default() -> Self {
        Self { most: 100 }
    }
}

impl Node for LeaveOut {
    fn check_input(&self, message: &Message) -> Result<()> {
        afford_fits(2, message)
    }

    /// Each call makes one refit on each thread, so that a checkpoint can come between them.
    fn run(&self, call: &mut Call) -> Result<Message> {
        let study: Study = call.get()?;
        let omissions = omissions::of(&study, self.most);
        if !call.all(EXTRAS).iter().any(|summary| summary.has(out::P_ACTS.name())) {
            call.tell(Remark::warning(
                "no-stability",
                "the stability is not measured, since this pipeline does not say which TFs act",
                "`standard` does",
            ));
            return Ok(Stability(Summary::default()).into());
        }
        let whole = Answers::new(&ANSWERS.map(|port| call.all(port)).concat())?;
        let mut refits = Refits::restored(&call.state, &whole);
        let message = call.input(Study::KIND)?;
        let at_once =
            (1..=rayon::current_num_threads()).rfind(|&fits| afford_fits(1 + fits, &message).is_ok());
        let due = &omissions[refits.tried..omissions.len().min(refits.tried + at_once.unwrap_or(1))];
        let outcomes: Vec<_> = due.par_iter().map(|omission| refit(call, &study, omission)).collect();
        for (omission, outcome) in due.iter().zip(outcomes) {
            match outcome {
                Ok(answers) => refits.push(&omission.name, &answers.like(&whole), &whole),
                Err(error) if error.fault == Fault::Data => call.tell(Remark::warning(
                    "unfittable-part",
                    format!(
                        "the study cannot be fitted without {}, so the answer may rest on that: {}",
                        omission.name, error.message
                    ),
                    "",
                )),
                Err(error) => return Err(error),
            }
            refits.tried += 1;
        }
        if refits.tried < omissions.len() {
            call.state = refits.state();
            call.again();
            return Ok(Stability(Summary::default()).into());
        }
        if refits.names.is_empty() {
            let samples = count(study.with_values().len(), "sample");
            call.tell(Remark::warning(
                "no-stability",
                format!("the stability is not measured, since nothing can be left out of {samples}"),
                "",
            ));
            return Ok(Stability(Summary::default()).into());
        }
        Ok(Stability(ranges(&refits, &whole)).into())
    }
}

/// The samples stay in the study as missing, so that every refit has the same TFs and times.
fn refit(call: &Call, study: &Study, omission: &Omission) -> Result<Answers> {
    let mut study = study.clone();
    omission.samples.iter().for_each(|&sample| study.expression.column_mut(sample).fill(f64::NAN));
    let mut given = vec![(Study::KIND, study.into_message()?)];
    given.extend(call.optional(UNFILTERED).map(|message| (UNFILTERED, message)));
    Answers::new(&call.trial_with(given, &ANSWERS)?)
}

fn lowest(values: ArrayView1<f64>) -> f64 {
    values.fold(f64::MAX, |lowest, &value| lowest.min(value))
}

fn highest(values: ArrayView1<f64>) -> f64 {
    values.fold(f64::MIN, |highest, &value| highest.max(value))
}

fn ranges(refits: &Refits, whole: &Answers) -> Summary {
    // The first question is whether the TF acts, and the others are the contrasts.
    let by_refit = refits.probabilities();
    let lowest = by_refit.map_axis(Axis(0), lowest);
    let medians = by_refit.map_axis(Axis(0), |values| median(values.iter().copied()).unwrap_or(0.0));
    let rests_on = Array2::from_shape_fn(whole.probabilities.dim(), |(question, tf)| {
        let is_called = whole.probabilities[[question, tf]] >= ACTS;
        let overturns = |&refit: &usize| is_called && by_refit[[refit, question, tf]] < OVERTURNED;
        let overturning = (0..refits.names.len()).filter(overturns);
        Vec::from_iter(overturning.map(|refit| refits.names[refit].as_str())).join("; ")
    });
    let mut summary = Summary::default()
        .with(out::REFIT, refits.names.clone())
        .with(out::REFIT_P_ACTS, by_refit.index_axis(Axis(1), 0).as_standard_layout().into_owned())
        .with(out::P_ACTS_LOWEST, lowest.row(0).to_vec())
        .with(out::P_ACTS_MEDIAN, medians.row(0).to_vec())
        .with(out::RESTS_ON, rests_on.row(0).to_vec());
    let contrasts = Vec::from_iter(1..lowest.nrows());
    if !contrasts.is_empty() {
        summary.set(out::CONTRAST_P_ACTS_LOWEST, lowest.select(Axis(0), &contrasts));
        summary.set(out::CONTRAST_P_ACTS_MEDIAN, medians.select(Axis(0), &contrasts));
        summary.set(out::CONTRAST_RESTS_ON, TextMatrix::from(rests_on.select(Axis(0), &contrasts)));
    }
    if let Some(switches) = &whole.switches {
        // A refit that lacks a switch has NaN, which `min` and `max` pass over.
        let times = refits.times();
        let each = || times.columns().into_iter().zip(switches);
        let share = |times: ArrayView1<f64>| {
            times.iter().filter(|time| !time.is_nan()).count() as f64 / times.len() as f64
        };
        summary.set(
            out::SWITCH_EARLIEST,
            Vec::from_iter(each().map(|(times, switch)| self::lowest(times).min(switch.time))),
        );
        summary.set(
            out::SWITCH_LATEST,
            Vec::from_iter(each().map(|(times, switch)| highest(times).max(switch.time))),
        );
        summary.set(out::SWITCH_IN_REFITS, Vec::from_iter(times.columns().into_iter().map(share)));
    }
    summary
}
