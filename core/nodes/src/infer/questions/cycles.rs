//! The cycles that `--period` asks about.

use std::collections::BTreeSet;

use fepflow_base::text::{clipped, suggest};
use fepflow_base::{Error, Result};
use fepflow_formats::design::numbered;
use fepflow_formats::time;
use fepflow_model::Data;
use fepflow_model::attribution::{Answer, Network};
use fepflow_model::summary::differences::rhythm::{self, Rhythm, TimedSample};
use fepflow_model::summary::differences::{Nuisance, Weights};
use schemars::JsonSchema;
use serde::Deserialize;

use super::nuisance;
use crate::messages::{Study, picked};

/// What the series are called when they are taken together.
pub const ALL_SERIES: &str = "all";
/// A level, a cosine and a sine leave nothing to test with fewer times than this.
pub const FEWEST_TIMES: usize = 4;
/// Four even times span this share of their cycle. Over less, any slow change looks like a rhythm.
const LEAST_SPAN: f64 = 0.74;
const PERIOD_FORM: &str = "write it as in 24h, or for one series as in alpha=66min";

#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Periods {
    One(Period),
    Each(Vec<Period>),
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Period {
    Number(f64),
    Text(String),
}

/// One series, or all that share a period.
pub struct Cycle {
    pub name: String,
    pub period: f64,
    samples: Vec<usize>,
}

/// A period as it was written.
struct Asked<'a> {
    /// With none, it is for every series.
    series: Option<&'a str>,
    text: String,
}

impl Periods {
    pub fn check(&self) -> Result<()> {
        let asked = self.asked();
        let is_period = |text: &str| {
            time::duration(text).is_some() || text.trim().parse().is_ok_and(|x: f64| x.is_normal() && x > 0.0)
        };
        if let Some(Asked { text, .. }) = asked.iter().find(|period| !is_period(&period.text)) {
            return Err(Error::pipeline(format!("`{}` is no period; {PERIOD_FORM}", clipped(text))));
        }
        if BTreeSet::from_iter(asked.iter().map(|period| period.series)).len() < asked.len().max(1) {
            return Err(Error::pipeline("give each series one period"));
        }
        Ok(())
    }

    fn asked(&self) -> Vec<Asked<'_>> {
        let periods = match self {
            Periods::One(period) => std::slice::from_ref(period),
            Periods::Each(periods) => periods,
        };
        let parts = periods.iter().map(|period| match period {
            Period::Number(number) => Asked { series: None, text: number.to_string() },
            Period::Text(text) => match text.rsplit_once('=') {
                Some((series, text)) => Asked { series: Some(series), text: text.into() },
                None => Asked { series: None, text: text.clone() },
            },
        });
        parts.collect()
    }

    pub fn cycles(&self, study: &Study) -> Result<Vec<Cycle>> {
        if study.independent {
            return Err(Error::data(
                "a rhythm needs times, and these samples have none; give the sample sheet a column `time`",
            ));
        }
        let asked = self.asked();
        let samples = study.with_values();
        let names = BTreeSet::from_iter(samples.iter().map(|&sample| study.samples[sample].series.as_str()));
        if let Some(unknown) =
            asked.iter().filter_map(|period| period.series).find(|series| !names.contains(series))
        {
            let hint = suggest(unknown, names);
            return Err(Error::data(format!(
                "a period names the series `{}`, which the study lacks; {hint}",
                clipped(unknown)
            )));
        }
        let mut cycles = Vec::new();
        for name in names {
            let of_series = asked
                .iter()
                .find(|period| period.series == Some(name))
                .or(asked.iter().find(|period| period.series.is_none()));
            let Some(Asked { text, .. }) = of_series else { continue };
            let samples =
                Vec::from_iter(samples.iter().copied().filter(|&at| study.samples[at].series == name));
            cycles.push(Cycle { name: name.into(), period: in_unit(text, study)?, samples });
        }
        if cycles.len() > 1 && asked.iter().all(|period| period.series.is_none()) {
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
    pub fn can_be_tested(&self, study: &Study) -> bool {
        let mut times = Vec::from_iter(self.samples.iter().map(|&sample| study.samples[sample].time));
        times.sort_by(f64::total_cmp);
        times.dedup();
        times.len() >= FEWEST_TIMES && times[times.len() - 1] - times[0] >= LEAST_SPAN * self.period
    }

    /// Its samples, and what else they differ in.
    fn design(&self, data: &Data, study: &Study) -> (Vec<TimedSample>, Nuisance) {
        let subjects = nuisance::subject_columns(study, &[]);
        let taken = picked(&study.samples, &self.samples);
        let member = |((&sample, series), time): ((&usize, usize), f64)| TimedSample {
            sample,
            series,
            cycles: time / self.period,
        };
        let members = self.samples.iter().zip(numbered(taken.iter().map(|sample| &sample.series)));
        let members = Vec::from_iter(members.zip(taken.iter().map(|sample| sample.time)).map(member));
        let mut nuisance = nuisance::of_blocks(study, &self.samples);
        // A subject that is sampled at most of the times has a level of its own.
        let times = BTreeSet::from_iter(taken.iter().map(|sample| sample.time.to_bits())).len();
        let subjects = subjects.iter().map(|subject| numbered(picked(&subject.cells, &self.samples)));
        nuisance
            .blocks
            .extend(subjects.filter(|levels| BTreeSet::from_iter(levels).len() * times < 2 * levels.len()));
        // What the replicates of one time share beside the cycle is no evidence for it.
        nuisance.units = Some(numbered(picked(&data.design.sample_points, &self.samples)));
        (members, nuisance)
    }

    pub fn attribute(&self, data: &Data, study: &Study, network: &Network) -> Option<Answer> {
        let (members, nuisance) = self.design(data, study);
        self.can_be_tested(study).then(|| rhythm::attribute(data, network, &members, &nuisance))?
    }

    pub fn test(&self, data: &Data, study: &Study, weights: &Weights) -> Option<Rhythm> {
        let (members, nuisance) = self.design(data, study);
        self.can_be_tested(study).then(|| rhythm::test(data, weights, &members, &nuisance))?
    }
}
