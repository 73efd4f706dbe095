//! Puts a task of a Slurm array back in the queue when it is warned of its time limit.

use std::sync::Once;
use std::time::Duration;

use fepflow_base::{Fault, Result};

use super::slurm::ask;
use crate::signals;

const POLL: Duration = Duration::from_millis(50);

/// Runs a job, and requeues it as soon as the warning comes: the running node may outlast the limit.
/// Slurm then sends TERM, and leaves the job its `KillWait` to write a checkpoint.
pub fn on_warning(run: impl FnOnce() -> Result<()>) -> Result<()> {
    std::thread::spawn(|| {
        while !signals::warned_of_time_limit() {
            std::thread::sleep(POLL);
        }
        requeue();
    });
    let ended = run();
    if signals::warned_of_time_limit() && ended.as_ref().is_err_and(|error| error.fault == Fault::Interrupted)
    {
        requeue();
    }
    ended
}

/// A second caller waits for the first.
fn requeue() {
    static ASKED: Once = Once::new();
    let [Ok(array), Ok(task)] = ["SLURM_ARRAY_JOB_ID", "SLURM_ARRAY_TASK_ID"].map(std::env::var) else {
        return;
    };
    ASKED.call_once(|| {
        if let Err(error) = ask("scontrol", &["requeue".into(), format!("{array}_{task}")]) {
            log::warn!("{error}");
        }
    });
}
