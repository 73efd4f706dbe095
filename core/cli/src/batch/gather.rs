//! Collects results that were made outside any batch.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use fepflow_base::{Error, Result};
use fepflow_formats::h5::{Attribute, Reader};

use super::collect::collect;
use super::job::{Job, State};
use super::outcome::{Outcome, is_figure};
use super::survey::Survey;
use crate::arguments::result_file;

const REPORT: &str = "report.html";
/// The report sets each result beside the first, under this key.
const VARIED: &str = "result";

/// Each result stands as a finished job, named by its path as it was given.
pub fn gather(results: &[PathBuf], out: &Path, force: bool) -> Result<ExitCode> {
    let (jobs, states): (Vec<Job>, Vec<State>) =
        results.iter().map(|given| as_job(given)).collect::<Result<_>>()?;
    collect(&Survey(jobs.iter().zip(states).collect()), out, force)
}

fn as_job(given: &Path) -> Result<(Job, State)> {
    let path = result_file(given.into());
    let path = std::path::absolute(&path).map_err(|cause| Error::reading(&path, &cause))?;
    let file = Reader::open(&path)?;
    let status = file.attribute("status").ok_or_else(|| {
        Error::data("it is not the result of a fit; give the folder that --out named").at(path.display())
    })?;
    let folder = path.parent().unwrap_or(&path).to_owned();
    let sweeps =
        |name: &str| if file.has(name) { file.numbers(name, file.length(name)) } else { Ok(Vec::new()) };
    let energies = sweeps("free_energy")?;
    let seconds = sweeps("trace/seconds")?.iter().sum();
    let mut outcome = Outcome {
        status,
        figures: Outcome::figures_of_loop(energies.len(), seconds, energies.last().copied()),
        version: file.attribute("fepflow_version"),
        warnings: file.attribute("warnings").unwrap_or_default().lines().map(String::from).collect(),
        files: Vec::from_iter(folder.join(REPORT).exists().then(|| REPORT.into())),
        result: path.file_name().map(|name| name.to_string_lossy().into()),
        ..Outcome::default()
    };
    let mut seed = 0;
    for (name, attribute) in file.attributes() {
        match attribute {
            Attribute::Real(value) if is_figure(&name) => _ = outcome.figures.insert(name, value),
            Attribute::Integer(value) if is_figure(&name) => _ = outcome.figures.insert(name, value.into()),
            Attribute::Integer(value) if name == "seed" => seed = value as u64,
            Attribute::Text(value) if name == "seed" => {
                let unreadable = |_| {
                    Error::data(format!("its seed `{value}` is no whole number; fit it again"))
                        .at(path.display())
                };
                seed = value.parse().map_err(unreadable)?;
            }
            _ => {}
        }
    }
    let job = Job {
        folder,
        pipeline: String::new(),
        changes: Vec::new(),
        study: file.attribute("study").unwrap_or_default(),
        varied: vec![(VARIED.into(), given.to_string_lossy().into())],
        seed,
    };
    Ok((job, State::Done(outcome)))
}
