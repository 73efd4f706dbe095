//! The one path by which every command runs a pipeline.

use std::cell::Cell;
use std::path::Path;
use std::process::ExitCode;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use fepflow_base::Result;
use fepflow_base::text::count;
use fepflow_engine::record::Level;
use fepflow_engine::{
    Finished, Override, Pipeline, Record, Registry, Resume, RunOptions, Status, has_checkpoint,
};
use fepflow_formats::tsv;

use crate::arguments::RunFlags;
use crate::{console, signals};

const NOT_CONVERGED: u8 = 3;

pub static REGISTRY: LazyLock<Registry> = LazyLock::new(fepflow_nodes::registry);

pub fn load(name: &str, overrides: &[Override]) -> Result<Pipeline> {
    thread_local! {
        /// A copy of the registry costs as much as a load, so one that has taken in no plugin is used again.
        static SPARE: Cell<Option<Registry>> = const { Cell::new(None) };
    }
    let mut registry = SPARE.take().unwrap_or_else(|| REGISTRY.clone());
    let loaded = Pipeline::load(name, overrides, &mut registry);
    SPARE.set(Some(registry).filter(|used| used.nodes.len() == REGISTRY.nodes.len()));
    loaded
}

/// The pipeline as each earlier release read it, with that release's version, newest first.
pub fn load_earlier(name: &str, overrides: &[Override]) -> impl Iterator<Item = (&'static str, Pipeline)> {
    REGISTRY.releases.iter().filter_map(move |release| {
        Some((release.version, Pipeline::load(name, overrides, &mut REGISTRY.as_in(release)).ok()?))
    })
}

/// "the pipeline of release 0.1", with where its default went.
pub fn earlier_pipeline(version: &str) -> String {
    let kept_as = match version {
        "0.1" => "standard-binary",
        "0.2" => "standard-0.2",
        _ => return format!("the pipeline of release {version}"),
    };
    format!("the pipeline of release {version} (whose default is now `{kept_as}`)")
}

/// The pipeline to run in a folder. A checkpoint goes on with the model that it was begun with.
pub fn load_for(name: &str, overrides: &[Override], destination: Destination) -> Result<Pipeline> {
    let present = load(name, overrides);
    let Destination::Folder(folder, Resume::Yes) = destination else { return present };
    let resumes = |pipeline: &Pipeline| has_checkpoint(pipeline, folder);
    if !present.as_ref().is_ok_and(resumes)
        && let Some((version, former)) = load_earlier(name, overrides).find(|(_, former)| resumes(former))
    {
        log::warn!(
            "the checkpoint is of {}, so the run goes on with that; leave out --resume for the present one",
            earlier_pipeline(version)
        );
        return Ok(former);
    }
    present
}

/// The cores that this process has been given: by a scheduler, or else by its affinity mask and control group.
pub fn allocated_cores() -> usize {
    let allowed = std::thread::available_parallelism().map_or(1, usize::from);
    let variables = [
        "SLURM_CPUS_PER_TASK",
        "SLURM_CPUS_ON_NODE",
        "NSLOTS",
        "NCPUS",
        "LSB_DJOB_NUMPROC",
        "RAYON_NUM_THREADS",
    ];
    let stated = variables
        .iter()
        .find_map(|name| std::env::var(name).ok()?.parse::<usize>().ok().filter(|&cores| cores > 0));
    stated.map_or(allowed, |stated| stated.min(allowed))
}

/// Only the first call has any effect.
pub fn start_threads(threads: usize) {
    let threads = threads.min(fepflow_base::limits::most_threads());
    if rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global().is_ok() {
        log::debug!("using {}", count(threads, "thread"));
    }
}

