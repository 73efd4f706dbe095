//! Many runs of one pipeline. Each job has a folder of its own, and that folder says all about its state.

mod collect;
mod file;
mod gather;
mod job;
mod local;
mod moved;
mod outcome;
mod plan;
mod requeue;
mod resources;
mod sbatch;
mod scripts;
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
pub use gather::gather;
use job::Job;
use survey::Survey;

use crate::arguments::{BatchFlags, JobFlags};
use crate::console::print;
use crate::execute::{allocated_cores, start_threads};
use crate::signals;

pub fn dispatch(flags: &BatchFlags) -> Result<ExitCode> {
    let batch = Batch::read(&flags.file, flags.out.as_deref())?;
    let force = flags.run.replacing.force;
    if let Some(asked) = &flags.job {
        let unknown = || {
            Error::usage(format!(
                "there is no job {asked}; this batch's are numbered from 0 to {}, and --list names them",
                batch.jobs.len() - 1
            ))
        };
        let by_name = || batch.jobs.iter().find(|job| job.name() == *asked);
        let job = asked.parse().map_or_else(|_| by_name(), |number: usize| batch.jobs.get(number));
        return job.ok_or_else(unknown)?.run(&flags.run).map(|()| ExitCode::SUCCESS);
    }
    start_threads(allocated_cores());
    let survey = Survey::of(&batch.jobs);
    let due: Vec<&Job> = survey.due().collect();
    if flags.list {
        print("job\tstate\tfingerprint\tfolder\tstudy\tseed\tsettings\tname");
        let mut hashes = Hashes::default();
        for (number, (job, state)) in survey.0.iter().enumerate() {
            let cells = [
                state.word(),
                &job.fingerprint(&mut hashes),
                &job.folder.to_string_lossy(),
                &job.study,
                &job.seed.to_string(),
                &job.settings(),
                &job.name(),
            ];
            print(format!("{number}\t{}", cells.map(|cell| cell.replace(['\t', '\n'], " ")).join("\t")));
        }
        // A scheduler reads this list, and one bad job must stop no other.
        survey.validate().unwrap_or_else(|error| log::warn!("{error}"));
    } else if flags.status {
        survey.print();
    } else if flags.slurm {
        collect::check_folder(&batch.out, force)?;
        slurm::submit(&batch, &due, flags)?;
        if flags.dry_run {
            survey.validate()?;
        }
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

/// Runs so many lines of a plan from this number on, or with no number, each whose number arrives on standard input.
pub fn work(plan: &Path, number: Option<usize>, jobs: usize, flags: &JobFlags) -> Result<ExitCode> {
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
        Some(first) if jobs > 1 => {
            let last = lines.len().min(first + jobs).max(first + 1);
            let jobs = (first..last).map(job).collect::<Result<Vec<_>>>()?;
            requeue::on_warning(|| local::run_task(plan, first, &jobs, flags))?
        }
        Some(number) => requeue::on_warning(|| job(number)?.run(flags))?,
        None => local::serve(|number| job(number)?.run(flags)),
    }
    Ok(ExitCode::SUCCESS)
}
