//! Runs jobs on this machine. Workers are processes, so that a job which crashes takes no other with it.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};
use std::time::Duration;

use fepflow_base::{Error, Fault, Result};
use rustix::process::{Pid, Signal, kill_process};

use super::job::Job;
use super::outcome::Outcome;
use super::plan;
use crate::arguments::{BatchFlags, JobFlags};
use crate::execute::allocated_cores;
use crate::{console, signals};

/// What a worker prints when it is free. A plugin may print other things.
const FREE: &str = "fepflow: free";

/// A worker's side: runs each job whose number arrives. Jobs record their own failures.
pub fn serve(run: impl Fn(usize) -> Result<()>) {
    log::set_max_level(log::LevelFilter::Error);
    let (sender, numbers) = mpsc::channel();
    std::thread::spawn(move || {
        let lines = std::io::stdin().lines().map_while(|line| line.ok()?.parse().ok());
        lines.for_each(|number| _ = sender.send(number));
        // If a job is under way, the batch was killed. The job saves itself, so that the next batch can have it.
        signals::ask_to_stop();
    });
    for number in numbers {
        _ = run(number);
        if signals::asked_to_stop() {
            return;
        }
        console::print(format!("\n{FREE}"));
    }
}

struct Pool<'a> {
    jobs: &'a [&'a Job],
    /// The line of the plan that holds the first of them.
    first: usize,
    next: AtomicUsize,
    finished: AtomicUsize,
    /// The workers that have not been waited for, so that their ids are still theirs.
    living: Mutex<Vec<Pid>>,
}

pub fn run(out: &Path, jobs: &[&Job], flags: &BatchFlags) -> Result<()> {
    let plan = plan::write(&out.join("plans"), jobs)?;
    let cores = allocated_cores();
    let workers = flags
        .workers
        .map_or(cores / flags.run.threads.map_or(1, usize::from), usize::from)
        .clamp(1, jobs.len());
    let threads = flags.run.threads.map_or((cores / workers).max(1), usize::from);
    let ended =
        in_workers(&plan, 0, jobs, &JobFlags { threads: Some(threads as u16), ..flags.run.clone() }, workers);
    _ = std::fs::remove_file(&plan).and_then(|()| std::fs::remove_dir(out.join("plans")));
    ended
}

/// Runs the jobs of a plan from the line `first` in turn, as one task of an array. It fails if any of them did.
pub fn run_task(plan: &Path, first: usize, jobs: &[Job], flags: &JobFlags) -> Result<()> {
    in_workers(plan, first, &Vec::from_iter(jobs), flags, 1)?;
    let failure =
        |job: &Job| Some((job.name(), Outcome::read(&job.folder).filter(|outcome| outcome.code != 0)?));
    let failures = Vec::from_iter(
        jobs.iter().filter_map(failure).map(|(name, outcome)| format!("{name}: {}", outcome.cause)),
    );
    if failures.is_empty() { Ok(()) } else { Err(Error::data(failures.join("\n"))) }
}

fn in_workers(plan: &Path, first: usize, jobs: &[&Job], flags: &JobFlags, workers: usize) -> Result<()> {
    let threads = flags.threads.map_or_else(allocated_cores, usize::from);
    let (program, leading) = crate::program()?;
    let start = || {
        let mut command = Command::new(program);
        command
            .args(leading)
            .arg("work")
            .arg(plan)
            .args([format!("--threads={threads}"), format!("--checkpoint-every={}", flags.checkpoint_every)]);
        command
            .args(flags.replacing.force.then_some("--force"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .map_err(|cause| Error::internal(format!("a worker could not be started: {cause}")))
    };
    let pool = Pool {
        jobs,
        first,
        next: AtomicUsize::new(0),
        finished: AtomicUsize::new(0),
        living: Mutex::default(),
    };
    let ended = std::thread::scope(|scope| {
        let keep_busy = || {
            while pool.next.load(Ordering::Relaxed) < jobs.len() && !signals::asked_to_stop() {
                pool.feed(start()?);
            }
            Ok(())
        };
        let feeders: Vec<_> = (0..workers).map(|_| scope.spawn(keep_busy)).collect();
        while !feeders.iter().all(|feeder| feeder.is_finished()) {
            if signals::asked_to_stop() {
                pool.living().iter().for_each(|&worker| _ = kill_process(worker, Signal::TERM));
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        feeders.into_iter().try_for_each(|feeder| {
            feeder.join().unwrap_or_else(|_| Err(Error::internal("a thread panicked")))
        })
    });
    console::clear();
    if signals::asked_to_stop() {
        Err(Error::new(Fault::Interrupted, "interrupted; run the same command to go on"))
    } else {
        ended
    }
}

impl Pool<'_> {
    fn living(&self) -> std::sync::MutexGuard<'_, Vec<Pid>> {
        self.living.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives a worker one job after another, until there are none left or it dies.
    fn feed(&self, mut worker: Child) {
        let id = Pid::from_child(&worker);
        let mut lost = None;
        self.living().push(id);
        if let (Some(mut input), Some(output)) = (worker.stdin.take(), worker.stdout.take()) {
            let mut said = BufReader::new(output).split(b'\n').map_while(|line| line.ok());
            while lost.is_none() && !signals::asked_to_stop() {
                let number = self.next.fetch_add(1, Ordering::Relaxed);
                let Some(job) = self.jobs.get(number) else { break };
                let answered = writeln!(input, "{}", self.first + number).is_ok()
                    && said.any(|line| line == FREE.as_bytes());
                lost = (!answered).then_some(job);
                console::show_jobs(self.finished.fetch_add(1, Ordering::Relaxed) + 1, self.jobs.len());
            }
        }
        self.living().retain(|&other| other != id);
        if let (Ok(status), Some(job)) = (worker.wait(), lost.filter(|_| !signals::asked_to_stop()))
            && !status.success()
        {
            job.record_failure(&Error::internal(format!(
                "its process ended with {status}; it may have run out of memory, or a plugin crashed"
            )));
        }
    }
}
