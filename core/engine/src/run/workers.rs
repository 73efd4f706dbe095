//! Keeps the pool's threads awake during a run.
//!
//! Most of a sweep is made of parallel steps that last under a millisecond. Waking a thread can take as long, above all on a
//! virtual machine, and Linux often wakes it on the core that is busy already. So a worker waits by yielding, as those of
//! OpenMP and of BLAS libraries do.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// A worker that has had nothing to do for this long goes to sleep after all.
const PATIENCE: Duration = Duration::from_millis(10);

/// The runs under way in this process. Several keep the cores busy, and one's worker must not wait inside another's work.
static RUNS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IS_WAITING: Cell<bool> = const { Cell::new(false) };
}

/// It lasts as long as a run.
pub(super) struct Workers(());

impl Workers {
    pub fn new() -> Self {
        RUNS.fetch_add(1, Ordering::Relaxed);
        Self(())
    }

    /// Call it between nodes, when the pool has no work.
    pub fn rouse(&self) {
        let Some(caller) = rayon::current_thread_index() else { return };
        if rayon::current_num_threads() == 1 || RUNS.load(Ordering::Relaxed) > 1 {
            return;
        }
        let busy_core = cores::present();
        rayon::spawn_broadcast(move |worker| {
            if worker.index() != caller {
                cores::leave(busy_core);
                wait_for_work();
            }
        });
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        RUNS.fetch_sub(1, Ordering::Relaxed);
    }
}

fn wait_for_work() {
    if IS_WAITING.replace(true) {
        return;
    }
    let mut last_worked = Instant::now();
    while RUNS.load(Ordering::Relaxed) == 1 && last_worked.elapsed() < PATIENCE {
        match rayon::yield_now() {
            Some(rayon::Yield::Executed) => last_worked = Instant::now(),
            _ => std::thread::yield_now(),
        }
    }
    IS_WAITING.set(false);
}

#[cfg(target_os = "linux")]
mod cores {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

    pub fn present() -> usize {
        sched_getcpu()
    }

    /// Moves this thread off a core, and leaves it free to run anywhere that it could before.
    pub fn leave(core: usize) {
        if present() == core
            && core < CpuSet::MAX_CPU
            && let Ok(allowed) = sched_getaffinity(None)
        {
            let mut others = allowed;
            others.unset(core);
            // If the kernel refuses, the thread stays where it is.
            _ = sched_setaffinity(None, &others).and_then(|()| sched_setaffinity(None, &allowed));
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod cores {
    pub fn present() -> usize {
        0
    }

    pub fn leave(_: usize) {}
}
