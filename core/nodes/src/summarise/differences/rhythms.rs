use fepflow_base::remark::Remark;
use fepflow_base::text::{clipped, some_of};
use fepflow_base::{Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::summary::differences::rhythm::Rhythm;
use schemars::JsonSchema;
use serde::Deserialize;

use super::verdicts::{self, NAMED, by_tf, group_of};
use super::weights;
use crate::infer::questions::cycles::{ALL_SERIES, Cycle, FEWEST_TIMES, Periods};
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

impl Cycle {
    fn tell(&self, rhythm: &Rhythm, study: &Study, is_only: bool, call: &mut Call) {
        let place = match self.name.as_str() {
            _ if is_only => String::new(),
            ALL_SERIES => " in all series together".into(),
            name => format!(" in {}", clipped(name)),
        };
        let with_unit = |time: f64| {
            format!("{} {}", format!("{time:.1}").trim_end_matches(".0"), study.time_unit)
                .trim_end()
                .to_owned()
        };
        let sure = verdicts::sure(&rhythm.verdicts.p_acts, |tf| rhythm.amplitude[tf]);
        let tally = verdicts::tally(sure.len(), &study.tfs);
        let mut text = format!("Following a cycle of {}{place}, {tally}", with_unit(self.period));
        let peak =
            |&tf: &usize| format!("{} at {}", study.tfs[tf], with_unit(rhythm.phase[tf] * self.period));
        if !sure.is_empty() {
            text += &format!("\n  They peak: {}", some_of(&Vec::from_iter(sure.iter().map(peak)), NAMED));
        }
        call.say(Level::Finding, text + &verdicts::the_rest(&rhythm.verdicts, &study.tfs, "cycle"));
    }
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
        answers.iter().for_each(|(cycle, _, rhythm)| cycle.tell(rhythm, &study, cycles.len() == 1, call));
        let tfs = &study.tfs;
        let summary = Summary::default()
            .with(out::RHYTHM, Vec::from_iter(answers.iter().map(|own| own.0.name.clone())))
            .with(out::RHYTHM_PERIOD, Vec::from_iter(answers.iter().map(|own| own.0.period)))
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
