//! Submits jobs to Slurm as arrays, with a job that collects them afterwards.

use std::path::Path;
use std::process::Command;

use fepflow_base::text::count;
use fepflow_base::{Error, Fault, Result};
use fepflow_engine::Outputs;

use super::file::Batch;
use super::job::Job;
use super::plan;
use crate::arguments::BatchFlags;
use crate::console::print;
use crate::signals;

/// Slurm's own default, for a site that does not say.
const USUAL_ARRAY_LIMIT: usize = 1001;
/// The ids of the last submission.
const SUBMITTED: &str = "submitted.txt";

/// A word that the shell takes as text, whatever it holds.
fn quoted(word: impl AsRef<Path>) -> String {
    format!("'{}'", word.as_ref().to_string_lossy().replace('\'', r"'\''"))
}

fn ask(program: &str, arguments: &[String]) -> Result<String> {
    let failed = |cause: String| {
        Error::new(
            Fault::Io,
            format!(
                "{program}: {}; submit from a machine that has Slurm, and check the batch file's `slurm`",
                cause.trim()
            ),
        )
    };
    let output = Command::new(program).args(arguments).output().map_err(|cause| failed(cause.to_string()))?;
    let [said, complaint] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    if output.status.success() { Ok(said) } else { Err(failed(complaint)) }
}

fn site_array_limit() -> Option<usize> {
    let config = ask("scontrol", &["show".into(), "config".into()]).ok()?;
    let value = |key: &str| {
        config
            .split_once(key)?
            .1
            .trim_start_matches([' ', '='])
            .split([',', '\n'])
            .next()?
            .trim()
            .parse::<usize>()
            .ok()
    };
    [value("MaxArraySize"), value("max_array_tasks")].into_iter().flatten().filter(|&limit| limit > 0).min()
}

pub fn submit(batch: &Batch, jobs: &[&Job], flags: &BatchFlags) -> Result<()> {
    let slurm = &batch.slurm;
    let folder = batch.out.join("slurm");
    let earlier = std::fs::read_to_string(folder.join(SUBMITTED)).unwrap_or_default();
    let queue = || ask("squeue", &["--noheader".into(), "--format=%F".into()]);
    if !earlier.is_empty()
        && !flags.dry_run
        && let Some(id) = queue()?.lines().find(|id| earlier.lines().any(|known| known == id.trim()))
    {
        print(format!(
            "Nothing was submitted: Slurm still has job {id} of this batch. Wait for it, or cancel it."
        ));
        return Ok(());
    }
    if jobs.is_empty() {
        print("Nothing was submitted: every job is done or running. --collect gathers the results.");
        return Ok(());
    }
    let plan = plan::write(&folder, jobs)?;
    let program = quoted(std::env::current_exe().map_err(Error::internal)?);
    let mut outputs = Outputs::share(&folder)?;
    let every = flags.run.checkpoint_every;
    let work = format!(
        "exec {program} work {} --checkpoint-every {every} \"$(($1 + SLURM_ARRAY_TASK_ID))\"",
        quoted(&plan)
    );
    outputs.write(
        "job.sh",
        format!("#!/bin/sh\n# Its argument is the line of the plan at which this array begins.\n{work}\n"),
    )?;
    outputs.write(
        "collect.sh",
        format!(
            "#!/bin/sh\nexec {program} batch {} --out {} --collect\n",
            quoted(&batch.file),
            quoted(&batch.out)
        ),
    )?;
    outputs.commit()?;

    let asked = [
        ("partition", &slurm.partition),
        ("account", &slurm.account),
        ("time", &slurm.time),
        ("mem", &slurm.memory),
    ];
    let mut common =
        vec!["--parsable".to_owned(), format!("--chdir={}", folder.display()), "--open-mode=append".into()];
    common
        .extend(asked.into_iter().filter_map(|(flag, value)| Some(format!("--{flag}={}", value.as_ref()?))));
    let mut ids = Vec::<String>::new();
    let listed = folder.join(SUBMITTED);
    let mut sbatch = |own: Vec<String>, script: &str, argument: Option<usize>| {
        let script = [folder.join(script).to_string_lossy().into_owned()]
            .into_iter()
            .chain(argument.map(|first| first.to_string()));
        let arguments: Vec<String> =
            common.iter().cloned().chain(own).chain(slurm.options.iter().cloned()).chain(script).collect();
        if flags.dry_run {
            print(format!("sbatch {}", arguments.iter().map(quoted).collect::<Vec<_>>().join(" ")));
            return Ok("ID".to_owned());
        }
        ids.push(
            ask("sbatch", &arguments)?
                .trim()
                .lines()
                .last()
                .and_then(|line| line.split(';').next())
                .unwrap_or_default()
                .into(),
        );
        std::fs::write(&listed, ids.join("\n"))
            .map(|()| ids[ids.len() - 1].clone())
            .map_err(|cause| Error::writing(&listed, cause))
    };
    let limit =
        [slurm.max_array_size, site_array_limit()].into_iter().flatten().min().unwrap_or(USUAL_ARRAY_LIMIT);
    let mut arrays: Vec<String> = Vec::new();
    for first in (0..jobs.len()).step_by(limit) {
        let throttle = slurm.throttle.map_or(String::new(), |most| format!("%{most}"));
        let mut own = vec![
            format!("--array=0-{}{throttle}", limit.min(jobs.len() - first) - 1),
            format!("--cpus-per-task={}", slurm.cpus.or(flags.run.threads.map(usize::from)).unwrap_or(1)),
            format!("--signal=B:USR1@{}", slurm.warning.unwrap_or(60)),
        ];
        own.extend(["--job-name=fepflow", "--requeue", "--output=%A_%a.log"].map(String::from));
        // Slurm throttles each array alone, so they must take turns.
        own.extend(
            arrays
                .last()
                .filter(|_| slurm.throttle.is_some())
                .map(|before| format!("--dependency=afterany:{before}")),
        );
        arrays.push(sbatch(own, "job.sh", Some(first))?);
    }
    let own = vec![
        "--job-name=fepflow-collect".into(),
        "--output=collect_%j.log".into(),
        format!("--dependency=afterany:{}", arrays.join(":")),
    ];
    let collector = sbatch(own, "collect.sh", None)?;
    if !flags.dry_run {
        print(format!(
            "Submitted {} in {} ({}), and job {collector} to collect them. --status shows how they stand.",
            count(jobs.len(), "job"),
            count(arrays.len(), "array"),
            arrays.join(", ")
        ));
    }
    Ok(())
}

/// Puts this task of an array back in the queue, if it stopped because Slurm warned it.
pub fn requeue_if_out_of_time(error: &Error) {
    let task = std::env::var("SLURM_ARRAY_JOB_ID").ok().zip(std::env::var("SLURM_ARRAY_TASK_ID").ok());
    if let Some((array, task)) =
        task.filter(|_| error.fault == Fault::Interrupted && signals::warned_of_time_limit())
    {
        ask("scontrol", &["requeue".into(), format!("{array}_{task}")])
            .err()
            .into_iter()
            .for_each(|error| log::warn!("{error}"));
    }
}
