//! Finds where the columns of the inputs belong among the samples.

use fepflow_base::remark::Remark;
use fepflow_base::text::some_of;
use fepflow_base::{Error, Result};
use fepflow_engine::Call;
use fepflow_formats::design::{Annotations, in_names};
use fepflow_formats::known;
use fepflow_formats::time::{self, Times};

use super::names::Names;
use crate::messages::{Study, Table};

pub(super) enum Placing {
    /// The column of each sample, if it has one.
    BySample(Vec<Option<usize>>),
    /// The time of each column, and its series unless it holds for all.
    ByTime { times: Vec<f64>, series: Option<Vec<String>> },
}

/// The times in a row called so, among rows that were taken out of a table.
pub fn times_among(rows: &[(String, Vec<f64>)]) -> Option<Annotations> {
    let (name, values) = rows
        .iter()
        .find(|(name, values)| known::is_time(name) && values.iter().all(|time| time.is_finite()))?;
    Some(Annotations {
        times: Some(Times { values: values.clone(), unit: time::unit_in(name) }),
        series: None,
    })
}

pub(super) fn place(
    study: &Study,
    table: &Table,
    ids: &[String],
    timed: bool,
    call: &mut Call,
) -> Result<Placing> {
    let columns = Names::new(&table.columns);
    let samples = Names::new(ids);
    let matched = samples.matches(&table.columns);
    let all_match = matched == table.columns.len()
        && table.columns.iter().enumerate().all(|(column, id)| columns.exact(id) == Some(column));
    // `t3` may be the third sample and not the third hour, so such names count as times only if the samples have those times.
    let plainly_times = |times: &Times| {
        let among = |a: &[f64], b: &[f64]| a.iter().all(|time| b.contains(time));
        let study_times: Vec<f64> = study.samples.iter().map(|sample| sample.time).collect();
        let bare = table.columns.iter().all(|id| !id.starts_with(char::is_alphabetic));
        times.unit.is_some()
            || bare
            || among(&times.values, &study_times)
            || among(&study_times, &times.values)
    };
    // Names that hold more than a time are the samples' own if most of them match.
    let in_header =
        in_names(&table.columns).filter(|found| found.guess.is_none() || 2 * matched <= table.columns.len());
    let in_header = in_header
        .map(|found| found.annotations)
        .filter(|found| !all_match && found.times.as_ref().is_some_and(plainly_times));
    // Ids that match outrank the file's own times, unless those agree with the samples' and add further ones.
    let have_all_ids = all_match || ids.iter().all(|id| columns.find(id).is_some());
    let stated = table.annotations.clone().filter(|stated| {
        let Some(times) = &stated.times else { return false };
        let times = in_unit_of(study, times);
        let agree = study.samples.iter().all(|sample| columns.find(&sample.id).is_none_or(|at| times[at] == sample.time));
        let adds_times = times.iter().any(|&time| study.samples.iter().all(|sample| sample.time != time));
        if have_all_ids && !agree && timed {
            let cause = format!("{}: its columns are matched by their ids, though it gives them other times than the samples have", table.source);
            call.tell(Remark::warning("other-times", cause, "if they are other samples, give them other names").chosen());
        }
        let is_one_series = study.series().len() == 1 && stated.series.is_none();
        matched == 0 || (is_one_series && (!have_all_ids || (agree && adds_times)))
    });
    if let Some(Annotations { times: Some(mut times), series }) = stated.or(in_header).filter(|_| timed) {
        times.unit = times.unit.or(time::unit_in(&table.corner).filter(|_| known::is_time(&table.corner)));
        return by_time(study, times, series, table, call);
    }
    let strays: Vec<&String> = table.columns.iter().filter(|id| samples.find(id).is_none()).collect();
    let lacking: Vec<&String> = ids.iter().filter(|id| columns.find(id).is_none()).collect();
    let lists = format!(
        "its columns {} are no samples, and the samples {} have no column",
        some_of(&strays, 5),
        some_of(&lacking, 5)
    );
    if matched == 0 || matched < strays.len().min(lacking.len()) {
        return Err(Error::data(format!(
            "{lists}; head its columns with the samples' ids, or with plain times and give the samples times too"
        )));
    }
    if let Some(id) = table
        .columns
        .iter()
        .enumerate()
        .find(|(column, id)| columns.exact(id) != Some(*column))
        .map(|(_, id)| id)
    {
        return Err(Error::data(format!("two columns are called `{id}`; give each a name of its own")));
    }
    if !strays.is_empty() && !lacking.is_empty() {
        call.tell(
            Remark::warning(
                "unmatched-inputs",
                format!("{}: {lists}", table.source),
                "correct any that are misspelt",
            )
            .of_samples(lacking),
        );
    }
    Ok(Placing::BySample(ids.iter().map(|id| columns.find(id)).collect()))
}

fn in_unit_of(study: &Study, times: &Times) -> Vec<f64> {
    let units = times.unit.and_then(time::unit).zip(time::unit(&study.time_unit));
    let scale = units.map_or(1.0, |((_, seconds), (_, study_seconds))| seconds / study_seconds);
    times.values.iter().map(|time| time * scale + 0.0).collect()
}

fn by_time(
    study: &Study,
    times: Times,
    series: Option<Vec<String>>,
    table: &Table,
    call: &mut Call,
) -> Result<Placing> {
    let times = in_unit_of(study, &times);
    let span = |times: &mut dyn Iterator<Item = f64>| {
        times.fold((f64::MAX, f64::MIN), |(low, high), time| (low.min(time), high.max(time)))
    };
    let (first, last) = span(&mut times.iter().copied());
    let (first_sample, last_sample) = span(&mut study.samples.iter().map(|sample| sample.time));
    let spans = format!(
        "its times run from {first} to {last}, and the samples' from {first_sample} to {last_sample}"
    );
    let shared = last.min(last_sample) - first.max(first_sample);
    if shared < 0.0 {
        return Err(Error::data(format!("{spans}; give both on one clock and in one unit")));
    }
    if 2.0 * shared < last_sample - first_sample || 20.0 * shared < last - first {
        call.tell(Remark::warning(
            "other-clock",
            format!("{}: {spans}", table.source),
            "if their units differ, write each with its times, as in `time (h)` or 30 min",
        ));
    }
    let is_known = |names: &Vec<String>| study.samples.iter().any(|sample| names.contains(&sample.series));
    if let Some(names) =
        series.as_ref().filter(|names| !is_known(names) && names.iter().any(|name| *name != names[0]))
    {
        let names = Vec::from_iter(std::collections::BTreeSet::from_iter(names));
        call.tell(Remark::warning(
            "other-series",
            format!(
                "{}: its series ({}) are not the samples', so they are averaged at each time",
                table.source,
                some_of(&names, 6)
            ),
            "give them the same names",
        ));
    }
    let series = series.filter(is_known);
    let every = if series.is_none() && study.series().len() > 1 { ", the same for every series" } else { "" };
    call.tell(format!("{}: its columns are matched to the samples by time{every}", table.source));
    Ok(Placing::ByTime { times, series })
}
