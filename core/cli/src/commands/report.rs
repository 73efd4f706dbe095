//! The commands that read a stored result.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use fepflow_base::{Error, Result};
use fepflow_engine::{Outputs, Override};
use serde_json::json;

use crate::arguments::{Predict, Replacing, RunFlags, Score, given, result_file};
use crate::console::print;
use crate::execute::{Destination, REGISTRY, load, run_and_summarise};

pub fn contrast(result: PathBuf, out: Option<PathBuf>, flags: &RunFlags) -> Result<ExitCode> {
    if flags.contrast.is_empty() {
        return Err(Error::usage("say which arms to compare, as in --contrast series=treated,control"));
    }
    let result = result_file(result);
    let out = out.unwrap_or_else(|| result.with_file_name("contrast"));
    let overrides =
        [vec![Override::new("result", result.to_string_lossy(), "contrast")], flags.overrides()?].concat();
    run_and_summarise(&load("contrast", &overrides)?, Destination::Brief(&out), flags)
}

pub fn predict(flags: Predict) -> Result<ExitCode> {
    let result = result_file(flags.result);
    let out = flags.out.unwrap_or_else(|| result.with_file_name("prediction"));
    let values = json!({
        "result": result.to_string_lossy(), "inputs": flags.inputs, "samples": flags.samples, "expression": flags.expression,
        "id_map": flags.id_map, "after": flags.after, "hold": Some(flags.hold).filter(|holds| !holds.is_empty()),
    });
    let overrides = Vec::from_iter(given(&values, "predict").chain(flags.changes.overrides()?));
    run_and_summarise(
        &load("predict", &overrides)?,
        Destination::SharedFolder(&out),
        &flags.replacing.alone(),
    )
}

pub fn score(flags: Score) -> Result<ExitCode> {
    let values = json!({
        "result": flags.result.map(|result| result_file(result).to_string_lossy().into_owned()), "expression": flags.expression, "id_map": flags.id_map, "layer": flags.layer,
        "network": Some(flags.network).filter(|files| !files.is_empty()), "counts": flags.counts.then_some(true), "acting": flags.acting,
    });
    let overrides = Vec::from_iter(given(&values, "score").chain(flags.changes.overrides()?));
    let mut run = flags.replacing.alone();
    run.job.threads = flags.threads;
    run_and_summarise(&load("score", &overrides)?, Destination::SharedFolder(&flags.out), &run)
}

pub fn explain(result: PathBuf, tf: &str) -> Result<()> {
    fepflow_report::from_file(&result_file(result), |result| fepflow_report::explain(result, tf)).map(print)
}

pub fn methods(result: PathBuf) -> Result<()> {
    fepflow_report::from_file(&result_file(result), |result| {
        Ok(fepflow_report::words::Words::of(result).for_a_paper())
    })
    .map(print)
}

pub fn write(result: PathBuf, out: Option<PathBuf>, replacing: Replacing) -> Result<()> {
    let result = result_file(result);
    let page = fepflow_report::of_file(&result)?;
    let target = match out {
        Some(out) if out.extension().is_some() && !out.is_dir() => out,
        Some(folder) => folder.join("report.html"),
        None => result.with_file_name("report.html"),
    };
    let mut outputs = Outputs::share(target.parent().unwrap_or(Path::new("")))?;
    outputs.protect([&result]);
    let name = target.file_name().unwrap_or_default().to_string_lossy().into_owned();
    outputs.reserve(std::slice::from_ref(&name), REGISTRY.file_hooks.recognise, replacing.force)?;
    outputs.write(&name, page)?;
    outputs.commit().map(|_| print(format!("Wrote {}", target.display())))
}
