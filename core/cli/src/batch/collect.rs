//! Gathers a batch's finished jobs into one result and one table.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use fepflow_base::text::count;
use fepflow_base::{Error, Fault, Result};
use fepflow_engine::Outputs;
use fepflow_formats::collected::{self, Column};
use fepflow_report::batch;
use serde_json::Value;

use super::job::{self, Job, State};
use super::survey::Survey;
use crate::console::print;

const FILES: [&str; 3] = ["results.h5", "summary.tsv", "report.html"];
/// Written in their place when they hold more jobs than there are now.
const FEWER: [&str; 3] = ["results-fewer.h5", "summary-fewer.tsv", "report-fewer.html"];

fn recognise(folder: &Path, names: &[String]) -> Vec<Vec<String>> {
    let results = folder.join(&names[0]);
    let is_own = [
        collected::finished_jobs(&results).is_some(),
        collected::is_summary_of(&folder.join(&names[1]), &results),
        std::fs::read_to_string(folder.join(&names[2])).is_ok_and(|page| batch::is_report(&page)),
    ];
    vec![names.iter().zip(is_own).filter(|(_, is_own)| *is_own).map(|(name, _)| name.clone()).collect()]
}

/// Refuses, before any job is run, a folder in which collecting would replace the user's files.
pub fn check_folder(out: &Path, force: bool) -> Result<()> {
    if out.exists() {
        Outputs::share(out)?.reserve(&FILES.map(String::from), recognise, force)
    } else {
        Ok(())
    }
}

/// Gathers the jobs that have results. It succeeds only if every job is done.
pub fn collect(survey: &Survey, out: &Path, force: bool) -> Result<ExitCode> {
    survey.print();
    let mut outputs = Outputs::claim(out)?;
    let finished = survey.0.iter().filter(|(_, state)| state.finished().is_some()).count();
    let more = collected::finished_jobs(&out.join(FILES[0])).filter(|&earlier| earlier > finished && !force);
    let names = if more.is_some() { FEWER } else { FILES };
    outputs.reserve(&names.map(String::from), recognise, force)?;
    outputs.outdate(FEWER[0]);
    let result = |(job, state): &(&Job, State)| Some(job.folder.join(state.finished()?.result.as_ref()?));
    let results = Vec::from_iter(survey.0.iter().map(result));
    collected::write(&results, &columns(survey), &outputs.stage(names[0])?, &outputs.stage(names[1])?)?;
    outputs.write(names[2], batch::page(&reported(survey, &results), &endings(survey, out))?)?;
    outputs.commit()?;
    print(format!("Wrote in {}: {}", out.display(), names.join(", ")));

    let refusal = more.map(|earlier| {
        let message = format!(
            "it holds {}, and only {finished} can be collected now, so it is kept; add --force to replace it",
            count(earlier, "finished job")
        );
        Error::new(Fault::Io, message).at(out.join(FILES[0]).display())
    });
    if let Some(outcome) = survey.0.iter().find_map(|(_, state)| state.failure()) {
        refusal.iter().for_each(crate::console::report);
        return Ok(outcome.code.into());
    }
    let unfinished = survey.0.iter().filter(|(_, state)| !matches!(*state, State::Done(_))).count();
    let running = survey.0.iter().filter(|(_, state)| matches!(*state, State::Running)).count();
    let remedy = match running {
        0 => "run it again to go on".into(),
        _ => {
            format!("another process is still running {running} of them, so run it again when that has ended")
        }
    };
    let incomplete = (unfinished > 0).then(|| {
        Error::new(Fault::Interrupted, format!("the batch lacks {}; {remedy}", count(unfinished, "job")))
    });
    refusal.or(incomplete).map_or(Ok(ExitCode::SUCCESS), Err)
}

fn reported(survey: &Survey, results: &[Option<PathBuf>]) -> Vec<batch::Job> {
    let job = |((job, state), result): (&(&Job, State), &Option<PathBuf>)| batch::Job {
        setting: job.settings(),
        repeat: format!("{}, seed {}", job.study, job.seed),
        converged: state.finished().is_some_and(|outcome| outcome.status == "converged"),
        figures: state.finished().map(|outcome| outcome.figures.clone()).unwrap_or_default(),
        result: result.clone(),
    };
    survey.0.iter().zip(results).map(job).collect()
}

fn endings(survey: &Survey, out: &Path) -> Vec<batch::Ending> {
    let ending = |(job, state): &(&Job, State)| {
        let report =
            state.finished().and_then(|outcome| outcome.files.iter().find(|file| file.ends_with(".html")));
        batch::Ending {
            name: job.name(),
            status: status(state),
            remarks: [cause(state)]
                .into_iter()
                .filter(|cause| !cause.is_empty())
                .chain(state.finished().into_iter().flat_map(|outcome| outcome.warnings.clone()))
                .collect(),
            report: report.map(|file| job.folder.strip_prefix(out).unwrap_or(&job.folder).join(file)),
        }
    };
    survey.0.iter().map(ending).collect()
}

fn status(state: &State) -> String {
    match state {
        State::Done(outcome) => outcome.status.clone(),
        other => other.word().into(),
    }
}

fn cause(state: &State) -> String {
    state.failure().or(state.finished()).map_or(String::new(), |outcome| outcome.cause.clone())
}

/// Numbers, if a double holds each value that there is. Otherwise text.
fn column(values: Vec<Option<Value>>) -> Column {
    let number = |value: &Value| {
        value.as_f64().filter(|&number| value.as_u64().is_none_or(|whole| number as u64 == whole))
    };
    let numbers = values.iter().map(|value| value.as_ref().map_or(Some(f64::NAN), number));
    let text = |value: &Option<Value>| value.as_ref().map(job::plain).unwrap_or_default();
    numbers
        .collect::<Option<_>>()
        .map_or_else(|| Column::Text(values.iter().map(text).collect()), Column::Real)
}

fn columns(survey: &Survey) -> Vec<(String, Column)> {
    let text = |name: &str, cell: &dyn Fn(&Job, &State) -> String| {
        (name.to_owned(), Column::Text(survey.0.iter().map(|(job, state)| cell(job, state)).collect()))
    };
    let mut columns = vec![
        text("name", &|job, _| job.name()),
        text("study", &|job, _| job.study.clone()),
        ("seed".into(), column(survey.0.iter().map(|(job, _)| Some(job.seed.into())).collect())),
    ];
    let mut seen = BTreeSet::new();
    for (key, _) in survey.0.iter().flat_map(|(job, _)| &job.varied).filter(|(key, _)| seen.insert(key)) {
        let value = |job: &Job| Some(job.varied.iter().find(|setting| setting.0 == *key)?.1.clone());
        let values = survey.0.iter().map(|(job, _)| value(job)).collect();
        columns.push((format!("set.{key}").replace('/', "_"), column(values)));
    }
    columns.push(text("status", &|_, state| status(state)));
    let finished = || survey.0.iter().map(|(_, state)| state.finished());
    for name in BTreeSet::from_iter(finished().flatten().flat_map(|outcome| outcome.figures.keys())) {
        let figures =
            finished().map(|outcome| outcome.and_then(|outcome| outcome.figures.get(name).copied()));
        columns
            .push((name.clone(), Column::Real(figures.map(|figure| figure.unwrap_or(f64::NAN)).collect())));
    }
    columns.push(text("cause", &|_, state| cause(state)));
    columns.push(text("fepflow_version", &|_, state| {
        state.finished().map_or(String::new(), |outcome| outcome.version().into())
    }));
    columns
}
