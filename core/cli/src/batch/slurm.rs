//! Submits jobs to Slurm as arrays, with a job that collects them afterwards.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::Command;

use fepflow_base::text::{count, grouped};
use fepflow_base::{Error, Fault, Result};
use fepflow_engine::Outputs;

use super::file::Batch;
use super::job::Job;
use super::plan;
use super::scripts::quoted;
use crate::arguments::BatchFlags;
use crate::console::print;

/// Slurm's own default, for a site that does not say.
const USUAL_ARRAY_LIMIT: usize = 1001;
/// The ids of the last submission, each with `;CLUSTER` after it if sbatch named one.
const SUBMITTED: &str = "submitted.txt";

pub fn ask(program: &str, arguments: &[String]) -> Result<String> {
    let failed = |cause: String| {
        Error::new(
            Fault::Io,
            format!(
                "{program}: {}; submit from a machine that has Slurm, and check the batch file's `slurm`",
                cause.trim()
            ),
        )
    };
    let mut command = Command::new(program);
    // These would hide some of the queue.
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"SQUEUE_")) {
        command.env_remove(name);
    }
    let output = command.args(arguments).output().map_err(|cause| failed(cause.to_string()))?;
    let [said, complaint] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    if output.status.success() { Ok(said) } else { Err(failed(complaint)) }
}

fn array_limit(cluster: &str) -> Option<usize> {
    let place = (!cluster.is_empty()).then(|| format!("--clusters={cluster}"));
    let config =
        ask("scontrol", &Vec::from_iter(place.into_iter().chain(["show".into(), "config".into()]))).ok()?;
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

/// The first of some submitted jobs that Slurm still has. An id means nothing on another cluster.
fn still_queued(submitted: &str) -> Result<Option<&str>> {
    let jobs = Vec::from_iter(submitted.lines().map(|line| line.split_once(';').unwrap_or((line, ""))));
    for cluster in BTreeSet::from_iter(jobs.iter().map(|(_, its_cluster)| *its_cluster)) {
        let mut arguments = vec!["--all".to_owned(), "--noheader".to_owned(), "--format=%F".to_owned()];
        arguments.extend((!cluster.is_empty()).then(|| format!("--clusters={cluster}")));
        let queue = ask("squeue", &arguments)?;
        if let Some(job) = jobs.iter().find(|(job_id, its_cluster)| {
            *its_cluster == cluster && queue.lines().any(|id| id.trim() == *job_id)
        }) {
            return Ok(Some(job.0));
        }
    }
    Ok(None)
}

pub fn submit(batch: &Batch, jobs: &[&Job], flags: &BatchFlags) -> Result<()> {
    let folder = batch.out.join("slurm");
    let earlier = std::fs::read_to_string(folder.join(SUBMITTED)).unwrap_or_default();
    if !flags.dry_run
        && let Some(id) = still_queued(&earlier)?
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
    let mut outputs = Outputs::share(&folder)?;
    let every = flags.run.checkpoint_every;
    let force = if flags.run.replacing.force { " --force" } else { "" };
    outputs
        .write("job.sh", batch.slurm.task_script(&plan, &format!("--checkpoint-every {every}{force}"))?)?;
    let collecting = format!("{} --out {} --collect{force}", quoted(&batch.file), quoted(&batch.out));
    outputs.write("collect.sh", batch.slurm.collector_script(&collecting)?)?;
    outputs.commit()?;
    enqueue(batch, jobs.len(), flags)
}

/// Submits the arrays, and then the collector.
fn enqueue(batch: &Batch, jobs: usize, flags: &BatchFlags) -> Result<()> {
    let slurm = &batch.slurm;
    let mut queue =
        Queue { folder: batch.out.join("slurm"), dry_run: flags.dry_run, ids: Vec::new(), cluster: None };
    let clusters = slurm.clusters();
    let of_sites = clusters.iter().filter_map(|cluster| array_limit(cluster));
    let limit = of_sites.chain(slurm.max_array_size).min().unwrap_or(USUAL_ARRAY_LIMIT);
    let tasks = jobs.div_ceil(slurm.jobs_per_task());
    let cpus = flags.run.threads.map_or(1, usize::from);
    for first in (0..tasks).step_by(limit) {
        let arguments = slurm.array_arguments(limit.min(tasks - first), cpus, &queue.ids);
        queue
            .sbatch(arguments, "job.sh", Some(first))
            .map_err(|error| queue.partly(error, first * slurm.jobs_per_task(), jobs))?;
    }
    let arrays = queue.ids.clone();
    let arguments = slurm.collector_arguments(batch.jobs.len(), &arrays);
    queue.sbatch(arguments, "collect.sh", None).map_err(|error| queue.partly(error, jobs, jobs))?;
    if !flags.dry_run {
        print(format!(
            "Submitted {} in {} ({}), and job {} to collect them. --status shows how they stand.",
            count(jobs, "job"),
            count(arrays.len(), "array"),
            arrays.join(", "),
            queue.ids[arrays.len()]
        ));
    }
    Ok(())
}

/// What has been submitted so far.
struct Queue {
    folder: PathBuf,
    dry_run: bool,
    ids: Vec<String>,
    /// The cluster that took the first of them, if sbatch named it. The rest must follow, since they wait for it.
    cluster: Option<String>,
}

impl Queue {
    fn sbatch(&mut self, options: Vec<String>, script: &str, argument: Option<usize>) -> Result<()> {
        let mut arguments = vec![
            "--parsable".to_owned(),
            format!("--chdir={}", self.folder.display()),
            "--open-mode=append".into(),
        ];
        arguments.extend(options);
        arguments.extend(self.cluster_flag());
        arguments.push(self.folder.join(script).to_string_lossy().into_owned());
        arguments.extend(argument.map(|first| first.to_string()));
        if self.dry_run {
            print(format!("sbatch {}", arguments.iter().map(quoted).collect::<Vec<_>>().join(" ")));
            self.ids.push("ID".into());
            return Ok(());
        }
        let said = ask("sbatch", &arguments)?;
        let said = said.trim().lines().last().unwrap_or_default();
        let (id, cluster) =
            said.split_once(';').map_or((said, None), |(id, cluster)| (id, Some(cluster.to_owned())));
        self.ids.push(id.into());
        self.cluster = cluster;
        let place = self.cluster.as_ref().map_or(String::new(), |cluster| format!(";{cluster}"));
        let lines = Vec::from_iter(self.ids.iter().map(|id| format!("{id}{place}")));
        let listed = self.folder.join(SUBMITTED);
        std::fs::write(&listed, lines.join("\n")).map_err(|cause| Error::writing(&listed, cause))
    }

    fn cluster_flag(&self) -> Option<String> {
        self.cluster.as_ref().map(|cluster| format!("--clusters={cluster}"))
    }

    /// A refusal that came after some arrays were accepted, as at a site's `MaxJobCount`.
    fn partly(&self, error: Error, queued: usize, jobs: usize) -> Error {
        if self.ids.is_empty() {
            return error;
        }
        let message = format!(
            "{error}\n{} of the {} are already queued, as {}, and will run. No collector is queued. \
             When they have finished, run this command again: it submits only what is left. With nothing left, use --collect. \
             To give up, run: scancel {}",
            grouped(queued),
            count(jobs, "job"),
            self.ids.join(", "),
            Vec::from_iter(self.cluster_flag().into_iter().chain(self.ids.clone())).join(" ")
        );
        Error::new(error.fault, message)
    }
}
