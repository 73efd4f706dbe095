use fepflow_base::remark::Remark;
use fepflow_base::text::some_of;
use fepflow_base::{Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use schemars::JsonSchema;
use serde::Deserialize;

use super::verdicts::{self, by_tf, group_of};
use super::weights;
use crate::infer::questions::cycles::{Cycle, FEWEST_TIMES, Periods};
use crate::messages::{Problem, Study, Summary, reading_a_fit};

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
                Some(rhythm) => answers.push((cycle, verdicts::q_values(&rhythm.verdicts), rhythm)),
                None => left_out.push(cycle),
            }
        }
        if !left_out.is_empty() {
            call.tell(Remark::new(Level::Warning, "untestable-rhythm", untestable(&left_out)));
        }
        let tfs = &study.tfs;
        let summary = Summary::default()
            .with(out::RHYTHM, Vec::from_iter(answers.iter().map(|answer| answer.0.name.clone())))
            .with(out::RHYTHM_PERIOD, Vec::from_iter(answers.iter().map(|answer| answer.0.period)))
            .with(out::RHYTHM_P_ACTS, by_tf(&answers, tfs, |own, tf| own.2.verdicts.p_acts[tf]))
            .with(
                out::RHYTHM_GROUP,
                by_tf(&answers, tfs, |own, tf| group_of(&own.2.verdicts.groups, tf, tfs)),
            )
            .with(out::RHYTHM_AMPLITUDE, by_tf(&answers, tfs, |own, tf| own.2.amplitude[tf]))
            .with(out::RHYTHM_PHASE, by_tf(&answers, tfs, |own, tf| own.2.phase[tf] * own.0.period))
            .with(out::RHYTHM_P, by_tf(&answers, tfs, |own, tf| own.2.verdicts.p_targets[tf].unwrap_or(1.0)))
            .with(out::RHYTHM_Q, by_tf(&answers, tfs, |own, tf| own.1[tf]));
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
