//! Many runs of one pipeline. Each job has a folder of its own, and that folder says all about its state.

mod file;
mod job;
mod local;
mod slurm;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use fepflow_base::text::count;
use fepflow_base::{Error, Result};
use fepflow_engine::{Hashes, Outputs};
use fepflow_nodes::collect::{self, Column};
use rayon::prelude::*;

use file::Batch;
pub use file::schema;
use job::{Job, State};

use crate::arguments::{BatchFlags, JobFlags};
use crate::console::print;
use crate::execute::{allocated_cores, start_threads};
use crate::signals;

/// Failures that are listed in full.
const MOST_LISTED: usize = 50;

pub fn dispatch(flags: &BatchFlags) -> Result<ExitCode> {
    let batch = Batch::read(&flags.file, flags.out.as_deref())?;
    if let Some(number) = flags.job {
        let unknown = || {
            Error::usage(format!(
                "there is no job {number}; this batch's are numbered from 0 to {}",
                batch.jobs.len() - 1
            ))
        };
        return batch.jobs.get(number).ok_or_else(unknown)?.run(&flags.run).map(|()| ExitCode::SUCCESS);
    }
    start_threads(allocated_cores());
    let survey = Survey::of(&batch.jobs);
    let due: Vec<&Job> = survey.due().collect();
    if flags.list {
        print("job\tstate\tfingerprint\tfolder\tstudy\tseed\tsettings");
        let mut hashes = Hashes::default();
        for (number, (job, state)) in survey.0.iter().enumerate() {
            let cells = [
                state.word(),
                &job.fingerprint(&mut hashes),
                &job.folder.to_string_lossy(),
                &job.study,
                &job.seed.to_string(),
                &job.settings(),
            ];
            print(format!("{number}\t{}", cells.map(|cell| cell.replace(['\t', '\n'], " ")).join("\t")));
        }
    } else if flags.status {
        survey.print();
    } else if flags.slurm {
        slurm::submit(&batch, &due, flags)?;
    } else if flags.collect || due.is_empty() {
        return survey.collect(&batch.out);
    } else {
        signals::catch();
        local::run(&batch.out, &due, flags)?;
        return Survey::of(&batch.jobs).collect(&batch.out);
    }
    Ok(ExitCode::SUCCESS)
}

/// Writes jobs as lines of JSON. Workers read these, so editing the batch file cannot renumber what is under way.
fn write_plan(folder: &Path, jobs: &[&Job]) -> Result<PathBuf> {
    let line = |job: &&Job| serde_json::to_string(job).map(|line| line + "\n").map_err(Error::internal);
    let text = jobs.iter().map(line).collect::<Result<String>>()?;
    let (mut outputs, name) =
        (Outputs::share(folder)?, format!("plan-{}.jsonl", fepflow_engine::short_hash(&text)));
    outputs.write(&name, text)?;
    outputs.commit().map(|_| folder.join(name))
}

/// Runs one line of a plan, or with no number, each whose number arrives on standard input.
pub fn work(plan: &Path, number: Option<usize>, flags: &JobFlags) -> Result<ExitCode> {
    signals::catch();
    let text = std::fs::read_to_string(plan).map_err(|cause| Error::reading(plan, &cause))?;
    let lines: Vec<&str> = text.lines().collect();
    let job = |number: usize| {
        let job = lines.get(number).and_then(|line| serde_json::from_str::<Job>(line).ok());
        job.ok_or_else(|| {
            Error::usage(format!("it has no job {number}; submit the batch again")).at(plan.display())
        })
    };
    match number {
        Some(number) => job(number)?.run(flags).inspect_err(slurm::requeue_if_out_of_time)?,
        None => local::serve(|number| job(number)?.run(flags)),
    }
    Ok(ExitCode::SUCCESS)
}

/// Every job, with its state.
struct Survey<'a>(Vec<(&'a Job, State)>);

impl<'a> Survey<'a> {
    fn of(jobs: &'a [Job]) -> Self {
        let look = |hashes: &mut Hashes, job: &'a Job| (job, job.state(|| job.fingerprint(hashes)));
        Self(jobs.par_iter().with_min_len(64).map_init(Hashes::default, look).collect())
    }

    fn due(&self) -> impl Iterator<Item = &'a Job> {
        self.0.iter().filter(|entry| !matches!(entry.1, State::Done(_) | State::Running)).map(|entry| entry.0)
    }

    fn print(&self) {
        let mut words: Vec<&str> = self.0.iter().map(|entry| entry.1.word()).collect();
        words.sort_unstable();
        let counts: Vec<String> =
            words.chunk_by(|a, b| a == b).map(|same| format!("{} {}", same.len(), same[0])).collect();
        print(format!("{}: {}.", count(self.0.len(), "job"), counts.join(", ")));
        let failures = self
            .0
            .iter()
            .enumerate()
            .filter_map(|(number, (job, state))| Some((number, job, state.failure()?)));
        for (number, job, outcome) in failures.take(MOST_LISTED) {
            print(format!("job {number} ({}) failed: {}", job.name(), outcome.cause));
        }
    }

    /// Gathers what is done. The exit code is that of the first job that failed.
    fn collect(&self, out: &Path) -> Result<ExitCode> {
        let text = |name: &str, cell: &dyn Fn(&Job, &State) -> String| {
            (name.to_owned(), Column::Text(self.0.iter().map(|entry| cell(entry.0, &entry.1)).collect()))
        };
        let mut columns = vec![
            text("name", &|job, _| job.name()),
            text("study", &|job, _| job.study.clone()),
            text("seed", &|job, _| job.seed.to_string()),
        ];
        for (index, (key, _)) in self.0[0].0.varied.iter().enumerate() {
            columns.push(text(&format!("set.{key}").replace('/', "_"), &|job, _| {
                job::plain(&job.varied[index].1)
            }));
        }
        columns.push(text("status", &|_, state| {
            state.done().map_or(state.word().into(), |outcome| outcome.status.clone())
        }));
        let done = || self.0.iter().map(|entry| entry.1.done());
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
        self.print();
        let mut outputs = Outputs::claim(out)?;
        collect::write(
            &self.0.iter().map(result).collect::<Vec<_>>(),
            &columns,
            &outputs.stage("results.h5")?,
            &outputs.stage("summary.tsv")?,
        )?;
        outputs.commit()?;
        print(format!("Wrote in {}: results.h5, summary.tsv", out.display()));
        Ok(self
            .0
            .iter()
            .find_map(|entry| entry.1.failure())
            .map_or(ExitCode::SUCCESS, |outcome| outcome.code.into()))
    }
}
