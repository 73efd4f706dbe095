//! Many runs of one pipeline. Each job has a folder of its own, and that folder says all about its state.

mod collect;
mod file;
mod job;
mod local;
mod moved;
mod outcome;
mod plan;
mod requeue;
mod resources;
mod sbatch;
mod slurm;
mod studies;
mod survey;

use std::path::Path;
use std::process::ExitCode;

use fepflow_base::{Error, Result};
use fepflow_engine::Hashes;

use collect::collect;
use file::Batch;
pub use file::schema;
use job::Job;
use survey::Survey;

use crate::arguments::{BatchFlags, JobFlags};
use crate::console::print;
use crate::execute::{allocated_cores, start_threads};
use crate::signals;

pub fn dispatch(flags: &BatchFlags) -> Result<ExitCode> {
    let batch = Batch::read(&flags.file, flags.out.as_deref())?;
    let force = flags.run.replacing.force;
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
        collect::check_folder(&batch.out, force)?;
        slurm::submit(&batch, &due, flags)?;
    } else if flags.collect || due.is_empty() {
        return collect(&survey, &batch.out, force);
    } else {
        collect::check_folder(&batch.out, force)?;
        signals::catch();
        local::run(&batch.out, &due, flags)?;
        return collect(&Survey::of(&batch.jobs), &batch.out, force);
    }
    Ok(ExitCode::SUCCESS)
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
        Some(number) => requeue::on_warning(|| job(number)?.run(flags))?,
        None => local::serve(|number| job(number)?.run(flags)),
    }
    Ok(ExitCode::SUCCESS)
}