/// Where a run's files go.
#[derive(Clone, Copy)]
pub enum Destination<'a> {
    Nowhere,
    Folder(&'a Path, Resume),
    /// The folder of a batch's job, with the name of its study.
    Job(&'a Path, &'a str),
    /// The folder of a run that has nothing to resume, so that a signal may end it at once.
    Brief(&'a Path),
    /// A folder that is the user's own, such as the working one.
    SharedFolder(&'a Path),
}

impl<'a> Destination<'a> {
    pub fn folder(out: &'a Path, flags: &RunFlags) -> Self {
        Self::Folder(out, if flags.resume { Resume::Yes } else { Resume::No })
    }
}

pub fn execute(pipeline: &Pipeline, destination: Destination, flags: &RunFlags) -> Result<Finished> {
    start_threads(flags.job.threads.map_or_else(allocated_cores, usize::from));
    let mut options = RunOptions::default();
    options.force = flags.job.replacing.force;
    options.progress = Some(&console::show);
    options.drops_spent = matches!(destination, Destination::Folder(..) | Destination::Job(..));
    (options.out, options.shared_folder) = match destination {
        Destination::Nowhere => (None, false),
        Destination::Folder(folder, _) | Destination::Job(folder, _) => {
            signals::catch();
            options.stop = Some(signals::asked_to_stop);
            options.checkpoint_every = Duration::try_from_secs_f64(flags.job.checkpoint_every).ok();
            (Some(folder), false)
        }
        Destination::Brief(folder) => (Some(folder), false),
        Destination::SharedFolder(folder) => (Some(folder), true),
    };
    (options.resume, options.study) = match destination {
        Destination::Folder(_, resume) => (resume, None),
        Destination::Job(_, study) => (Resume::IfUnchanged, Some(study)),
        _ => (Resume::No, None),
    };
    let finished = fepflow_engine::run(pipeline, &options);
    console::clear();
    if let (Some(path), Ok(finished)) = (&flags.remarks, &finished) {
        write_remarks(path, &finished.record)?;
    }
    finished
}

fn write_remarks(path: &Path, record: &Record) -> Result<()> {
    let mut table = tsv::Writer::create(path)?;
    table.row(
        ["level", "code", "is_choice", "text", "samples", "genes", "columns", "remedy", "flags"]
            .map(tsv::Cell::Text),
    )?;
    for remark in record.remarks.iter().filter(|remark| remark.level != Level::Absent) {
        let level = format!("{:?}", remark.level).to_lowercase();
        let lists = [&remark.samples, &remark.genes, &remark.columns, &remark.flags];
        let [samples, genes, columns, flags] = &lists.map(|list| list.join("; "));
        let is_choice = remark.is_choice.to_string();
        let cells =
            [&level, &remark.code, &is_choice, &remark.text, samples, genes, columns, &remark.remedy, flags];
        table.row(cells.map(|cell| tsv::Cell::Text(cell)))?;
    }
    table.finish()
}

/// A choice that is in doubt is said as a warning.
pub fn print_choices(record: &Record) {
    let choices = record.remarks.iter().filter(|remark| remark.is_choice && remark.level == Level::Note);
    let lines = String::from_iter(choices.map(|remark| format!("\n  {}", remark.text)));
    if !lines.is_empty() {
        console::print(format!("How your files were read:{lines}"));
    }
}

/// Runs a pipeline, and ends with a few lines on what was matched, how it went, what was found and where it is.
pub fn run_and_summarise(
    pipeline: &Pipeline,
    destination: Destination,
    flags: &RunFlags,
) -> Result<ExitCode> {
    let started = Instant::now();
    let Finished { record, files, .. } = execute(pipeline, destination, flags)?;
    print_choices(&record);
    record.said(Level::Data).for_each(console::print);
    if !record.sweeps.is_empty() {
        let energy =
            record.objectives().last().map_or(String::new(), |value| format!(", free energy {value:.2}"));
        let sweeps = count(record.sweeps.len(), "sweep");
        let seconds = started.elapsed().as_secs_f64();
        console::print(format!("Status: {} after {sweeps} in {seconds:.1} s{energy}.", record.ending()));
    }
    for (counter, events) in
        record.counts.iter().filter(|(counter, events)| **events > 0 && !counter.ends_with(".moves"))
    {
        log::info!("{counter}: {events}");
    }
    record.said(Level::Finding).for_each(console::print);
    if let Some(folder) = files.first().and_then(|file| file.parent()) {
        let names: Vec<_> = files.iter().filter_map(|file| file.file_name()?.to_str()).collect();
        console::print(format!("Wrote in {}: {}", folder.display(), names.join(", ")));
    }
    Ok(if flags.require_convergence && record.status != Status::Converged {
        NOT_CONVERGED.into()
    } else {
        ExitCode::SUCCESS
    })
}
