//! Gathers a batch's finished jobs into one result and one table.

use std::path::Path;
use std::process::ExitCode;

use fepflow_base::Result;
use fepflow_engine::Outputs;
use fepflow_formats::collected::{self, Column};

use super::job::{self, Job, State};
use super::survey::Survey;
use crate::console::print;

/// Gathers what is done. The exit code is that of the first job that failed.
pub fn collect(survey: &Survey, out: &Path) -> Result<ExitCode> {
    let text = |name: &str, cell: &dyn Fn(&Job, &State) -> String| {
        (name.to_owned(), Column::Text(survey.0.iter().map(|entry| cell(entry.0, &entry.1)).collect()))
    };
    let mut columns = vec![
        text("name", &|job, _| job.name()),
        text("study", &|job, _| job.study.clone()),
        text("seed", &|job, _| job.seed.to_string()),
    ];
    for (index, (key, _)) in survey.0[0].0.varied.iter().enumerate() {
        columns
            .push(text(&format!("set.{key}").replace('/', "_"), &|job, _| job::plain(&job.varied[index].1)));
    }
    columns.push(text("status", &|_, state| {
        state.done().map_or(state.word().into(), |outcome| outcome.status.clone())
    }));
    let done = || survey.0.iter().map(|entry| entry.1.done());
    let names: std::collections::BTreeSet<&String> =
        done().flatten().flat_map(|outcome| outcome.figures.keys()).collect();
    for name in names {
        let figures = done().map(|outcome| {
            outcome.and_then(|outcome| outcome.figures.get(name).copied()).unwrap_or(f64::NAN)
        });
        columns.push((name.clone(), Column::Real(figures.collect())));
    }
    columns.push(text("cause", &|_, state| {
        state.failure().map_or(String::new(), |outcome| outcome.cause.clone())
    }));
    let result = |(job, state): &(&Job, State)| Some(job.folder.join(state.done()?.result.as_ref()?));
    survey.print();
    let mut outputs = Outputs::claim(out)?;
    collected::write(
        &survey.0.iter().map(result).collect::<Vec<_>>(),
        &columns,
        &outputs.stage("results.h5")?,
        &outputs.stage("summary.tsv")?,
    )?;
    outputs.commit()?;
    print(format!("Wrote in {}: results.h5, summary.tsv", out.display()));
    Ok(survey
        .0
        .iter()
        .find_map(|entry| entry.1.failure())
        .map_or(ExitCode::SUCCESS, |outcome| outcome.code.into()))
}
