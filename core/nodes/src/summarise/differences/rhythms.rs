use std::collections::BTreeSet;

use fepflow_base::text::{clipped, some_of, suggest};
use fepflow_base::{Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::design::numbered;
use fepflow_formats::result as out;
use fepflow_formats::time;
use fepflow_model::summary::differences::rhythm::{self, Member, Rhythm};
use schemars::JsonSchema;
use serde::Deserialize;

use super::verdicts::{self, NAMED, by_tf, group_of};
use super::{nuisance, weights};
use crate::messages::{Problem, Study, Summary, picked, reading_a_fit};

/// What the series are called when they are taken together.
const ALL_SERIES: &str = "all";
/// A level, a cosine and a sine leave nothing to test with fewer times than this.
const FEWEST_TIMES: usize = 4;
/// Four even times span this share of their cycle. Over less, any slow change looks like a rhythm.
const LEAST_SPAN: f64 = 0.74;
const PERIOD_FORM: &str = "write it as in 24h, or for one series as in alpha=66min";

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

#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
enum Periods {
    One(Period),
    Each(Vec<Period>),
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
enum Period {
    Number(f64),
    Text(String),
}

/// One series, or all that share a period.
struct Cycle {
    name: String,
    period: f64,
    samples: Vec<usize>,
}

impl Rhythms {
    /// Each period's series, if it names one, and its text.
    fn asked(&self) -> Vec<(Option<&str>, String)> {
        let periods = match &self.periods {
            Periods::One(period) => std::slice::from_ref(period),
            Periods::Each(periods) => periods,
        };
        let parts = periods.iter().map(|period| match period {
            Period::Number(number) => (None, number.to_string()),
            Period::Text(text) => text
                .rsplit_once('=')
                .map_or((None, text.clone()), |(series, rest)| (Some(series), rest.into())),
        });
        parts.collect()
    }

    fn cycles(&self, study: &Study) -> Result<Vec<Cycle>> {
        if study.independent {
            return Err(Error::data(
                "a rhythm needs times, and these samples have none; give the sample sheet a column `time`",
            ));
        }
        let asked = self.asked();
        let samples = study.with_values();
        let names = BTreeSet::from_iter(samples.iter().map(|&sample| study.samples[sample].series.as_str()));
        if let Some(unknown) =
            asked.iter().filter_map(|period| period.0).find(|series| !names.contains(series))
        {
            let hint = suggest(unknown, names);
            return Err(Error::data(format!(
                "a period names the series `{}`, which the study lacks; {hint}",
                clipped(unknown)
            )));
        }
        let mut cycles = Vec::new();
        for name in names {
            let own = asked
                .iter()
                .find(|period| period.0 == Some(name))
                .or(asked.iter().find(|period| period.0.is_none()));
            let Some((_, text)) = own else { continue };
            let samples =
                Vec::from_iter(samples.iter().copied().filter(|&at| study.samples[at].series == name));
            cycles.push(Cycle { name: name.into(), period: in_unit(text, study)?, samples });
        }
        if cycles.len() > 1 && asked.iter().all(|period| period.0.is_none()) {
            let name =
                if cycles.iter().any(|cycle| cycle.name == ALL_SERIES) { "all series" } else { ALL_SERIES };
            cycles.insert(0, Cycle { name: name.into(), period: cycles[0].period, samples });
        }
        Ok(cycles)
    }
}

fn in_unit(text: &str, study: &Study) -> Result<f64> {
    match time::duration(text).and_then(|(length, unit)| Some(length * time::unit(unit)?.1)) {
        Some(seconds) => Ok(seconds / study.seconds_in_unit("periods with a unit")?),
        None => text.trim().parse().map_err(|_| Error::usage(PERIOD_FORM)),
    }
}

impl Cycle {
    fn can_be_tested(&self, study: &Study) -> bool {
        let mut times = Vec::from_iter(self.samples.iter().map(|&sample| study.samples[sample].time));
        times.sort_by(f64::total_cmp);
        times.dedup();
        times.len() >= FEWEST_TIMES && times[times.len() - 1] - times[0] >= LEAST_SPAN * self.period
    }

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
        let weights = weights(call, &data.pattern)?;
        let cycles = self.cycles(&study)?;
        let subjects = nuisance::subject_columns(&study, &[]);
        let test = |cycle: &Cycle| {
            let own = picked(&study.samples, &cycle.samples);
            let member = |((&sample, series), time): ((&usize, usize), f64)| Member {
                sample,
                series,
                cycles: time / cycle.period,
            };
            let members = cycle.samples.iter().zip(numbered(own.iter().map(|sample| &sample.series)));
            let members = Vec::from_iter(members.zip(own.iter().map(|sample| sample.time)).map(member));
            let mut nuisance = nuisance::of_blocks(&study, &cycle.samples);
            // A subject that is sampled at most of the times has a level of its own.
            let times = BTreeSet::from_iter(own.iter().map(|sample| sample.time.to_bits())).len();
            let subjects = subjects.iter().map(|subject| numbered(picked(&subject.cells, &cycle.samples)));
            nuisance
                .blocks
                .extend(subjects.filter(|own| BTreeSet::from_iter(own).len() * times < 2 * own.len()));
            // What the replicates of one time share beside the cycle is no evidence for it.
            nuisance.units = Some(numbered(picked(&data.design.sample_points, &cycle.samples)));
            cycle.can_be_tested(&study).then(|| rhythm::test(&data, &weights, &members, &nuisance)).flatten()
        };
        let (mut answers, mut left_out) = (Vec::new(), Vec::new());
        for cycle in &cycles {
            match test(cycle) {
                Some(rhythm) => answers.push((cycle, verdicts::q_values(&rhythm.verdicts), rhythm)),
                None => left_out.push(cycle),
            }
        }
        if !left_out.is_empty() {
            call.warn(untestable(&left_out));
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
        let asked = self.asked();
        let is_period = |text: &str| {
            time::duration(text).is_some() || text.trim().parse().is_ok_and(|x: f64| x.is_normal() && x > 0.0)
        };
        if let Some((_, text)) = asked.iter().find(|period| !is_period(&period.1)) {
            return Err(Error::pipeline(format!("`{}` is no period; {PERIOD_FORM}", clipped(text))));
        }
        if BTreeSet::from_iter(asked.iter().map(|period| period.0)).len() < asked.len().max(1) {
            return Err(Error::pipeline("give each series one period"));
        }
        Ok(())
    }

    fn check_input(&self, message: &Message) -> Result<()> {
        if message.kind() != Study::KIND {
            return Ok(());
        }
        let study = Study::of(message)?;
        let cycles = self.cycles(&study)?;
        if cycles.iter().any(|cycle| cycle.can_be_tested(&study)) {
            return Ok(());
        }
        Err(Error::data(untestable(&Vec::from_iter(&cycles))))
    }
}
