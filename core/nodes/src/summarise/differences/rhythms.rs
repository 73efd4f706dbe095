use fepflow_base::remark::Remark;
use fepflow_base::text::some_of;
use fepflow_base::{Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::summary::differences::rhythm::Rhythm;
use schemars::JsonSchema;
use serde::Deserialize;

use super::verdicts::{self, by_tf, group_of};
use super::weights;
use crate::infer::questions::cycles::{Cycle, FEWEST_TIMES, Periods};
use crate::messages::{Study, Summary};
use crate::views::{Problem, reading_a_fit};

pub(super) fn spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<Rhythms>("summarise.rhythms", Summary::KIND))
}

/// Infers which TFs follow a cycle of a known period, and gives each one's amplitude and phase.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Rhythms {
    /// A period such as `24h` for every series, or one for each, as in `alpha=66min`. A bare number is in the study's unit.
    periods: Periods,
}

/// One cycle, answered.
struct Answer<'a> {
    cycle: &'a Cycle,
    rhythm: Rhythm,
    q_values: Vec<f64>,
}

fn untestable(cycles: &[&Cycle]) -> String {
    format!(
        "a rhythm needs {FEWEST_TIMES} times or more, at different phases and over three quarters of its period, which \
         are lacking in the series {}; check the period and its unit",
        some_of(&Vec::from_iter(cycles.iter().map(|cycle| format!("`{}`", cycle.name))), 6)
    )
}

impl Node for Rhythms {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let study: Study = call.get()?;
        let Problem { data, .. } = call.get()?;
        let weights = weights(call, &data.pattern, &study)?;
        let cycles = self.periods.cycles(&study)?;
        let (mut answers, mut left_out) = (Vec::new(), Vec::new());
        for cycle in &cycles {
            match cycle.test(&data, &study, &weights) {
                Some(rhythm) => {
                    answers.push(Answer { cycle, q_values: verdicts::q_values(&rhythm.verdicts), rhythm })
                }
                None => left_out.push(cycle),
            }
        }
        if !left_out.is_empty() {
            call.tell(Remark::new(Level::Warning, "untestable-rhythm", untestable(&left_out)));
        }
        let tfs = &study.tfs;
        let summary = Summary::default()
            .with(out::RHYTHM, Vec::from_iter(answers.iter().map(|answer| answer.cycle.name.clone())))
            .with(out::RHYTHM_PERIOD, Vec::from_iter(answers.iter().map(|answer| answer.cycle.period)))
            .with(out::RHYTHM_P_ACTS, by_tf(&answers, tfs, |answer, tf| answer.rhythm.verdicts.p_acts[tf]))
            .with(
                out::RHYTHM_GROUP,
                by_tf(&answers, tfs, |answer, tf| group_of(&answer.rhythm.verdicts.groups, tf, tfs)),
            )
            .with(out::RHYTHM_AMPLITUDE, by_tf(&answers, tfs, |answer, tf| answer.rhythm.amplitude[tf]))
            .with(
                out::RHYTHM_PHASE,
                by_tf(&answers, tfs, |answer, tf| answer.rhythm.phase[tf] * answer.cycle.period),
            )
            .with(
                out::RHYTHM_P,
                by_tf(&answers, tfs, |answer, tf| answer.rhythm.verdicts.p_targets[tf].unwrap_or(1.0)),
            )
            .with(out::RHYTHM_Q, by_tf(&answers, tfs, |answer, tf| answer.q_values[tf]));
        Ok(if answers.is_empty() { Summary::default() } else { summary }.into())
    }

    fn check(&self) -> Result<()> {
        self.periods.check()
    }

    fn check_input(&self, message: &Message) -> Result<()> {
        if message.kind() != Study::KIND {
            return Ok(());
        }
        let study = Study::of(message)?;
        let cycles = self.periods.cycles(&study)?;
        if cycles.iter().any(|cycle| cycle.can_be_tested(&study)) {
            return Ok(());
        }
        Err(Error::data(untestable(&Vec::from_iter(&cycles))))
    }
}
