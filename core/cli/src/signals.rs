//! The signals that ask a run to save its state and stop.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXFSZ};
use signal_hook::flag;

/// A warning of the time limit has come, whatever came after it.
static WARNED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// The last signal to arrive, or 0.
static RECEIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(|| {
    let received = Arc::default();
    let warnings = [SIGUSR1, SIGUSR2].map(|signal| flag::register(signal, Arc::clone(&WARNED)));
    let pressed = Arc::new(AtomicBool::new(false));
    // A second Ctrl-C stops at once.
    let others =
        [flag::register_conditional_default(SIGINT, pressed.clone()), flag::register(SIGINT, pressed)];
    let stops = [SIGTERM, SIGINT, SIGUSR1, SIGUSR2]
        .map(|signal| flag::register_usize(signal, Arc::clone(&received), signal as usize));
    if others.iter().chain(&warnings).chain(&stops).any(Result::is_err) {
        log::warn!("signals cannot be caught here, so only the checkpoints at intervals will be written");
    }
    received
});

/// Makes a limit on the size of files an ordinary error of writing.
pub fn survive_file_limit() {
    _ = flag::register(SIGXFSZ, Arc::default());
}

/// From now on these signals are noted, and do not end the process.
pub fn catch() {
    LazyLock::force(&RECEIVED);
}

/// As if TERM had come.
pub fn ask_to_stop() {
    RECEIVED.store(SIGTERM as usize, Ordering::Relaxed);
}

pub fn asked_to_stop() -> bool {
    RECEIVED.load(Ordering::Relaxed) != 0
}

/// A scheduler has warned of the time limit, which a cancellation does not.
pub fn warned_of_time_limit() -> bool {
    WARNED.load(Ordering::Relaxed)
}
